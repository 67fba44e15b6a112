"""What else the spectrum makes: induced gravitational waves and a μ-distortion.

The Gaussian waves are the integral of `kernel`, which `cubature` finds on the pieces of an
`outline`. `_orders` adds non-Gaussianity: `_binned` draws modes and their pairs, `_mode_sums` sums
over them at one k, and `_higher_orders` joins those sums across many k. `induced_waves` makes a
table of the waves, `distortion` gives μ, and `observables` carries both to today. `sensitivity` and
`curve_labels` read detectors' curves, and `options` holds the settings.
"""
