"""Critical collapse: the mass function of the summits of the walks' first excursions.

The density of a summit at x with the height δ is p(δ, δ/b level) · G. The first factor has a
closed form and holds all that is steep (`summit_density`). The second is smooth, and is sampled at
anchors (`summit_anchor`). Every walk that crosses has one summit, so the density must integrate to
P. It is scaled to do so, which cancels most of the noise, and any real mismatch counts as error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pbhwalk import progress
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.level import level
from pbhwalk.numerics.arrays import TINY, Array, deposit, log, subdivide
from pbhwalk.numerics.interpolation import density_at
from pbhwalk.numerics.lagrange import stencil
from pbhwalk.solvers.chance_grid import MOST_CELLS
from pbhwalk.solvers.crossing import Summits
from pbhwalk.solvers.heights import BINS_TO_AN_E_FOLD, greatest_height, masses_of, spread
from pbhwalk.solvers.panels import SIGMAS, Panels, Rate, tilts
from pbhwalk.solvers.paths import Nodes, Paths
from pbhwalk.solvers.summit_anchor import RUNGS, Ladder, SummitAnchor
from pbhwalk.solvers.summit_density import SummitDensity, blur_of, resolve
from pbhwalk.solvers.survey import DEPTH, Survey, relevance

_CLIMB = 1.2
"""How far in x past the last crossing a summit is looked for."""
_ROUNDING = 1.6
"""The barrier's kinks are spread over so many steps of the grid."""
_LONGEST_STRIDE = 4
"""The most grid points between anchors."""
_PILOT, _MOST_GROWTH, _OVERSHOOT = 24, 10.0, 1.2
"""The pairs of walks with which an anchor starts, and how boldly more are added."""
_BUDGET = 3e9
"""The most operations on points of walks spent on one grid: some ten seconds."""
_REFINEMENTS = (1, 2, 4)
_NOISE_SHARE = 0.4
"""The share of the tolerance that noise may always take."""
_MEAN_SLACK = 1.3
"""The mean mass, which rests on the few heaviest black holes, may be this much noisier."""
_RARE_TYPE_II = 1e-4
"""Below this share of f_PBH, every up-crossing of type II is counted, and also taken as error."""
_LAST_CROSSINGS, _MEASURABLE = 3e-4, 0.02
"""Summits are not sought after all but this share of f_PBH's crossings, if later up-crossings
are first with less than this chance: plain walks would find none of them, or one by luck."""
_UNFINISHED = 1e-4
"""If more of the crossers are still above the barrier where walks stop, P counts no summits."""


def solve(survey: Survey, crossing: Rate, scaling: Scaling, tolerance: float, seed: int) -> Summits:
    """The mass function, with f_PBH within the relative ``tolerance``."""
    low, high, beyond = _extent(survey, crossing)
    step = max(survey.covariance.kernel.window.step, (high - survey.panels.edges[0]) / MOST_CELLS)
    known = beyond + max(crossing.P_error[-1] / crossing.P[-1], crossing.abundance_error)
    tolerance = max(tolerance - known, tolerance / 2)
    best: _Estimate | None = None
    for refinement in _REFINEMENTS:
        barrier = survey.barrier.rounded(_ROUNDING * step / refinement, low - 1, high + 1)
        marks = np.unique(np.clip([low, survey.start, high], low, high))
        edges = subdivide(marks, np.diff(marks) / min(scaling.law.exponent, 0.3))
        panels = Panels(edges, np.ones(len(edges) - 1, dtype=bool))
        rounded = replace(scaling, barrier=barrier)
        density = resolve(survey.covariance, rounded, panels, survey.start, refinement)
        if not density.responses[1].sum() > 0:  # all lie before tau_min
            return Summits.none(scaling, low, high)
        estimate = _Estimate(survey, crossing, density, step / refinement, seed)
        finest = refinement == _REFINEMENTS[-1] or 2 * len(estimate.ladder.paths.x) > MOST_CELLS
        estimate.sample(tolerance, patient=finest)
        if best and best.finished and best.error <= estimate.error:
            break  # a rough slope makes a finer grid noisier, and the budget has shown it
        best = estimate
        if finest or estimate.error <= tolerance:
            break
    assert best
    return best.result(beyond)


def _extent(survey: Survey, crossing: Rate) -> tuple[float, float, float]:
    """The range of x in which summits are sought, and the share of f_PBH that may lie beyond."""
    x, rate = crossing.x, crossing.rate
    live = relevance(x, log(rate + TINY)) > -DEPTH
    if survey.start > -np.inf:
        live |= rate > 0
    first, last = np.flatnonzero(live)[[0, -1]]
    low, high = x[max(first - 1, 0)], min(x[last] + _CLIMB, survey.reach)

    tilt = tilts(x)[1] * crossing.weight * (x > survey.start)
    later, upcrossings = (
        np.cumsum((tilt * r)[::-1])[::-1] for r in (rate, survey.walk.upcrossings(x))
    )
    hopeless = (later < _LAST_CROSSINGS * later[0]) & (later < _MEASURABLE * upcrossings)
    hopeless &= upcrossings > _LAST_CROSSINGS * later[0]  # otherwise they can do no harm
    if not hopeless.any():
        return low, high, 0.0
    return low, min(x[hopeless][0] + _CLIMB / 3, high), _LAST_CROSSINGS


class _Estimate:
    """The anchors of one grid. Totals come in threes: P, f_PBH, and ∫ M f dln M."""

    def __init__(
        self, survey: Survey, crossing: Rate, density: SummitDensity, step: float, seed: int
    ) -> None:
        self.crossing, self.density, self.faintest = crossing, density, survey.walk.faintest
        self.finished = False
        self.ladder = _ladder(survey, density, step)
        self.x = self.ladder.paths.x[self.ladder.indices]
        place = np.interp(density.heights.x, self.x, np.arange(len(self.x)))
        self.cubic, self.linear = (stencil(place, len(self.x), order) for order in (4, 2))
        responses = density.responses[..., : self.ladder.kinds]
        self.levers = _levers(responses, self.cubic, len(self.x))
        """What each total gains from a unit of each anchor's estimates."""
        self.used = np.unique(self.cubic[0])
        self.anchors = [SummitAnchor(self.ladder, int(number), seed) for number in self.used]
        unfinished = survey.walk.above(np.array([survey.reach]))[0][0] if survey.stops else 0
        self.normalised = unfinished < _UNFINISHED * crossing.P[-1]

    def _means(self) -> Array:
        """Of shape (3, anchors, kinds): the fine, coarse and unrivalled estimates."""
        means = np.zeros((3, len(self.x), self.ladder.kinds))
        means[:, self.used] = np.stack([a.sums / a.count for a in self.anchors], axis=1)
        return means

    def _best(self) -> Array:
        """A smooth walk's bias falls as step², so it is a third of the coarse grid's change."""
        fine, coarse, _ = self._means()
        return np.clip(fine + (fine - coarse) / 3, fine / 2, 2 * fine)

    def _totals(self, estimates: Array) -> Array:
        return np.maximum((self.levers * estimates).sum(axis=(1, 2)), TINY)

    def _ratios(self, totals: Array) -> Array:
        """ln f_PBH and ln of the mean mass, as they would be given."""
        logs = np.log(totals)
        return np.array([logs[1] - self.normalised * logs[0], logs[2] - logs[1]])

    @cached_property
    def _crossers(self) -> Array:
        """For each used anchor, the crossings that may lead to it: a limit on its summits."""
        x, rate = self.crossing.x, self.crossing.rate + self.crossing.rate_error
        spacing = self.x[1] - self.x[0]
        near = [(x > at - _CLIMB) & (x < at + 2 * spacing) for at in self.x[self.used]]
        return np.array([self.crossing.weight[rows] @ rate[rows] for rows in near])

    def _variances(self) -> Array:
        """Each used anchor's part of the variance of ln P, ln f_PBH and ln of the mean mass."""
        totals = self._totals(self._best())
        levers = (self.levers / totals[:, None, None])[:, self.used]
        effects = np.array(
            [levers[0], levers[1] - self.normalised * levers[0], levers[2] - levers[1]]
        )
        count = np.array([anchor.count for anchor in self.anchors])
        covariance = np.array([anchor.covariance() for anchor in self.anchors])
        sampled = np.einsum("tak,akl,tal->ta", effects, covariance, effects) / count
        # One walk of each kind might have gone the other way, but no more than ever crossed.
        one = self._means()[2, self.used] / (2 * count[:, None])
        possible = self._crossers / totals[0] / (np.abs(levers[0] * one).sum(axis=1) + TINY)
        unseen = ((effects * one) ** 2).sum(axis=2) * np.minimum(possible, 1) ** 2
        return np.maximum(sampled, 0) + unseen

    @property
    def bias(self) -> Array:
        """The errors of ln f_PBH and of the mean mass from the grid, anchors and mismatch."""
        best, (fine, coarse, _) = self._best(), self._means()
        totals, responses = self._totals(best), self.density.responses
        grid = np.abs(self._ratios(self._totals(fine)) - self._ratios(self._totals(coarse))) / 3
        lines = _levers(responses[..., : self.ladder.kinds], self.linear, len(self.x))
        straight = np.maximum((lines * best).sum(axis=(1, 2)), TINY)
        anchors = np.abs(self._ratios(straight) - self._ratios(totals)) / 2
        unsampled = responses[1, :, self.ladder.kinds :].sum() / totals[1]
        return grid + anchors + unsampled + self._mismatch(totals[0])

    def _mismatch(self, summits: float) -> float:
        """Summits that are missing or spare, beyond noise. They could have any mass."""
        if not self.normalised:
            return 0.0
        P, noise = self.crossing.P[-1], np.sqrt(self._variances()[0].sum())
        return float(max(abs(np.log(summits / P)) - 2 * noise - self.crossing.P_error[-1] / P, 0))

    @property
    def error(self) -> float:
        """The relative error of f_PBH, apart from that of P."""
        return float(self.bias[0] + SIGMAS * np.sqrt(self._variances()[1].sum()))

    def sample(self, tolerance: float, patient: bool) -> None:
        """Add walks where they help most for their cost (Neyman), until the noise is small.

        Unless ``patient``, give up as soon as the grid proves too coarse.
        """
        shares = np.abs(self.levers).sum(axis=2)
        shares = (shares / (shares.sum(axis=1, keepdims=True) + TINY)).max(axis=0)
        for anchor in self.anchors:
            progress.report(f"summits at scale {anchor.number + 1} of {len(self.x)}")
            anchor.draw(_PILOT if shares[anchor.number] >= self.faintest else _PILOT // 4)
        while True:
            count, cost = np.array([(anchor.count, anchor.cost) for anchor in self.anchors]).T
            if (bias := self.bias.max()) > tolerance and not patient:
                return
            allowed = max(tolerance - bias, _NOISE_SHARE * tolerance) / SIGMAS
            variances, wanted = self._variances()[1:] / [[1], [_MEAN_SLACK**2]], count
            for variance in variances[variances.sum(axis=1) > allowed**2]:
                spread, price = np.sqrt(variance * count), np.sqrt(cost)
                best = spread / price * (spread @ price) / allowed**2
                wanted = np.maximum(wanted, _OVERSHOOT * best)
            extra = np.minimum(wanted, _MOST_GROWTH * count) - count
            extra = (extra * np.clip((_BUDGET - count @ cost) / (extra @ cost + 1), 0, 1)).astype(
                int
            )
            if not (worthwhile := np.flatnonzero(extra > count / 10)).size:
                self.finished = True
                return
            for at in worthwhile:
                progress.report(f"summits, from {int(count.sum()):,} walks so far")
                self.anchors[at].draw(int(extra[at]))

    def _at_nodes(self) -> Array:
        """The estimates and their errors at the density's nodes, of shape (2, nodes, rungs + 1)."""
        best, (fine, coarse, alone) = self._best(), self._means()
        error = np.abs(fine - coarse) / 3
        for anchor in self.anchors:
            variance = np.maximum(anchor.covariance().diagonal(), 0) / anchor.count
            unseen = alone[anchor.number] / (2 * anchor.count)
            error[anchor.number] += SIGMAS * np.sqrt(variance + unseen**2)
        value, straight, error = (
            np.einsum("nsk,ns->nk", values[at], weights)
            for values, (at, weights) in (
                (best, self.cubic),
                (best, self.linear),
                (error, self.linear),
            )
        )
        found = np.array([np.maximum(value, 0), error + np.abs(value - straight) / 2])
        return found if self.ladder.rising else np.dstack([found, np.ones((2, len(value), 1))])

    def result(self, beyond: float) -> Summits:
        density, estimates = self.density, self._at_nodes()
        first, curves = spread(
            density.scaling, density.heights, density.counted, _on_rungs(estimates)
        )
        shares = density.responses[1] * estimates
        for curve, share in zip(curves, shares[..., -1], strict=True):
            curve += _type_ii_curve(density, share, first, len(curve))
        P, P_error = self.crossing.P[-1], self.crossing.P_error[-1]
        if self.normalised:
            curves *= P / ((density.responses[0] * estimates[0]).sum() + TINY)
        error = self.error + beyond + max(P_error / P, self.crossing.abundance_error)
        log_mass, rows = masses_of(first, curves[0], density.scaling)
        f, f_error = curves[:, rows]
        type_ii = float(shares[0, :, -1].sum() / (shares[0].sum() + TINY))
        return Summits(
            log_mass, f, f_error + f * (self.bias[0] + P_error / P), float(error), type_ii
        )


def _ladder(survey: Survey, density: SummitDensity, step: float) -> Ladder:
    """A grid from where walks start, with evenly spaced anchors across the density's range."""
    covariance, barrier = survey.covariance, density.scaling.barrier
    low, high = density.panels.edges[[0, -1]]
    stride = int(np.clip(density.finest / (2 * step), 1, _LONGEST_STRIDE))
    gaps = max(int(np.ceil((high - low) / (stride * step))), 3)
    step = (high - low) / (gaps * stride)
    before = int((low - survey.panels.edges[0]) / step) + 2
    x = low + step * np.arange(-before, gaps * stride + 3)
    indices = before + stride * np.arange(gaps + 1)
    at = np.clip(x[indices], low, high)
    b, climb = barrier(at)
    heights = b[:, None] + RUNGS * (greatest_height(covariance, barrier, at) - b)[:, None]
    resting = Nodes(level(covariance, at, heights, climb, blur_of(covariance)), rising=False)
    rising, shares = None, density.responses[1].sum(axis=0)
    # The rungs' estimates are curvatures, of about 3, and that of type II is a chance.
    if shares[-1] > _RARE_TYPE_II * 3 * shares[:-1].sum():
        rising = Nodes(
            level(covariance, at, np.full(len(at), barrier.ceiling), 0 * at), rising=True
        )
    return Ladder(Paths(survey.walk, x), barrier(x)[0], indices, heights, resting, rising)


def _levers(responses: Array, interpolation: tuple[Array, Array], anchors: int) -> Array:
    """Hand the nodes' responses to the anchors from which their estimates are interpolated."""
    at, weights = interpolation
    levers = np.zeros((anchors, 3, responses.shape[2]))
    np.add.at(levers, at, weights[..., None, None] * responses.transpose(1, 0, 2)[:, None])
    return levers.transpose(1, 0, 2)


def _on_rungs(estimates: Array) -> Callable[[Array, Array], Array]:
    """G and its error at any height, joined by lines between the rungs."""

    def factors(s: Array, delta: Array) -> Array:
        place = np.interp(s, RUNGS, np.arange(len(RUNGS)))
        rung = np.minimum(place.astype(int), len(RUNGS) - 2)
        below, above = (np.take_along_axis(estimates, rung[None] + up, axis=2) for up in (0, 1))
        return delta * (below + (above - below) * (place - rung))

    return factors


def _type_ii_curve(density: SummitDensity, shares: Array, first: int, size: int) -> Array:
    """f of type II, which has one mass at each x, from the nodes' ``shares`` of f_PBH."""
    scaling, x = density.scaling, density.heights.x
    step = scaling.law.exponent / BINS_TO_AN_E_FOLD
    if not shares.sum() > 1e-290:
        return np.zeros(size)
    fine = np.arange(x[0], x[-1], step / 8)
    fine = np.union1d(fine, x[shares.argmax()])
    weights = density_at(fine, x, density.weight, shares / density.weight)
    weights *= shares.sum() / weights.sum() / step
    place = scaling.log_mass(fine, scaling.excess(fine, np.full_like(fine, np.inf))) / step - first
    return deposit(place, weights, size)
