"""Find the range of τ in which walks cross, and panels that resolve it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.panels import MAX_PANELS, Panels

DEPTH = 48.0
"""How far below its peak, in e-folds (21 decades), the mass function is followed."""
UNDERFLOW = 686.0
"""The ν²/2 at which P1 falls below 1e-300."""
MAX_RANGE = 80.0
"""The widest range of ln τ, about 35 decades, that fits the solvers' memory."""
_LATTICE = 0.25


@dataclass(frozen=True, eq=False)
class Survey:
    """Panels that cover the crossings, and ν = δc/σ at their edges."""

    covariance: Covariance
    """The process, prepared for this range."""
    threshold: float
    panels: Panels
    nu: Array
    start: float = -np.inf
    """The edge at which the tables and f_PBH begin. Walks begin at the first edge."""

    @property
    def underflows(self) -> bool:
        """Whether every probability is below 1e-300."""
        return bool(self.nu.min() ** 2 / 2 > UNDERFLOW)

    def log_exposure(self) -> Array:
        """ln ∫ P1 dln τ and ln ∫ τ P1 dln τ: cheap stand-ins for how ln P and ln f_PBH respond."""
        x = self.panels.x.ravel()
        log_P1 = log_ndtr(-height(self.threshold, self.covariance.moments(x).variance))
        return logsumexp([log_P1, log_P1 + x], b=self.panels.weight.ravel(), axis=1)


def relevance(x: Array, log_rate: Array, of: Array | None = None) -> Array:
    """How many e-folds ``of`` (by default ``log_rate``) lies below the peak of ``log_rate``.

    It is the best of three weightings: τ for f_PBH, 1 for P, and 1/τ for the mean mass.
    """
    of = log_rate if of is None else of
    return np.max([of + t * x - np.max(log_rate + t * x) for t in (-1, 0, 1)], axis=0)


def variance_ceiling(covariance: Covariance) -> tuple[Array, Array]:
    """A lattice of x over the whole spectrum, and a cheap upper estimate of σ² on it."""
    power, half = covariance.power, 48
    if power.is_line:
        u, log_weight = power.edges, power.log_density(power.edges)
    else:
        u, log_weight = (a.ravel() for a in power.samples(power.edges[:-1], power.edges[1:]))
    area = np.bincount(np.rint((u - power.edges[0]) / _LATTICE).astype(int), np.exp(log_weight))
    lags = _LATTICE * (np.arange(half, -half - 1, -1)[:, None] + np.linspace(-1, 1, 17))
    ceiling = np.convolve(area, (covariance.kernel(lags)[0] ** 2).max(axis=1))
    return power.edges[0] + _LATTICE * (np.arange(len(ceiling)) - half), ceiling


def survey(
    covariance: Covariance, threshold: float, start: float | None = None, end: float | None = None
) -> Survey:
    """Cover every x ≤ ``end`` where crossings matter, and reach to ``start`` and ``end``."""
    edges = _first_edges(covariance, threshold, start, end)
    covariance = covariance.over(edges)
    window = covariance.kernel.window

    def look(x: Array) -> Array:
        clock = covariance.log_clock(x) if window.rough else x
        return np.stack([x, covariance.moments(x).variance, np.maximum(clock, -1e4)])

    # Points alternate: edge, middle, edge, … A panel is halved until it is resolved or dead.
    points = look(subdivide(edges, np.full(len(edges) - 1, 2)))
    while True:
        live, unresolved = _judge(points, threshold, start, end)
        halve = np.flatnonzero(np.repeat(live & unresolved, 2))
        if not len(halve) or live.sum() + len(halve) // 2 > MAX_PANELS:
            break
        middles = (points[0, halve] + points[0, halve + 1]) / 2
        points = np.insert(points, halve + 1, look(middles), axis=1)

    x, variance = points[:2, ::2]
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
    nu = height(threshold, variance[keep])
    return Survey(covariance, threshold, panels, nu, -np.inf if start is None else start)


def _first_edges(
    covariance: Covariance, threshold: float, start: float | None, end: float | None
) -> Array:
    x, ceiling = variance_ceiling(covariance)
    limit = np.inf if end is None else end
    ceiling[x > limit + _LATTICE] = 0
    possible = x[ceiling >= min(threshold**2 / (2 * UNDERFLOW + 60), ceiling.max() / 100)]
    low, high = possible[0] - _LATTICE, possible[-1] + _LATTICE if end is None else end
    marks = [min(low, high - 1), high]
    if start is not None:
        marks += [start - 1, start, min(start + 1, limit)]
    window, breaks = covariance.kernel.window, covariance.power.breaks
    if window.cut and len(breaks) <= 200:
        breaks = breaks - np.log(window.reach)
        breaks = breaks[np.diff(breaks, prepend=-np.inf) > 1e-9]
        marks += list(breaks[(breaks > marks[0]) & (breaks < high)])
    edges = np.unique(marks)
    return subdivide(edges, np.diff(edges) / min(0.3, 10 * window.step))


def _judge(
    points: Array, threshold: float, start: float | None, end: float | None
) -> tuple[Array, Array]:
    """For each panel, whether crossings in it may matter, and whether it needs halving."""
    x, variance, clock = np.stack([points[:, :-2:2], points[:, 1::2], points[:, 2::2]], axis=1)
    width = x[2] - x[0]
    rarity = height(threshold, variance) ** 2 / 2  # about −ln P1
    best = rarity.min(axis=0)
    if best.min() * np.exp(-2 * width.max()) > UNDERFLOW:
        return variance.max(axis=0) >= variance.max() / 100, np.zeros(len(width), dtype=bool)
    # σ² falls no faster than τ⁻⁴ after a narrow peak, which bounds what a panel can hide.
    hoped = best * np.exp(-2 * width)
    depth = relevance(x[1], -best, -hoped)
    if start is not None:  # what is tabulated has a peak of its own, however weak
        kept = x[1] > start
        depth[kept] = np.maximum(depth[kept], relevance(x[1, kept], -best[kept], -hoped[kept]))
    live = depth > -DEPTH
    peak = x[1, best.argmin()]
    if start is not None:
        at_start = np.interp(start, x[1], best)
        wanted = (x[2] > start) | (hoped < at_start + 15)
        live |= wanted & (x[0] <= max(peak, start))
    if end is not None:
        live |= x[2] >= peak
    live &= hoped < max(UNDERFLOW, best.min()) + 15

    core = depth > -8
    log_variance = np.log(variance + TINY)
    gain = np.diff(clock, axis=0)
    unresolved = (
        (np.ptp(rarity, axis=0) > np.where(core, 2.5, 6))
        | (np.abs(rarity[0] - 2 * rarity[1] + rarity[2]) > 1)
        | (core & (np.ptp(log_variance, axis=0) > 0.7))
        # A rough walk gains variance in bursts, which must not hide between nodes.
        | (np.abs(gain[1] - gain[0]) > 0.6 * gain.sum(axis=0) + 1e-6 / np.maximum(best, 1))
    )
    return live, unresolved & (width > 2e-9)


def _refuse_endless(covariance: Covariance, first: float, last: float) -> None:
    power = covariance.power
    endless = (
        "the spectrum does not fall off toward {} k, so walks keep crossing over an endless range "
        "of scales and all collapse in the end; cut it with `spectrum.{}`"
    )
    if power.open_ends[0] and first < power.edges[0] + 3:
        raise NoAnswerError(endless.format("small", "k_min"))
    if power.open_ends[1] and last > power.edges[-1] - 3:
        raise NoAnswerError(endless.format("large", "k_max"))
    if last - first > MAX_RANGE:
        raise NoAnswerError(
            f"walks cross over {(last - first) / np.log(10):.0f} decades of scale, and the limit "
            f"is {MAX_RANGE / np.log(10):.0f}; cut the spectrum with `spectrum.k_min` and `k_max`"
        )
