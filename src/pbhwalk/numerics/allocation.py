"""How to share samples among independent estimates, whose sum is wanted to a given error.

An estimate from n samples of cost c adds s²/n to the sum's variance. The cheapest way to reach an
error ε gives each one n = (s/√c) Σ s√c / ε² samples (Neyman 1934).
"""

import numpy as np

from pbhwalk.numerics.arrays import Array


def cheapest_counts(variances: Array, count: Array, cost: Array, allowed: float) -> Array:
    """The counts that bring the standard error of each of several sums down to ``allowed``.

    ``variances`` has a row for each sum, and holds what each estimate adds to its variance with the
    present ``count``. If every sum is already accurate enough, the counts are zero.
    """
    wanted, price = np.zeros_like(count), np.sqrt(cost)
    for variance in variances[variances.sum(axis=1) > allowed**2]:
        spread = np.sqrt(variance * count)
        wanted = np.maximum(wanted, spread / price * (spread @ price) / allowed**2)
    return wanted
