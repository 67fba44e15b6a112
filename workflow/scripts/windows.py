"""One lognormal spectrum through the three windows, each at the amplitude for one f_PBH."""

import numpy as np

from pbhwalk import store
from pbhwalk.abundance.estimates import estimate
from pbhwalk.model import Model
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve
from pbhwalk.solvers.walks.crossing_range import crossing_range

SPECTRUM = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 0.5}


def main(job: Job) -> None:
    parts, settings = [], {}
    for window in ("sharp_k", "gaussian", "top_hat"):
        model = Model(
            spectrum=SPECTRUM,
            window=window,
            transfer=True,
            threshold=job.params.threshold,
            target_f_pbh=job.params.target_f_pbh,
        )
        solution = solve(model, seed=job.params.seed)
        masses, settings[window] = solution.mass_function, solution.model.resolved()
        found = crossing_range(solution.covariance, job.params.threshold)
        carr = estimate("carr", found, model.mass, masses=masses.mass_msun).f
        parts.append({"window": np.full(len(carr), window), **masses.table(), "carr": carr})
    columns = {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}
    store.write_table(job.output[0], columns, {"settings": settings, "seed": job.params.seed})


run(main)
