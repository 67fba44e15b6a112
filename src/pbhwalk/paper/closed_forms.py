"""The paper's closed forms for its bump with α = 2, arranged so that float64 can evaluate them.

Arguments are τ̃ = τ/Δ and k̃★ = k★/Δ. The noise covariance and that of δ are

    Δ² ⟨ξ₁ξ₂⟩ = prefactor · (I₁ − I₂ − I₂ᵀ + I₃),    ⟨δ₁δ₂⟩ = prefactor · τ̃₁τ̃₂ I₁/4.
"""

from math import pi, sqrt

import numpy as np
from scipy.special import erf, erfc, erfcx

from pbhwalk.numerics.arrays import Array, log

_GAUSSIAN_POLYNOMIALS = (
    ((1, 9, 8), (1, 10, 15)),
    ((1, 20, 87, 48), (1, 21, 105, 105)),
    ((1, 35, 345, 975, 384), (1, 36, 378, 1260, 945)),
)


def prefactor(amplitude: float, k_star: float, alpha: float = 2) -> float:
    """(16/81) P₀ / (√(2π) k̃★^(α−1))."""
    return 16 / 81 * amplitude / sqrt(2 * pi) / k_star ** (alpha - 1)


def gaussian(tau1: Array, tau2: Array, k_star: float) -> tuple[Array, Array, Array]:
    """I₁, I₂ and I₃ for the Gaussian window.

    As printed they multiply exp(−k̃★²/2) by exp(k̃★²/2f²), which overflows; here the exponents
    are added first. Every term is positive.
    """
    excess = 1 / tau1**2 + 1 / tau2**2  # f² − 1
    f2 = 1 + excess
    square = k_star**2 / f2
    rise = np.sqrt(pi * square / 2) * (1 + erf(np.sqrt(square / 2)))
    fronts = 4 / (tau1 * tau2) ** 3, 2 / (tau1**3 * tau2**5), 1 / (tau1 * tau2) ** 5
    terms = []
    for n, (front, (plain, peaked)) in enumerate(zip(fronts, _GAUSSIAN_POLYNOMIALS, strict=True)):
        braces = np.polyval(plain, square) * np.exp(-square / 2) + rise * np.polyval(peaked, square)
        terms.append(np.exp(np.log(front * braces / f2 ** (3 + n)) - square * excess / 2))
    return terms[0], terms[1], terms[2]


def sharp_k(tau1: Array, tau2: Array, k_star: float) -> tuple[Array, Array, Array]:
    """I₁, I₂ + I₂ᵀ, and the coefficient of δ_D(τ̃₁ − τ̃₂) in I₃, for the sharp-k window."""
    early, late = np.minimum(tau1, tau2), np.maximum(tau1, tau2)
    distinct, back = np.unique(early, return_inverse=True)
    log_integral = _log_fifth_moment(distinct, k_star)[back].reshape(early.shape)
    exponent = -((early - k_star) ** 2) / 2
    return (
        np.exp(log_integral + np.log(4 / (tau1 * tau2) ** 3)),
        np.exp(exponent + np.log(2 * (early / late) ** 3)),
        np.exp(exponent + np.log(early)),
    )


def _log_fifth_moment(tau: Array, k: float) -> Array:
    """ln ∫₀^τ x⁵ exp(−(x − k)²/2) dx, the braces of the paper's sharp-k I₁.

    Its terms cancel to order τ⁶. Below τ = 3.3 the sum is therefore taken from its series,
    exp(−k²/2) τ⁶ Σ Heₙ(k) τⁿ/(n! (n + 6)); above, from the printed form with its Gaussian
    factored out.
    """
    result = np.empty_like(tau)
    small = tau < 3.3
    t = tau[small]
    previous, term, total = np.zeros_like(t), np.ones_like(t), np.zeros_like(t)
    # Past k = 60 the result underflows, whatever the sum.
    for n in range(400):
        total += term / (n + 6)
        previous, term = term, (min(k, 60) * t * term - t * t * previous) / (n + 1)
    result[small] = np.log(total) + 6 * np.log(t) - k * k / 2

    t = tau[~small]
    gap = (k - t) / sqrt(2)
    below = np.maximum(gap, 0)
    weight = k * (k**4 + 10 * k**2 + 15) * sqrt(pi / 2)
    polynomial = np.polyval([1, k, k**2 + 4, k**3 + 7 * k, k**4 + 9 * k**2 + 8], t)
    upper = weight * np.where(gap > 0, erfcx(below), erfc(gap))
    upper -= polynomial * np.exp(below**2 - gap**2)
    lower = (weight * erfcx(k / sqrt(2)) - (k**4 + 9 * k**2 + 8)) * np.exp(below**2 - k * k / 2)
    result[~small] = log(np.maximum(upper - lower, 0)) - below**2
    return result
