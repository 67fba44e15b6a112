"""Find the range of x = ln τ in which walks cross, and cut it into panels that resolve it.

A spectrum may span forty decades of k, while its crossings lie within one. The chance of lying
above the barrier is about exp(−ν²/2), so ν²/2, which we call the rarity, tells where they are.

A cheap upper estimate of the variance first rules out the scales where that chance underflows.
The rest is cut into panels, which are halved until the rarity is smooth on each. A panel is
"live" if its crossings come within 21 decades of the peak's, and the solvers skip the others.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import CEILING_STEP, Covariance
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.walks.non_gaussian import walk_of
from pbhwalk.solvers.walks.panels import MAX_PANELS, NARROWEST, Panels
from pbhwalk.solvers.walks.walk import Walk

DEPTH = 48.0
"""How far below its peak, in e-folds (21 decades), the mass function is followed."""
CORE = 8.0
"""Within so many e-folds of the peak lie all but some 1e-4 of the totals."""
UNDERFLOW = 686.0
"""The rarity at which P1 falls below 1e-300."""
MAX_RANGE = 80.0
"""The widest range of ln τ, about 35 decades, that fits the solvers' memory."""
LOOSE = 5e-3
"""A tolerance from which on quicker and cruder ways are tried first."""

_MARGIN = 15.0
"""The e-folds by which a panel must miss a level of rarity to be surely below it."""
_VISIBLE = 0.01
"""Where nothing can cross, the variance is still tabulated down to this share of its peak."""
_WIDEST = 0.3
"""The greatest width in x of a first panel."""
_STEPS_TO_A_PANEL = 10
"""The most of the window's steps that a first panel spans."""
_MAX_BREAKS = 200
"""A spectrum with more steps and kinks than this is treated as noise."""
_CORE_CHANGE = 2.5
"""The change of rarity that a panel's nodes resolve in the core."""
_TAIL_CHANGE = 6.0
"""The change of rarity that they resolve well enough in the tails."""
_BEND = 1.0
"""The second difference of rarity across a panel that they resolve."""
_VARIANCE_CHANGE = 0.7
"""The change of ln σ² that they resolve in the core, which matters where crossings are not rare."""
_LOPSIDED = 0.6
"""The most that one half of a rough walk's panel may outgain the other, as a share of the whole
gain in variance."""
_IDLE = 1e-6
"""A change of rarity so small that it does not matter which half it is in."""
_RARE_NU = 4.0
"""The ν above which few walks cross twice."""
_NEAR_END = 3.0
"""Crossings within so many e-folds of an endless spectrum's last edge would go on beyond it."""


@dataclass(frozen=True, eq=False)
class CrossingRange:
    """Panels that cover the crossings, and ν = b/σ at their edges."""

    covariance: Covariance
    """The process, prepared for this range."""
    barrier: Barrier
    panels: Panels
    nu: Array
    start: float = -np.inf
    """The edge at which the tables and f_PBH begin. Walks begin at the first edge."""
    reach: float = np.inf
    """The last x for which ``covariance`` is prepared."""
    stops: bool = False
    """Whether walks stop there because the user said so."""
    unfinished: bool = False
    """Whether crossings past the panels, on a spectrum's floor, might matter."""
    top: "CrossingRange | None" = None
    """If the panels are those of a band of amplitudes (`bands`), the range at the band's top."""
    rarer: float = 1.0
    """ν² over that at the ``top``: from 1 up to the width of a band."""
    kept: dict[bytes, Any] | None = None
    """What a solver has made at the ``top``, if other amplitudes of the band may follow."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "barrier", Barrier.of(self.barrier))

    @cached_property
    def walk(self) -> Walk:
        return walk_of(self.covariance, self.barrier)

    @property
    def underflows(self) -> bool:
        """Whether every probability is below 1e-300."""
        return bool(self.nu.min() ** 2 / 2 > UNDERFLOW)

    def first_step(self, tolerance: float) -> float:
        """The step in x of the first grid on which smooth walks are sampled, for that error in P.

        The top-hat's own step resolves its ripples. Those matter little to a rare crossing, or at a
        loose tolerance, so twice that step is then tried first. Each solver measures the error of
        its grid, and halves one that proves too coarse.
        """
        window, (low, high) = self.covariance.kernel.window, self.panels.edges[[0, -1]]
        rippled = window.oscillates and not window.cut
        plain = self.walk.returns_to_zero and not len(self.barrier.breaks(low, high))
        lenient = self.nu.min() > _RARE_NU or tolerance >= LOOSE
        return window.step * (2 if rippled and plain and lenient else 1)

    def log_exposure(self) -> Array:
        """ln ∫ P1 dln τ and ln ∫ τ P1 dln τ: cheap stand-ins for how ln P and ln f_PBH respond."""
        x = self.panels.x.ravel()
        log_P1 = log_ndtr(-self.walk.height(x)) + self.walk.log_activity(x)
        return logsumexp([log_P1, log_P1 + x], b=self.panels.weight.ravel(), axis=1)


def relevance(
    x: Array, log_rate: Array, of: Array | None = None, tabulated: Array | None = None
) -> Array:
    """How many e-folds ``of`` (by default ``log_rate``) lies below the peak of ``log_rate``.

    A point may matter for f_PBH, for P or for the mean mass, which weight the rate by τ, 1 and 1/τ,
    so the highest of the three is given. If only some rows are ``tabulated``, those are also
    measured from the highest among themselves.
    """
    of = log_rate if of is None else of
    depth = np.maximum(of - x - (log_rate - x).max(), of + x - (log_rate + x).max())
    np.maximum(depth, of - log_rate.max(), out=depth)
    if tabulated is not None and tabulated.any() and not tabulated.all():
        own = relevance(x[tabulated], log_rate[tabulated], of[tabulated])
        depth[tabulated] = np.maximum(depth[tabulated], own)
    return depth


def crossing_range(
    covariance: Covariance,
    threshold: Barrier | float,
    start: float | None = None,
    end: float | None = None,
) -> CrossingRange:
    """The range in which crossings matter, widened to a user's ``start`` and ended at ``end``."""
    barrier = Barrier.of(threshold)
    edges = _first_edges(walk_of(covariance, barrier), start, end)
    walk = walk_of(covariance.over(edges), barrier)
    x, variance, live = _resolve(walk, edges, start, end)

    unfinished = False
    if end is None:
        leave, unfinished = walk.last_crossing(x, height(1.0, variance) ** 2 / 2)
        live &= x[:-1] < leave
    keep = np.append(live, False) | np.append(False, live)
    first, last = x[keep][[0, -1]]
    _refuse_endless(covariance, first, last)
    if start is not None:
        first, last = min(first, start), last if last > start else start + 1
    last = last if end is None else end
    fixed = (x == first) | (x == last) | (x == start)
    # One panel a unit of ln τ is enough to tabulate the variance where nothing crosses.
    keep |= fixed | (np.diff(np.floor(x), prepend=0) != 0)
    keep &= (x >= first) & (x <= last)
    panels = Panels(x[keep], live[np.flatnonzero(keep)[:-1]])
    nu = height(1.0, variance[keep])
    start = -np.inf if start is None else start
    return CrossingRange(
        walk.covariance, barrier, panels, nu, start, edges[-1], end is not None, unfinished
    )


def possible_range(covariance: Covariance, barrier: Barrier) -> Array:
    """The two x outside which every crossing surely underflows."""
    return _first_edges(walk_of(covariance, barrier), None, None)[[0, -1]]


def _first_edges(walk: Walk, start: float | None, end: float | None) -> Array:
    """Even panels wherever a crossing might not underflow, which end on every known kink."""
    x, ceiling = walk.ceiling()
    limit = np.inf if end is None else end
    ceiling = ceiling * (x <= limit + CEILING_STEP)
    faintest = 1 / (2 * (UNDERFLOW + 2 * _MARGIN))
    possible = x[ceiling >= min(faintest, _VISIBLE * ceiling.max())]
    low, high = possible[0] - CEILING_STEP, possible[-1] + CEILING_STEP if end is None else end
    marks = [min(low, high - 1), high]
    if start is not None:
        marks += [start - 1, start, min(start + 1, limit)]
    window, steps = walk.covariance.kernel.window, walk.covariance.power.breaks
    breaks = walk.barrier.breaks(marks[0], high)
    if window.cut and len(steps) <= _MAX_BREAKS:
        breaks = np.union1d(breaks, steps - np.log(window.reach))
    breaks = breaks[np.diff(breaks, prepend=-np.inf) > NARROWEST]
    edges = np.union1d(marks, breaks[(breaks > marks[0]) & (breaks < high)])
    return subdivide(edges, np.diff(edges) / min(_WIDEST, _STEPS_TO_A_PANEL * window.step))


class _Probes(NamedTuple):
    """The walk at each panel's left edge, middle and right edge; each has the shape (3, panels)."""

    x: Array
    variance: Array
    log_clock: Array

    @property
    def width(self) -> Array:
        return self.x[2] - self.x[0]

    @property
    def rarity(self) -> Array:
        return height(1.0, self.variance) ** 2 / 2


def _resolve(
    walk: Walk, edges: Array, start: float | None, end: float | None
) -> tuple[Array, Array, Array]:
    """Halve each panel until it is resolved or dead. Give the edges, 1/ν² there, and what lives."""

    def probe(x: Array) -> Array:
        clock = walk.covariance.log_clock(x) if walk.covariance.kernel.window.rough else x
        # Before any power the clock is −∞, whose differences would be no numbers.
        return np.stack([x, walk.moments(x).variance, np.maximum(clock, -1e4)])

    # Points alternate: edge, middle, edge, …
    points = probe(subdivide(edges, np.full(len(edges) - 1, 2)))
    while True:
        probes = _Probes(*np.stack([points[:, :-2:2], points[:, 1::2], points[:, 2::2]], axis=1))
        live, unresolved = _judge(probes, start, end)
        halve = np.flatnonzero(np.repeat(live & unresolved, 2))
        if not len(halve) or live.sum() + len(halve) // 2 > MAX_PANELS:
            return points[0, ::2], points[1, ::2], live
        middles = (points[0, halve] + points[0, halve + 1]) / 2
        points = np.insert(points, halve + 1, probe(middles), axis=1)


def _judge(probes: _Probes, start: float | None, end: float | None) -> tuple[Array, Array]:
    """For each panel, whether crossings in it may matter, and whether it needs halving."""
    least_seen = probes.rarity.min(axis=0)
    # σ² falls no faster than τ⁻⁴ after a narrow peak, which bounds what a panel can hide.
    least_possible = least_seen * np.exp(-2 * probes.width)
    if least_seen.min() * np.exp(-2 * probes.width.max()) > UNDERFLOW:
        visible = probes.variance.max(axis=0) >= _VISIBLE * probes.variance.max()
        return visible, np.zeros_like(visible)
    tabulated = probes.x[1] > (-np.inf if start is None else start)
    depth = relevance(probes.x[1], -least_seen, -least_possible, tabulated)
    live = (depth > -DEPTH) | _asked_for(probes.x, least_seen, least_possible, start, end)
    live &= least_possible < max(UNDERFLOW, least_seen.min()) + _MARGIN
    unresolved = _too_steep(probes, depth > -CORE) | _hides_a_burst(probes.log_clock, least_seen)
    return live, unresolved & (probes.width > 2 * NARROWEST)


def _asked_for(
    x: Array, least_seen: Array, least_possible: Array, start: float | None, end: float | None
) -> Array:
    """The panels that are live because the user's tables reach from ``start`` or to ``end``.

    A few panels before ``start`` count too, since P there includes the crossings in them.
    """
    peak, asked = x[1, least_seen.argmin()], np.zeros(len(least_seen), dtype=bool)
    if start is not None:
        leads_in = least_possible < np.interp(start, x[1], least_seen) + _MARGIN
        asked |= ((x[2] > start) | leads_in) & (x[0] <= max(peak, start))
    if end is not None:
        asked |= x[2] >= peak
    return asked


def _too_steep(probes: _Probes, core: Array) -> Array:
    """Whether P1 or the variance changes too much for one panel's nodes."""
    rarity = probes.rarity
    return (
        (np.ptp(rarity, axis=0) > np.where(core, _CORE_CHANGE, _TAIL_CHANGE))
        | (np.abs(rarity[0] - 2 * rarity[1] + rarity[2]) > _BEND)
        | (core & (np.ptp(np.log(probes.variance + TINY), axis=0) > _VARIANCE_CHANGE))
    )


def _hides_a_burst(log_clock: Array, rarity: Array) -> Array:
    """A rough walk gains variance in bursts, which must not fall between nodes."""
    first, second = np.diff(log_clock, axis=0)
    return np.abs(second - first) > _LOPSIDED * (first + second) + _IDLE / np.maximum(rarity, 1)


def _refuse_endless(covariance: Covariance, first: float, last: float) -> None:
    power = covariance.power
    endless = (
        "the spectrum does not fall off toward {} k, so walks keep crossing over an endless range "
        "of scales and all collapse in the end; cut it with `spectrum.{}`"
    )
    if power.open_ends[0] and first < power.edges[0] + _NEAR_END:
        raise NoAnswerError(endless.format("small", "k_min"))
    if power.open_ends[1] and last > power.edges[-1] - _NEAR_END:
        raise NoAnswerError(endless.format("large", "k_max"))
    if last - first > MAX_RANGE:
        raise NoAnswerError(
            f"walks cross over {(last - first) / np.log(10):.0f} decades of scale, and the limit "
            f"is {MAX_RANGE / np.log(10):.0f}; cut the spectrum with `spectrum.k_min` and `k_max`"
        )
