"""From a model to its solution."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pbhwalk.abundance import amplitude
from pbhwalk.abundance.mass_function import MassFunction, limits, mass_function
from pbhwalk.errors import PbhwalkError, PbhwalkWarning
from pbhwalk.field.covariance import Covariance
from pbhwalk.model import Model, Physics
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.dispatch import first_crossing
from pbhwalk.solvers.doubts import doubts
from pbhwalk.solvers.options import SolverOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(FirstCrossing):
    """First-crossing probabilities, with the model that gave them and their mass function."""

    model: Physics
    """As solved: after a search for ``target_f_pbh``, it holds the amplitude found."""
    solves: int = 1

    @cached_property
    def mass_function(self) -> MassFunction:
        """f(M), for k in 1/Mpc. The first use warns where the physics stops."""
        masses = mass_function(self, self.model.mass)
        for message in limits(masses, self.model.mass):
            warnings.warn(message, PbhwalkWarning, stacklevel=3)
        return masses

    @property
    def f_pbh(self) -> float:
        """The black holes' share of dark matter."""
        return self.mass_function.f_pbh

    @property
    def f_pbh_error(self) -> float:
        return self.mass_function.f_pbh_error

    def summary(self) -> dict[str, Any]:
        """The headline numbers, and every warning."""
        masses = mass_function(self, self.model.mass)
        return {
            "P_total": self.P_total,
            "P_total_error": self.P_total_error,
            "f_pbh": masses.f_pbh,
            "f_pbh_error": masses.f_pbh_error,
            "peak_mass_msun": masses.peak_mass,
            "mean_mass_msun": masses.mean_mass,
            "amplitude": self.model.spectrum.amplitude,
            "method": self.method,
            "warnings": [*self.warnings, *limits(masses, self.model.mass)],
        }


def solve(model: Model | dict[str, Any], **options: Any) -> Solution:
    """The continuum first-crossing probabilities of ``model``, with their errors.

    ``options`` override its ``solver`` block: method, tolerance, seed, tau_min and tau_max.
    Caveats are raised as `PbhwalkWarning` and kept in ``warnings``.
    """
    if isinstance(model, dict):
        model = Model.parse(model)
    if not isinstance(model, Physics):
        raise PbhwalkError("solve takes a Model or a dict; for a file, use solve(load_model(path))")
    if options:
        solver = SolverOptions.parse(model.solver.model_dump() | options)
        model = model.model_copy(update={"solver": solver})
    if isinstance(model, Model) and (model.bounds or model.compare):
        message = "`bounds` and `compare` are used only by the command `pbhwalk solve`"
        warnings.warn(message, PbhwalkWarning, stacklevel=2)
    solution = solve_with(model.covariance(), model)
    for message in solution.warnings:
        warnings.warn(message, PbhwalkWarning, stacklevel=2)
    return solution


def solve_with(covariance: Covariance, model: Physics) -> Solution:
    """Solve ``model``, whose ``covariance`` is at hand and may serve other models too."""
    scale, solves = 1.0, 1
    if model.target_f_pbh is None:
        crossing = first_crossing(covariance, model.threshold, model.solver)
    else:
        crossing, scale, solves = amplitude.fit(covariance, model, model.target_f_pbh)
        found = float(model.spectrum.amplitude * scale)
        spectrum = model.spectrum.model_copy(update={"amplitude": found})
        model = model.model_copy(update={"spectrum": spectrum})
    caveats = [*doubts(covariance, model.threshold / scale**0.5, model.solver.tau_max)]
    if model.solver.tau_min and crossing.P[0] > 1e-3 * crossing.P_total:
        caveats.append(
            f"{crossing.P[0] / crossing.P_total:.1%} of the crossings come before tau_min: P "
            "counts them, but the mass function and f_PBH do not; lower tau_min"
        )
    crossing = replace(crossing, warnings=(*caveats, *crossing.warnings))
    return Solution(**vars(crossing), model=model, solves=solves)
