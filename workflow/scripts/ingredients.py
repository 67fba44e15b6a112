"""One lognormal spectrum, as each ingredient of the preset is added to the paper's model."""

from typing import Any

import numpy as np

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve

SPECTRUM = {"shape": "lognormal", "amplitude": 0.02, "k_star": 5e6, "width": 0.5}
"""Its black holes form at the QCD crossover, so that every ingredient acts on them."""
TARGET_F_PBH = 1e-3
STEPS: dict[str, dict[str, Any]] = {
    "the paper's model": {"window": "gaussian"},
    "top-hat, transfer function": {"window": "top_hat", "transfer": True},
    "nonlinear compaction": {"collapse": {"nonlinear": True}},
    "threshold from the shape": {"threshold": "shape"},
    "thermal history": {"mass": {"g_star": "standard_model"}},
    "QCD dip": {"collapse": {"nonlinear": True, "qcd": True}},
    "critical collapse": {"preset": "compaction", "collapse": {}},
}
"""What each step changes in the one before. The last leaves `collapse` to the preset."""


def main(job: Job) -> None:
    model: dict[str, Any] = {"spectrum": SPECTRUM}
    rows, curves, models = [], [], {}
    for step, change in STEPS.items():
        model = model | change
        given = solve(model, seed=job.params.seed)
        fitted = solve(model | {"target_f_pbh": TARGET_F_PBH}, seed=job.params.seed)
        models[step] = given.model.resolved()
        rows.append(
            {
                "step": step,
                "threshold": given.threshold or given.model.threshold,
                "f_pbh_at_amplitude": given.masses.f_pbh,
                "f_pbh_error": given.masses.f_pbh_error,
                "amplitude_for_target": fitted.model.spectrum.amplitude,
                "mean_mass_msun": fitted.masses.mean_mass,
                "peak_mass_msun": fitted.masses.peak_mass,
            }
        )
        curves.append({"step": np.full(len(fitted.masses.f), step), **fitted.masses.table()})
    settings = {"spectrum": SPECTRUM, "target_f_pbh": TARGET_F_PBH, "models": models}
    record = {"settings": settings, "seed": job.params.seed}
    steps = {name: [row[name] for row in rows] for name in rows[0]}
    store.write_table(job.output.steps[0], steps, record)
    masses = {name: np.concatenate([part[name] for part in curves]).tolist() for name in curves[0]}
    store.write_table(job.output.masses[0], masses, record)


run(main)
