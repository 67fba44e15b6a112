"""The work on a covariance that depends on the spectrum's shape alone.

Every moment is proportional to the amplitude, or free of it. So the modes, any shortcut, and each
sum over modes are found once, at unit amplitude. They then serve every step of a solve, every trial
of a search, and every amplitude of a sweep.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pbhwalk.field.lattice import Lattice
from pbhwalk.field.modes import Modes
from pbhwalk.field.series import Series
from pbhwalk.numerics.arrays import Array

_MOST_KEPT = 20_000
"""The points whose sums are kept: those of some ten solves that share none."""


@dataclass(eq=False)
class Prepared:
    """A covariance of unit amplitude, made quick to evaluate for ``low`` ≤ x ≤ ``high``."""

    low: float
    high: float
    modes: Modes | None = None
    """The modes; None for a cut window, whose modes must end at each x that is asked for."""
    shortcut: Lattice | Series | None = None
    latest: dict[bytes, Any] = field(default_factory=dict)
    """The moments of the last two requests, by their x, since callers often ask for the same."""
    _x: Array = field(default_factory=lambda: np.array([np.inf]))
    _sums: Array = field(default_factory=lambda: np.zeros((3, 1)))
    """The points summed so far, ascending up to an ∞ that ends every search, and their moments."""

    def covers(self, x: Array) -> bool:
        return bool(self.low <= x[0] and x[-1] <= self.high)

    def summed(self, x: Array) -> Array:
        """`Modes.moments`, computed only at the points that are new."""
        assert self.modes
        if len(self._x) > _MOST_KEPT:
            self._x, self._sums = self._x[-1:], self._sums[:, -1:]
        at = np.searchsorted(self._x, x)
        if len(new := x[self._x[at] != x]):
            every = np.append(self._x, new)
            order = np.argsort(every, kind="stable")
            sums = np.hstack([self._sums, self.modes.moments(new)])
            self._x, self._sums = every[order], sums[:, order]
            at = np.searchsorted(self._x, x)
        return self._sums[:, at]
