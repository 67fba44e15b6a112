"""One or several pulsar timing arrays, taken together as one set of data."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from math import log
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.signals.options import SignalOptions

_CEILING = 0.975
"""The share of a bin's posterior that lies below its ceiling."""


class JointPulsars:
    """The product of the likelihoods of ``arrays``. Their bins follow one another, in order."""

    def __init__(self, arrays: Sequence[Pulsars]) -> None:
        self.arrays = tuple(arrays)
        self.name = " and ".join(array.name for array in arrays)
        self.frequency_hz = np.concatenate([array.frequency_hz for array in arrays])
        for first, second in combinations(arrays, 2):
            count = min(len(first.ln_density), len(second.ln_density))
            if np.array_equal(first.ln_density[:count], second.ln_density[:count]):
                raise PbhwalkError(
                    f"signals.pulsars: {first.name} and {second.name} are the same data, which "
                    "would count twice; remove one"
                )

    @classmethod
    def read(cls, options: SignalOptions) -> Self:
        """The arrays that a model's ``signals`` name."""
        return cls([Pulsars(**dict(files)) for files in options.arrays])

    def __repr__(self) -> str:
        return f"<Pulsars: {self.describe()}>"

    def describe(self) -> str:
        """Which bins of which arrays are used."""
        bins = " and ".join(f"{len(each.frequency_hz)} bins of {each.name}" for each in self.arrays)
        reading = max(array.reading for array in self.arrays)
        return f"{bins} ({reading})" if reading else bins

    @property
    def warnings(self) -> tuple[str, ...]:
        shared = (
            f"{self.name} are taken as independent; real arrays share pulsars, so that overstates "
            "the evidence and tightens every limit"
        )
        own = (warning for array in self.arrays for warning in array.warnings)
        return (*own, *[shared] * (len(self.arrays) > 1))

    def ln_likelihood(self, omega_h2: ArrayLike) -> float | Array:
        """ln L of h²Ω at ``frequency_hz``, which is the last axis; any others are kept."""
        return sum(array.ln_likelihood(own) for array, own in self._shared_out(omega_h2))

    def on_floor(self, omega_h2: ArrayLike) -> Array:
        """For each value, whether it lies where its bin had no samples, or above the grid."""
        parts = [array.on_floor(own) for array, own in self._shared_out(omega_h2)]
        return np.concatenate(parts, axis=-1)

    def _shared_out(self, omega_h2: ArrayLike) -> Iterable[tuple[Pulsars, Array]]:
        ends = np.cumsum([len(array.frequency_hz) for array in self.arrays])
        return zip(self.arrays, np.split(np.asarray(omega_h2), ends[:-1], axis=-1), strict=True)

    def ln_likelihood_by_bin(self, omega_h2: Iterable[Array]) -> Array:
        """`ln_likelihood` of very many spectra, given as one scratch array for each bin.

        It makes no checks and overwrites those arrays, which makes it several times quicker.
        """
        total: Array | float = 0.0
        for place, (lowest, per_step, values, slopes) in zip(omega_h2, self._bins, strict=True):
            place += TINY
            np.log(place, out=place)
            place -= lowest
            place *= per_step
            np.clip(place, 0, len(values) - 1, out=place)
            cell = place.astype(np.intp)
            place -= cell
            place *= slopes.take(cell)
            place += values.take(cell)
            total += place
        return np.asarray(total)

    @cached_property
    def _bins(self) -> list[tuple[float, float, Array, Array]]:
        """Each bin's lowest ln h²Ω, its steps to an e-fold, and its term of ln L with the slopes.

        The last cell stands for all that lies above the grid.
        """
        bins: list[tuple[float, float, Array, Array]] = []
        for array in self.arrays:
            values = array.ln_density + log(array._step)
            slopes = np.diff(values, append=values[:, -1:])
            values[:, -1] = -np.inf
            lowest = np.log(array._omega_h2_per_rho2) + log(100) * array.log10_rho[0]
            per_step = np.full(len(lowest), 1 / (log(100) * array._step))
            bins += zip(lowest, per_step, values, slopes, strict=True)
        return bins

    @cached_property
    def ceiling(self) -> Array:
        """The h²Ω above which each bin's likelihood falls steeply.

        A spectrum fits best a little below the amplitude at which it first touches a ceiling, so
        integrals over an amplitude crowd their points there.
        """
        ceilings = []
        for lowest, per_step, values, _ in self._bins:
            below = np.cumsum(np.exp(values - values.max()))
            ceilings.append(lowest + np.searchsorted(below, _CEILING * below[-1]) / per_step)
        return np.exp(ceilings)
