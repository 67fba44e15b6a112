"""The usual estimates of the mass function, which treat each scale on its own.

Each gives the share of space, per unit ν′ = δ/σ, that collapses at τ:

    Carr's formula      φ(ν′)
    Press–Schechter     2 φ(ν′)
    peaks theory        V/(4π²) (σ₁R/√3σ)³ ν′³ exp(−ν′²/2)

The last is the high-peak limit, with V R³ the volume of the window. β is the integral
above ν = δc/σ, weighted by M/M_H, and f_PBH = ∫ dln M_H dilution · β.
"""

from typing import Literal

import numpy as np

from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.model import CriticalCollapse
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.numerics.normal import density, height, tail
from pbhwalk.solvers.survey import Survey

Estimate = Literal["carr", "press_schechter", "peaks"]
ESTIMATES: tuple[Estimate, ...] = ("carr", "press_schechter", "peaks")


def estimate(
    name: Estimate,
    survey: Survey,
    convention: MassConvention,
    collapse: CriticalCollapse | None = None,
    masses: Array | None = None,
) -> MassFunction:
    """The mass function on a grid of its own or, for comparison, at ascending ``masses``."""
    panels = survey.panels
    if collapse:  # each τ spreads its mass over about `exponent` in ln M
        panels = panels.split(1 + (panels.live * panels.width / collapse.exponent).astype(int))
    kept = panels.x > survey.start
    x, weight = panels.x[kept], 2 * panels.weight[kept]
    if collapse is None:
        if masses is None:
            masses, weight = (
                convention.gamma * convention.horizon_mass(np.exp(x[::-1])),
                weight[::-1],
            )
        else:
            x = np.log(convention.gamma * convention.horizon_mass(1.0) / masses[::-1]) / 2
            weight = np.gradient(np.log(masses))
        inside = (x >= max(panels.edges[0], survey.start)) & (x <= panels.edges[-1])
        f = np.zeros_like(x)
        nu, scale = _terms(name, survey, convention, x[inside])
        f[inside] = scale * ((nu**2 + 2) * density(nu) if name == "peaks" else tail(nu))
        return MassFunction(masses, weight, convention.gamma * f[::-1], np.zeros_like(f))

    nu, scale = _terms(name, survey, convention, x)
    # ln of the mass that forms at each τ from δ − δc = σ
    log_unit = np.log(collapse.K * convention.horizon_mass(np.exp(x)))
    log_unit += collapse.exponent * np.log(survey.barrier.lowest / nu)
    if masses is None:
        low = log_unit.min() - 12 * collapse.exponent
        high = log_unit.max() + 2 * collapse.exponent
        masses = np.exp(np.arange(low, high, collapse.exponent / 4))
    ratio = collapse.K * (survey.barrier.lowest / nu) ** collapse.exponent
    f = np.zeros_like(masses)
    for start in range(0, len(masses), 64):
        rows = slice(start, start + 64)
        lag = np.minimum(np.log(masses[rows, None]) - log_unit, 4 * collapse.exponent)
        excess = np.exp(lag / collapse.exponent)  # ν′ − ν
        terms = density(nu + excess) * excess * np.exp(lag)
        if name == "peaks":
            terms *= (nu + excess) ** 3
        f[rows] = terms @ (weight * scale * ratio) / collapse.exponent
    return MassFunction(masses, np.gradient(np.log(masses)), f, np.zeros_like(f))


def _terms(
    name: Estimate, survey: Survey, convention: MassConvention, x: Array
) -> tuple[Array, Array]:
    """ν, and the dilution times the factor in front of φ."""
    covariance = survey.covariance
    variance = covariance.moments(x).variance
    scale = convention.dilution(np.exp(x)) * (2 if name == "press_schechter" else 1)
    if name == "peaks":
        curvature = covariance.gradient_variance(x) / (3 * variance + TINY)
        scale *= covariance.kernel.window.volume * (curvature / (2 * np.pi)) ** 1.5
    return height(survey.barrier.lowest, variance), scale
