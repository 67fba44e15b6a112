"""The settings of the direct solvers. None of them is needed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pbhwalk.settings import Number, Seed, Settings, Wavenumber, require

Method = Literal["auto", "volterra", "rice", "exact", "importance", "splitting"]


class SolverOptions(Settings):
    """The ``solver`` block of a model."""

    method: Method = "auto"
    tolerance: Annotated[Number, Field(ge=1e-10, le=0.5)] | None = None
    """The relative error to reach in P; by default, one that suits the method."""
    seed: Seed = 0
    tau_min: Wavenumber | None = None
    """Where the tables start. Walks always start from τ → 0, so P includes earlier crossings."""
    tau_max: Wavenumber | None = None
    """Where the walks stop."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.tau_min and self.tau_max:
            require(self.tau_max > 1.000001 * self.tau_min, "tau_max should exceed tau_min")
        return self
