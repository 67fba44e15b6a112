"""From a density of heights δ at each x to the mass function of critical collapse.

A black hole that forms at x from the height δ has the mass M = K M_H(x) (C − δc)^exponent, and
adds (M/M_H) · dilution(x) to f_PBH for each unit of its probability. So

    f(M) = ∫ dx ∫ dδ density(x, δ) · (M/M_H) · dilution · δ_D(ln M − ln M(x, δ)).

`spread` does this on an even grid of ln M. Toward low mass the density of heights is constant,
which gives the tail f ∝ M^(1 + 1/exponent) exactly.

The sum over x needs care if walks reach type II. There dδ/dC diverges, so the masses from one x
pile up at their heaviest, and each node of x would make a spike. We call those heaviest masses the
node's crest. They are parted smoothly from the rest, and summed on a far finer grid of x.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.level import CurvedLevel, level
from pbhwalk.numerics.arrays import TINY, Array, deposit, gauss_legendre, subdivide
from pbhwalk.numerics.lagrange import stencil
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.walks.crossing_range import DEPTH

_FALL = 36.0
"""The e-folds by which the density falls from the barrier to the greatest height followed."""
_HEAVIEST_TAIL = 30.0
"""A non-Gaussian tail is followed at most this many times as far as a Gaussian one."""
_ORDER = 4
"""The nodes of the polynomial for ln of the density. A cubic is exact for a Gaussian."""
_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, _ORDER), increasing=True))
"""The matrix from a cubic's values at those nodes to its coefficients."""
_OVERSHOOT = 1.0
"""The e-folds by which that cubic may exceed its nodes, as it would beside a cliff."""
_BATCH = 600
"""The curves held in memory at once; each may need thousands of nodes."""
BINS_TO_AN_E_FOLD = 12
"""The masses to each e-fold of the excess C − δc. Their step in ln M is the exponent over this."""
_BAND = 14 * BINS_TO_AN_E_FOLD
"""The masses summed one by one. Below them, at a millionth of the greatest excess, the density
is level, and f follows the power law M^(1 + 1/exponent)."""
_CREST = 16
"""The masses in a crest, which spans about four of the gaps between the nodes of x."""
_FAINTEST_CREST = 12.0
"""Crests are summed apart only if, at some x, the density at the greatest height is within so many
e-folds of its highest value. Fainter spikes are lost among the other masses."""
_POINTS_TO_A_MASS = 8
"""The points of the fine grids of x, for each step in ln M."""


def greatest_height(covariance: Covariance, barrier: Barrier, x: Array) -> Array:
    """The δ beyond which walks are too rare to matter, or are of type II."""
    b = barrier(x)[0]

    def rarity(delta: Array) -> Array:
        if not covariance.form:
            return height(delta, covariance.moments(x).variance) ** 2 / 2
        found = level(covariance, x, delta, np.zeros_like(x))
        assert isinstance(found, CurvedLevel)
        return found.rarity()

    at_barrier = np.maximum(rarity(b), 0.01)
    reach = b * (np.sqrt(1 + _FALL / at_barrier) - 1)
    if covariance.form:
        fall = rarity(b + reach) - at_barrier
        reach *= _FALL / np.clip(fall, _FALL / _HEAVIEST_TAIL, _FALL)
    return np.minimum(b + reach, barrier.ceiling)


@dataclass(frozen=True, eq=False)
class Heights:
    """A density per unit δ, at heights δ = b + s (top − b) for evenly spaced s from 0 to 1."""

    x: Array
    b: Array
    top: Array
    log_density: Array
    """ln of the density, with a row for each x and a column for each height."""

    @staticmethod
    def tabulate(
        covariance: Covariance, barrier: Barrier, x: Array, refinement: int = 1, blur: float = 0
    ) -> "Heights":
        """The density of δ or, given the slope's ``blur``, that of δ and of y′ = 0 together."""
        (b, climb), top = barrier(x), greatest_height(covariance, barrier, x)
        count = 12 * min(refinement, 4) + 1 if covariance.form else _ORDER
        deltas, logs = np.linspace(b, top, count, axis=1), np.empty((len(x), count))
        batch = max(_BATCH // count, 1) if covariance.form else len(x)
        for start in range(0, len(x), batch):
            rows = slice(start, start + batch)
            found = level(covariance, x[rows], deltas[rows], climb[rows], blur)
            totals = found.log_total(found.log_resting if blur else found.log_density)
            logs[rows] = totals.reshape(-1, count)
        return Heights(x, b, top, logs)

    def delta(self, s: Array) -> Array:
        """The heights that ``s`` stands for, with a row for each x."""
        return self.b[:, None] + s * (self.top - self.b)[:, None]

    def density(self, s: Array) -> Array:
        """The density at ``s``, which has a row for each x, or one for all."""
        points, count = self.log_density.shape
        if count == _ORDER:  # one cubic serves every height
            c0, c1, c2, c3 = (self.log_density @ _TO_POWERS.T).T[..., None]
            highest = self.log_density.max(axis=1, keepdims=True)
            return np.exp(np.minimum(c0 + s * (c1 + s * (c2 + s * c3)), highest + _OVERSHOOT))
        s = np.broadcast_to(s, (points, s.shape[-1]))
        at, weights = stencil(s.ravel() * (count - 1), count, _ORDER)
        at += count * np.arange(points).repeat(s.shape[1])[:, None]
        nodes = self.log_density.take(at.T)
        logs = np.minimum((nodes * weights.T).sum(axis=0), nodes.max(axis=0) + _OVERSHOOT)
        return np.exp(logs).reshape(s.shape)


def spread(
    scaling: Scaling, heights: Heights, weight: Array, factors: Callable[[Array, Array], Array]
) -> tuple[int, Array]:
    """f(M) = Σ_x weight ∫ dδ density · factor · (M/M_H) dilution · δ_D(ln M − ln M(x, δ)).

    ``weight`` is that of a quadrature in x, or zero. ``factors`` takes s and δ, and gives one or
    more factors along a new first axis. The result is the number of the first mass,
    ln M = number · exponent/12, and f for each factor.
    """
    exponent, x, logs = scaling.law.exponent, heights.x, heights.log_density
    step = exponent / BINS_TO_AN_E_FOLD
    greatest = _excess(scaling, heights, heights.top[:, None])
    heaviest = scaling.log_mass(x[:, None], greatest) / step
    nearest = np.rint(heaviest)
    numbers = nearest.astype(int) + np.arange(1 - _BAND, 1)
    last = greatest * np.exp((nearest - heaviest) / BINS_TO_AN_E_FOLD)
    each, s, delta = _in_bins(scaling, heights, last, _BAND)
    each /= each.sum(axis=1, keepdims=True) + TINY
    each *= (_shares(scaling, heights) * weight / step)[:, None]
    terms = each * factors(s, delta)

    fall = step * (1 + 1 / exponent)
    tail = np.exp(-fall * np.arange(int(DEPTH / fall), 0, -1))
    lightest = int(numbers[:, 0].min())
    size = int(nearest.max()) - lightest + 1
    first = lightest - len(tail)
    results = np.zeros((len(terms), size + len(tail)))
    if each[logs[:, -1] > logs.max(axis=1) - _FAINTEST_CREST].any():
        crests = terms * _crest_share(heaviest - numbers)
        terms -= crests
        shapes = _crests(scaling, heights, weight, factors, heaviest[:, 0], first, results.shape[1])
        results += shapes * (crests.sum(axis=(1, 2)) / (shapes.sum(axis=1) + TINY))[:, None]
    places = numbers.ravel() - first
    for f, own in zip(results, terms, strict=True):
        f += np.bincount(places, own.ravel(), len(f))
        below = np.convolve(np.bincount(numbers[:, 0] - lightest, own[:, 0]), tail)
        f[: len(below)] += below
    return first, results


def _excess(scaling: Scaling, heights: Heights, delta: Array) -> Array:
    """`Scaling.excess` for a row of ``delta`` at each x, from the barrier that is already known."""
    compaction = scaling.barrier.compaction
    return np.maximum(compaction(delta) - compaction(heights.b[:, None]), TINY)


def _in_bins(
    scaling: Scaling, heights: Heights, last: Array, count: int
) -> tuple[Array, Array, Array]:
    """∫ dδ density · M over ``count`` bins of mass at each x, and the bins' s and δ.

    The bins are one step apart. The last is centred on the excess ``last``, whose M is the unit,
    and it ends at the greatest height.
    """
    barrier, b, top = scaling.barrier, heights.b[:, None], heights.top[:, None]
    ladder = np.exp(np.arange(1 - count, 1) / BINS_TO_AN_E_FOLD)
    threshold, excess, half = barrier.compaction(b), last * ladder, 0.5 / BINS_TO_AN_E_FOLD
    # dδ/dC diverges at type II, so each mass takes the heights of its whole bin.
    low = np.minimum(barrier.linear(threshold + excess * np.exp(-half)), top)
    width = np.concatenate([low[:, 1:], top], axis=1) - low
    delta = np.minimum(barrier.linear(threshold + excess), (low + top) / 2)
    s = np.maximum((delta - b) / (top - b), 0)
    mass = ladder**scaling.law.exponent * (half / np.sinh(half))
    return heights.density(s) * width * mass, s, delta


def _crest_share(depth: Array) -> Array:
    """The share of a mass that belongs to the crest, if it lies ``depth`` steps below the top."""
    return (1 + np.cos(np.pi * np.clip(depth / _CREST, 0, 1))) / 2


def _crests(
    scaling: Scaling,
    heights: Heights,
    weight: Array,
    factors: Callable[[Array, Array], Array],
    heaviest: Array,
    first: int,
    size: int,
) -> Array:
    """The crests' part of f for each factor, in any unit, at ``size`` masses from the ``first``.

    At a fixed depth below the ``heaviest`` mass the integrand is smooth in x, and so can be
    interpolated. Masses are in steps of ln M.
    """
    depth = np.arange(_CREST, 0, -1) - 0.5
    last = _excess(scaling, heights, heights.top[:, None]) * np.exp(-0.5 / BINS_TO_AN_E_FOLD)
    each, s, delta = _in_bins(scaling, heights, last, _CREST)
    each *= scaling.share(heights.x[:, None], last)
    kept = weight > 0
    x, heaviest = heights.x[kept], heaviest[kept]
    edges = subdivide(x, _POINTS_TO_A_MASS * np.abs(np.diff(heaviest)))
    fine = (edges[1:] + edges[:-1]) / 2
    width = np.diff(edges)
    width[[0, -1]] += weight[kept][[0, -1]] / 2  # the range goes on a little past its end nodes
    logs = np.log(each[kept] * _crest_share(depth) + TINY)
    terms = np.exp(_cubic(fine, x, logs)) * width[:, None]
    # A factor may be zero, so it is joined by lines.
    at, shares = stencil(np.interp(fine, x, np.arange(len(x))), len(x), 2)
    terms = terms * np.einsum("fnsd,ns->fnd", factors(s, delta)[:, kept][:, at], shares)
    place = (np.interp(fine, x, heaviest) - first)[:, None] - depth
    return np.array([deposit(place.ravel(), own.ravel(), size) for own in terms])


def _cubic(at: Array, x: Array, logs: Array) -> Array:
    """``logs``, with a row for each uneven node x, interpolated ``at`` points between."""
    left = np.searchsorted(x[1:-1], at)
    rows = np.clip(left - 1, 0, len(x) - _ORDER) + np.arange(_ORDER)[:, None]
    nodes, own = x[rows], np.eye(_ORDER, dtype=bool)[..., None]
    lagrange = np.where(own, 1, (at - nodes) / (nodes[:, None] - nodes + own)).prod(axis=1)
    value = np.einsum("rn,rnd->nd", lagrange, logs[rows])
    return np.minimum(value, np.maximum(logs[left], logs[left + 1]) + _OVERSHOOT)


def _shares(scaling: Scaling, heights: Heights) -> Array:
    """∫ dδ density · (M/M_H) dilution at each x; the bins are too coarse near type II."""
    nodes, weights = gauss_legendre(24)
    s, x = nodes**3, heights.x[:, None]  # graded, as M rises from zero like a root of s
    terms = heights.density(s) * scaling.share(x, _excess(scaling, heights, heights.delta(s)))
    return terms @ (3 * nodes**2 * weights) * (heights.top - heights.b)


def _type_ii_curves(
    scaling: Scaling,
    x: Array,
    weight: Array,
    possible: Array,
    log_mass: Array,
    chances: Array,
    first: int,
    size: int,
) -> Array:
    """f of type II for each row of ``chances``, at ``size`` masses from the ``first``.

    ``possible`` is the f_PBH at each node of the quadrature (x, ``weight``) if every up-crossing of
    δ = 4/3 made a black hole, and a chance is the share that do. Such a walk has one
    ``log_mass`` at each x, so its rate is interpolated finely enough to fill each bin.
    """
    step = scaling.law.exponent / BINS_TO_AN_E_FOLD
    totals = chances @ possible
    if not totals[0] > 1e-290:
        return np.zeros((len(chances), size))
    # The grid passes through the busiest node, so that it cannot miss a narrow peak.
    busiest, spacing = x[(chances[0] * possible).argmax()], step / _POINTS_TO_A_MASS
    before, after = (x[[0, -1]] - busiest) // spacing
    fine = busiest + spacing * np.arange(before + (before < 0), after + 1)
    rate = np.exp(_cubic(fine, x, np.log(possible / weight + TINY)[:, None]))[:, 0]
    place = np.interp(fine, x, log_mass / step - first)
    curves = np.array([deposit(place, rate * np.interp(fine, x, row), size) for row in chances])
    return curves * (totals / step / (curves.sum(axis=1) + TINY))[:, None]


def masses_of(first: int, f: Array, scaling: Scaling) -> tuple[Array, slice]:
    """ln M for the part of a spread ``f`` that is worth tabulating, and that part."""
    seen = (
        np.flatnonzero(f >= np.exp(-DEPTH) * f.max())[0],
        np.flatnonzero(f >= min(f.max(), 1e-290))[-1],
    )
    rows = slice(seen[0], seen[1] + 1)
    return (first + np.arange(len(f))[rows]) * scaling.law.exponent / BINS_TO_AN_E_FOLD, rows
