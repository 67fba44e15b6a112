"""The settings of the direct solvers. None of them is needed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pbhwalk.settings import Number, Seed, Settings, Wavenumber, require

Method = Literal["auto", "closed_form", "volterra", "rice", "exact", "importance", "splitting"]


class SolverOptions(Settings):
    """The ``solver`` block of a model."""

    method: Method = "auto"
    """The [method](methods.md#choosing-a-method) of first crossing; `auto` picks one that suits."""
    tolerance: Annotated[Number, Field(ge=1e-10, le=0.5)] | None = None
    """The relative error to reach in P_total; by default, one that suits the method."""
    seed: Seed = 0
    """The seed of the methods that sample."""
    tau_min: Wavenumber | None = None
    """The τ where the tables start, in 1/Mpc. P counts earlier crossings, but f_PBH
    and the estimates do not."""
    tau_max: Wavenumber | None = None
    """The τ where the walks stop, in 1/Mpc. With critical collapse, f_PBH counts the walks whose
    summit lies between the two."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.tau_min and self.tau_max:
            require(self.tau_max > 1.000001 * self.tau_min, "tau_max should exceed tau_min")
        return self
