"""Bayesian fits of a spectrum to pulsar timing. Users need only `pbhwalk.fit` and `pbhwalk.Fit`.

Only a new shape of spectrum costs anything. The amplitude, the position of the peak, the strength
of non-Gaussianity and the binaries then enter by arithmetic, so the prior can simply be covered
with quasi-random points. Start at `_posteriors`, which drives the rest.

    _options      the `fit` block, and what each setting of a model changes
    _problem      the fitted parameters, the cases, and the model at any point
    _check        what is refused before any long work
    _shapes       the waves of each shape, in tables
    _integral     the likelihood over the prior
    _line         the amplitude above which black holes are too many, and the share below it
    _posteriors   more points, until the errors are small enough
    _result       what is kept of one posterior, and its warnings
    _record       fit.json, and its closing lines
    _densities    the arrays that the figure shows
    _fit          the front door

`_grid_posterior` is no part of that. It is kept for programs that import it.
"""
