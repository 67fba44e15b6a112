"""The mass function f(M) = (1/Ω_dm) dΩ_PBH/dln M, and its totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.abundance._peak import Peak, find_peak
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array, log
from pbhwalk.numerics.interpolation import density_at
from pbhwalk.solvers.crossing import FirstCrossing

EVAPORATED = 2.6e-19
"""The mass in M☉ (5e14 g) below which Hawking radiation has ended a black hole by today."""
EQUALITY = 0.0104
"""aH at matter–radiation equality, in 1/Mpc."""


@dataclass(frozen=True, eq=False, repr=False)
class MassFunction:
    """The mass function f(M): the black holes' share of dark matter per unit ln M."""

    mass_msun: Array
    """The masses in M☉, in ascending order."""
    weight: Array
    """The quadrature weight of each mass, in ln M."""
    f: Array
    """The black holes' share of dark matter per unit ln M."""
    f_error: Array
    """The absolute error of each value of f."""
    relative_error: float = 0.0
    """The relative error of f_PBH."""

    @overload
    def __call__(self, masses: float) -> float: ...
    @overload
    def __call__(self, masses: ArrayLike) -> Array: ...
    def __call__(self, masses: ArrayLike) -> float | Array:
        """f at any ``masses`` in M☉, in their shape; zero outside ``mass_msun``."""
        try:
            at = np.asarray(masses, dtype=float)
        except (TypeError, ValueError):
            at = np.array(np.nan)
        if not (at >= 0).all():
            raise PbhwalkError("masses should be numbers in Msun, with none negative or NaN")
        f = density_at(log(at.ravel()), np.log(self.mass_msun), self.weight, self.f)
        return f.reshape(at.shape) if at.ndim else float(f[0])

    def __repr__(self) -> str:
        return (
            f"<MassFunction: f_PBH = {self.f_pbh:.5g}, at {len(self.f)} masses from "
            f"{self.mass_msun[0]:.3g} to {self.mass_msun[-1]:.3g} Msun>"
        )

    @cached_property
    def f_pbh(self) -> float:
        """∫ f dln M, the black holes' share of dark matter."""
        return float(self.weight @ self.f)

    @property
    def f_pbh_error(self) -> float:
        """The absolute error of f_PBH or, if nothing was found to form, an upper limit on it."""
        return self.f_pbh * self.relative_error if self.f_pbh else float(self.weight @ self.f_error)

    @property
    def mean_mass(self) -> float | None:
        """∫ M f dln M / f_PBH, in M☉; None if nothing forms."""
        return float(self.weight * self.f / self.f_pbh @ self.mass_msun) if self.f_pbh else None

    @property
    def peak_mass(self) -> float | None:
        """The mass in M☉ at which f is largest; None if nothing forms.

        A noisy f is smoothed first, and the solution warns if the peak is still rough.
        """
        return float(np.exp(self._peak.log_mass)) if self.f_pbh else None

    @cached_property
    def _peak(self) -> Peak:
        return find_peak(np.log(self.mass_msun), self.f, self.f_error)

    def share(self, where: Array) -> float:
        """The fraction of f_PBH at the masses marked by ``where``."""
        return float(self.weight @ (self.f * where)) / self.f_pbh if self.f_pbh else 0.0

    @property
    def evaporated_share(self) -> float:
        """The fraction of f_PBH in black holes that are gone by today."""
        return self.share(self.mass_msun < EVAPORATED)

    def table(self) -> dict[str, Array]:
        """The columns of ``mass_function.csv``."""
        return {"mass_msun": self.mass_msun, "f": self.f, "f_error": self.f_error}


def mass_function(crossing: FirstCrossing, convention: MassConvention) -> MassFunction:
    """f(M) = γ · dilution · |dP/dln M|, with M = γ M_H; or that of the summits."""
    if summits := crossing.summits:
        masses = np.exp(summits.log_mass)
        return MassFunction(
            masses, summits.weight, summits.f, summits.f_error, summits.relative_error
        )
    tau = crossing.tau[::-1]
    slope = convention.mass_slope(tau)
    scale = convention.gamma * convention.dilution(tau) * tau / slope
    return MassFunction(
        convention.gamma * convention.horizon_mass(tau),
        slope * crossing.weight[::-1],
        scale * crossing.dP_dtau[::-1],
        scale * crossing.dP_dtau_error[::-1],
        crossing.abundance_error,
    )


def limits(masses: MassFunction, convention: MassConvention) -> Iterator[str]:
    """Warnings on the mass function: where its physics stops, and if its peak is rough."""
    if (share := masses.evaporated_share) > 1e-3:
        yield (
            f"{share:.1%} of f_PBH lies below {EVAPORATED:g} Msun and has evaporated by today; "
            "it is counted as formed, and is no dark matter"
        )
    heaviest = convention.gamma * convention.horizon_mass(EQUALITY)
    if (share := masses.share(masses.mass_msun > heaviest)) > 1e-3:
        yield (
            f"{share:.1%} of f_PBH forms after matter-radiation equality (k < {EQUALITY}/Mpc), "
            "where the radiation-era formulas fail; check that k is in 1/Mpc"
        )
    if masses.f_pbh - masses.f_pbh_error > 1.001:
        yield (
            f"f_PBH = {masses.f_pbh:.3g} is above 1, more than all the dark matter; lower the "
            "amplitude, or set `target_f_pbh`"
        )
    if masses.f_pbh:
        yield from masses._peak.warnings
