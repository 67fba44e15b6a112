"""How two scalar modes source a gravitational wave (Kohri and Terada, arXiv:1804.08577).

A wave of wavenumber k is made by modes k u and k v, with u ≤ v. With d = v − u and s = v + u,

    Ω(k) = ∫₀¹ dd ∫₁^∞ ds K(d, s) P(k u) P(k v)

in the radiation era. The modes resonate with the wave at s = √3, where K diverges as a squared
logarithm.
"""

from math import pi, sqrt

import numpy as np

from pbhwalk.numerics.arrays import TINY, Array

RESONANCE = sqrt(3)
_SERIES = 0.01
"""Below this |q/a| the logarithm cancels to three orders, and two terms of its series serve."""


def kernel(d: Array, detuning: Array) -> Array:
    """K at s = √3 + ``detuning``. With a = d² + s² − 6 and q = s² − d²,

    K = 12 (d² − 1)² (s² − 1)² a²/q⁸ · [(a ln|(3 − d²)/(3 − s²)| + 2q)² + π² a² Θ(s − √3)].
    """
    above, below = detuning * (detuning + 2 * RESONANCE), 3 - d * d  # s² − 3 and 3 − d²
    a, q = above - below, above + below
    real = a * np.log(below / (np.abs(above) + TINY)) + 2 * q
    soft = q < -_SERIES * a
    if soft.any():
        square = (q[soft] / a[soft]) ** 2
        real[soft] = -2 * q[soft] * square * (1 / 3 + square / 5)
    bracket = real**2 + (pi * a * (detuning > 0)) ** 2
    return 12 * ((below - 2) * (above + 2) * a / (q * q) ** 2) ** 2 * bracket


def weight_bound(u_low: Array, u_high: Array) -> Array:
    """An upper bound on ∫∫ K over u_low < u < u_high.

    The whole is 0.82, and the tails fall as u⁴ and ln²u/u³.
    """
    far = np.maximum(u_low, 1)
    return np.minimum(1, np.minimum(10 * u_high**4, 5 * (1 + np.log(far)) ** 2 / far**3))


def monochromatic(y: Array) -> Array:
    """Ω/A² at y = k/k★, for P = A δ_D(ln k − ln k★). With c = 3y² − 2, it is

        (3/64) (1 − y²/4)² y² c² [π² c² Θ(2/√3 − y) + (4 + c ln|1 − 4/3y²|)²].

    It is zero at y = √(2/3) and from y = 2 on, and has an integrable infinity at y = 2/√3.
    """
    y = np.clip(y, 1e-150, 2)
    c = 3 * y**2 - 2
    with np.errstate(divide="ignore"):
        real = 4 + c * np.log(np.abs(1 - 4 / (3 * y**2)))
    return 3 / 64 * ((1 - y**2 / 4) * y * c) ** 2 * (real**2 + (pi * c) ** 2 * (y < 2 / RESONANCE))
