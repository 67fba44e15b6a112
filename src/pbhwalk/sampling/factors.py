"""Factors of a covariance matrix: the maps from standard normals to walks δ(τ_i), δ(0) = 0.

All three draw the same distribution. They differ in cost.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.numerics.cholesky import covariance_root, make_canonical, normalise, pivoted_cholesky

__all__ = ["Factor", "Kind", "dense", "low_rank", "markov", "pivoted_cholesky"]

Kind = Literal["markov", "low_rank", "dense"]
_JITTERS = 10.0 ** np.arange(-11, -4)
"""The shares of ⟨δ²⟩ that the dense method may add to each step's variance. The first is nearly
always enough. With a smaller one Cholesky might finish too, but rounding would shape the factor."""


@dataclass(frozen=True, eq=False)
class Factor:
    """A square root of the walks' covariance, which turns normal numbers z into a walk δ.

    With ``matrix`` called L, the kinds are:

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
    factor = covariance_root(covariance, tolerance)
    if factor.size:
        make_canonical(factor)
    rank = f"rank {factor.shape[1]} of {len(factor)}"
    report = f"pivoted Cholesky; {rank} holds correlations to {tolerance:g}"
    return Factor("low_rank", factor, report)


def dense(covariance: Array) -> Factor:
    """The paper's method: the Cholesky factor of the noise covariance. Overwrites ``covariance``.

    The noise is averaged over each step, which makes its covariance positive semi-definite. It is
    still singular, so each step is given a little white noise of its own.
    """
    variance = covariance.diagonal().copy()
    for view in (covariance, covariance.T):
        for i in range(len(view) - 1, 0, -1):
            view[i] -= view[i - 1]
    noise = covariance.diagonal().copy()
    for jitter in _JITTERS:
        np.fill_diagonal(covariance, noise + jitter * variance)
        sigma = normalise(covariance)
        np.fill_diagonal(covariance, 1)
        factor, failed = lapack.dpotrf(covariance, lower=True, clean=True)
        if not failed:
            factor *= sigma[:, None]
            fix = f"each step's variance was raised by {jitter:g} of the walk's"
            return Factor("dense", factor, f"dense Cholesky; singular, so {fix}")
        del factor
        covariance *= sigma
        covariance *= sigma[:, None]
    raise PbhwalkError("the noise covariance is indefinite beyond 1e-5; use `method: structured`")
