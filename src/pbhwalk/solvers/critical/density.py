"""The closed-form factor of the density of summits, p(δ, y′ = 0), on panels that resolve it.

It is the joint density of a height δ and a level walk, and falls by many decades in both x and δ.
A walk of type II has its summit where it reaches δ = 4/3, so for those the factor is Rice's rate of
up-crossings of that height.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.level import NEVER, level
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.solvers.critical.anchor import SAMPLED_HEIGHTS
from pbhwalk.solvers.critical.masses import Heights
from pbhwalk.solvers.walks.crossing_range import CORE, DEPTH, relevance
from pbhwalk.solvers.walks.panels import ORDER, Panels

_GAUSSIAN_BLUR = 0.005
"""The noise added to a Gaussian walk's slope, in units of σ. It spreads the summits of a
monochromatic spectrum over about blur/(5ν) in x."""
_LOCAL_BLUR = 0.05
"""The noise added to a non-Gaussian walk's slope. Its summits move with their height, and so need
more."""
_CHANGE = 10.0
"""The e-folds by which the density may change across a panel."""
_RIDGE = 10.0
"""The e-folds below a ridge to which panels are resolved. A ridge is the density's peak in x at one
height."""
_FAINTEST_RIDGE = 28.0
"""A ridge is resolved only if it lies within so many e-folds of the highest."""
_HIDDEN = 0.5
"""A peak between a panel's nodes exceeds the highest of them by less than this share of the gap
between that node and their median, if its logarithm is a parabola."""
_NARROWEST = 1e-5
"""No panel is halved below this width in x."""
_MOST_PANELS = 1500
"""No panels are halved if that would make more than so many."""


def blur_of(covariance: Covariance) -> float:
    return _LOCAL_BLUR if covariance.form else _GAUSSIAN_BLUR


def _rule() -> tuple[Array, Array]:
    """Nodes in s between the sampled heights. The lowest are graded, as M ∝ s^exponent."""
    nodes, weights = gauss_legendre(6)
    s, weight = (
        SAMPLED_HEIGHTS[:-1, None] + np.diff(SAMPLED_HEIGHTS)[:, None] * nodes,
        np.diff(SAMPLED_HEIGHTS)[:, None] * weights,
    )
    s[0], weight[0] = SAMPLED_HEIGHTS[1] * nodes**2, 2 * SAMPLED_HEIGHTS[1] * nodes * weights
    return s.ravel(), weight.ravel()


_S, _S_WEIGHT = _rule()
_HATS = np.array([np.interp(_S, SAMPLED_HEIGHTS, unit) for unit in np.eye(len(SAMPLED_HEIGHTS))]).T
"""The weight of each sampled height (column) in G at each node of `_S` (row)."""


@dataclass(frozen=True, eq=False)
class SummitDensity:
    """p(δ, y′ = 0) and Rice's rate of reaching type II, at the nodes of the live ``panels``."""

    panels: Panels
    heights: Heights
    type_ii: Array
    scaling: Scaling
    window: tuple[float, float]
    """Summits outside this range of x add to P, but not to f_PBH."""

    @cached_property
    def weight(self) -> Array:
        return self.panels.weight[self.panels.live].ravel()

    @cached_property
    def counted(self) -> Array:
        return self.weight * (self.heights.x > self.window[0]) * (self.heights.x < self.window[1])

    @cached_property
    def responses(self) -> Array:
        """What each node adds to P, f_PBH and ∫ M f dln M, for each unit of an anchor's estimates.

        Its shape is (3, nodes, heights + 1); the last is type II.
        """
        heights, scaling, x = self.heights, self.scaling, self.heights.x[:, None]

        def totals(number: Array, delta: Array) -> Array:
            excess = scaling.excess(x, delta)
            share = self.counted[:, None] * number * scaling.share(x, excess)
            mass = np.exp(scaling.log_mass(x, excess))
            return np.array([self.weight[:, None] * number, share, share * mass])

        delta = heights.delta(_S)
        number = heights.density(_S) * delta * _S_WEIGHT * (heights.top - heights.b)[:, None]
        ceiling = np.full_like(x, min(scaling.barrier.ceiling, 1e3))
        return np.dstack([totals(number, delta) @ _HATS, totals(self.type_ii[:, None], ceiling)])

    @property
    def finest(self) -> float:
        """The width of the narrowest panel that holds a fair share of the summits."""
        shares = self.responses[0].sum(axis=1).reshape(-1, ORDER).sum(axis=1)
        return float(self.panels.width[self.panels.live][shares > shares.max() / 10].min())


def _log_type_ii(covariance: Covariance, barrier: Barrier, x: Array) -> Array:
    if barrier.ceiling == np.inf:
        return np.full(len(x), NEVER)
    found = level(covariance, x, np.full(len(x), barrier.ceiling), np.zeros(len(x)))
    return found.log_total(found.log_rising)


def resolve(
    covariance: Covariance,
    scaling: Scaling,
    panels: Panels,
    window: tuple[float, float],
    refinement: int,
) -> SummitDensity:
    """Halve ``panels`` until the density is resolved wherever it may matter."""
    barrier = scaling.barrier

    def tabulate(x: Array) -> Array:
        """For each panel and node: b, the top, and ln of the density at each height and type II."""
        found = Heights.tabulate(covariance, barrier, x.ravel(), refinement, blur_of(covariance))
        columns = (
            found.b,
            found.top,
            found.log_density,
            _log_type_ii(covariance, barrier, x.ravel()),
        )
        return np.column_stack(columns).reshape(*x.shape, -1)

    seen = tabulate(panels.x)
    while True:
        x, logs = panels.x[:, ORDER // 2], seen[..., 2:]
        ranked = np.sort(logs, axis=1)
        highest, change = ranked[:, -1], ranked[:, -1] - ranked[:, 0]
        median = (ranked[:, ORDER // 2 - 1] + ranked[:, ORDER // 2]) / 2
        possible = highest + _HIDDEN * (highest - median)
        tabulated = (x > window[0]) & (x < window[1])
        depth = relevance(x[:, None], highest, possible, tabulated)
        ridges = relevance(x[:, None], highest, highest, tabulated).max(axis=0)
        # Each height has a ridge of its own, which makes its own part of the high-mass tail.
        on_ridge = (depth > ridges - _RIDGE) & (depth > -_FAINTEST_RIDGE)
        on_ridge[:, -1] = depth[:, -1] > -CORE  # a rate that ends in a kink is never resolved
        coarse = on_ridge & (change > _CHANGE)
        halve = coarse.any(axis=1) & (panels.width > _NARROWEST)
        if not halve.any() or len(halve) + halve.sum() > _MOST_PANELS:
            break
        panels, new = panels.split(1 + halve), halve.repeat(1 + halve)
        seen = seen.repeat(1 + halve, axis=0)
        seen[new] = tabulate(panels.x[new])
    panels = Panels(panels.edges, depth.max(axis=1) > -DEPTH)
    rows = seen[panels.live].reshape(-1, seen.shape[2])
    heights = Heights(panels.x[panels.live].ravel(), rows[:, 0], rows[:, 1], rows[:, 2:-1])
    return SummitDensity(panels, heights, np.exp(rows[:, -1]), scaling, window)
