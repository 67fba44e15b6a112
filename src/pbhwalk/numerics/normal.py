"""The standard normal distribution."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from pbhwalk.numerics.arrays import Array

FAR = 40.0
"""The number of standard deviations at which the normal density has underflowed."""
_LEAP = 0x9E3779B97F4A7C15F39CC0605CEDC835
"""How far NumPy's own `jumped` moves its default generator, to an independent part of its cycle."""
_LEAST_UNIFORM = 2.0**-24
"""The spacing of uniform numbers in single precision."""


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
    ratio = np.minimum(np.maximum(mean / (spread + 1e-100), -FAR), FAR)
    return np.maximum(spread * density(ratio) + mean * ndtr(ratio), 0)


def quick_normals(rng: np.random.Generator, rows: int, columns: int) -> Array:
    """Standard normals in single precision, by Box and Muller, in half of NumPy's own time.

    They end at 5.77, beyond which lies a chance of 1e-8. A row holds the numbers of one column of
    a factor, whose rank rounding may change. So one row more changes neither the other rows nor
    what ``rng`` gives afterwards.
    """
    generator: Any = rng.bit_generator
    before = generator.state
    count = (rows + 1) // 2
    # The same numbers as `rng.random` gives in single precision, but sooner: 24 bits of each 32.
    bits = generator.random_raw(count * columns).view(np.uint32).reshape(count, 2, columns)
    generator.state = before
    generator.advance(_LEAP)
    bits >>= 8
    radius, angle = bits.view(np.int32).swapaxes(0, 1).astype(np.float32, order="C")
    radius *= -_LEAST_UNIFORM
    radius += 1
    np.sqrt(np.multiply(np.log(radius, out=radius), -2, out=radius), out=radius)
    angle *= 2 * np.pi * _LEAST_UNIFORM
    pairs = bits.view(np.float32)
    np.multiply(np.cos(angle), radius, out=pairs[:, 0])
    np.multiply(np.sin(angle, out=angle), radius, out=pairs[:, 1])
    return pairs.reshape(-1, columns)[:rows]
