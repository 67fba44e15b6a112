"""G, the sampled factor of the density of summits, at one point of a grid: an anchor.

G is the mean of max(−y″, 0) over the walks that have a given height and no slope at x, counting
only those for which x is the summit of their first excursion.

A second difference would give the curvature badly, as the cut top-hat's walks have no finite one.
So we use what the curvature stands for. Adding a small slope s to a walk moves its summit by
s/(−y″). The range of s that keeps the summit at this grid point, divided by the grid's step, thus
tends to −y″. That range is always finite, and it counts a cluster of ripples as one summit.
"""

from dataclasses import dataclass

import numpy as np

from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks.whole_walks import LevelSampler, PointValues, WholeWalks

SAMPLED_HEIGHTS = np.array([0, 0.008, 0.03, 0.08, 0.2, 0.5, 1])
"""The heights at which G is sampled, from the barrier (0) to the greatest height (1)."""
_TRIAL_WALKS = 8
"""So many walks of each height are looked at first, to find the points that might be above b."""
_STRETCH = 16
"""The points looked at before asking whether every excursion has ended."""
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
    """Running sums of G/δ at each sampled height.

    If type II matters, one more entry holds the chance that a walk which rises through δ = 4/3 does
    so for the first time, and in its first excursion.
    """

    @formerly(ladder="grid")
    def __init__(self, grid: SummitGrid, number: int, seed: int) -> None:
        self.grid, self.number = grid, number
        self.rng = np.random.default_rng([seed, len(grid.paths.x), number])
        self.count, self.cost = 0, 0.0
        self.sums = np.zeros((3, grid.kinds))
        """Of the estimate, its value on the coarse grid, and its value if nothing else competed."""
        self.products = np.zeros((grid.kinds, grid.kinds))

    def draw(self, count: int) -> None:
        grid, index, levels = self.grid, self.grid.indices[self.number], len(SAMPLED_HEIGHTS)
        through, x = grid.paths.through(index), grid.paths.x
        values = grid.resting.draw(
            np.repeat(levels * self.number + np.arange(levels), count), self.rng
        )
        if grid.rising:
            more = grid.rising.draw(np.full(count, self.number), self.rng)
            values = PointValues(
                *(np.concatenate(pair, axis=-1) for pair in zip(values, more, strict=True))
            )
        coefficients = through.coefficients(values, self.rng).reshape(-1, grid.kinds, count)

        trials = coefficients[..., : _TRIAL_WALKS if grid.paths.form else 1]
        risky = through.risky(trials.reshape(len(trials), -1), grid.barrier)
        risky[index - 2 : index + 3] = True
        risky[index:] = np.logical_and.accumulate(risky[index:])
        points = np.flatnonzero(risky & (x < x[index] + _LONGEST_EXCURSION))
        self.cost = len(points) * (12 * grid.kinds + len(through.basis) / 20) + 4 * len(
            through.basis
        )
        self.count += count
        for delta in through.walks(points, coefficients, self.rng):
            estimates = self._summits(points, delta[:, :levels])
            if grid.rising:
                estimates = np.concatenate(
                    [estimates, self._type_ii(points, delta[:, levels:])], axis=1
                )
            estimates = estimates.mean(axis=2, dtype=float)  # over each antithetic pair
            self.sums += estimates.sum(axis=2)
            self.products += estimates[0] @ estimates[0].T

    def _summits(self, points: Array, delta: Array) -> Array:
        grid, index = self.grid, self.grid.indices[self.number]
        here, lag = (
            int(np.searchsorted(points, index)),
            grid.paths.x[points] - grid.paths.x[index],
        )
        column = (slice(None), None, None, None)
        # A tilt that fades with distance leaves the walk's remote past as it was.
        tilt = (np.sign(lag) * np.maximum(np.abs(lag) * np.exp(-lag * lag), 1e-6)).astype(
            np.float32
        )
        gap = delta * (-grid.barrier[index] / grid.barrier[points]).astype(np.float32)[column]
        gap -= gap[here]
        gap -= tilt[column] * ((gap[here + 1] - gap[here - 1]) / (2 * tilt[here + 1]))
        heights = grid.heights[self.number, :, None, None]
        above = gap < (heights - grid.barrier[index]).astype(np.float32)
        tilt[here] = 1
        gap /= np.abs(tilt)[column]  # now the tilt at which each point would overtake the summit

        estimates = []
        for stride in (1, 2):
            watched = (points - index) % stride == 0
            before, after = (np.flatnonzero(watched & side) for side in (lag < 0, lag > 0))
            sides = [(gap, above[side], side) for side in (before[::-1], after)]
            room = _room(*sides[0]) + _room(*sides[1])
            estimates.append(np.maximum(room, 0) * ~rises_again(sides[0][1]) / lag[after[0]])
        alone = np.abs(gap[here - 1] + gap[here + 1]) / lag[here + 1]
        return np.array([*estimates, alone]) / heights

    def _type_ii(self, points: Array, delta: Array) -> Array:
        """Whether a walk that rises through the ceiling does so first, in its first excursion."""
        grid, index = self.grid, self.grid.indices[self.number]
        here = int(np.searchsorted(points, index))
        estimates = []
        for stride in (1, 2):
            before = np.flatnonzero((points < index) & ((points - index) % stride == 0))[::-1]
            above = delta[before] > grid.barrier[points[before], None, None, None]
            higher = (delta[before] > delta[here]).any(axis=0)
            estimates.append(~higher & ~rises_again(above))
        return np.array([*estimates, np.ones_like(estimates[0])])

    def covariance(self) -> Array:
        """That of one pair's estimates."""
        mean = self.sums[0] / self.count
        return self.products / self.count - np.outer(mean, mean)


def rises_again(above: Array) -> Array:
    """Whether a walk, read along the first axis away from a point, falls below and rises again."""
    return np.asarray((above[1:] & ~above[:-1]).any(axis=0))


def _room(overtaking: Array, above: Array, side: Array) -> Array:
    """The least tilt at which the next point, or a further one of the excursion, overtakes.

    ``side`` lists the points in order of distance, and ``above`` is in that order.
    """
    room, inside = overtaking[side[0]].copy(), np.ones(above.shape[1:], dtype=bool)
    for start in range(1, len(side), _STRETCH):
        part = slice(start, start + _STRETCH)
        still = np.logical_and.accumulate(above[part], axis=0) & inside
        np.minimum(room, np.where(still, overtaking[side[part]], np.inf).min(axis=0), out=room)
        if not (inside := still[-1]).any():
            break
    return room
