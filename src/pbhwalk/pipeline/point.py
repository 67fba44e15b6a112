"""One point of a sweep."""

from typing import Self

from pydantic import model_validator

from pbhwalk.model import Model
from pbhwalk.sampling.options import Sampling
from pbhwalk.solvers.options import SolverOptions


class Point(Model):
    """A model, solved directly or, given an ``ensemble`` block, by counting walks."""

    ensemble: Sampling | None = None

    @model_validator(mode="after")
    def _one_engine(self) -> Self:
        if self.ensemble and (self.target_f_pbh or self.solver != SolverOptions()):
            raise ValueError("`solver` and `target_f_pbh` do not apply to an ensemble; remove them")
        return self
