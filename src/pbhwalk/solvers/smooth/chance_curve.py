"""The chance of being first between the anchors: its value, its error, and how to improve it.

The logarithm of the chance is joined by straight lines. Its curvature, measured from neighbouring
anchors, gives the error of those lines, and says where an anchor is missing. Each anchor's noise
reaches P and f_PBH in proportion to the crossings near it, which says where walks are missing.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pbhwalk.numerics.allocation import cheapest_counts
from pbhwalk.numerics.arrays import TINY, Array, round_count
from pbhwalk.solvers.smooth.anchor import Anchor
from pbhwalk.solvers.walks.conditioned import NEGLECTED
from pbhwalk.solvers.walks.panels import ABUNDANCE_SLACK, SIGMAS

SLACK = np.array([1, ABUNDANCE_SLACK])
"""The tolerances of P and of f_PBH, in units of P's."""
_BUDGET = 1.5e9
"""The most (walks × grid points) spent on one grid: some fifteen seconds."""
_JITTER = 2.0
"""A curvature within so many standard errors of zero is put down to noise."""
_HIDDEN_KINK = 4.0
"""No anchor fits between adjacent points, so we allow for a kink there. A kink departs from the
straight line by this many times as much as a parabola does."""
_BLIND_NOISE = 0.5
"""A relative standard error at which an anchor has not measured its chance at all."""
_LAST_FALL = 5.0
"""Past the last usable point the chance may fall by this times √(1 − chance), relatively."""
_POINTWISE_BEND = 20.0
"""The error of interpolation allowed anywhere, in tolerances, however little it adds to a total."""
_BEND_SHARE = 1 / 8
"""The share of the tolerance for the curvature that single anchors show."""
_FAINT_SHARE = 1 / 4
"""The share of the tolerance for a curvature too faint to see at single anchors."""
_NOISE_SHARE = 0.4
"""The share of the tolerance that noise may always take."""
_MOST_ANCHORS = 200
"""Beyond this many anchors, none is added for a curvature too faint to see at single ones."""
_POINTWISE_NOISE = 40.0
"""The standard error at which a single anchor aims, in tolerances."""
_POINTWISE_WALKS = 0.8
"""The most walks that an anchor draws for that aim, times the tolerance."""
_OVERSHOOT = 1.2
"""A round draws this many times the walks that seem needed, so that it is usually the last."""
_MOST_GROWTH = 8.0
"""The greatest factor by which one round multiplies an anchor's walks."""
_LEAST_GROWTH = 1.05
"""The least such factor that is worth a round."""


class Chance(NamedTuple):
    """The chance of being first at each node, and its errors."""

    chance: Array
    error: Array
    """The whole error at the node."""
    bias: Array
    """The part that adds up coherently in integrals."""
    noise: Array
    """Three standard errors of the running integral of the rate."""
    tilted_noise: float
    """Three relative standard errors of ∫ τ dP, which is the total that f_PBH follows."""


class RateNodes(NamedTuple):
    """The points at which the chance is wanted."""

    place: Array
    """The nodes' positions, in grid points."""
    inside: Array
    """Whether each lies between two usable points, or else has been moved to the nearest."""
    tilted: Array
    """The up-crossings that each stands for, weighted as for P (row 0) and f_PBH (row 1)."""
    faintest: float = 0.0
    """A gap with a smaller share of the totals need not be accurate point by point."""


class ChanceCurve:
    """The anchors' estimates, joined by lines in their logarithm. Errors here are relative."""

    def __init__(self, anchors: list[Anchor], nodes: RateNodes, usable: Array) -> None:
        self.anchors, self.nodes = anchors, nodes
        # The last anchor is repeated one point on, so that every node lies in a gap.
        self.at = np.array([anchor.index for anchor in anchors] + [anchors[-1].index + 1])
        value, error, bias = np.array([anchor.summary() for anchor in anchors + anchors[-1:]]).T
        self.value, self.noise, self.missed = value, error / value, bias / value
        self.gap = np.diff(self.at)
        self.joined = np.append(usable, False)[self.at[:-1] + 1]
        """Whether a gap lies within one run of usable points."""
        self.left = np.searchsorted(self.at, nodes.place, side="right") - 1
        self.left = np.minimum(self.left, len(anchors) - 1)
        """The gap of each node."""
        self.chance = np.exp(np.interp(nodes.place, self.at, np.log(value)))
        shares = nodes.tilted * self.chance
        self.shares = shares / (shares.sum(axis=1, keepdims=True) + TINY) / SLACK[:, None]
        """Each node's share of P and of f_PBH, over their slack."""

    @cached_property
    def _anchor_shares(self) -> Array:
        """How much of P and of f_PBH rests on each anchor's estimate."""
        part, size = (self.nodes.place - self.at[self.left]) / self.gap[self.left], len(self.at)
        return np.array(
            [
                np.bincount(self.left, share * (1 - part), size)
                + np.bincount(self.left + 1, share * part, size)
                for share in self.shares
            ]
        )

    @cached_property
    def _curvature(self) -> tuple[Array, Array]:
        """The curvature of ln chance at each anchor, and how much of it noise cannot explain."""
        span = (self.gap[1:] + self.gap[:-1]) / 2
        measured = np.diff(np.diff(np.log(self.value)) / self.gap) / span
        measured *= self.joined[1:] & self.joined[:-1]
        jitter = np.hypot(self.noise[1:], self.noise[:-1]) / self.gap
        real = np.maximum(np.abs(measured) - _JITTER * (jitter[1:] + jitter[:-1]) / span, 0)
        return np.r_[0, measured, 0], np.r_[0, real, 0]

    @property
    def _sag(self) -> Array:
        """How far a parabola of unit curvature lies from the line across each gap."""
        return self.gap**2 / 8 * self.joined

    @cached_property
    def _bend_and_blind(self) -> tuple[Array, Array]:
        """Each gap's error of interpolation, and whether a fall could come anywhere in it."""
        real = self._curvature[1]
        bend = np.maximum(real[1:], real[:-1]) * self._sag
        bend = np.minimum(bend * np.where(self.gap == 1, _HIDDEN_KINK, 1), 1)
        unmeasured = (np.maximum(self.noise[1:], self.noise[:-1]) > _BLIND_NOISE) | (bend == 1)
        blind = unmeasured & self.joined & (np.abs(np.diff(np.log(self.value))) > 1)
        return np.where(blind, 1, bend), blind

    @cached_property
    def _faint(self) -> float:
        """The error in the totals from a curvature that is below the noise of single anchors.

        Summed with its sign over all of them, the noise cancels and the curvature remains.
        """
        measured = self._curvature[0]
        sag = np.clip((measured[1:] + measured[:-1]) / 2 * self._sag, -1, 1)
        return float(np.abs(self.shares @ sag[self.left]).max())

    @cached_property
    def _bias(self) -> Array:
        """The sum of every error but noise, at each node."""
        bend, blind = self._bend_and_blind
        cliff = (blind * np.maximum(self.value[1:], self.value[:-1]))[self.left] / self.chance
        fall = np.minimum(_LAST_FALL * np.sqrt(np.abs(1 - self.chance)), 1) * ~self.nodes.inside
        missed = np.interp(self.nodes.place, self.at, self.missed)
        return bend[self.left] + cliff + fall + missed + self._faint + NEGLECTED

    def missing_anchors(self, tolerance: float) -> Array:
        """The middles of the gaps that are interpolated too poorly."""
        bend = self._bend_and_blind[0]
        share = np.bincount(self.left, self.shares.max(axis=0), len(self.gap))
        blame, allowed = share * bend, _BEND_SHARE * tolerance
        wanted = bend > _POINTWISE_BEND * np.clip(tolerance, 1e-3, 2e-2)
        wanted &= share >= self.nodes.faintest
        if blame.sum() > allowed:
            wanted |= blame > allowed / len(blame)
        if self._faint > _FAINT_SHARE * tolerance and len(self.at) < _MOST_ANCHORS:
            wanted |= share > share.mean() / 10
        return (self.at[:-1] + self.gap // 2)[wanted & (self.gap > 1) & self.joined]

    def missing_walks(self, tolerance: float) -> Array:
        """How many more walks each anchor needs, within the budget."""
        count, cost = np.array([(anchor.count, anchor.cost) for anchor in self.anchors]).T
        wanted = np.maximum(self._for_totals(tolerance, count, cost), self._for_tails(tolerance))
        extra = np.minimum(wanted, _MOST_GROWTH * count) - count
        extra *= (wanted > _LEAST_GROWTH * count) & (cost > 0)
        left = _BUDGET - count @ cost
        if left < _BUDGET / 20:  # too little to make a difference
            return np.zeros(len(extra), dtype=int)
        return round_count(extra * min(left / (extra @ cost + 1), 1))

    def _for_totals(self, tolerance: float, count: Array, cost: Array) -> Array:
        """The counts that bring P and f_PBH within the tolerance at the least cost."""
        bias = (self.shares @ self._bias).max()
        allowed = max(tolerance - bias, _NOISE_SHARE * max(tolerance, bias / 2)) / SIGMAS
        effects = (self._anchor_shares * self.noise)[:, :-1]
        return _OVERSHOOT * cheapest_counts(effects**2, count, cost + 1, allowed)

    def _for_tails(self, tolerance: float) -> Array:
        """The counts that make each single anchor fairly accurate, however little it adds to P."""
        count = np.array([anchor.count for anchor in self.anchors])
        wanted = count * (self.noise[:-1] / (_POINTWISE_NOISE * tolerance)) ** 2
        wanted *= self._anchor_shares.max(axis=0)[:-1] >= self.nodes.faintest
        return np.minimum(wanted, _POINTWISE_WALKS / max(tolerance, 10 * NEGLECTED))

    def result(self) -> Chance:
        upcrossings = self.nodes.tilted[0]
        bias = self.chance * self._bias
        noise = SIGMAS * self.chance * np.interp(self.nodes.place, self.at, self.noise)
        effect, abundance_effect = SIGMAS * SLACK[:, None] * self._anchor_shares * self.noise
        running = (upcrossings @ self.chance + TINY) * np.sqrt(np.cumsum(effect**2))
        so_far = np.minimum(running[self.left + 1], np.cumsum(upcrossings * noise))
        tilted_noise = float(np.linalg.norm(abundance_effect))
        return Chance(self.chance, np.minimum(bias + noise, 1), bias, so_far, tilted_noise)
