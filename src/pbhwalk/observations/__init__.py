"""The signals against data: pulsar timing, detectors, each one's limit, and fits.

Start at `observed`, which sets one spectrum against them all.

    waves                     h²Ω at any frequencies, with no black holes solved
    pulsars, pulsar_files     a free spectrum's likelihood, and the folders that hold one
    detectors                 noise curves, and the signal-to-noise ratio
    posterior                 a fit of the amplitude and the shape, on a grid
    invented                  pulsar data made from a known spectrum
"""
