"""First crossing of a smooth walk.

Rice's formula (`Walk.upcrossings`) gives the rate at which a walk rises through its barrier, but
it counts the walk again each time that it returns. So the first-crossing rate is (Durbin 1985)

    dP/dx = Rice's rate × the chance that an up-crossing at x is the walk's first.

All the rarity lies in the first factor, which has a closed form. The second is near 1 for rare
events, and is easy to sample at any P (`first_chance`).
"""

from typing import NamedTuple

import numpy as np

from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import tail
from pbhwalk.solvers.smooth.first_chance import first_chance
from pbhwalk.solvers.smooth.grid import Grid
from pbhwalk.solvers.walks.crossing_range import DEPTH, CrossingRange, relevance
from pbhwalk.solvers.walks.panels import Converged, Panels, Rate, converge

_PANELS_SHARE = 1 / 8
"""The share of the tolerance for integrating Rice's rate, which is cheap to refine."""
_RESERVE = 0.05
"""The share kept for the error of the covariance, and for rounding."""
_POINTWISE = 4.0
"""How much more the slope's error counts at a single node, where the rate may be steep."""


class _Upcrossings(NamedTuple):
    """Rice's rate on panels that resolve it."""

    panels: Panels
    rate: Array
    mean_error: Array
    live: Array
    """The nodes at which it matters."""
    grid: Grid


@formerly(survey="span")
def solve(span: CrossingRange, tolerance: float, seed: int) -> Rate:
    """The crossing rate; zero where even the up-crossing rate is negligible."""
    found = _upcrossings(span, span.panels, tolerance)
    if len(turns := found.grid.turns):
        found = _upcrossings(span, span.panels.cut(turns), tolerance)
    panels, rice, mean_error, live, grid = found
    slope_error = span.covariance.kernel.window.slope_error / 2
    spent = slope_error + np.sum(mean_error * panels.weight) / np.sum(rice * panels.weight)
    sampled = first_chance(grid, max((1 - _RESERVE) * tolerance - spent, tolerance / 2), seed)
    chance = sampled.chance.reshape(rice.shape) * live
    error, bias = (np.where(live, part.reshape(rice.shape), 1) for part in sampled[1:3])
    # Rice's rate is exact at a node, so the panels' error enters only the integrals. It counts in
    # full where the rate has vanished, since the kink at which it does so lies just before.
    return Converged(
        panels,
        rice * chance,
        rice * (error + chance * _POINTWISE * slope_error),
        mean_error * np.where(live, chance, 1) + rice * (bias + chance * slope_error),
    ).finish(float(tail(span.nu[0])), sampled.noise, sampled.tilted_noise)


def _upcrossings(span: CrossingRange, panels: Panels, tolerance: float) -> _Upcrossings:
    panels, rice, _, mean_error = converge(
        panels,
        lambda panels: span.walk.upcrossings(panels.x.ravel()).reshape(panels.x.shape),
        _PANELS_SHARE * tolerance,
        continuous=True,
        breaks=span.barrier.breaks(panels.edges[0], panels.edges[-1]),
    )
    live = relevance(panels.x, log(rice + TINY)) > -DEPTH
    if span.start > -np.inf:
        live |= panels.live[:, None] & (rice > TINY)
    grid = Grid.covering(span.walk, panels, rice, live, span.first_step(tolerance))
    return _Upcrossings(panels, rice, mean_error, live, grid)
