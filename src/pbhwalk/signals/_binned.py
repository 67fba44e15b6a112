"""The spectra of ζ_G and of its square, in fine bins from which modes can be drawn.

A mode q of ζ_G² is a pair of modes of ζ_G, of lengths u ≤ v, that add up to it. Such pairs have

    P₂(q) = q² ∫∫ du dv P(u) P(v)/(uv)²      over v − u < q < v + u,

and the power spectrum of F ζ_G² is 2F² P₂. Wavenumbers here are in units of the spectrum's peak,
and power in units of `Outline.level`.
"""

from collections.abc import Callable
from functools import cached_property
from math import log

import numpy as np
from scipy.interpolate import PchipInterpolator

from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.signals.outline import FAINT, Outline

_WIDEST = 0.1
"""The widest step between nodes, in ln k."""
_LEAST_NODES = 8
"""The fewest steps into which a piece of the outline is cut."""
_CHANGE = 0.25
"""The change in ln P from one node to the next, where the power is bright."""
_RELAXATION = 0.08
"""Where the power is faint, that change grows as this power of its faintness."""
_MOST_PARTS = 4
"""A step is cut into at most this many in one round."""
_FINEST = 1e-5
"""A jump is followed down to this share of the narrowest piece, or of `_WIDEST`."""
_BESIDE_A_STEP = 0.4 * 0.75 ** np.arange(24)
"""The distances in ln k of the nodes on each side of a step, whose shape sets the waves' tail."""
_MOST_STEPS = 8
"""Only so many of the highest steps get those nodes, and so many cliffs their edges."""
_CLIFF = 0.05
"""P₂ has a cliff, at twice a narrow peak's k, where it falls tenfold within this of ln k."""
_BELOW_A_CLIFF = 0.3 * 0.93 ** np.arange(80)
"""The distances in ln k of the edges of bins below a cliff, which sets the waves' tail too."""
_MOST_NODES = 1500
"""Refinement stops at this many nodes, which only noise or fine ripples reach."""
_BINS = 4
"""The bins in each step between nodes."""
_LINE_WIDTH = 1e-12
"""The width in ln k of the box that stands for a single mode."""
_INFRARED = 24
"""How far in ln k below all power the slowest tail of P₂, which is k², takes to become faint."""
_SOFTEST = 1e-6
"""A mode below this share of its pair is taken at this share, where rounding cannot lose it."""
_LONGEST = 1e6
"""The parts of a pair are taken as no longer than this, in units of the pair."""
_AT_ONCE = 20_000
"""How many terms are summed at once, which keeps the arrays in the processor's cache."""
SIDE = 16
"""At each node of P₂, the ways to split a mode are sampled on `SIDE` × `SIDE` points."""
_GENERATOR = 99
"""Those points are a lattice, with this generator."""
_ALIKE = 0.25
"""A way is interpolated between two nodes if the ln k of its modes differ by less than this."""
_ABRUPT = 50
"""One that leaps, as from one peak to another, does so within this part of the interval."""


class Bins:
    """A spectrum as its ∫ P dln k between ``edges``, with P/k² level inside each bin."""

    def __init__(self, log_edges: Array, area: Array) -> None:
        self.edges, self.area = np.exp(log_edges), area * (area > FAINT**3)  # no denormals
        self.middle = (self.edges[1:] + self.edges[:-1]) / 2
        self.weight = self.area / self.middle
        """∫ dk P/k² over each bin, which is its weight in a convolution."""


def running_sum(weight: Array) -> Array:
    """The weight below each edge, less the whole. Summed downwards, it resolves a faint tail."""
    return np.append(-np.cumsum(weight[::-1])[::-1], 0)


class Modes:
    """The modes of ζ_G, their pairs, and the ways in which a pair splits."""

    def __init__(self, shape: Outline) -> None:
        power = shape.power
        self.pivot = shape.edges[0 if power.is_line else shape.heights.argmax()]
        """The ln k, in 1/Mpc, of the unit of wavenumber."""
        if power.is_line:
            nodes, finest = np.array([0, _LINE_WIDTH]), _FINEST * _WIDEST
            area = np.full(_BINS, 1 / _BINS)
        else:
            pieces = np.diff(shape.edges)
            nodes = subdivide(shape.edges, np.maximum(pieces / _WIDEST, _LEAST_NODES))
            nodes = np.union1d(nodes, _beside_steps(shape))
            finest = _FINEST * min(pieces.min(), _WIDEST)
            nodes = _refined(nodes, lambda x: power.at(x) / shape.level, finest)[0]
            area = _areas(shape, _bin_edges(nodes)) / shape.level
            nodes = nodes - self.pivot
        self.single = Bins(_bin_edges(nodes), area)
        """P in bins."""
        self._sum = running_sum(self.single.weight)
        self._lesser = Bins(_bin_edges(nodes)[::2], area[::2] + area[1::2])

        # P₂ has the features of P, where one mode is soft, and those of P at twice the k.
        marks = np.append(nodes[:-1:_BINS], nodes[-1])
        marks = np.union1d(marks, marks + log(2))
        marks = np.append(marks[0] - _INFRARED, subdivide(marks, np.diff(marks) / _WIDEST))
        self._nodes, values = _refined(marks, self._convolution, finest)
        # P₂/q² is level for a single mode, so this curve does not round off its end.
        curve = PchipInterpolator(self._nodes, np.log(values + TINY) - 2 * self._nodes)
        self.pair_power = Power(
            lambda u: curve(u - self.pivot) + 2 * (u - self.pivot), self.pivot + self._nodes
        )
        """P₂, against ln k in 1/Mpc."""
        edges = np.union1d(_bin_edges(self._nodes), _below_cliffs(self.pair_power) - self.pivot)
        middles = self.pivot + (edges[1:] + edges[:-1]) / 2
        self.pairs = Bins(edges, self.pair_power.at(middles) * np.diff(edges))
        """P₂ in bins."""

    def split(self, q: Array, way: Array, moment: Array) -> tuple[Array, Array]:
        """The lesser mode of each pair ``q``: its parts along and across the pair, over ``q``.

        ``way`` is `SIDE` times its quantile in length, plus that of the greater mode, with both
        quantiles counted from 0 to `SIDE` − 1. Each way is equally likely. If it leaps between two
        nodes, it does so at the share ``moment`` of their interval.
        """
        # A single mode's parts are linear in 1/q², so for it this interpolation is exact.
        place = np.interp(-(q**-2), -np.exp(-2 * self._nodes), np.arange(len(self._nodes)))
        node = np.minimum(place.astype(int), len(self._nodes) - 2)
        share, index = (place - node).astype(np.float32), node * SIDE**2 + way
        *tables, haste = self._splits
        share = np.clip(moment + haste.take(index) * (share - moment), 0, 1)
        along, across = (
            (low := table.take(index)) + share * (table[SIDE**2 :].take(index) - low)
            for table in tables
        )
        return along, np.sqrt(across)

    @cached_property
    def _splits(self) -> tuple[Array, Array, Array]:
        """Tables of each node's ways, in a row.

        They hold the lesser mode's part along the pair, the square of its part across, and how
        many times quicker than linearly those change on the way to the next node.
        """
        way = np.arange(SIDE**2)
        first = (way + 0.5) / SIDE**2
        second = 1 - np.abs(2 * (way * _GENERATOR % SIDE**2 + 0.25) / SIDE**2 - 1)  # folded
        order = np.lexsort((second, way // SIDE))
        along, across = np.empty((2, len(self._nodes), SIDE**2), np.float32)
        for rows in self._batches(len(self._nodes)):
            q = np.exp(self._nodes[rows, None])
            below = np.cumsum(self._terms(q), axis=1)
            below = np.hstack([0 * q, below / (below[:, -1:] + TINY)])
            u = np.array([np.interp(first, row, self._lesser.edges) for row in below])
            u = np.maximum(u, _SOFTEST * q)
            low, high = self._partners(q, u)
            v = np.interp(low + (high - low) * second, self._sum, self.single.edges)
            d = np.clip((v - u) / q, np.maximum(1 - 2 * u / q, 0), 1)
            s = 2 * np.minimum(u / q, _LONGEST) + d
            along[rows] = ((1 - d * s) / 2)[:, order]
            across[rows] = np.maximum((1 - d * d) * (s * s - 1) / 4, 0)[:, order]
        lengths = np.log(np.array([along, 1 - along]) ** 2 + across + np.float32(_SOFTEST**2)) / 2
        change = np.abs(np.diff(lengths, axis=1)).max(axis=0)
        haste = np.clip((change / _ALIKE) ** 2, 1, _ABRUPT)
        return along.ravel(), across.ravel(), haste.ravel()

    def _convolution(self, log_q: Array) -> Array:
        """P₂ at each ln q."""
        q = np.exp(log_q[:, None])
        sums = [self._terms(q[rows]).sum(axis=1) for rows in self._batches(len(q))]
        return q[:, 0] ** 2 * np.concatenate(sums)

    def _terms(self, q: Array) -> Array:
        """What each bin of the lesser mode adds to P₂/q², for a column of q."""
        # A soft mode is widened to span one bin at q, or it would see the bins as stairs.
        width = np.interp(q, self.single.middle, np.diff(self.single.edges), left=0)
        u = np.maximum(self._lesser.middle, np.minimum(width / 2, _WIDEST * q))
        low, high = self._partners(q, u)
        return self._lesser.area / u * (high - low)

    def _partners(self, q: Array, u: Array) -> tuple[Array, Array]:
        """The running sum at the least and the greatest v that make q with a lesser mode u."""
        least, greatest = np.maximum(u, q - u), q + u
        edges = self.single.edges
        return np.interp(least, edges, self._sum), np.interp(greatest, edges, self._sum)

    def _batches(self, count: int) -> list[slice]:
        size = _AT_ONCE // max(len(self._lesser.area), SIDE**2) + 1
        return [slice(start, start + size) for start in range(0, count, size)]


def _bin_edges(nodes: Array) -> Array:
    return subdivide(nodes, np.full(len(nodes) - 1, _BINS))


def _beside_steps(shape: Outline) -> Array:
    """Nodes that close in on the highest steps of P."""
    (low, high), breaks = shape.edges[[0, -1]], shape.power.breaks
    left, right = (shape.power.at(breaks + side * _BESIDE_A_STEP[-1] ** 3) for side in (-1, 1))
    height = np.abs(left - right) * (np.abs(left - right) > _CHANGE * np.maximum(left, right))
    highest = np.argsort(height)[-_MOST_STEPS:]
    steps = breaks[highest][height[highest] > FAINT * shape.level]
    return np.clip(np.add.outer(steps, [-_BESIDE_A_STEP, _BESIDE_A_STEP]), low, high)


def _below_cliffs(power: Power) -> Array:
    """Edges that close in on the highest cliffs of P₂."""
    nodes = power.edges
    values = power.at(nodes)
    on_cliff = (power.at(nodes + _CLIFF) < values / 10) & (values > FAINT)
    steep = on_cliff & (np.append(np.diff(nodes), 0) < _CLIFF / 10)
    tops = np.flatnonzero(steep[1:] & ~steep[:-1]) + 1
    return np.subtract.outer(nodes[tops[np.argsort(values[tops])[-_MOST_STEPS:]]], _BELOW_A_CLIFF)


def _areas(shape: Outline, edges: Array) -> Array:
    """∫ P dln k in each bin, over the spectrum's own panels, so that no spike is missed."""
    own = shape.power.edges
    panels = np.union1d(edges, own[(own > edges[0]) & (own < edges[-1])])
    areas = np.exp(shape.power.samples(panels[:-1], panels[1:])[1]).sum(axis=1)
    return np.add.reduceat(areas, np.searchsorted(panels, edges[:-1]))


def _refined(nodes: Array, power: Callable[[Array], Array], finest: float) -> tuple[Array, Array]:
    """Nodes in ln k between which ``power`` changes little, and its values there."""
    values = power(nodes)
    while True:
        lifted = np.log(values + FAINT)
        faintness = -np.minimum(np.maximum(lifted[1:], lifted[:-1]), 0)
        parts = np.abs(np.diff(lifted)) / (_CHANGE * np.exp(_RELAXATION * faintness))
        parts = np.minimum(parts, _MOST_PARTS) * (np.diff(nodes) > finest)
        new = np.setdiff1d(subdivide(nodes, parts), nodes)
        if not len(new) or len(nodes) > _MOST_NODES:
            return nodes, values
        at = np.searchsorted(nodes, new)
        nodes, values = np.insert(nodes, at, new), np.insert(values, at, power(new))
