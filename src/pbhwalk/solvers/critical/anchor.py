"""G, the sampled factor of the density of summits, at some points of a grid: the anchors.

G is the mean of max(−y″, 0) over the walks that have a given height and no slope at x, counting
only those for which x is the summit of their first excursion.

A second difference would give the curvature badly, as the cut top-hat's walks have no finite one.
So we use what the curvature stands for. Adding a small slope s to a walk moves its summit by
s/(−y″). The range of s that keeps the summit at this grid point, divided by the grid's step, thus
tends to −y″. That range is always finite, and it counts a cluster of ripples as one summit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from pbhwalk import progress
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks.whole_walks import LevelSampler, PointValues, WholeWalks

SAMPLED_HEIGHTS = np.array([0, 0.008, 0.03, 0.08, 0.2, 0.5, 1])
"""The heights at which G is sampled, from the barrier (0) to the greatest height (1)."""
_TRIAL_WALKS = 8
"""So many walks of each height are looked at first, to find the points that might be above b."""
_BATCH = 300
"""The pairs of walks, at each height, that several anchors draw together to spare Python's time."""
_SHORT_GRID = 120
"""On a grid of fewer points than this, a batch is larger in proportion."""
_NEVER = np.float32(1e30)
"""The gap given to a point that is to play no part."""
_LONGEST_EXCURSION = 5.0
"""How far in x a walk is followed past a summit."""


@dataclass(frozen=True, eq=False)
class SummitGrid:
    """The grid and the heights that the anchors share. Anchor i is at the point ``indices[i]``."""

    paths: WholeWalks
    barrier: Array
    """b at every grid point."""
    indices: Array
    heights: Array
    """δ at each anchor and each of `SAMPLED_HEIGHTS`."""
    resting: LevelSampler
    rising: LevelSampler | None
    """The up-crossings of type II at each anchor, if they matter."""

    @property
    def kinds(self) -> int:
        return len(SAMPLED_HEIGHTS) + (self.rising is not None)


class SummitAnchor:
    """Running sums of G/δ at each sampled height, for the anchor ``number`` or an array of them.

    If type II matters, one more entry holds the chance that a walk which rises through δ = 4/3 does
    so for the first time, and in its first excursion.
    """

    @formerly(ladder="grid")
    def __init__(self, grid: SummitGrid, number: int | Array, seed: int) -> None:
        self.grid, self.number = grid, np.asarray(number)
        self.rng = np.random.default_rng([seed, len(grid.paths.x), self.number.min()])
        self.count, self.cost = np.zeros(self.number.shape), np.zeros(self.number.shape)
        """The pairs of walks so far, and the work for each."""
        self.sums = np.zeros((3, *self.number.shape, grid.kinds))
        """The sums of the estimate on the grid, on the coarse grid, and with no rival summit."""
        self.products = np.zeros((*self.number.shape, grid.kinds, grid.kinds))

    def draw(self, count: int | Array) -> None:
        """Add ``count`` pairs of walks, which may differ from anchor to anchor."""
        counts, kinds = np.broadcast_to(count, self.number.shape).ravel(), self.grid.kinds
        cost = np.array(self.cost).ravel()
        pairs = _BATCH * max(_SHORT_GRID / len(self.grid.paths.x), 1)
        for size in np.unique(counts[counts > 0]).tolist():
            alike = np.flatnonzero(counts == size)
            for batch in np.array_split(alike, min(ceil(len(alike) * size / pairs), len(alike))):
                progress.report(f"summits, from {int(np.sum(self.count)):,} walks so far")
                for estimates, work in self._estimates(self.number.ravel()[batch], size):
                    cost[batch] = work
                    self.sums.reshape(3, -1, kinds)[:, batch] += estimates.sum(axis=-1)
                    self.products.reshape(-1, kinds, kinds)[batch] += estimates[0] @ estimates[0].mT
        self.count, self.cost = self.count + count, cost.reshape(self.number.shape)

    def covariance(self) -> Array:
        """The covariance of the estimates from one pair of walks."""
        count = np.asarray(self.count)[..., None]
        mean = self.sums[0] / count
        return self.products / count[..., None] - mean[..., None] * mean[..., None, :]

    def _estimates(self, numbers: Array, count: int) -> Iterator[tuple[Array, Array]]:
        """Blocks of shape (3, anchors, kinds, pairs), each with the anchors' work for a pair."""
        grid, levels = self.grid, len(SAMPLED_HEIGHTS)
        index, x = grid.indices[numbers], grid.paths.x
        through = grid.paths.through(index)
        coefficients = through.coefficients(self._values(numbers, count), self.rng)
        coefficients = coefficients.reshape(len(numbers), -1, grid.kinds, count)

        trials = coefficients[..., : _TRIAL_WALKS if grid.paths.form else 1]
        risky = through.risky(trials.reshape(*trials.shape[:2], -1), grid.barrier)
        before, after = _reach(risky, index, int(_LONGEST_EXCURSION / (x[1] - x[0])))
        rank = grid.paths.factor.shape[-1]
        # Timed: each point costs twelve operations for each kind, and a normal number four.
        cost = (before + after) * (12 * grid.kinds + rank / 20) + 4 * rank

        here, offsets = before.max(), np.arange(-before.max(), after.max() + 1)
        points = np.clip(index[:, None] + offsets, 0, len(x) - 1)
        # Beyond the grid the barrier is taken as infinite.
        barrier = np.where(points == index[:, None] + offsets, grid.barrier[points], np.inf).T
        for delta in through.walks(points, coefficients, self.rng):
            heights, lag = grid.heights[numbers], offsets * (x[1] - x[0])
            estimates = _summits(delta[:, :, :levels], barrier, heights, lag, here)
            if grid.rising:
                first = _first_of_type_ii(delta[:, :, levels:], barrier, here)
                estimates = np.concatenate([estimates, first], axis=2)
            yield (estimates[..., 0, :] + estimates[..., 1, :]) / 2, cost  # antithetic pairs

    def _values(self, numbers: Array, count: int) -> PointValues:
        """What is fixed at each anchor, for ``count`` walks of each kind."""
        grid, levels = self.grid, len(SAMPLED_HEIGHTS)
        resting = (levels * numbers[:, None] + np.arange(levels)).repeat(count, axis=1)
        drawn = [grid.resting.draw(resting, self.rng)]
        if grid.rising:
            drawn.append(grid.rising.draw(numbers.repeat(count), self.rng))

        def by_anchor(parts: tuple[Array, ...]) -> Array:
            split = [part.reshape(*part.shape[:-1], len(numbers), -1) for part in parts]
            return np.moveaxis(np.concatenate(split, axis=-1), -2, 0)

        return PointValues(*map(by_anchor, zip(*drawn, strict=True)))


def _reach(risky: Array, index: Array, longest: int) -> tuple[Array, Array]:
    """How many points before and after each anchor its walks must be watched.

    Any earlier point might hold an earlier excursion, but the later ones matter only for as long
    as this excursion might last. Two on each side give the coarse grid its nearest points.
    """
    before = index - np.where(risky.any(axis=1), risky.argmax(axis=1), index)
    ended = ~risky & (np.arange(risky.shape[1]) > index[:, None] + 2)
    after = np.where(ended.any(axis=1), ended.argmax(axis=1), risky.shape[1]) - index - 1
    return np.maximum(before, 2), np.clip(after, 2, max(longest, 2))


def _summits(delta: Array, barrier: Array, heights: Array, lag: Array, here: int) -> Array:
    """G/δ for each walk: on the grid, on every second point, and if no other point competed.

    ``delta`` has the shape (points, anchors, heights, 2, pairs), and the anchor is the point
    ``here``. ``barrier`` has the first two of those axes. ``lag`` is each point's distance in x.
    """

    def column(values: Array) -> Array:
        return values.astype(np.float32).reshape(values.shape + (1,) * (5 - values.ndim))

    # The added slope fades with distance, so as to leave the walk's remote past as it was.
    tilt = np.sign(lag) * np.maximum(np.abs(lag) * np.exp(-lag * lag), 1e-6)
    # How far each point lies below the anchor, in units of δ there, once the walk is quite level.
    # Each point's walks are laid side by side in memory, as all that follows goes point by point.
    gap = np.multiply(delta, column(-barrier[here] / barrier), order="C")
    gap -= gap[here].copy()
    gap -= column(tilt) * ((gap[here + 1] - gap[here - 1]) / np.float32(2 * tilt[here + 1]))
    gap[np.isinf(barrier)] = _NEVER
    above = gap < column((heights - barrier[here, :, None])[None])
    tilt[here] = 1
    with np.errstate(over="ignore"):
        gap /= column(np.abs(tilt))  # now the added slope at which a point overtakes the anchor

    estimates = []
    for stride in (1, 2):
        before, after = slice(here - stride, None, -stride), slice(here + stride, None, stride)
        room = _room(gap[before], above[before]) + _room(gap[after], above[after])
        estimates.append(np.maximum(room, 0) * ~rises_again(above[before]) / lag[here + stride])
    alone = np.abs(gap[here - 1] + gap[here + 1]) / lag[here + 1]
    return np.array([*estimates, alone]) / heights[..., None, None]


def _first_of_type_ii(delta: Array, barrier: Array, here: int) -> Array:
    """Whether a walk that rises through δ = 4/3 does so first, and in its first excursion."""
    above = delta[:here] > barrier[:here, :, None, None, None].astype(np.float32)
    higher = delta[:here] > delta[here]
    first = [
        ~higher[before].any(axis=0) & ~rises_again(above[before])
        for before in (slice(here - stride, None, -stride) for stride in (1, 2))
    ]
    return np.array([*first, np.ones_like(first[0])])


def rises_again(above: Array) -> Array:
    """Whether a walk, read along the first axis away from a point, falls below and rises again."""
    return np.asarray((above[1:] > above[:-1]).any(axis=0))


def _room(overtaking: Array, above: Array) -> Array:
    """The least added slope at which the next point, or a later one of the excursion, overtakes.

    Both arrays list the points on one side of the anchor, in order of distance.
    """
    ended = ~above[1:]
    for earlier, point in pairwise(ended):  # a running "or", several times faster than NumPy's own
        point |= earlier
    longest = np.count_nonzero(~ended.reshape(len(ended), overtaking[0].size).all(axis=1))
    later = np.maximum(overtaking[1 : longest + 1], ended[:longest] * _NEVER - _NEVER / 2)
    return np.minimum(overtaking[0], later.min(axis=0, initial=np.inf))
