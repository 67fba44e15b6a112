"""The analytic curves of the paper's figures: its closed forms if α = 2, else the quadrature."""

from typing import Any

import numpy as np

from pbhwalk.field.process import Process
from pbhwalk.numerics.arrays import Array
from pbhwalk.paper import closed_forms

SHORT_STEP = 0.01
"""A step is short if it is at most this part of τ̃, and of the bump's width, which is 1."""
SLOW_RISE = 1.1
"""It must also raise ⟨δ²⟩ by at most this factor; far below k̃★, one step can double it."""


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
    """Δ² ⟨ξ(τ₁) ξ(τ₂)⟩, for the noise averaged over a ``step`` centred on each τ.

    That is the paper's formula wherever the step is short. Elsewhere the formula's white part,
    which it takes as 1/``step``, no longer outweighs the rest, and the sum can even be negative.
    There the average is taken exactly, from the covariance of δ at the steps' ends.
    """
    if not matrices:
        blocks = np.array_split(tau, len(tau) // 50 + 1)
        return np.hstack(
            [noise_covariance(spectrum, window, at, step, True).diagonal() for at in blocks]
        )
    first, second, third = noise_terms(spectrum, window, tau, step, True)
    formula = prefactor(spectrum) * (first - second + third)
    ends, index = np.unique(np.round([tau - step / 2, tau + step / 2], 12), return_inverse=True)
    started = ends > 0  # δ(0) = 0
    walk = np.zeros((len(ends), len(ends)))
    walk[np.ix_(started, started)] = _walk_covariance(spectrum, window, ends[started])
    before, after = index.reshape(2, -1)
    spread = walk.diagonal()
    short = (step <= SHORT_STEP * np.minimum(tau, 1)) & (
        spread[after] <= SLOW_RISE * spread[before]
    )
    kicks = walk[after] - walk[before]
    averaged = (kicks[:, after] - kicks[:, before]) / step**2
    return np.where(np.outer(short, short), formula, averaged)


def _walk_covariance(spectrum: dict[str, Any], window: str, tau: Array) -> Array:
    """⟨δ₁δ₂⟩ = prefactor · τ̃₁τ̃₂ I₁/4."""
    first = noise_terms(spectrum, window, tau, 1, True)[0]
    return prefactor(spectrum) * np.outer(tau, tau) * first / 4


def variance(spectrum: dict[str, Any], window: str, tau: Array) -> Array:
    """⟨δ²⟩ = prefactor · τ̃² I₁/4."""
    return prefactor(spectrum) * tau**2 * noise_terms(spectrum, window, tau, 1)[0] / 4
