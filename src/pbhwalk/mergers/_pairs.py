"""The merger rate of pairs of black holes that form in the radiation era.

With masses in M☉, M = m₁ + m₂, η = m₁m₂/M², f = f_PBH and φ = f(m)/f,

    dR/dln m₁ dln m₂ = 1.6e6 Gpc⁻³ yr⁻¹ f^(53/37) (t/t₀)^(−34/37) M^(−32/37) η^(−34/37) S₁ S₂ φ₁ φ₂

over the whole plane, where S₁ and S₂ are the shares of pairs that escape disruption early and late
(Raidal and others, arXiv:1812.01930; Hütsi and others, arXiv:2012.02786; known through codes).
"""

from dataclasses import dataclass
from math import gamma, log, pi, sqrt
from typing import Any, Self

import numpy as np
from scipy.special import hyperu

from pbhwalk.abundance._shape import Shape
from pbhwalk.abundance.mass_function import EVAPORATED, MassFunction
from pbhwalk.numerics.arrays import TINY, Array, deposit

RATE = 1.6e6
"""The formula's factor, in Gpc⁻³ yr⁻¹."""
_SIGMA_M = 0.004
"""σ_M, the spread of the matter's density at equality, which gives a pair its spin."""
_EARLY = 1.42
"""The factor of S₁."""
_LATE = (0.03, -0.65, log(9.6e-3))
"""ln S₂ as a polynomial in ln x, where that is negative. Here x = f (t/t₀)^0.44."""
LOG_CLUSTERING = float(np.roots(_LATE).min())
"""The ln x, about that of 0.0035, above which S₂ is below 1. The rate has a kink there."""
_FLAT_C = (1e-8, 1e4)
"""f is held within this range in C. Below it C no longer affects S₁, and above it C is constant."""
_NEGLIGIBLE = 1e-7
"""Masses are left out where φ/m, φ and mφ are all below this share of their peaks."""
_CELLS_PER_WIDTH = 10
"""Cells of ln m to one standard deviation of the mass function."""
_WIDEST_CELL = 0.04
"""In ln m, unless that would make over `_MOST_CELLS`. It errs by about 1e-4 in the rate."""
_NARROWEST_CELL = 1e-4
"""In ln m; it is the width that stands for a single mass."""
_MOST_CELLS = 500
"""The work grows as the square of the number of cells."""


def early_survival(f: Any, total_over_mean: Any, spread: float) -> Array:
    """S₁, the share of pairs that no third hole disrupts as they form, given M/⟨m⟩ and r."""
    held = np.clip(f, *_FLAT_C) / _SIGMA_M
    tricomi = gamma(29 / 37) / sqrt(pi) * hyperu(21 / 74, 1 / 2, 5 / 6 * held**2)
    c = held**2 * spread / (tricomi ** (-74 / 21) - 1)
    neighbours = total_over_mean * (f / (f + _SIGMA_M))
    # With f² taken out of the bracket, which σ_M²/f² would overflow.
    bracket = f**2 * spread / (neighbours + c) + _SIGMA_M**2
    return _EARLY * f ** (21 / 37) * np.exp(-21 / 74 * np.log(bracket) - neighbours)


def late_survival(x: Any) -> Array:
    """S₂, the share of pairs that clusters of black holes have not disrupted."""
    log_x = np.log(x + TINY)
    return np.exp(np.minimum(np.polyval(_LATE, log_x), 0))


def rate_factor(f: Any, total_over_mean: Any, spread: float) -> Array:
    """f^(53/37) S₁ S₂ today: all that depends on f_PBH, for a mass function of a given shape."""
    return f ** (53 / 37) * late_survival(f) * early_survival(f, total_over_mean, spread)


UNDISRUPTED = _EARLY * _SIGMA_M ** (-21 / 37)
"""`rate_factor` is at most f² times this, and tends to that where black holes are rare."""


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Every pair of cells in ln m of the black holes that survive until today."""

    f: float
    """Their f_PBH."""
    mean_mass: float
    """⟨m⟩ in M☉, by number."""
    spread: float
    """r = ⟨m²⟩/⟨m⟩², by number."""
    cell: float
    """The cells' width in ln m."""
    log_total: Array
    """ln M of each pair."""
    log_chirp: Array
    """The logarithm of its chirp mass, M η^(3/5)."""
    weight: Array
    """Its rate over `rate_factor`, in Gpc⁻³ yr⁻¹."""

    @classmethod
    def of(cls, masses: MassFunction) -> Self | None:
        """None if no black hole survives."""
        alive = masses.mass_msun >= EVAPORATED
        if not (masses.weight * masses.f)[alive].sum() > TINY:
            return None
        x, shares, cell = _cells(masses, alive)
        f = float(shares.sum())
        shares, mass = shares / f, np.exp(x)
        mean = 1 / float(shares @ (1 / mass))
        once, own = np.tri(len(x), dtype=bool), shares * mass ** (-34 / 37)
        log_total, log_product = np.log(np.add.outer(mass, mass)[once]), np.add.outer(x, x)[once]
        both = np.outer(2 * RATE * own, own)  # each pair stands for its mirror image too
        np.fill_diagonal(both, RATE * own**2)
        weight = both[once] * np.exp(36 / 37 * log_total)
        log_chirp = (3 * log_product - log_total) / 5
        return cls(f, mean, float(shares @ mass / mean), cell, log_total, log_chirp, weight)

    def rates(self) -> Array:
        """Each pair's rate today, in Gpc⁻³ yr⁻¹."""
        total_over_mean = np.exp(self.log_total) / self.mean_mass
        return self.weight * rate_factor(self.f, total_over_mean, self.spread)

    def by_chirp_mass(self, rates: Array) -> tuple[Array, Array]:
        """Chirp masses in M☉, and the pairs' ``rates`` per unit logarithm at each.

        Pairs of one mass ratio lie a cell apart, so bins of a cell's width show no ripple.
        """
        lightest = self.log_chirp.min()
        place = (self.log_chirp - lightest) / self.cell + 1
        density = deposit(place, rates, int(place.max()) + 2) / self.cell
        return np.exp(lightest + self.cell * (np.arange(len(density)) - 1)), density


def _cells(masses: MassFunction, alive: Array) -> tuple[Array, Array, float]:
    """The mean ln m and the f_PBH of each cell that holds any, and the cells' width."""
    mass, f = masses.mass_msun, np.maximum(masses.f, 0) * alive
    moments = f / f.max() * mass ** np.array([[-1], [0], [1]])
    matters = (moments > _NEGLIGIBLE * moments.max(axis=1, keepdims=True)).any(axis=0)
    first, last = np.flatnonzero(matters)[[0, -1]]
    # A table that began in mid-curve, at the lightest survivor, would have the wrong total.
    rows = slice(first - 1 if first and alive[first - 1] else 0, last + 2)
    part = MassFunction(mass[rows], masses.weight[rows], masses.f[rows], masses.f_error[rows])

    x = np.log(part.mass_msun)
    portions = part.weight * moments[1, rows]
    portions /= portions.sum()
    width = np.sqrt(portions @ (x - portions @ x) ** 2)
    low, high = max(x[0], log(EVAPORATED)), x[-1]
    cell = float(np.clip(width / _CELLS_PER_WIDTH, _NARROWEST_CELL, _WIDEST_CELL))
    cell = max(cell, (high - low) / _MOST_CELLS)
    nodes, shares = Shape(part).samples(np.append(np.arange(low, high, cell), high))
    index = ((nodes - low) / cell).astype(int)
    totals, sums = np.bincount(index, shares), np.bincount(index, shares * nodes)
    held = totals > TINY
    return sums[held] / totals[held], part.f_pbh * totals[held], cell
