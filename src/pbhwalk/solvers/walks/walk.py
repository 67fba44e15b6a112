"""The walk in units of its barrier, y(x) = δ(x)/b(x), and its statistics at single points.

Every solver asks when y first reaches 1, as x = ln τ grows. Dividing by b lets one solver serve
every threshold, constant or not.

A smooth walk has a slope y′. It rises through 1 within dx if it lies less than y′ dx below 1, so
the mean number of up-crossings per unit x is (Rice 1944)

    R(x) = p(y = 1) · E[max(y′, 0) | y = 1].

`Walk.upcrossings` gives this rate, in closed form for a Gaussian walk.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.field.covariance import Covariance, Moments
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.normal import density, height, positive_part, tail

_TURNING_NU = 8.0
"""`Walk.resting_slope` caps ν at this, or every rare walk would seem to turn abruptly."""


@dataclass(frozen=True, eq=False)
class Walk(ABC):
    """What the solvers need to know of y at single points x = ln τ, given in ascending order."""

    covariance: Covariance
    barrier: Barrier

    is_gaussian: ClassVar[bool] = True
    """Whether y is a Gaussian process, so that conditioning it on a crossing has a closed form."""
    returns_to_zero: ClassVar[bool] = True
    """Whether y dies away at small scales, so that crossings come to an end."""

    @abstractmethod
    def moments(self, x: Array) -> Moments:
        """The moments of y and y′."""

    @abstractmethod
    def above(self, x: Array) -> tuple[Array, Array]:
        """P1, the chance that y > 1, and dP1/dx."""

    @abstractmethod
    def upcrossings(self, x: Array) -> Array:
        """Rice's rate: the mean number of times that y rises through 1, per unit x."""

    def _upcrossings_and_above(self, x: Array) -> tuple[Array, tuple[Array, Array]]:
        """Both at once, which may be quicker."""
        return self.upcrossings(x), self.above(x)

    def height(self, x: Array) -> Array:
        """ν, the barrier in standard deviations."""
        return height(1.0, self.moments(x).variance)

    def resting_slope(self, x: Array) -> Array:
        """w₀ = −mean/deviation of y′ at y = 1: the standardised slope at which y′ is zero.

        It is negative where walks at the barrier mostly rise, and positive where they mostly fall.
        """
        variance, drift, scatter, _ = self.moments(x)
        slope = drift * np.minimum(height(1.0, variance), _TURNING_NU) * np.sqrt(variance)
        return np.clip(-slope / (scatter + 1e-150), -1e6, 1e6)

    def log_activity(self, x: Array) -> Array | float:
        """ln of the crossing rate over P1, roughly, and up to a constant.

        It is 0 for a walk that keeps moving. One that settles can lie above its barrier at every
        small scale without crossing it again, and then P1 overstates the crossings.
        """
        return 0.0

    def last_crossing(self, x: Array, rarity: Array) -> tuple[float, bool]:
        """The x after which a walk need not be followed, given ν²/2 along ``x``.

        The flag says whether later crossings might matter all the same. Only a walk that never
        returns to zero needs such an end.
        """
        return np.inf, False

    @property
    def faintest(self) -> float:
        """Parts of the tails with less than this share of the totals are sampled only roughly."""
        return 1e-5 if self.covariance.form else 0.0

    @property
    def rank_tolerance(self) -> float:
        """The variance, in units of σ², that a low-rank factor of the walk may leave out."""
        return 1e-9

    def ceiling(self) -> tuple[Array, Array]:
        """A lattice of x over the whole spectrum, and a cheap upper estimate of 1/ν² on it."""
        x, variance = self.covariance.ceiling
        return x, variance / self.barrier.lowest**2


class GaussianWalk(Walk):
    """y for a Gaussian δ, whose standard deviation is 1/ν.

    At y = 1 the slope y′ is normal, with a mean μ (`Moments.drift`) and a standard deviation ς
    (`Moments.scatter`). With φ and Q the standard normal density and tail, Rice's rate is

        R = ν φ(ν) · ς [φ(w₀) − w₀ Q(w₀)],    w₀ = −μ/ς.
    """

    def moments(self, x: Array) -> Moments:
        variance, drift, scatter, diffusion = self.covariance.moments(x)
        b, climb = self.barrier(x)
        return Moments(variance / b**2, drift - climb, scatter / b, diffusion / b**2)

    def above(self, x: Array) -> tuple[Array, Array]:
        return _above(self.moments(x))

    def upcrossings(self, x: Array) -> Array:
        return _upcrossings(self.moments(x))

    def _upcrossings_and_above(self, x: Array) -> tuple[Array, tuple[Array, Array]]:
        moments = self.moments(x)
        return _upcrossings(moments), _above(moments)

    def blocks(self, x: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        """The loadings of y and y′ on the spectrum's modes, in the form of `Modes.blocks`."""
        b, climb = (values[:, None] for values in self.barrier(x))
        for rows, used, value, slope in self.covariance.modes(x).blocks(x, quick=True):
            if self.barrier.moves:
                slope -= climb[rows] * value
            value /= b[rows]
            slope /= b[rows]
            yield rows, used, value, slope

    def line(self, x: Array) -> tuple[Array, Array]:
        """y and y′ of a monochromatic spectrum, when its one normal number is 1."""
        value, slope = (part[:, 0] for part in self.covariance.modes(x).loadings(x))
        b, climb = self.barrier(x)
        return value / b, (slope - climb * value) / b


def _above(moments: Moments) -> tuple[Array, Array]:
    nu = height(1.0, moments.variance)
    return tail(nu), density(nu) * nu * moments.growth / 2


def _upcrossings(moments: Moments) -> Array:
    nu = height(1.0, moments.variance)
    return nu * density(nu) * positive_part(moments.drift, moments.scatter)
