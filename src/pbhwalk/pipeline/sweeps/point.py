"""One point of a sweep."""

from typing import Self

from pydantic import model_validator

from pbhwalk.collapse.options import Collapse
from pbhwalk.model import Model
from pbhwalk.sampling.options import MAX_STEPS, Sampling
from pbhwalk.settings import require
from pbhwalk.solvers.options import SolverOptions

_MOST_SUMMITS = 10**7
"""Each walk's summit is kept, and this many fit in a job's memory."""


class Point(Model):
    """A model, solved directly or, given an ``ensemble`` block, by counting walks."""

    ensemble: Sampling | None = None

    @model_validator(mode="after")
    def _one_engine(self) -> Self:
        if self.ensemble and (self.target_f_pbh or self.solver != SolverOptions()):
            raise ValueError("`solver` and `target_f_pbh` do not apply to an ensemble; remove them")
        return self

    @model_validator(mode="after")
    def _ensemble_fits(self) -> Self:
        if self.ensemble and self.non_gaussianity:
            most = MAX_STEPS["structured"] // 2
            require(
                self.ensemble.method == "structured" and self.ensemble.steps <= most,
                "a non-Gaussian ensemble draws two fields, so it needs `method: structured` and at "
                f"most {most:,} steps",
            )
        if self.ensemble and self.collapse.critical:
            require(
                self.ensemble.walks <= _MOST_SUMMITS,
                f"with critical collapse an ensemble has at most {_MOST_SUMMITS:,} walks",
            )
        return self

    @property
    def has_plain_barrier(self) -> bool:
        """Whether the barrier is the paper's: a constant threshold on a Gaussian, linear δ."""
        plain = self.collapse == Collapse() and not self.non_gaussianity
        return plain and isinstance(self.threshold, float)
