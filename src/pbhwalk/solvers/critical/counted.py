"""Critical collapse for whole sampled walks: find each one's summit, and make a histogram.

The ensembles and importance sampling use this. It shares no step with the density of summits in
the rest of this folder, and so checks it.
"""

import numpy as np

from pbhwalk.collapse.critical import Scaling
from pbhwalk.numerics.arrays import TINY, Array, deposit
from pbhwalk.solvers.crossing import Summits

_BINS_TO_AN_E_FOLD = 4
"""The bins to each e-fold of the excess C − δc. Their step in ln M is the exponent over this."""
_EXCESSES = 1e-8, 1e3
"""The range of C − δc that the bins cover; the ends take what lies beyond."""


def find_summits(
    x: Array, delta: Array, barrier: Array, ceiling: float
) -> tuple[Array, Array, Array]:
    """The walks (rows of ``delta``) that have a summit, and its x and δ.

    The summit is where δ/b is highest in the first excursion, or where δ first reaches the
    ``ceiling`` in it. A walk that is still rising at the last point has none.
    """
    y = delta / barrier
    crossers = np.flatnonzero(y.max(axis=1) > 1)
    y, rows = y[crossers], np.arange(len(crossers))
    above = y > 1
    over = np.logical_or.accumulate(np.logical_or.accumulate(above, axis=1) & ~above, axis=1)
    y_inside = np.where(over, -np.inf, y)
    top = y_inside.argmax(axis=1)

    # The vertex of the parabola through the top point and its neighbours.
    middle = np.clip(top, 1, len(x) - 2)
    left, right = x[middle] - x[middle - 1], x[middle + 1] - x[middle]
    rise = (y[rows, middle] - y[rows, middle - 1]) / left
    fall = (y[rows, middle] - y[rows, middle + 1]) / right
    bend = np.maximum((rise + fall) / (left + right), 1e-30)
    shift = np.clip((rise - bend * left) / (2 * bend), -left, right) * (middle == top)
    place = x[top] + shift
    height = (y[rows, top] + bend * shift**2) * np.interp(place, x, barrier)

    reached = y_inside * barrier >= ceiling
    type_ii = reached.any(axis=1)
    after = reached[type_ii].argmax(axis=1)
    low, high = (delta[crossers[type_ii], at] for at in (np.maximum(after - 1, 0), after))
    # Interpolate in 1/δ, which stays smooth even where δ diverges.
    low = np.maximum(low, ceiling / 100)
    short = (1 / ceiling - 1 / high) / np.maximum(1 / low - 1 / high, TINY) * (after > 0)
    place[type_ii] = x[after] - np.clip(short, 0, 1) * (x[after] - x[after - 1])
    height[type_ii] = ceiling
    finished = type_ii | (top < len(x) - 1)
    return crossers[finished], place[finished], np.minimum(height, ceiling)[finished]


class SummitCount:
    """Running sums over summits between x = ``low`` and ``high``, in bins of ln M."""

    def __init__(self, scaling: Scaling, low: float, high: float) -> None:
        self.scaling, self.low = scaling, low
        self.step = scaling.law.exponent / _BINS_TO_AN_E_FOLD
        lightest, heaviest = scaling.log_mass(np.array([high, low]), np.array(_EXCESSES))
        self.log_mass = np.arange(lightest, max(heaviest, lightest) + 2 * self.step, self.step)
        self.bins = np.zeros((2, len(self.log_mass)))
        """In each bin, the sum of the summits' shares of f_PBH, and that of their squares."""
        self.number = 0.0
        """The summits counted, each with its weight."""
        self.type_ii = 0.0
        """The sum of the shares of those that reach δ = 4/3."""
        self.unit = float(scaling.share(np.array([high]), np.ones(1))[0])
        """Shares are summed in this unit."""

    def shares(self, x: Array, delta: Array) -> Array:
        """What each summit adds to f_PBH, in `unit`."""
        return self.scaling.share(x, self.scaling.excess(x, delta)) / self.unit * (x >= self.low)

    def add(self, x: Array, delta: Array, weight: Array | float = 1.0) -> None:
        """Count summits at ``x`` of the height ``delta``, whose walks have that ``weight``."""
        shares = weight * self.shares(x, delta)
        log_mass = self.scaling.log_mass(x, self.scaling.excess(x, delta))
        place, size = (log_mass - self.log_mass[0]) / self.step, len(self.log_mass)
        self.bins += deposit(place, shares, size), deposit(place, shares**2, size)
        self.number += float(np.sum(weight * (x >= self.low)))
        self.type_ii += float(shares @ (delta >= self.scaling.barrier.ceiling))

    def result(
        self,
        weight: float,
        sigmas: float,
        unseen: float | None = None,
        relative_error: float | None = None,
    ) -> Summits:
        """The mass function if a walk stands for ``weight``, with errors of ``sigmas``.

        ``unseen`` is the probability of summits that might have gone uncounted: by default, that
        of one walk.
        """
        (sums, squares), unseen = self.bins, sigmas * weight if unseen is None else unseen
        if not (filled := np.flatnonzero(sums)).size:
            return Summits.none(self.scaling, self.low, self.low + 1, unseen * self.unit)
        if relative_error is None:
            relative_error = sigmas * np.sqrt(squares.sum()) / sums.sum()
        relative_error = np.hypot(relative_error, unseen / (weight * self.number))
        rows = slice(max(filled[0] - 1, 0), filled[-1] + 2)
        # An empty bin may hide about as much as one of its neighbours' walks.
        one = np.interp(np.arange(len(sums)), filled, squares[filled] / sums[filled])
        f, error = (
            np.array([sums, sigmas * np.sqrt(squares + one**2)]) * weight * self.unit / self.step
        )
        share = float(self.type_ii / sums.sum())
        return Summits(self.log_mass[rows], f[rows], error[rows], float(relative_error), share)
