"""One observational bound: the largest f_PBH allowed at each mass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbhwalk.numerics.arrays import Array, subdivide

NO_BOUND = 1e9
"""An f_max from here up means no bound; the PBHbounds collection writes 1e10 for that."""


@dataclass(frozen=True, eq=False)
class Bound:
    """The largest f_PBH allowed at each mass in M☉, joined linearly in the logarithms."""

    name: str
    mass_msun: Array
    f_max: Array
    warnings: tuple[str, ...] = ()
    forecast: bool = False
    """Whether the bound is a projected sensitivity, which excludes nothing."""
    reading: str = ""
    """One line on which columns of its file were used."""
    places: tuple[str, ...] = ()
    """Where the mass and the limit stand in that file, as in "column 2"."""
    prose: tuple[str, ...] = ()
    """The titles and opening comments of the bound's file."""

    @cached_property
    def _logs(self) -> tuple[Array, Array]:
        return np.log(self.mass_msun), np.log(self.f_max)

    def log_limit(self, log_mass: Array) -> Array:
        """ln f_max; infinite where there is no bound."""
        limit = np.interp(log_mass, *self._logs, np.inf, np.inf)
        return np.where(limit < np.log(NO_BOUND), limit, np.inf)

    def weight(self, log_mass: Array) -> Array:
        """1/f_max; zero where there is no bound."""
        return np.exp(-self.log_limit(log_mass))

    @cached_property
    def ends(self) -> Array:
        """ln M where the table starts and stops, and where f_max passes 1 or `NO_BOUND`."""
        x, y = self._logs
        found = [x[[0, -1]]]
        for level in np.log([1, NO_BOUND]):
            i = np.flatnonzero(((y[:-1] - level) * (y[1:] - level) <= 0) & (y[:-1] != y[1:]))
            found.append(x[i] + (x[i + 1] - x[i]) * (level - y[i]) / (y[i + 1] - y[i]))
        return np.unique(np.concatenate(found))

    @cached_property
    def edges(self) -> Array:
        """Panels in ln M, on each of which f_max is smooth and changes by at most an e-fold."""
        x, y = self._logs
        return np.union1d(subdivide(x, np.abs(np.diff(y))), self.ends)
