"""From a density of heights δ at each x to the mass function of critical collapse.

A black hole that forms at x from the height δ has the mass M = K M_H(x) (C − δc)^exponent, and
adds (M/M_H) · dilution(x) to f_PBH for each unit of its probability. So

    f(M) = ∫ dx ∫ dδ density(x, δ) · (M/M_H) · dilution · δ_D(ln M − ln M(x, δ)).

`spread` does this on an even grid of ln M. Toward low mass the density of heights is constant,
which gives the tail f ∝ M^(1 + 1/exponent) exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.level import CurvedLevel, level
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre
from pbhwalk.numerics.lagrange import stencil
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.walks.crossing_range import DEPTH

_FALL = 36.0
"""The e-folds by which the density falls from the barrier to the greatest height followed."""
_HEAVIEST_TAIL = 30.0
"""A non-Gaussian tail is followed at most this many times as far as a Gaussian one."""
_ORDER = 4
"""A cubic in δ is exact for a Gaussian's logarithm."""
_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, _ORDER), increasing=True))
_OVERSHOOT = 1.0
"""The e-folds by which that cubic may exceed its nodes, as it would beside a cliff."""
_BATCH = 600
"""The curves held in memory at once; each may need thousands of nodes."""
BINS_TO_AN_E_FOLD = 12
"""Of the excess C − δc. The masses' step in ln M is the exponent over this."""
_BAND = 14 * BINS_TO_AN_E_FOLD
"""The masses summed one by one. Below them, at a millionth of the greatest excess, the density
is level, and f follows the power law M^(1 + 1/exponent)."""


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
    """Of shape (len(x), heights)."""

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
        return self.b[:, None] + s * (self.top - self.b)[:, None]

    def density(self, s: Array) -> Array:
        """At ``s``, which has a row for each x, or one for all."""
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

    ``factors`` takes s and δ, and gives one or more factors along a new first axis. The result
    is the number of the first mass, ln M = number · exponent/12, and f for each factor.
    """
    barrier, exponent, x = scaling.barrier, scaling.law.exponent, heights.x
    step, threshold = exponent / BINS_TO_AN_E_FOLD, barrier.threshold(x)[0][:, None]
    heaviest = np.rint(scaling.log_mass(x, scaling.excess(x, heights.top)) / step).astype(int)
    numbers = heaviest[:, None] + np.arange(1 - _BAND, 1)
    excess = np.exp((numbers * step - scaling.log_unit(x)[:, None]) / exponent)
    # dδ/dC diverges at type II, so each mass takes the heights of its whole bin.
    half, top = 0.5 / BINS_TO_AN_E_FOLD, heights.top[:, None]
    low = np.minimum(barrier.linear(threshold + excess * np.exp(-half)), top)
    width = np.diff(low, append=top) * half / np.sinh(half)
    delta = np.minimum(barrier.linear(threshold + excess), (low + top) / 2)
    s = np.clip((delta - heights.b[:, None]) / (top - heights.b[:, None]), 0, 1)
    each = heights.density(s) * width * scaling.share(x[:, None], excess)
    each *= (_shares(scaling, heights) / (each.sum(axis=1) + TINY) * weight / step)[:, None]

    fall = step * (1 + 1 / exponent)
    tail = np.exp(-fall * np.arange(int(DEPTH / fall), 0, -1))
    first, size = int(numbers.min()), int(np.ptp(numbers)) + 1
    results = []
    for terms in each * factors(s, delta):
        f = np.bincount(numbers.ravel() - first + len(tail), terms.ravel(), size + len(tail))
        f[:-1] += np.convolve(np.bincount(numbers[:, 0] - first, terms[:, 0], size), tail)
        results.append(f)
    return first - len(tail), np.array(results)


def _shares(scaling: Scaling, heights: Heights) -> Array:
    """∫ dδ density · (M/M_H) dilution at each x; the bins are too coarse near type II."""
    nodes, weights = gauss_legendre(24)
    s, x = nodes**3, heights.x[:, None]  # graded, as M rises from zero like a root of s
    terms = heights.density(s) * scaling.share(x, scaling.excess(x, heights.delta(s)))
    return terms @ (3 * nodes**2 * weights) * (heights.top - heights.b)


def masses_of(first: int, f: Array, scaling: Scaling) -> tuple[Array, slice]:
    """ln M for the part of a spread ``f`` that is worth tabulating, and that part."""
    seen = (
        np.flatnonzero(f >= np.exp(-DEPTH) * f.max())[0],
        np.flatnonzero(f >= min(f.max(), 1e-290))[-1],
    )
    rows = slice(seen[0], seen[1] + 1)
    return (first + np.arange(len(f))[rows]) * scaling.law.exponent / BINS_TO_AN_E_FOLD, rows
