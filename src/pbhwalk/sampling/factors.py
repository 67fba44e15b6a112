"""Factors of a covariance matrix: the maps from standard normals to walks δ(τ_i), δ(0) = 0.

All three draw the same distribution. They differ in cost.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import TINY, Array

Kind = Literal["markov", "low_rank", "dense"]


@dataclass(frozen=True, eq=False)
class Factor:
    """With z standard normal, and ``matrix`` called L:

    - markov: δ_i = L[0, i] δ_{i−1} + L[1, i] z_i, a running sum;
    - low_rank: δ = L z, where L has few columns;
    - dense: δ = cumsum(L z), where L is the lower Cholesky factor of the increments' covariance.
    """

    kind: Kind
    matrix: Array
    report: str
    """What was done about the matrix being singular."""

    @property
    def steps(self) -> int:
        return self.matrix.shape[self.kind == "markov"]


def pivoted_cholesky(correlation: Array, tolerance: float, overwrite: bool = False) -> Array:
    """L, of shape (n, rank), such that no element of correlation − L Lᵀ exceeds ``tolerance``."""
    upper, pivots, rank, _ = lapack.dpstrf(correlation.T, tol=tolerance, overwrite_a=overwrite)
    factor = np.zeros((len(correlation), rank))
    columns = np.arange(len(correlation))
    for start in range(0, rank, 256):  # in strips, to hold no second copy of a large matrix
        strip = slice(start, min(start + 256, rank))
        factor[pivots - 1, strip] = np.where(columns >= columns[strip, None], upper[strip], 0).T
    return factor


def markov(covariance: Array) -> Factor:
    """The factor of a Markov walk, whose Cholesky factor follows from two diagonals."""
    variance = np.diag(covariance)
    decay = np.append(0, np.diag(covariance, 1) / (variance[:-1] + TINY))
    fresh = variance - decay**2 * np.append(0, variance[:-1])
    silent = fresh < 1e-13 * variance
    report = (
        f"Markov running sum; {silent.sum()} steps add under 1e-13 of the variance and draw none"
    )
    return Factor("markov", np.stack([decay, np.sqrt(np.where(silent, 0, fresh))]), report)


def low_rank(covariance: Array, tolerance: float = 1e-13) -> Factor:
    """A pivoted Cholesky factor, stopped at the numerical rank. It overwrites ``covariance``."""
    sigma = _normalise(covariance)
    factor = pivoted_cholesky(covariance, tolerance, overwrite=True)
    factor *= sigma[:, None]
    rank = f"rank {factor.shape[1]} of {len(sigma)}"
    report = f"pivoted Cholesky; {rank} holds correlations to {tolerance:g}"
    return Factor("low_rank", factor, report)


def dense(covariance: Array) -> Factor:
    """The paper's method: the Cholesky factor of the noise covariance. Overwrites ``covariance``.

    The noise is averaged over each step, which makes its covariance positive semi-definite. It is
    still singular, so its diagonal is raised by the least power of ten that lets Cholesky finish.
    """
    for view in (covariance, covariance.T):
        for i in range(len(view) - 1, 0, -1):
            view[i] -= view[i - 1]
    sigma = _normalise(covariance)
    for jitter in (0, *10.0 ** np.arange(-15, -4)):
        np.fill_diagonal(covariance, 1 + jitter)
        factor, failed = lapack.dpotrf(covariance, lower=True, clean=True)
        if not failed:
            factor *= sigma[:, None]
            fix = f"singular, so each noise variance was raised by {jitter:g} of itself"
            return Factor("dense", factor, f"dense Cholesky; {fix if jitter else 'not singular'}")
        del factor
    raise PbhwalkError("the noise covariance is indefinite beyond 1e-5; use `method: structured`")


def _normalise(covariance: Array) -> Array:
    """Turn a covariance into a correlation, in place, and return the standard deviations."""
    sigma = np.sqrt(np.maximum(np.diag(covariance), 0))
    scale = np.where(sigma > 1e-145, 1 / (sigma + TINY), 0)
    covariance *= scale
    covariance *= scale[:, None]
    return sigma
