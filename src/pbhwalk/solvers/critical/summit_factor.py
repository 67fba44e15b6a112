"""G between the anchors of one grid: its value, its error, and the masses that follow.

G is interpolated by cubics in x and by lines in the height. P, f_PBH and the mean mass are then
linear in the anchors' estimates, so each anchor's noise carries straight through to them, and
walks are added where they help most. The other errors are measured by three comparisons: with a
grid of twice the step, with straight lines in place of cubics, and of the summits' total with P.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pbhwalk.moved import formerly
from pbhwalk.numerics.allocation import cheapest_counts
from pbhwalk.numerics.arrays import TINY, Array, round_count
from pbhwalk.numerics.lagrange import stencil
from pbhwalk.solvers.critical.anchor import SAMPLED_HEIGHTS, SummitAnchor, SummitGrid
from pbhwalk.solvers.critical.density import SummitDensity
from pbhwalk.solvers.critical.masses import _type_ii_curves, masses_of, spread
from pbhwalk.solvers.crossing import Summits
from pbhwalk.solvers.walks.crossing_range import CrossingRange
from pbhwalk.solvers.walks.panels import SIGMAS, Rate

CLIMB = 1.2
"""How far in x past a crossing its summit is looked for."""
_PILOT = 24
"""The pairs of walks with which an anchor starts."""
_MOST_GROWTH = 10.0
"""The greatest factor by which one round multiplies an anchor's walks."""
_OVERSHOOT = 1.2
"""A round draws this many times the walks that seem needed, so that it is usually the last."""
_BUDGET = 3e9
"""The most operations on points of walks spent on one grid: some ten seconds."""
_NOISE_SHARE = 0.4
"""The share of the tolerance, or of a greater bias, that noise may always take."""
_MEAN_SLACK = 1.3
"""The mean mass, which rests on the few heaviest black holes, may be this much noisier."""


class SummitFactor:
    """The anchors of one grid. Totals come in threes: P, f_PBH, and ∫ M f dln M."""

    @formerly(survey="span", ladder="grid")
    def __init__(
        self,
        span: CrossingRange,
        crossing: Rate,
        density: SummitDensity,
        grid: SummitGrid,
        seed: int,
    ) -> None:
        self.crossing, self.density, self.faintest = crossing, density, span.walk.faintest
        self.finished = False
        self.grid = grid
        self.x = self.grid.paths.x[self.grid.indices]
        place = np.interp(density.heights.x, self.x, np.arange(len(self.x)))
        self.cubic, self.linear = (stencil(place, len(self.x), order) for order in (4, 2))
        responses = density.responses[..., : self.grid.kinds]
        self.gains = _anchor_gains(responses, self.cubic, len(self.x))
        """What each total gains from a unit of each anchor's estimates."""
        self._straight_gains = _anchor_gains(responses, self.linear, len(self.x))
        self.used = np.unique(self.cubic[0])
        self.anchors = SummitAnchor(self.grid, self.used, seed)
        self.rounding = _rounding(span, density)

    def _draw(self, counts: Array) -> None:
        """Add walks, and update all that follows from the anchors' sums."""
        self.anchors.draw(counts)
        self._means = np.zeros((3, len(self.x), self.grid.kinds))
        """The fine, coarse and unrivalled estimates, of shape (3, anchors, kinds)."""
        self._means[:, self.used] = self.anchors.sums / self.anchors.count[:, None]
        fine, coarse, _ = self._means
        # A smooth walk's bias falls as step², so it is a third of the coarse grid's change.
        self._best = np.clip(fine + (fine - coarse) / 3, fine / 2, 2 * fine)
        self._variances = self._sampling_variances()
        self._bias = self._biases()

    def _totals(self, estimates: Array) -> Array:
        return np.maximum((self.gains * estimates).sum(axis=(1, 2)), TINY)

    def _ratios(self, totals: Array) -> Array:
        """ln f_PBH and ln of the mean mass, as they would be given."""
        logs = np.log(totals)
        return np.array([logs[1] - logs[0], logs[2] - logs[1]])

    @cached_property
    def _crossers(self) -> Array:
        """For each used anchor, the crossings that may lead to it: a limit on its summits."""
        x, rate = self.crossing.x, self.crossing.rate + self.crossing.rate_error
        spacing = self.x[1] - self.x[0]
        total, at = np.append(0, np.cumsum(self.crossing.weight * rate)), self.x[self.used]
        rows = np.searchsorted(x, [at - CLIMB, at + 2 * spacing])
        # In the late tail a difference of running sums is lost in rounding; so is its effect.
        return total[rows[1]] - total[rows[0]]

    def _sampling_variances(self) -> Array:
        """Each used anchor's part of the variance of ln P, ln f_PBH and ln of the mean mass."""
        totals = self._totals(self._best)
        gains = (self.gains / totals[:, None, None])[:, self.used]
        effects = np.array([gains[0], gains[1] - gains[0], gains[2] - gains[1]])
        count, covariance = self.anchors.count, self.anchors.covariance()
        sampled = np.einsum("tak,akl,tal->ta", effects, covariance, effects) / count
        # Even if all its walks agree, an anchor is uncertain by one walk's worth, though never by
        # more than the crossings that could lead to its summits.
        one = self._means[2, self.used] / (2 * count[:, None])
        possible = self._crossers / totals[0] / (np.abs(gains[0] * one).sum(axis=1) + TINY)
        unseen = ((effects * one) ** 2).sum(axis=2) * np.minimum(possible, 1) ** 2
        return np.maximum(sampled, 0) + unseen

    @property
    def bias(self) -> Array:
        """The errors of ln f_PBH and of the mean mass from the grid, anchors and mismatch."""
        return self._bias

    def _biases(self) -> Array:
        best, (fine, coarse, _) = self._best, self._means
        totals, responses = self._totals(best), self.density.responses
        grid = np.abs(self._ratios(self._totals(fine)) - self._ratios(self._totals(coarse))) / 3
        straight = np.maximum((self._straight_gains * best).sum(axis=(1, 2)), TINY)
        anchors = np.abs(self._ratios(straight) - self._ratios(totals)) / 2
        unsampled = responses[1, :, self.grid.kinds :].sum() / totals[1]
        return grid + anchors + unsampled + self._mismatch(totals[0]) + self.rounding

    def _mismatch(self, summits: float) -> float:
        """The share by which the summits' total differs from P, beyond what noise explains."""
        P, noise = self.crossing.P[-1], np.sqrt(self._variances[0].sum())
        return float(max(abs(np.log(summits / P)) - 2 * noise - self.crossing.P_error[-1] / P, 0))

    @property
    def error(self) -> float:
        """The relative error of f_PBH, apart from that of P."""
        return float(self.bias[0] + SIGMAS * np.sqrt(self._variances[1].sum()))

    def sample(self, tolerance: float, patient: bool) -> None:
        """Add walks where they help most for their cost, until the noise is small.

        Unless ``patient``, give up as soon as the grid proves too coarse.
        """
        shares = np.abs(self.gains).sum(axis=2)
        shares = (shares / (shares.sum(axis=1, keepdims=True) + TINY)).max(axis=0)
        self._draw(np.where(shares[self.used] >= self.faintest, _PILOT, _PILOT // 4))
        while True:
            count, cost = self.anchors.count, self.anchors.cost
            if (bias := self.bias.max()) > tolerance and not patient:
                return
            allowed = max(tolerance - bias, _NOISE_SHARE * max(tolerance, bias)) / SIGMAS
            variances = self._variances[1:] / [[1], [_MEAN_SLACK**2]]
            wanted = np.maximum(
                count, _OVERSHOOT * cheapest_counts(variances, count, cost, allowed)
            )
            extra = np.minimum(wanted, _MOST_GROWTH * count) - count
            extra = round_count(
                extra * np.clip((_BUDGET - count @ cost) / (extra @ cost + 1), 0, 1)
            )
            extra *= extra > count / 10
            if not extra.any():
                self.finished = True
                return
            self._draw(extra)

    def _at_nodes(self) -> Array:
        """G and its error at the density's nodes, of shape (2, nodes, heights + 1)."""
        best, (fine, coarse, alone) = self._best, self._means
        error = np.abs(fine - coarse) / 3
        count = self.anchors.count[:, None]
        variance = np.maximum(self.anchors.covariance().diagonal(axis1=1, axis2=2), 0) / count
        error[self.used] += SIGMAS * np.sqrt(variance + (alone[self.used] / (2 * count)) ** 2)
        value, straight, error = (
            np.einsum("nsk,ns->nk", values[at], weights)
            for values, (at, weights) in (
                (best, self.cubic),
                (best, self.linear),
                (error, self.linear),
            )
        )
        found = np.array([np.maximum(value, 0), error + np.abs(value - straight) / 2])
        return found if self.grid.rising else np.dstack([found, np.ones((2, len(value), 1))])

    def result(self, beyond: float) -> Summits:
        density, estimates = self.density, self._at_nodes()
        first, curves = spread(
            density.scaling, density.heights, density.counted, _between_heights(estimates)
        )
        shares = density.responses[1] * estimates
        x, scaling = density.heights.x, density.scaling
        heaviest = scaling.log_mass(x, scaling.excess(x, np.full_like(x, np.inf)))
        type_ii_nodes = x, density.weight, density.responses[1, :, -1], heaviest
        curves += _type_ii_curves(
            scaling, *type_ii_nodes, estimates[..., -1], first, curves.shape[1]
        )
        P, P_error = self.crossing.P[-1], self.crossing.P_error[-1]
        curves *= P / ((density.responses[0] * estimates[0]).sum() + TINY)
        error = self.error + beyond + max(P_error / P, self.crossing.abundance_error)
        log_mass, rows = masses_of(first, curves[0], density.scaling)
        f, f_error = curves[:, rows]
        type_ii = float(shares[0, :, -1].sum() / (shares[0].sum() + TINY))
        return Summits(
            log_mass, f, f_error + f * (self.bias[0] + P_error / P), float(error), type_ii
        )


def _rounding(span: CrossingRange, density: SummitDensity) -> float:
    """The error from rounding the barrier's kinks, if only part of the summits are counted.

    Over all of them it shows as a mismatch. But it also moves summits across a cut.
    """
    if np.array_equal(density.counted, density.weight):
        return 0.0
    x, shares = density.heights.x, density.responses[1].sum(axis=1)
    change = np.abs(np.log(density.heights.b / span.barrier(x)[0])) * span.walk.height(x) ** 2
    return float(shares @ np.expm1(np.minimum(change, 5)) / shares.sum())


def _anchor_gains(responses: Array, interpolation: tuple[Array, Array], anchors: int) -> Array:
    """Hand the nodes' responses to the anchors from which their estimates are interpolated."""
    at, weights = interpolation
    nodes, shares = np.arange(len(at))[:, None], np.zeros((anchors, len(at)))
    shares[at, nodes] = weights
    return shares @ responses


def _between_heights(estimates: Array) -> Callable[[Array, Array], Array]:
    """G and its error at any height, joined by lines between the levels."""

    def factors(s: Array, delta: Array) -> Array:
        place = np.interp(s, SAMPLED_HEIGHTS, np.arange(len(SAMPLED_HEIGHTS)))
        rung = np.minimum(place.astype(int), len(SAMPLED_HEIGHTS) - 2)
        at = rung + estimates.shape[2] * np.arange(len(s))[:, None]  # among all nodes' levels
        below, above = (estimates.reshape(2, -1).take(at + up, axis=1) for up in (0, 1))
        return delta * (below + (above - below) * (place - rung))

    return factors
