"""The standard normal distribution."""

import numpy as np
from scipy.special import ndtr

from pbhwalk.numerics.arrays import Array

FAR = 40.0
"""So many standard deviations out, the density has underflowed."""


def density(nu: Array) -> Array:
    """φ(ν) = exp(−ν²/2) / √(2π)."""
    return np.exp(-0.5 * nu * nu) / np.sqrt(2 * np.pi)


def tail(nu: Array) -> Array:
    """Q(ν) = ∫_ν^∞ φ."""
    return ndtr(-nu)


def height(threshold: Array | float, variance: Array) -> Array:
    """ν = δc/σ, capped at 10³, where every probability has long underflowed."""
    return threshold / np.sqrt(np.maximum(variance, 1e-6 * threshold**2))


def positive_part(mean: Array, spread: Array) -> Array:
    """E[max(v, 0)] for a normal v; ``spread`` may be zero."""
    ratio = np.clip(mean / (spread + 1e-100), -FAR, FAR)
    return np.maximum(spread * density(ratio) + mean * ndtr(ratio), 0)


def quick_normals(rng: np.random.Generator, rows: int, columns: int) -> Array:
    """Standard normals in single precision, by Box and Muller, in half of NumPy's own time.

    They end at 5.77, beyond which lies a chance of 1e-8.
    """
    pairs = rng.random((2, (rows * columns + 1) // 2), dtype=np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - pairs[0])), pairs[1] * np.float32(2 * np.pi)
    np.cos(angle, out=pairs[0])
    np.sin(angle, out=pairs[1])
    pairs *= radius
    return pairs.ravel()[: rows * columns].reshape(rows, columns)
