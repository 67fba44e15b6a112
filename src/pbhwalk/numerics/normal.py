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
