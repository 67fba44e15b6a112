"""The mass function of critical collapse.

A walk that crosses goes on to the summit of its first excursion, where y = δ/b is highest. There it
makes a black hole of mass M = K M_H (C − δc)^exponent (`collapse.critical.Scaling`). So we need the
joint density of the summit's place x and height δ. As in Rice's rate of maxima, that is

    p(δ, y′ = 0) · G,    G = E[max(−y″, 0) × (1 if this is the first excursion's summit, else 0)].

The first factor has a closed form and holds all that is steep (`density`). The second is smooth, so
it is sampled at a few scales and heights (`anchor`) and interpolated (`summit_factor`). Then
`masses` turns the density into f(M).

Every walk that crosses has one summit, so the density must integrate to P. We scale it to do so,
which cancels most of the noise, and count any real mismatch as an error. This module chooses the
grid on which G is sampled, and halves its step until the error is small enough.
"""

from dataclasses import replace
from math import ceil

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.level import level
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import TINY, Array, log, round_down, round_up, subdivide
from pbhwalk.solvers.critical.anchor import SAMPLED_HEIGHTS, SummitGrid
from pbhwalk.solvers.critical.density import SummitDensity, blur_of, resolve
from pbhwalk.solvers.critical.masses import greatest_height
from pbhwalk.solvers.critical.summit_factor import CLIMB, SummitFactor
from pbhwalk.solvers.crossing import Summits
from pbhwalk.solvers.smooth.grid import MOST_CELLS
from pbhwalk.solvers.walks.crossing_range import DEPTH, CrossingRange, relevance
from pbhwalk.solvers.walks.panels import CRITICAL_SLACK, Panels, Rate, total_weights
from pbhwalk.solvers.walks.whole_walks import LevelSampler, WholeWalks

_ROUNDING = 1.6
"""The barrier's kinks are spread over so many steps of the grid."""
_LONGEST_STRIDE = 4
"""The most of the window's steps between anchors."""
_WIDEST = 0.3
"""The widest panel, in x."""
_WIGGLE = 0.4
"""The greatest fourth difference of the barrier's curvature between anchors. A cubic then follows
that curvature to 0.02, against the walk's own of about 4. The seam in the thermal history gives the
QCD dip 0.28, at one point."""
_REFINEMENTS = (0.5, 1, 2, 4, 8, 16, 32)
"""The grid points to each of the window's steps, in order (see `CrossingRange.first_step`)."""
_RARE_TYPE_II = 1e-4
"""Below this share of f_PBH, every up-crossing of type II is counted, and also taken as error."""
_LAST_CROSSINGS = 3e-4
"""The search for summits may end where later crossings make less than this share of f_PBH. The
share is then added to the error."""
_MEASURABLE = 0.02
"""The search ends there only if an up-crossing is the first with less than this chance. Our walks
would then find none of those summits, or one by luck."""


@formerly(survey="span")
def solve(
    span: CrossingRange, crossing: Rate, scaling: Scaling, tolerance: float, seed: int, end: float
) -> Summits:
    """The mass function of the summits up to x = ``end``, with f_PBH within ``tolerance``.

    ``crossing`` must follow the walks until they have stopped crossing, even past ``end``.
    """
    low, high, beyond = _extent(span, crossing)
    step = max(span.covariance.kernel.window.step, (high - span.panels.edges[0]) / MOST_CELLS)
    coarse = span.first_step(tolerance / CRITICAL_SLACK) > span.covariance.kernel.window.step
    known = beyond + max(crossing.P_error[-1] / crossing.P[-1], crossing.abundance_error)
    tolerance = max(tolerance - known, tolerance / 2)
    marks = np.unique(np.clip([low, span.start, end, high], low, high))
    factors: list[SummitFactor] = []
    for refinement in _REFINEMENTS[0 if coarse else 1 :]:
        cell = step / refinement
        barrier = span.barrier.rounded(_ROUNDING * cell, low - 1, high + 1)
        longest = int(_LONGEST_STRIDE * min(refinement, 1))
        stride = _longest_stride(barrier, np.arange(low, high, cell), longest)
        widest = min(scaling.law.exponent, _WIDEST if stride == longest else 4 * stride * cell)
        edges = subdivide(marks, np.diff(marks) / widest)
        panels = Panels(edges, np.ones(len(edges) - 1, dtype=bool))
        rounded = replace(scaling, barrier=barrier)
        density = resolve(span.covariance, rounded, panels, (span.start, end), ceil(refinement))
        if not density.responses[1].sum() > 0:  # none lies between tau_min and tau_max
            return Summits.none(scaling, low, high)
        factor = SummitFactor(
            span, crossing, density, _summit_grid(span, density, cell, stride), seed
        )
        finest = refinement == _REFINEMENTS[-1] or 2 * len(factor.grid.paths.x) > MOST_CELLS
        factor.sample(tolerance, patient=finest)
        # A rough slope makes a finer grid noisier, and the budget may have shown it.
        noisier = bool(factors) and factors[-1].finished and factors[-1].error <= factor.error
        factors.append(factor)
        if noisier or finest or factor.error <= tolerance:
            break
    return _best(factors, tolerance).result(beyond)


def _best(factors: list[SummitFactor], tolerance: float) -> SummitFactor:
    """The grid with the least error. If all miss the tolerance, we finish sampling a coarser one
    that was abandoned for its bias, since it may yet be the best."""
    best = min(
        (factor for factor in factors if factor.finished or factor is factors[-1]),
        key=lambda factor: factor.error,
    )
    left = [factor for factor in factors if not factor.finished and factor.bias[0] < best.error / 2]
    if best.error <= tolerance or not left:
        return best
    left[0].sample(tolerance, patient=True)
    return min(best, left[0], key=lambda factor: factor.error)


def _longest_stride(barrier: Barrier, x: Array, longest: int) -> int:
    """G includes the barrier's curvature, so the anchors must resolve that."""
    curvature = np.gradient(barrier(x)[1], x) if len(x) > 1 else x
    for stride in range(longest, 1, -1):
        fourth = curvature
        for _ in range(4):
            fourth = fourth[stride:] - fourth[:-stride]
        if np.abs(fourth).max(initial=0) < _WIGGLE:
            return stride
    return 1


def _extent(span: CrossingRange, crossing: Rate) -> tuple[float, float, float]:
    """The range of x in which summits are sought, and the share of f_PBH that may lie beyond."""
    x, rate = crossing.x, crossing.rate
    live = relevance(x, log(rate + TINY)) > -DEPTH
    if span.start > -np.inf:
        live |= rate > 0
    first, last = np.flatnonzero(live)[[0, -1]]
    low, high = x[max(first - 1, 0)], min(x[last] + CLIMB, span.reach)

    tilt = total_weights(x)[1] * crossing.weight * (x > span.start)
    later, upcrossings = (
        np.cumsum((tilt * r)[::-1])[::-1] for r in (rate, span.walk.upcrossings(x))
    )
    hopeless = (later < _LAST_CROSSINGS * later[0]) & (later < _MEASURABLE * upcrossings)
    hopeless &= upcrossings > _LAST_CROSSINGS * later[0]  # otherwise they can do no harm
    if not hopeless.any():
        return low, high, 0.0
    return low, min(x[hopeless][0] + CLIMB / 3, high), _LAST_CROSSINGS


def _summit_grid(
    span: CrossingRange, density: SummitDensity, step: float, stride: int
) -> SummitGrid:
    """A grid from where walks start, with evenly spaced anchors across the density's range."""
    covariance, barrier = span.covariance, density.scaling.barrier
    low, high = density.panels.edges[[0, -1]]
    stride = int(np.clip(round_down(density.finest / (2 * step) + 0.5), 1, stride))
    gaps = max(int(round_up((high - low) / (stride * step))), 3)
    step = (high - low) / (gaps * stride)
    before = int(round_down((low - span.panels.edges[0]) / step)) + 2
    x = low + step * np.arange(-before, gaps * stride + 3)
    indices = before + stride * np.arange(gaps + 1)
    at = np.clip(x[indices], low, high)
    b, climb = barrier(at)
    heights = b[:, None] + SAMPLED_HEIGHTS * (greatest_height(covariance, barrier, at) - b)[:, None]
    resting = LevelSampler(level(covariance, at, heights, climb, blur_of(covariance)), rising=False)
    rising, shares = None, density.responses[1].sum(axis=0)
    # The levels' estimates are curvatures, of about 3, and that of type II is a chance.
    if shares[-1] > _RARE_TYPE_II * 3 * shares[:-1].sum():
        rising = LevelSampler(
            level(covariance, at, np.full(len(at), barrier.ceiling), 0 * at), rising=True
        )
    return SummitGrid(WholeWalks(span.walk, x), barrier(x)[0], indices, heights, resting, rising)
