"""The shape of a mass function, for integrals against functions that have their own corners."""

from collections.abc import Sequence

import numpy as np

from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre, subdivide

_ORDER = 3
"""The order of Gauss's rule on a panel. It integrates two e-folds of an exponential to 3e-5."""
_MOST_PIECES = 16
"""The most panels between two masses, one for each e-fold of f. A steeper f is in its far tail."""


class Shape:
    """f/f_PBH between the masses of a table, to be integrated against a bound.

    A bound may be narrower than the table's steps, so the table's own weights will not do. ln f
    is joined by parabolas, which is exact for a lognormal; next to a zero, f is joined by lines.
    """

    def __init__(self, masses: MassFunction) -> None:
        self._x, first = np.unique(np.log(masses.mass_msun), return_index=True)
        f = np.maximum.reduceat(np.maximum(masses.f, 0), first)
        self._f = f / f.max()
        self._log_f = np.log(self._f + TINY)
        self._is_line = np.count_nonzero(f) == 1
        if self._is_line:
            return
        slopes = np.diff(self._log_f) / np.diff(self._x)
        bends = np.diff(slopes) / (self._x[2:] - self._x[:-2])
        left, right = np.r_[0, bends], np.r_[bends, 0]
        # The milder of the two neighbouring bends, so that no step or noise causes an overshoot.
        self._bend = np.where(np.abs(left) < np.abs(right), left, right) * (left * right > 0)
        self._edges = subdivide(self._x, np.minimum(np.abs(np.diff(self._log_f)), _MOST_PIECES))
        self._total = 1.0
        self._total = self.samples(self._x[[0, -1]])[1].sum()

    def _at(self, x: Array) -> Array:
        i = np.clip(np.searchsorted(self._x, x) - 1, 0, len(self._x) - 2)
        bulge = self._bend[i] * (x - self._x[i]) * (x - self._x[i + 1])
        smooth = np.exp(np.interp(x, self._x, self._log_f) + np.clip(bulge, -1, 1))
        positive = (self._f[i] > 0) & (self._f[i + 1] > 0)
        return np.where(positive, smooth, np.interp(x, self._x, self._f))

    def samples(self, edges: Array) -> tuple[Array, Array]:
        """Nodes in ln M and their shares of f_PBH, for a function smooth between ``edges``."""
        if self._is_line:
            return self._x[self._f > 0], np.ones(1)
        low, high = max(edges[0], self._x[0]), min(edges[-1], self._x[-1])
        if low >= high:
            return np.empty(0), np.empty(0)
        edges = np.unique(np.clip(np.append(self._edges, edges), low, high))
        nodes, weights = gauss_legendre(_ORDER)
        width = np.diff(edges)[:, None]
        x = (edges[:-1, None] + width * nodes).ravel()
        return x, self._at(x) * (width * weights).ravel() / self._total

    def mean_weight(self, bound: Bound) -> float:
        """⟨1/f_max⟩, which is the bound's ratio over f_PBH."""
        x, shares = self.samples(bound.edges)
        return float(shares @ bound.weight(x))

    def coverage(self, bounds: Sequence[Bound]) -> tuple[float, float]:
        """The shares of f_PBH at which there is a limit, and at which it is 1 or less."""
        if not bounds:
            return 0.0, 0.0
        x, shares = self.samples(np.unique(np.concatenate([bound.ends for bound in bounds])))
        lowest = np.min([bound.log_limit(x) for bound in bounds], axis=0)
        covered, tested = shares @ np.isfinite(lowest), shares @ (lowest <= 0)
        return min(float(covered), 1.0), min(float(tested), 1.0)
