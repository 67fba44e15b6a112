"""The grid of x on which smooth walks are watched for earlier crossings.

Even steps, whose length the window sets, resolve most walks. Two things need more points. The walks
of a very narrow peak all turn back at nearly one x, and there the chance of being first changes
abruptly. And at a corner of the barrier, that chance jumps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbhwalk.numerics.arrays import Array, round_down, subdivide
from pbhwalk.solvers.walks.panels import Panels
from pbhwalk.solvers.walks.walk import Walk

FEWEST_CELLS = 48
"""The fewest even cells of a grid."""
MOST_CELLS = 2000
"""The most even cells of a grid, for memory's sake."""
_ABRUPT = 0.25
"""A second difference of asinh w₀ along the grid that calls for a closer look."""
_CLOSER = 16
"""The pieces into which such a cell is cut."""
_MOST_TURNS = 15
"""The most cells that are cut so."""
_STEP_OF_BARRIER = 0.005
"""The most that ln b may change in a cell."""
_BESIDE = 0.002
"""The chance jumps at a corner of the barrier, so it is taken this share of a cell to each side."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Even cells up to the last crossing that matters, cut finer where walks turn abruptly."""

    walk: Walk
    even: Array
    nodes: Array
    upcrossings: Array
    """The number of up-crossings that each of ``nodes`` stands for."""

    @staticmethod
    def covering(
        walk: Walk, panels: Panels, rice: Array, live: Array, step: float | None = None
    ) -> "Grid":
        """The grid for Rice's rate on ``panels``, up to the last ``live`` node.

        Its ``step`` is the window's own by default.
        """
        low, high = panels.edges[0], panels.x[live].max()
        cells = np.clip(
            (high - low) / (step or walk.covariance.kernel.window.step), FEWEST_CELLS, MOST_CELLS
        )
        even = np.linspace(low, high, int(round_down(cells)) + 1)
        return Grid(walk, even, panels.x.ravel(), (rice * panels.weight * live).ravel())

    def halved(self) -> "Grid | None":
        """The grid of half the step, if memory allows one."""
        cells = 2 * (len(self.even) - 1)
        if cells > MOST_CELLS:
            return None
        even = np.linspace(self.even[0], self.even[-1], cells + 1)
        return Grid(self.walk, even, self.nodes, self.upcrossings)

    @cached_property
    def _abrupt(self) -> Array:
        """The cells in which walks turn abruptly, as they do at a very narrow peak."""
        least = self.walk.resting_slope(self.even)
        turn = np.pad(np.abs(np.diff(np.arcsinh(least), 2)), 1)
        abrupt = np.maximum(turn[1:], turn[:-1]) > _ABRUPT
        share = abrupt * np.histogram(self.nodes, self.even, weights=self.upcrossings)[0]
        return share > max(
            np.sort(share)[-_MOST_TURNS - 1], self.walk.faintest * self.upcrossings.sum()
        )

    @property
    def turns(self) -> Array:
        """Points around which the chance may change faster than Rice's rate: panels end there."""
        return np.linspace(self.even[:-1][self._abrupt], self.even[1:][self._abrupt], 5).ravel()

    @cached_property
    def x(self) -> Array:
        """The points, with more at the barrier's corners and on its steps."""
        x = subdivide(self.even, np.where(self._abrupt, _CLOSER, 1))
        barrier = self.walk.barrier
        corners = barrier.corners(x[0], x[-1])
        if not len(corners):
            return x
        # A point that all but repeats a corner would tell the two apart by rounding alone.
        apart = np.abs(x[:, None] - corners).min(axis=1) > np.diff(x).min() / 4
        apart[[0, -1]] = True
        x = np.union1d(x[apart], corners)
        change = np.abs(np.diff(np.log(barrier(x)[0])))
        x = subdivide(x, np.minimum(change / _STEP_OF_BARRIER, 2 * _CLOSER))
        at = np.searchsorted(x, corners)
        return np.union1d(x, corners + _BESIDE * (x[[at - 1, at + 1]] - corners))
