"""Has a Gaussian walk that crosses upward at some point crossed before?

Waiting for a rare crossing would take 1e16 walks, so we condition the walks on it. In units of its
standard deviation, a walk that is at the barrier ν at one point of a grid is, at each earlier one,

    c_ν ν + c_w w + L z.

Here w is its standardised slope at the crossing, and c_ν and c_w are the earlier point's
correlations with the walk there and with w. The vector z holds independent standard normals, and
the matrix L is a factor of the covariance that remains. The walk must be rising, and steep walks
cross more often, so w has the weight (w − w₀) φ(w) above w₀, the least w at which the walk rises.
The code calls w₀ ``least``.

Given z, staying below the barrier at every earlier point confines w to an interval (low, high).
With Q the normal tail, the weight above w is I(w) = φ(w) − w₀ Q(w), and so

    the chance of being first = the mean over z of [I(low) − I(high)] / I(w₀).

Each sampled z gives a chance between 0 and 1, rather than a yes or a no, so few are needed. Where
most walks have crossed before, z is drawn around the likeliest one that has not, and reweighted.
Where hardly any can have, a bound says so and none is drawn.

This module answers at one point. `smooth.first_chance` chooses the points and interpolates between
them, and `smooth.rice` multiplies the result by Rice's rate.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.optimize, which is slow, only on use
from scipy.linalg import lapack

from pbhwalk.field.modes import BLOCK
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.numerics.cholesky import pivoted_cholesky, pivoted_factor
from pbhwalk.numerics.normal import FAR, density, height, quick_normals, tail
from pbhwalk.solvers.walks import slope_bridge
from pbhwalk.solvers.walks.walk import GaussianWalk

_SAFE = 5.5
"""A point this many standard deviations below the barrier is taken never to cross."""
_HOPELESS = 15.0
"""A first crossing that needs z this far out has a chance below `_IMPOSSIBLE`."""
_IMPOSSIBLE = 1e-40
"""The upper limit that is given for the chance of such a crossing."""
_STEEPEST = 14.0
"""The w₀ beyond which there are no up-crossings to speak of."""
_HIGHEST = 45.0
"""The ν beyond which up-crossings underflow."""
_RANK_TOLERANCE = 1e-9
"""The variance, in units of σ², that one point's compressed factor may leave out."""
_SAMPLED_RANK_TOLERANCE = 1e-5
"""The variance that a factor for sampling may leave out. What it leaves out has zero mean, so it
moves the chance only by this much."""
_WORTH_CUTTING = 8000
"""Such a shorter factor repays its cost if a draw needs so many normal numbers, and has more walks
than points."""
_SLOPE_EDGES = np.linspace(0, 1, 25) ** 2
"""The intervals of w in `_risk`. They are finest near w₀, because a walk that crosses slowly was
near the barrier just before, and so runs the most risk."""
_UNFELT = 0.01
"""If w moves a point by less than this, in standard deviations, its chance changes by under 6 %."""
_KEPT = 40_000
"""The most numbers in such a factor that is kept for the next draw."""
_MOST_CONSTRAINTS = 100
"""The likeliest z is only a guide, so it is sought among about this many of the points."""
_UNBOUNDED = 9.0
"""An upper limit on w this far into its tail removes nothing that float64 would see."""
_CACHE = 100_000
"""The numbers in one block of walks, so that it stays in the processor's cache."""
NEGLECTED = 1e-6
"""A chance of an earlier crossing too small to sample. It enters the error."""


class ChanceSamples(NamedTuple):
    """Independent estimates of the chance at one point."""

    estimates: Array
    """The estimates from watching every point of the grid (row 0), and every second (row 1)."""
    cost: float
    """The work for each, in operations on one point of a walk; zero if more would not help."""
    rarest: float
    """About the largest value of one estimate. If all are zero, the chance may still be this over
    their number, as an event too rare to have been drawn."""
    risk: float
    """An upper bound on the chance of an earlier crossing."""
    unsampled: float = 0.0
    """The ``risk``, if it was so small that the estimates were taken as 1."""


class _Past(NamedTuple):
    """The earlier points at which a walk that crosses upward might have been above the barrier."""

    points: Array
    c_nu: Array
    c_w: Array
    """The correlations c_ν and c_w of the module's equation."""
    room: Array
    risk: float


def _weight_above(w: Array, least: float) -> Array:
    """I(w) = ∫_w^∞ (v − w₀) φ(v) dv, where ``least`` is w₀."""
    return density(w) - least * tail(w)


def _risk(least: float, room: Array, slope: Array, spread: Array) -> float:
    """An upper bound on the chance that the walk was above the barrier at one of these points.

    At a given w, each point's own chance is a normal tail, and their sum bounds the whole. The
    range of w is cut into intervals, and each takes the worse of its ends. For a rare crossing this
    is so small that nothing need be sampled.
    """
    if not len(room):
        return 0.0
    lowest, highest = max(least, -_SAFE), np.hypot(max(least, 0), _SAFE)
    w = lowest + (highest - lowest) * _SLOPE_EDGES
    # The remote past hardly feels w, so there the worse end of the range serves for all of it.
    felt = np.abs(slope) * (highest - lowest) > _UNFELT * spread
    remote = tail((room - np.maximum(slope * lowest, slope * highest)) / spread) @ ~felt
    chances = tail((room[felt] - slope[felt] * w[:, None]) / spread[felt])
    worst = np.minimum(np.maximum(chances[1:], chances[:-1]).sum(axis=1) + remote, 1)
    whole = _weight_above(np.array(least), least) + TINY
    return float(worst @ -np.diff(_weight_above(w, least)) / whole)


class ConditionedWalks:
    """A Gaussian walk on the grid ``x``, ready to be conditioned on an up-crossing at any point.

    It holds a low-rank factor of y/σ, and the walk's covariance with its slope at each point.
    """

    def __init__(self, walk: GaussianWalk, x: Array, negligible: float = NEGLECTED / 2) -> None:
        """An earlier crossing is not sampled if its chance is surely below ``negligible``."""
        self._negligible, self._rank_tolerance = negligible, walk.rank_tolerance
        self.x, self.kinked = x, walk.covariance.kernel.window.cut
        variance, self.least, self._speed = np.zeros((3, len(x)))
        self._blocks = []
        self._cut: dict[int, NoEarlierCrossing] = {}
        for rows, used, value, slope in walk.blocks(x):
            variance[rows] = np.vecdot(value, value)
            value /= np.sqrt(variance[rows, None] + TINY)
            along = np.vecdot(value, slope)
            slope -= along[:, None] * value
            scatter = np.sqrt(np.vecdot(slope, slope)) + 1e-150
            self.least[rows] = -along / scatter
            self._speed[rows] = scatter / np.sqrt(variance[rows] + TINY)
            self._blocks.append((rows, used, value, slope / scatter[:, None]))
        self.nu = height(1.0, variance)
        self.least *= self.nu
        """w₀ at each point: the slope that makes y′ zero."""
        self.usable = (self.least < _STEEPEST) & (self.nu < _HIGHEST)
        if self.kinked:
            middle = x - np.diff(x, prepend=x[0]) / 2
            self._diffusion = walk.covariance.slope_diffusion(middle)
            self._diffusion /= walk.barrier(x)[0] ** 2 * variance + 1e-150
            for corner in np.searchsorted(x, walk.barrier.corners(x[0], x[-1])):
                self._diffusion[corner : corner + slope_bridge.KNOTS + 2] = 0  # no bridge spans one

    @cached_property
    def _root(self) -> tuple[Array, Array, Array]:
        """The factor of y/σ, its pivots, and its rows at those, which form a triangle."""
        correlation = np.zeros((len(self.x), len(self.x)))
        for rows, used, value, _ in self._blocks:
            correlation[rows, : rows.stop] = self._overlap(rows.stop, used, value).T
        factor, pivots = pivoted_factor(correlation, self._rank_tolerance, overwrite=True)
        return factor, pivots, np.asfortranarray(factor[pivots])

    def _overlap(self, stop: int, used: slice, vectors: Array) -> Array:
        """The covariance of y/σ in the blocks that start before ``stop`` with ``vectors`` · z."""
        parts = []
        for rows, own, value, _ in self._blocks:
            if rows.start < stop:
                low = max(own.start, used.start)
                high = max(min(own.stop, used.stop), low)
                ours = value[:, low - own.start : high - own.start]
                parts.append(ours @ vectors[:, low - used.start : high - used.start].T)
        return np.concatenate(parts)

    def draw(self, index: int, count: int, rng: np.random.Generator) -> ChanceSamples:
        """``count`` estimates of the chance that an up-crossing at ``x[index]`` is the first."""
        problem = self._cut.get(index)
        if problem is None:
            past = self._past(index)
            if past.risk < self._negligible:
                return ChanceSamples(np.ones((2, count)), 0, 0, 0, past.risk)
            problem = self._conditions(index, past)
        points, rank = problem.residual.shape
        if index not in self._cut and count > points and count * rank > _WORTH_CUTTING:
            problem = problem.cut(_SAMPLED_RANK_TOLERANCE)
            if problem.residual.size < _KEPT:
                self._cut[index] = problem
        shift = problem.likeliest()
        if shift is None:
            return ChanceSamples(np.zeros((2, count)), 0, np.inf, _IMPOSSIBLE)
        points, rank = problem.residual.shape
        estimates = problem.sample(shift, count, rng)
        # Timed: a product costs a fortieth of a point, a normal number four, the weights forty.
        cost = points * (1 + rank / 40) + 4 * rank + 40
        return ChanceSamples(estimates, cost, np.exp(-shift @ shift / 2), problem.risk)

    def conditioned(self, index: int) -> "NoEarlierCrossing":
        """The conditions under which an up-crossing at ``x[index]`` is the first.

        Only the earlier points at which the walk has some chance of being above are kept.
        """
        return self._conditions(index, self._past(index))

    def _is_bridged(self, index: int) -> bool:
        return bool(self.kinked and index >= slope_bridge.KNOTS and self._diffusion[index] > 0)

    def _past(self, index: int) -> _Past:
        rows, used, value, slope = self._blocks[index // BLOCK]
        own = np.array([value[index - rows.start], slope[index - rows.start]])
        c_nu, c_w = self._overlap(index + 1, used, own)[:index].T
        least, room = self.least[index], self.nu[:index] - c_nu * self.nu[index]
        spread = np.sqrt(np.maximum(1 - c_nu * c_nu - c_w * c_w, 1e-14))
        lowest, highest = max(least, -_SAFE), np.hypot(max(least, 0), _SAFE)
        risky = room - np.maximum(c_w * lowest, c_w * highest) < _SAFE * spread
        if bridged := self._is_bridged(index):
            risky[-slope_bridge.KNOTS :] = True
        points = np.flatnonzero(risky)
        # A rough slope lets a walk cross between the points too, so no such bound holds for it.
        risk = 1.0 if bridged else _risk(least, room[points], c_w[points], spread[points])
        return _Past(points, c_nu[points], c_w[points], room[points], risk)

    def _conditions(self, index: int, past: _Past) -> "NoEarlierCrossing":
        factor, pivots, triangle = self._root
        rows, used, _, slope = self._blocks[index // BLOCK]
        with_w = self._overlap(len(self.x), used, slope[None, index - rows.start])[:, 0]
        w_loading = lapack.dtrtrs(triangle, with_w[pivots], lower=True)[0]
        points, c_w = past.points, past.c_w
        residual = np.empty((len(points), len(w_loading) + 1))
        known = np.array([past.c_nu, c_w]).T @ [factor[index], w_loading]
        residual[:, :-1] = factor[points] - known
        residual[:, -1] = c_w * np.sqrt(max(1 - w_loading @ w_loading, 0))
        coarse = (index - points) % 2 == 0
        problem = NoEarlierCrossing(self.least[index], past.room, c_w, residual, coarse, past.risk)
        return self._bridged(problem, index) if self._is_bridged(index) else problem

    def _bridged(self, problem: "NoEarlierCrossing", index: int) -> "NoEarlierCrossing":
        """The conditions with the extra points of `slope_bridge` among their last few."""
        knots, extra = slope_bridge.KNOTS, slope_bridge.EXTRA
        step = self.x[index] - self.x[index - 1]
        known = (self.x[index] - self.x[index - knots : index]) / step
        lags, regression, noise = slope_bridge.bridge(tuple(known.round(9)))
        points, rank = problem.residual.shape
        rows = np.zeros((points + extra, 2 + rank + extra))  # room, slope, residual
        rows[:points, 0], rows[:points, 1] = problem.room, problem.slope
        rows[:points, 2:-extra] = problem.residual
        known_rows, new = rows[-knots - extra : -extra], rows[-extra:]
        new[:] = regression @ known_rows
        # The bridge starts at rest, so the walk's own slope at the crossing is put back.
        fall = self._speed[index] * step * (lags - regression @ known)
        new[:, :2] -= np.outer(fall, [problem.least, 1])
        # A narrow peak at the kink is no steady noise: allow no more than the last cell holds.
        variance = min(
            self._diffusion[index] * step**3, 3 * known_rows[-1, 2:] @ known_rows[-1, 2:]
        )
        new[:, -extra:] = np.sqrt(variance) * noise
        rows[-knots - extra :] = rows[-knots - extra :][slope_bridge.ORDER]
        coarse = np.append(problem.coarse, np.arange(extra) % 2 == 0)
        return NoEarlierCrossing(
            problem.least, rows[:, 0], rows[:, 1], rows[:, 2:], coarse, problem.risk
        )


@dataclass(frozen=True, eq=False)
class NoEarlierCrossing:
    """The crossing is the first if slope · w + residual · z < room at every earlier point."""

    least: float
    """w₀, the least w at which the walk rises."""
    room: Array
    """How far the barrier lies above c_ν ν at each point."""
    slope: Array
    residual: Array
    """c_w and L of the module's equation, with a row for each point."""
    coarse: Array
    """Which points belong to the grid of twice the step."""
    risk: float
    """An upper bound on the chance of an earlier crossing."""

    def compressed(self) -> "NoEarlierCrossing":
        """These conditions, from no more normal numbers than there are points."""
        if not 0 < len(self.room) < self.residual.shape[1]:
            return self
        return self.cut(_RANK_TOLERANCE)

    def cut(self, tolerance: float) -> "NoEarlierCrossing":
        """These conditions from the fewest normal numbers, less that share of each variance."""
        size = np.sqrt(np.vecdot(self.residual, self.residual))[:, None] + TINY
        unit = self.residual / size
        return replace(self, residual=size * pivoted_cholesky(unit @ unit.T, tolerance))

    def likeliest(self) -> Array | None:
        """The least z that allows a first crossing, or None if none is near enough.

        Far in the tail the typical conditioned walk has crossed before, and sampling around this
        z keeps the chance measurable. It is a least-distance problem, solved through its dual.
        """
        if np.all(self.slope * max(self.least, 0) <= self.room):
            return np.zeros(self.residual.shape[1])
        system = -np.column_stack([self.slope, self.residual, self.room])
        thinning = len(system) // _MOST_CONSTRAINTS + 1
        system = np.vstack([system[: -2 * thinning : thinning], system[-2 * thinning :]])
        system = np.vstack([system, np.r_[1, np.zeros(self.residual.shape[1]), self.least]])
        system /= np.linalg.norm(system, axis=1, keepdims=True)
        target = np.eye(system.shape[1])[-1]
        dual = scipy.optimize.nnls(system.T, target, maxiter=50 * len(system))[0]
        excess = system.T @ dual - target
        if -excess[-1] < 1 / (1 + _HOPELESS**2 + max(self.least, 0) ** 2):
            return None
        return -excess[1:-1] / excess[-1]

    def sample(self, shift: Array, count: int, rng: np.random.Generator) -> Array:
        """Estimates of the chance, shape (2, count): on the full grid and on the coarse one.

        Each is the mean over an antithetic pair, shift ± z.
        """
        low, high, along_shift = self._limits(shift, count, rng)
        whole = float(_weight_above(np.array(self.least), self.least))
        inside = np.full_like(low, whole)
        raised = low > self.least
        inside[raised] = _weight_above(np.minimum(low[raised], FAR), self.least)
        capped = high < np.hypot(max(self.least, 0), _UNBOUNDED)
        cap = np.clip(high[capped], np.minimum(low[capped], FAR), FAR)
        inside[capped] -= _weight_above(cap, self.least)
        np.maximum(inside, 0, out=inside)
        if shift.any():
            inside *= np.exp(np.append(-along_shift, along_shift) - shift @ shift / 2)
        return (inside[:, :count] + inside[:, count:]) / (2 * whole)

    def _limits(
        self, shift: Array, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The least and greatest w of a first crossing, by grid and by walk; and each shift · z."""
        divisor = np.copysign(np.maximum(np.abs(self.slope), 1e-12), self.slope)
        # Sort the points into lower and upper limits on w, each coarse or not. With the sign of
        # the lower ones turned, every kind's tightest limit is its smallest.
        kind = 2 * (divisor > 0) + self.coarse
        order = np.argsort(kind, kind="stable")
        ends = np.searchsorted(kind[order], np.arange(5))
        # Single precision is twice as fast, and moves a limit by a millionth of its spread.
        rows = np.column_stack([self.room - self.residual @ shift, self.residual])
        rows = (rows / np.abs(divisor)[:, None])[order].astype(np.float32)
        centre, loadings = rows[:, :1], rows[:, 1:]

        tightest, along_shift = np.empty((4, 2, count), np.float32), np.zeros(count)
        # The block must not depend on the rank, which rounding may change, or the walks would too.
        block = max(_CACHE // (len(self.room) + 1), 128)
        for start in range(0, count, block):
            walks = slice(start, start + block)
            z = quick_normals(rng, len(shift), len(along_shift[walks]))
            offset = loadings @ z
            if shift.any():
                along_shift[walks] = shift @ z
            for side, limits in enumerate((centre - offset, np.add(centre, offset, out=offset))):
                for kind_of, (first, last) in enumerate(pairwise(ends)):
                    found = tightest[kind_of, side, walks]
                    limits[first:last].min(axis=0, initial=np.inf, out=found)

        fine_low, coarse_low, fine_high, coarse_high = tightest.reshape(4, -1).astype(float)
        low, high = np.maximum(-coarse_low, self.least), np.minimum(coarse_high, FAR)
        lows, highs = [np.maximum(-fine_low, low), low], [np.minimum(fine_high, high), high]
        return np.array(lows), np.array(highs), along_shift
