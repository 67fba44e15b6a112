"""Merge a spectrum's panels, which may number a million, into the few that show its features."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre

ORDER = 10
"""The number of points in the Gauss rule, which must resolve P on each piece."""
UNSEEN = 1e-4
"""The share of a piece's ∫P and ∫P² that the rule may miss."""
FAINT = 1e-21
"""Power below this, in units of `Outline.level`, is left out."""
_FEW = 16
"""Up to this many pieces, any miss earns a halving."""
_MOST = 400
"""Halving stops at this many pieces."""
_IN_PLAIN_SIGHT = 8
"""Halving cannot cure noise, ripples or a table's kinks, and the cubature detects those itself. So
among many pieces, a miss is ignored if it is below this many times the piece's roughness."""
_GROSS = 0.3
"""A miss of this share of a piece's integral is never ignored."""
_BATCH = 100_000
"""How many of the spectrum's own panels are sampled at once."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Pieces of ln k, none of which hides a step or a narrow peak from a Gauss rule."""

    power: Power
    edges: Array
    heights: Array
    """The greatest P on each piece, in units of ``level``."""
    level: float
    """The lesser of P's height and its area. The peak of Ω is of the order of its square."""
    unseen: float = UNSEEN
    """The share that may be missed; above `UNSEEN` only if the pieces ran out."""

    @property
    def _is_resolved(self) -> bool:
        """Whether every piece is resolved outright, with no allowance for noise or ripples."""
        return len(self.heights) <= _FEW


@cache
def _null_rules() -> Array:
    nodes, weights = gauss_legendre(ORDER)
    rules = np.polynomial.legendre.legvander(2 * nodes - 1, ORDER - 1)[:, -2:].T * weights
    return rules * np.linalg.norm(weights) / np.linalg.norm(rules, axis=1)[:, None]


def roughness(values: Array) -> Array:
    """The size of the two highest Legendre coefficients of values at the nodes, along axis −2.

    For noise this estimates the standard deviation of the Gauss rule. For a smooth function it is
    far above the rule's error.
    """
    highest = _null_rules() @ values
    return np.hypot(highest[..., 0, :], highest[..., 1, :]) / np.sqrt(2)


def outline(power: Power) -> Outline:
    """Start from the jumps and kinks, and halve each piece on which the rule misses something."""
    own = power.edges
    if power.is_line:
        return Outline(power, own, np.empty(0), float(np.exp(power.log_density(own)[0])))
    starts = range(0, len(own) - 1, _BATCH)
    height, *areas = np.hstack([_measure(power, own[i : i + _BATCH + 1]) for i in starts])
    level = float(min(height.max(), areas[0].sum()))
    bright = height > FAINT * level
    if not level**2 > 0:
        return Outline(power, own[[0, -1]], np.zeros(1), 0.0)

    first, last = np.flatnonzero(bright)[[0, -1]]
    breaks = _nearest(own, power.breaks)
    breaks = breaks[(breaks > first) & (breaks <= last)]
    cuts = np.union1d([first, last + 1], breaks if len(breaks) <= _MOST else breaks[:0])
    height, exact = height[: last + 1], np.array(areas)[:, : last + 1]
    while True:
        heights = np.maximum.reduceat(height, cuts[:-1]) / level
        missed = _hidden(power, own[cuts], np.add.reduceat(exact, cuts[:-1], axis=1))
        halve = (missed > UNSEEN) & (heights > FAINT) & (np.diff(cuts) > 1)
        if not halve.any() or len(cuts) > _MOST:
            return Outline(power, own[cuts], heights, level, missed[halve].max(initial=UNSEEN))
        left, right = cuts[:-1][halve], cuts[1:][halve]
        middles = _nearest(own, (own[left] + own[right]) / 2)
        cuts = np.union1d(cuts, np.clip(middles, left + 1, right - 1))


def _hidden(power: Power, edges: Array, exact: Array) -> Array:
    """The share of each piece's ``exact`` ∫P or ∫P² that the rule misses without seeming rough."""
    nodes, weights = gauss_legendre(ORDER)
    width = np.diff(edges)
    whole_and_halves = np.array([nodes, nodes / 2, (1 + nodes) / 2])[..., None]
    values = power.at(edges[:-1] + width * whole_and_halves)
    values = np.stack([values, values**2], axis=1) * width
    missed = np.abs(weights @ values[0] - exact)
    if len(width) > _FEW:
        missed *= missed > np.minimum(_IN_PLAIN_SIGHT * roughness(values).min(0), _GROSS * exact)
    return np.minimum(missed / (exact + TINY), 1).max(axis=0)


def _measure(power: Power, edges: Array) -> Array:
    """The greatest P, ∫P and ∫P² on each panel."""
    nodes, weights = gauss_legendre(power.order)
    width = np.diff(edges)
    values = np.exp(power.log_density(edges[:-1, None] + width[:, None] * nodes))
    return np.array([values.max(axis=1), values @ weights * width, values**2 @ weights * width])


def _nearest(edges: Array, u: Array) -> Array:
    return np.rint(np.interp(u, edges, np.arange(len(edges)))).astype(int)
