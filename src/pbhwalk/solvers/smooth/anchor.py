"""The chance that an up-crossing is the first, at one point of a grid: an anchor.

Each sample is taken twice, by watching every point of the grid and by watching every second one.
A grid misses the short excursions between its points, and for a smooth walk that loss goes as the
square of the step. So the fine grid's loss is a third of the difference between the two.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks.conditioned import ChanceSamples


class ChanceSampler(Protocol):
    """Whatever can estimate that chance at each point of the grid ``x``."""

    x: Array
    usable: Array
    """The points at which up-crossings do not underflow."""

    def draw(self, index: int, count: int, rng: np.random.Generator) -> ChanceSamples: ...


@dataclass
class Anchor:
    """Running sums of the estimates at one grid point."""

    walks: ChanceSampler
    index: int
    rng: np.random.Generator
    count: int = 0
    cost: float = 0.0
    unseen: float = 0.0
    """The standard error that allows for an outcome too rare to have been drawn."""
    sums: Array = field(default_factory=lambda: np.zeros(3))
    """The sums of the estimate, its square, and its rise on the coarse grid."""
    unsampled: float = 0.0
    """A bound on the chance of an earlier crossing, if that was too small to sample."""

    def draw(self, count: int) -> None:
        draws = self.walks.draw(self.index, count, self.rng)
        fine, coarse = draws.estimates[:2]
        self.count += count
        self.sums += fine.sum(), fine @ fine, (coarse - fine).sum()
        self.cost, self.unseen = draws.cost, min(draws.rarest / self.count, draws.risk)
        self.unsampled = draws.unsampled

    def summary(self) -> tuple[float, float, float]:
        """The chance, its standard error, and the bias from the crossings that it misses."""
        mean, square, rise = self.sums / self.count
        error = np.sqrt(max(square - mean**2, 0) / self.count + self.unseen**2)
        # The bias falls as step², so it is a third of the rise: remove that, and keep it as error.
        corrected = max(mean - rise / 3, mean / 2, self.unseen / 10)
        return min(corrected, 1.0), error, rise / 3 + self.unsampled
