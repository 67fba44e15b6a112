"""How a scale τ = aH at formation, in 1/Mpc, maps to a mass and to a share of dark matter."""

from math import sqrt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pbhwalk.numerics.arrays import Array
from pbhwalk.settings import Number, Settings, require

_HUBBLE = 1 / 2997.92458
"""H₀/(hc) in 1/Mpc."""
_MASS_PER_LENGTH = 3.0856775814913673e22 / (2 * 1476.62504)
"""c²/(2 G_N) in M☉/Mpc."""
_PBHSTAT_MASS, _PBHSTAT_TAU, _PBHSTAT_OMEGA = 2.8e17, 0.01 * 0.315 / 0.31, 0.26
"""pbhstat 0.0.6's horizon mass and scale at equality, and its Ω_dm."""

Parameter = Annotated[Number, Field(ge=1e-10, le=1e6)]


class MassConvention(Settings):
    """The ``mass`` block of a model. In the radiation era, with G = (g★/3.38)(3.93/g★)^(4/3):

    M_H = c²/(2 G_N) · (H₀/c) √(Ω_r G) / τ²,    M = γ M_H,    dilution = √(Ω_r G) τ / (Ω_dm H₀/c).
    """

    convention: Literal["standard", "pbhstat"] = "standard"
    gamma: Parameter = 1.0
    g_star: Parameter = 106.75
    omega_r_h2: Parameter = 4.18e-5
    omega_dm_h2: Parameter = 0.12

    @model_validator(mode="after")
    def _no_idle_settings(self) -> Self:
        for name in ("g_star", "omega_r_h2", "omega_dm_h2"):
            usual = getattr(self, name) == type(self).model_fields[name].default
            require(usual or self.convention == "standard", f"pbhstat fixes {name}; remove it")
        return self

    @property
    def _radiation(self) -> float:
        return sqrt(self.omega_r_h2 * self.g_star / 3.38 * (3.93 / self.g_star) ** (4 / 3))

    def horizon_mass(self, tau: Any) -> Any:
        """M_H in M☉."""
        if self.convention == "pbhstat":
            return _PBHSTAT_MASS * (_PBHSTAT_TAU / tau) ** 2
        return _MASS_PER_LENGTH * _HUBBLE * self._radiation / tau**2

    def dilution(self, tau: Array) -> Array:
        """The share of today's dark matter made by a unit share of the density at formation."""
        if self.convention == "pbhstat":
            return tau / (_PBHSTAT_TAU * _PBHSTAT_OMEGA)
        return self._radiation * tau / (self.omega_dm_h2 * _HUBBLE)

    def describe(self) -> str:
        """One line that lets a reader convert to another convention."""
        text = (
            f"{self.convention}: M = {self.gamma * self.horizon_mass(1e6):.4g} Msun at k = 1e6/Mpc"
        )
        if self.convention == "pbhstat":
            return f"{text}, gamma = {self.gamma:g}, Omega_dm = {_PBHSTAT_OMEGA}"
        return (
            f"{text}, gamma = {self.gamma:g}, g* = {self.g_star:g}, "
            f"Omega_r h^2 = {self.omega_r_h2:g}, Omega_dm h^2 = {self.omega_dm_h2:g}"
        )
