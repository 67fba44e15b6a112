"""The signals against data: pulsar timing, detectors, and each one's limit.

Start at `observed`, which sets one spectrum against them all.

    waves                     h²Ω at any frequencies, with no black holes solved
    pulsars, pulsar_files     a free spectrum's likelihood, and the folders that hold one
    detectors                 noise curves, and the signal-to-noise ratio
    _joint                    several arrays, taken together
    _binaries, _binary_prior  the power law of supermassive binaries
    _pulsar_limit             the largest amplitude that the pulsars allow beside it
    invented                  pulsar data made from a known spectrum
"""
