"""Square roots of singular covariance matrices, which rounding errors cannot change.

A matrix C has many factors L with L Lᵀ = C. All of them give walks L z of the same distribution,
but each makes other walks of the same normal numbers z. A seed therefore fixes the walks only if
the choice of L does not hang on the last bits of C.
"""

import numpy as np
from scipy.linalg import lapack, qr

from pbhwalk.numerics.arrays import TINY, Array

_GOLDEN = (5**0.5 - 1) / 2
"""The golden ratio's fractional part, whose multiples spread evenly modulo 1."""
_PREFERENCE = 0.05
"""The most by which one point's standard deviation is favoured over another's as a pivot."""
_FAINTEST = 1e-145
"""A smaller standard deviation is taken as zero, since products of two would underflow."""
_STRIP = 256
"""The rows or columns handled at once, so as to hold no second copy of a large matrix."""


def pivoted_cholesky(correlation: Array, tolerance: float, overwrite: bool = False) -> Array:
    """L, of shape (n, rank), such that no element of correlation − L Lᵀ exceeds ``tolerance``."""
    return pivoted_factor(correlation, tolerance, overwrite)[0]


def pivoted_factor(correlation: Array, tolerance: float, overwrite: bool) -> tuple[Array, Array]:
    """The factor of `pivoted_cholesky`, from the lower triangle alone, and its pivots.

    Each column accounts for the point with the most variance left. A correlation's diagonal is all
    ones, so rounding alone would pick that point. Here each point has a slightly different weight,
    which breaks the ties by rule.
    """
    points = np.arange(len(correlation))
    weight = 1 + _PREFERENCE * (points * _GOLDEN % 1)
    weighted = np.multiply(correlation, weight, out=correlation if overwrite else None)
    weighted *= weight[:, None]
    upper, pivots, rank, _ = lapack.dpstrf(weighted.T, tol=tolerance, overwrite_a=True)
    factor = np.zeros((len(points), rank))
    for start in range(0, rank, _STRIP):
        strip = slice(start, min(start + _STRIP, rank))
        factor[pivots - 1, strip] = np.where(points >= points[strip, None], upper[strip], 0).T
    factor /= weight[:, None]
    return factor, pivots[:rank] - 1


def normalise(covariance: Array) -> Array:
    """Turn a covariance into a correlation, in place, and return the standard deviations."""
    sigma = np.sqrt(np.maximum(np.diag(covariance), 0))
    scale = np.where(sigma > _FAINTEST, 1 / (sigma + TINY), 0)
    covariance *= scale
    covariance *= scale[:, None]
    return sigma


def covariance_root(covariance: Array, tolerance: float) -> Array:
    """The factor of few columns that holds every correlation to ``tolerance``, however small the
    variances are. It overwrites ``covariance``."""
    sigma = normalise(covariance)
    factor = pivoted_cholesky(covariance, tolerance, overwrite=True)
    factor *= sigma[:, None]
    return factor


def make_canonical(factor: Array) -> None:
    """Rotate the columns of L, in place, so that they depend on L Lᵀ alone, and smoothly.

    Pivots jump from point to point as a setting varies. So take fixed, generic sums g₁·δ, g₂·δ, …
    of a walk δ = L z, and let the first normal number decide the first sum, the second what is
    left of the second, and so on. That is the rotation Q in Lᵀ g = Q R, with R's diagonal positive.
    """
    points, rank = factor.shape
    rng, sums = np.random.default_rng(0), np.empty((rank, rank))
    for start in range(0, rank, _STRIP):
        rows = sums[start : start + _STRIP]
        rows[:] = (rng.random((len(rows), points)) - 0.5) @ factor
    (reflectors, scales), _ = qr(sums.T, mode="raw", overwrite_a=True, check_finite=False)
    signs = np.where(reflectors.diagonal() < 0, -1, 1)
    workspace = _STRIP * (points + _STRIP)
    factor[:] = lapack.dormqr("L", "T", reflectors, scales, factor.T, workspace, True)[0].T
    factor *= signs
