"""The chance that an up-crossing is the first, for a walk that is not Gaussian.

No closed form helps here, so we count. Whole walks are drawn so that they rise through the barrier
at one grid point, and each one that was nowhere above it before scores 1.
"""

import numpy as np

from pbhwalk.field.level import level
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks.conditioned import ChanceSamples
from pbhwalk.solvers.walks.walk import Walk
from pbhwalk.solvers.walks.whole_walks import LevelSampler, WholeWalks

_TRIAL_WALKS = 32
"""So many walks are looked at first, to find the points at which any might be above the barrier."""
_LOG_UNDERFLOW = -690.0
"""ln of the least rate of up-crossings that float64 holds."""


class CountedChance:
    """Samples that chance at any point of the grid ``x``, as a `ChanceSampler`."""

    def __init__(self, walk: Walk, x: Array) -> None:
        self.x = x
        # One more point at each end gives every point of x a central difference.
        self._paths = WholeWalks(walk, np.r_[2 * x[0] - x[1], x, 2 * x[-1] - x[-2]])
        self._barrier = walk.barrier(self._paths.x)[0]
        self._nodes = LevelSampler(level(walk.covariance, x, *walk.barrier(x)), rising=True)
        self.usable = self._nodes.log_total > _LOG_UNDERFLOW

    def draw(self, index: int, count: int, rng: np.random.Generator) -> ChanceSamples:
        through = self._paths.through(index + 1)
        coefficients = through.coefficients(self._nodes.draw(np.full(count, index), rng), rng)
        risky = through.risky(coefficients[:, :_TRIAL_WALKS], self._barrier)
        points = np.append(np.flatnonzero(risky[: index + 1]), index + 1)
        coarse = (index + 1 - points[:-1]) % 2 == 0
        barrier = self._barrier[points, None, None].astype(np.float32)
        estimates = []
        for delta in through.walks(points, coefficients[:, None], rng):
            height = delta[:, 0] / barrier
            above = height[:-1] > height[-1]  # which is 1, but for the factor's small error
            estimates.append([~seen.any(axis=0) for seen in (above, above[coarse])])
        cost = 4 * len(points) * (1 + len(through.basis) / 80) + 4 * len(through.basis) + 200
        return ChanceSamples(np.concatenate(estimates, axis=2).mean(axis=1), cost, 0.5, 1)
