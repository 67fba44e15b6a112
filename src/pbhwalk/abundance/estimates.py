"""The usual estimates of the mass function, which treat each scale on its own.

Each gives the share of space, per unit ν′ = δ/σ, that collapses at τ:

    Carr's formula      φ(ν′)
    Press–Schechter     2 φ(ν′)
    peaks theory        V/(4π²) (σ₁R/√3σ)³ ν′³ exp(−ν′²/2)

The last is the high-peak limit, with V R³ the volume of the window. β is the integral
above ν = b/σ, weighted by M/M_H, and f_PBH = ∫ dln M_H dilution · β. With non-Gaussianity the true
density of δ takes the place of φ, and peaks theory is not defined. With critical and nonlinear
collapse the integral ends at δ = 4/3, and Carr's formula is the literature's threshold statistics.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.collapse.critical import Scaling
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.options import CriticalCollapse
from pbhwalk.field.level import level
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre
from pbhwalk.numerics.normal import density
from pbhwalk.solvers.critical.masses import Heights, masses_of, spread
from pbhwalk.solvers.walks.crossing_range import CrossingRange

Estimate = Literal["carr", "press_schechter", "peaks"]
ESTIMATES: tuple[Estimate, ...] = ("carr", "press_schechter", "peaks")


@formerly(survey="span")
def estimate(
    name: Estimate,
    span: CrossingRange,
    convention: MassConvention,
    collapse: CriticalCollapse | None = None,
    masses: Array | None = None,
) -> MassFunction:
    """The mass function on a grid of its own or, for comparison, at ascending ``masses``."""
    if collapse:
        own = _critical(name, span, Scaling(replace(span.barrier, convention=convention), collapse))
        if masses is None:
            return own
        return MassFunction(masses, np.gradient(np.log(masses)), own(masses), np.zeros_like(masses))
    panels = span.panels
    if masses is None:
        kept = panels.x > span.start
        x, tau = panels.x[kept], np.exp(panels.x[kept])
        masses = convention.gamma * convention.horizon_mass(tau)[::-1]
        weight = (convention.mass_slope(tau) * panels.weight[kept])[::-1]
    else:
        x = convention.log_scale(np.log(masses[::-1] / convention.gamma))
        weight = np.gradient(np.log(masses))
    inside = (x >= max(panels.edges[0], span.start)) & (x <= panels.edges[-1])
    f, x = np.zeros_like(x), x[inside]
    if inside.any():
        beta = _prefactor(name, span, x) * _collapsed(name, span, x)
        f[inside] = convention.gamma * convention.dilution(np.exp(x)) * beta
    return MassFunction(masses, weight, f[::-1], np.zeros_like(f))


def _prefactor(name: Estimate, span: CrossingRange, x: Array) -> Array:
    """The factor in front of φ, apart from the ν′³ of peaks theory."""
    if name != "peaks":
        return np.full(len(x), 2.0 if name == "press_schechter" else 1.0)
    covariance = span.covariance
    curvature = covariance.gradient_variance(x) / (3 * covariance.moments(x).variance + TINY)
    return covariance.kernel.window.volume * (curvature / (2 * np.pi)) ** 1.5


def _collapsed(name: Estimate, span: CrossingRange, x: Array) -> Array:
    """β without its `_prefactor`: the integral over all heights above the barrier."""
    if name == "peaks":
        nu = span.walk.height(x)
        return (nu**2 + 2) * density(nu)
    form = span.covariance.form
    if not (form and form.diverges):
        return span.walk.above(x)[0]
    # This form's P1 includes regions with no finite δ, at every smaller scale.
    nodes, weights = gauss_legendre(32)
    b = span.barrier(x)[0][:, None]
    delta = b / (1 - nodes**2)  # graded toward the barrier, and regular as δ → ∞
    found = level(span.covariance, x, delta, np.zeros_like(x))
    densities = found.total(np.exp(found.log_density)).reshape(delta.shape)
    return (densities * delta**2 / b) @ (2 * nodes * weights)


def _critical(name: Estimate, span: CrossingRange, scaling: Scaling) -> MassFunction:
    panels = span.panels  # each τ spreads its mass over about `exponent` in ln M
    panels = panels.split(1 + (panels.live * panels.width / scaling.law.exponent).astype(int))
    kept = panels.x > span.start
    x, covariance = panels.x[kept], span.covariance
    prefactor = _prefactor(name, span, x) * scaling.barrier.convention.mass_slope(np.exp(x))
    sigma = np.sqrt(covariance.moments(x).variance)[:, None] + 1e-50

    def factors(s: Array, delta: Array) -> Array:
        return (prefactor[:, None] * (delta / sigma) ** (3 * (name == "peaks")))[None]

    heights = Heights.tabulate(covariance, scaling.barrier, x, refinement=2)
    first, (f,) = spread(scaling, heights, panels.weight[kept], factors)
    log_mass, rows = masses_of(first, f, scaling)
    return MassFunction(np.exp(log_mass), np.gradient(log_mass), f[rows], np.zeros(len(log_mass)))
