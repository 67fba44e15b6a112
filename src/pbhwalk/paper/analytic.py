"""The analytic curves of the paper's figures: its closed forms if α = 2, else the quadrature."""

from typing import Any

import numpy as np

from pbhwalk.field.process import Process
from pbhwalk.numerics.arrays import Array
from pbhwalk.paper import closed_forms


def noise_terms(
    spectrum: dict[str, Any], window: str, tau: Array, step: float, matrices: bool = False
) -> tuple[Array, Array, Array]:
    """I₁, I₂ + I₂ᵀ and I₃ at equal times, or as matrices, with δ_D(τ̃₁ − τ̃₂) → δ₁₂/``step``."""
    if not matrices:
        blocks = np.array_split(tau, len(tau) // 50 + 1)
        parts = [np.array(noise_terms(spectrum, window, block, step, True)) for block in blocks]
        first, second, third = np.hstack([part.diagonal(axis1=1, axis2=2) for part in parts])
        return first, second, third
    k_star = spectrum["k_star"]
    if spectrum["alpha"] != 2:
        covariance = Process.parse({"spectrum": spectrum, "window": window}).covariance()
        first, second, third = covariance.noise_terms(tau)
        third += np.diag(covariance.moments(np.log(tau)).diffusion / tau / step)
        scale = prefactor(spectrum)
        return first / scale, second / scale, third / scale
    if window == "gaussian":
        first, second, third = closed_forms.gaussian(tau[:, None], tau, k_star)
        return first, second + second.T, third
    first, second, third = closed_forms.sharp_k(tau[:, None], tau, k_star)
    return first, second, third * np.eye(len(tau)) / step


def prefactor(spectrum: dict[str, Any]) -> float:
    return closed_forms.prefactor(spectrum["amplitude"], spectrum["k_star"], spectrum["alpha"])


def noise_covariance(
    spectrum: dict[str, Any], window: str, tau: Array, step: float, matrices: bool = False
) -> Array:
    """Δ² ⟨ξ(τ₁) ξ(τ₂)⟩."""
    first, second, third = noise_terms(spectrum, window, tau, step, matrices)
    return prefactor(spectrum) * (first - second + third)


def variance(spectrum: dict[str, Any], window: str, tau: Array) -> Array:
    """⟨δ²⟩ = prefactor · τ̃² I₁/4."""
    return prefactor(spectrum) * tau**2 * noise_terms(spectrum, window, tau, 1)[0] / 4
