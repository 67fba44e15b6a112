"""Extra points just before an up-crossing, for a walk whose slope is rough.

A window with a kink makes y′ a Brownian motion over short distances. Such a walk may dip under
the barrier and recross within any distance, however small, so an even grid misses a share of the
earlier crossings that falls more slowly than its step. Nearly all of those lie within a few
cells of the crossing. There the walk is filled in as an integrated Brownian bridge.
"""

from functools import lru_cache

import numpy as np

from pbhwalk.numerics.arrays import Array

KNOTS = 6
"""The grid points before the crossing that pin the bridge down."""
_PLACES = np.array([1 / 49, 4 / 49, 9 / 49, 16 / 49, 25 / 49, 36 / 49, 4 / 3, 5 / 3, 2.5, 3.5])
"""The extra points, in cells before the crossing. Their spacing grows as the root of the lag."""
EXTRA = len(_PLACES)
"""The number of extra points."""
ORDER = np.argsort(-np.append(np.arange(KNOTS, 0, -1), _PLACES))
"""Puts the knots (farthest first), followed by the extra points, in order of rising x."""


def _covariance(first: Array, second: Array) -> Array:
    """The covariance of an integrated Brownian motion which starts from zero, at rest."""
    near, far = np.minimum.outer(first, second), np.maximum.outer(first, second)
    return near**2 * (3 * far - near) / 6


@lru_cache(maxsize=256)
def bridge(knots: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """Given the knots' lags (farthest first): the extra points' lags, their regression on the
    knots, and the factor of what is left of their covariance at unit diffusion."""
    known = np.array(knots)
    lags = np.interp(_PLACES, np.arange(KNOTS + 1), np.append(0, known[::-1]))
    cross = _covariance(known, lags)
    regression = np.linalg.solve(_covariance(known, known), cross).T
    return lags, regression, np.linalg.cholesky(_covariance(lags, lags) - regression @ cross)
