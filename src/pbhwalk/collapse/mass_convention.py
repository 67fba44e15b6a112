"""How a scale τ = aH at formation, in 1/Mpc, maps to a mass and to a share of dark matter."""

from math import log
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from pbhwalk.collapse.thermal_history import _paired, radiation_factor
from pbhwalk.numerics.arrays import Array
from pbhwalk.settings import Number, Settings, require

_HUBBLE = 1 / 2997.92458
"""H₀/(hc) in 1/Mpc."""
_MASS_PER_LENGTH = 3.0856775814913673e22 / (2 * 1476.62504)
"""c²/(2 G_N) in M☉/Mpc."""
_PBHSTAT_MASS = 2.8e17
"""pbhstat 0.0.6's horizon mass at equality, in M☉."""
_PBHSTAT_TAU = 0.01 * 0.315 / 0.31
"""Its scale at equality, in 1/Mpc."""
_PBHSTAT_OMEGA = 0.26
"""Its Ω_dm."""
_NOTABLE = 0.1
"""`describe` says so if a constant g★ puts the masses this far, relatively, from the true ones."""

Parameter = Annotated[Number, Field(ge=1e-10, le=1e6)]


class MassConvention(Settings):
    """The ``mass`` block of a model. In the radiation era, with G = (g_ρ/3.38)(3.93/g_s)^(4/3):

    M_H = c²/(2 G_N) · (H₀/c) √(Ω_r G) / τ²,    M = γ M_H,    dilution = √(Ω_r G) τ / (Ω_dm H₀/c).

    A number for ``g_star`` is both g_ρ and g_s at every τ.
    """

    convention: Literal["standard", "pbhstat"] = "standard"
    """`pbhstat` takes that code's constants in place of `g_star` and the two densities."""
    gamma: Parameter = 1.0
    """The black hole's mass over the horizon mass, unless collapse is critical."""
    g_star: Parameter | Literal["standard_model"] = 106.75
    """The relativistic degrees of freedom at formation, or `standard_model` for their history."""
    omega_r_h2: Parameter = 4.18e-5
    """Today's density of radiation, Ω_r h²."""
    omega_dm_h2: Parameter = 0.12
    """Today's density of dark matter, Ω_dm h²."""

    @field_validator("g_star", mode="before")
    @classmethod
    def _number_or_name(cls, value: Any) -> Any:
        if isinstance(value, str) and value[:1].isalpha() and value != "standard_model":
            raise ValueError(f"should be a number or standard_model, not {value!r}")
        return value

    @model_validator(mode="after")
    def _no_idle_settings(self) -> Self:
        for name in ("g_star", "omega_r_h2", "omega_dm_h2"):
            usual = getattr(self, name) == type(self).model_fields[name].default
            require(usual or self.convention == "standard", f"pbhstat fixes {name}; remove it")
        return self

    def _in_history(self, x: Any) -> tuple[Any, Any]:
        """ln G and d ln G/dx in the Standard Model's history, at x = ln τ."""
        pair = np.interp(x - (log(_HUBBLE) + log(self.omega_r_h2) / 2), *_paired())
        return pair.real, pair.imag

    def radiation_h2(self, tau: Any) -> Any:
        """Ω_r h² G: today's density of a radiation that was the whole density at τ."""
        if self.g_star == "standard_model":
            return self.omega_r_h2 * np.exp(self._in_history(np.log(tau))[0])
        return self.omega_r_h2 * float(radiation_factor(self.g_star, self.g_star))

    def horizon_mass(self, tau: Any) -> Any:
        """M_H in M☉."""
        if self.convention == "pbhstat":
            return _PBHSTAT_MASS * (_PBHSTAT_TAU / tau) ** 2
        return _MASS_PER_LENGTH * _HUBBLE * self.radiation_h2(tau) ** 0.5 / tau**2

    def mass_slope(self, tau: Array) -> Array | float:
        """−d ln M_H/d ln τ, which is 2 while g★ is constant."""
        return self._log_mass_and_slope(np.log(tau))[1]

    def _log_mass_and_slope(self, x: Array) -> tuple[Array, Array | float]:
        """ln(M_H/M☉) and `mass_slope` at x = ln τ, which the barrier needs together."""
        if self.g_star != "standard_model":
            return log(self.horizon_mass(1.0)) - 2 * x, 2.0
        today = log(_MASS_PER_LENGTH * _HUBBLE) + log(self.omega_r_h2) / 2
        log_G, slope = self._in_history(x)
        return today + log_G / 2 - 2 * x, 2 - slope / 2

    def log_scale(self, log_horizon_mass: Array) -> Array:
        """ln τ at which ln M_H has these values."""
        x = (log(self.horizon_mass(1.0)) - log_horizon_mass) / 2
        for _ in range(5):  # Newton's method, on a function that is nearly linear
            log_mass, slope = self._log_mass_and_slope(x)
            x = x + (log_mass - log_horizon_mass) / slope
        return x

    def dilution(self, tau: Array) -> Array:
        """The share of today's dark matter made by a unit share of the density at formation."""
        if self.convention == "pbhstat":
            return tau / (_PBHSTAT_TAU * _PBHSTAT_OMEGA)
        return self.radiation_h2(tau) ** 0.5 * tau / (self.omega_dm_h2 * _HUBBLE)

    def describe(self, tau: float | None = None, critical: str = "") -> str:
        """One line that lets a reader convert to another convention.

        ``tau`` is where the black holes form, and ``critical`` the law that replaces M = γ M_H.
        """
        mass = self.horizon_mass(1e6)
        mass = f"M_H = {mass:.4g}" if critical else f"M = {self.gamma * mass:.4g}"
        text = f"{self.convention}: {mass} Msun at k = 1e6/Mpc, "
        text += critical or f"gamma = {self.gamma:g}"
        if self.convention == "pbhstat":
            return f"{text}, Omega_dm = {_PBHSTAT_OMEGA}"
        g_star = "of the Standard Model" if isinstance(self.g_star, str) else f"= {self.g_star:g}"
        text += (
            f", g* {g_star}, Omega_r h^2 = {self.omega_r_h2:g}, Omega_dm h^2 = {self.omega_dm_h2:g}"
        )
        if tau is not None:
            true = self.model_copy(update={"g_star": "standard_model"})
            change = true.horizon_mass(tau) / self.horizon_mass(tau) - 1
            if abs(change) > _NOTABLE:
                text += (
                    f"; this g* is far from the true one here: `mass.g_star: standard_model` "
                    f"changes masses and f_PBH by {change:+.0%}"
                )
        return text
