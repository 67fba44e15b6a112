"""The standard excursion set for haloes (the paper's section 2), with the variance S as time."""

from math import gamma

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.normal import density


def surviving_density(delta: Array, S: float, threshold: float) -> Array:
    """The density of walks that have not crossed: the source minus its image at 2δ_th."""
    sigma = np.sqrt(S)
    images = density(delta / sigma) - density((delta - 2 * threshold) / sigma)
    return images / sigma * (delta < threshold)


def first_crossing_density(S: Array, threshold: float) -> Array:
    """dP/dS = δ_th/(√(2π) S^(3/2)) exp(−δ_th²/2S); source and image give half each."""
    return threshold * S**-1.5 * density(threshold / np.sqrt(S))


def power_law_variance(radius: Array, alpha: float, window: str) -> Array:
    """S/P₀ for P_δ = P₀ (k/k★)^α, at ``radius`` = k★R, for the sharp_k or gaussian window."""
    return {"sharp_k": 1 / alpha, "gaussian": gamma(alpha / 2) / 2}[window] / radius**alpha


def gaussian_covariance(S1: Array, S2: Array, alpha: float) -> Array:
    """⟨δ(S₁) δ(S₂)⟩ for the Gaussian window: the variance at R² = (R₁² + R₂²)/2."""
    return ((S1 ** (-2 / alpha) + S2 ** (-2 / alpha)) / 2) ** (-alpha / 2)


def gaussian_noise_covariance(S1: Array, S2: Array, alpha: float) -> Array:
    """⟨ξ(S₁) ξ(S₂)⟩ with ξ = dδ/dS, for the Gaussian window; (α + 2)/(4αS) at equal times."""
    a, b = S1 ** (2 / alpha), S2 ** (2 / alpha)
    return 2 ** (alpha / 2) * (alpha + 2) / alpha * a * b / (a + b) ** (alpha / 2 + 2)


def brownian_walks(
    S: Array, threshold: float, walks: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """δ(S) for each walk, and whether it has crossed, counting crossings between the steps."""
    step = np.diff(S, prepend=0)
    delta = np.cumsum(np.sqrt(step) * rng.standard_normal((walks, len(S))), axis=1)
    gap = np.maximum(threshold - np.pad(delta, ((0, 0), (1, 0))), 0)
    bridge = np.exp(-2 * gap[:, 1:] * gap[:, :-1] / step)
    return delta, np.logical_or.accumulate(rng.random(delta.shape) < bridge, axis=1)
