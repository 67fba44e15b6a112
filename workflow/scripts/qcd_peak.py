"""A plateau's mass function, with and without the QCD dip and the thermal history."""

from itertools import product
from typing import Any

import numpy as np

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve

PLATEAU = {
    "spectrum": {"shape": "flat", "amplitude": 0.0123, "k_min": 1e4, "k_max": 3e8},
    "preset": "compaction",
    "threshold": 0.55,  # a round number, within the uncertainty of a plateau's 0.542
}
CONSTANT_G_STAR = 106.75


def main(job: Job) -> None:
    parts: list[dict[str, Any]] = []
    models = []
    for qcd, thermal in product((True, False), repeat=2):
        g_star = "standard_model" if thermal else CONSTANT_G_STAR
        model = PLATEAU | {"collapse": {"qcd": qcd}, "mass": {"g_star": g_star}}
        solution = solve(model, seed=job.params.seed)
        models.append(solution.model.resolved())
        masses = solution.masses
        constants = {"qcd": qcd, "thermal_history": thermal, "f_pbh": masses.f_pbh}
        parts.append({name: np.full(len(masses.f), value) for name, value in constants.items()})
        parts[-1] |= masses.table()
        if qcd and thermal:
            assert solution.rule
            barrier = {
                "horizon_mass_msun": solution.model.mass.horizon_mass(solution.tau),
                "threshold": solution.rule.barrier.threshold(np.log(solution.tau))[0],
            }
    record = {"settings": {**PLATEAU, "models": models}, "seed": job.params.seed}
    columns = {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}
    store.write_table(job.output.masses[0], columns, record)
    store.write_table(job.output.threshold[0], barrier, record)


run(main)
