"""The usual estimates of one model, side by side with its excursion-set mass function."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np

from pbhwalk import progress
from pbhwalk._observable import Observable
from pbhwalk.abundance.estimates import ESTIMATES, Estimate, estimate
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.collapse.barrier import Barrier
from pbhwalk.field.covariance import Covariance
from pbhwalk.model import Comparison, CriticalCollapse, Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks.crossing_range import crossing_range


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Observable, Mapping[str, MassFunction]):
    """Mass functions by name: ``excursion_set``, then ``carr`` and the other estimates."""

    functions: dict[str, MassFunction]
    columns: dict[str, Array]

    def __getitem__(self, name: str) -> MassFunction:
        return self.functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.functions)

    def __len__(self) -> int:
        return len(self.functions)

    def __repr__(self) -> str:
        totals = ", ".join(f"{name} {masses.f_pbh:.4g}" for name, masses in self.items())
        return f"<Estimates of f_PBH: {totals}>"

    def table(self) -> dict[str, Array]:
        """The columns of ``comparison.csv``: every f on one grid of masses."""
        return dict(self.columns)

    def summary(self) -> dict[str, dict[str, float | None]]:
        """The entry ``estimates`` of summary.json."""
        return {
            name: {"f_pbh": masses.f_pbh, "peak_mass_msun": masses.peak_mass}
            for name, masses in self.items()
        }

    def _entries(self) -> dict[str, Any]:
        return {"estimates": self.summary()}

    def _cells(self) -> dict[str, Any]:
        return {f"f_pbh_{name}": self[name].f_pbh for name in self if name != "excursion_set"}

    def _tables(self) -> dict[str, dict[str, Any]]:
        return {"comparison": self.table()}


def compare(
    ours: MassFunction,
    covariance: Covariance,
    barrier: Barrier,
    model: Physics,
    options: Comparison,
) -> Estimates:
    """The estimates under the model's own settings, over its range of τ."""
    progress.report("the usual estimates")
    limits = (log(tau) if tau else None for tau in (model.solver.tau_min, model.solver.tau_max))
    found = crossing_range(covariance, barrier, *limits)
    names = [name for name in ESTIMATES if name != "peaks" or not covariance.form]
    variants: dict[str, tuple[Estimate, CriticalCollapse | None]] = {
        name: (name, None) for name in names
    }
    if collapse := options.critical_collapse or model.collapse.critical:
        variants |= {f"{name}_critical": (name, collapse) for name in names}
    own = {key: estimate(name, found, model.mass, how) for key, (name, how) in variants.items()}

    masses = ours.mass_msun
    if collapse:
        wider = np.union1d(own["carr_critical"].mass_msun, own["carr"].mass_msun)
        masses = np.concatenate([wider[wider < masses[0]], masses, wider[wider > masses[-1]]])
    columns = {"mass_msun": masses, "excursion_set": ours(masses)}
    for key, (name, how) in variants.items():
        progress.report(f"the estimate {key}")
        columns[key] = (
            own[key](masses) if how else estimate(name, found, model.mass, None, masses).f
        )
    return Estimates({"excursion_set": ours} | own, columns)
