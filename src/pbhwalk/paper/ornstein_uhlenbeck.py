"""dξ = −a ξ dt + b dW from ξ(0) = 0: the paper's example of a Cholesky factor in closed form."""

import numpy as np

from pbhwalk.numerics.arrays import Array


def covariance(t: Array, a: float, b: float) -> Array:
    """Σ_ij = b²/2a [exp(−a|t_i − t_j|) − exp(−a(t_i + t_j))]."""
    return b**2 / (2 * a) * (np.exp(-a * np.abs(t - t[:, None])) - np.exp(-a * (t + t[:, None])))


def cholesky_factor(steps: int, step: float, a: float, b: float) -> Array:
    """L_ij = √(b² sinh(aΔt)/a) exp(−aΔt (i − j + 1/2)) for i ≥ j, on t_i = (i + 1) Δt."""
    lag = np.abs(np.arange(steps) - np.arange(steps)[:, None])
    return np.tril(np.sqrt(b**2 / a * np.sinh(a * step)) * np.exp(-a * step * (lag + 0.5)))
