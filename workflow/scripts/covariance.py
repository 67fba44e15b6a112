"""⟨δ(τ_i) δ(τ_j)⟩ on the grid τ_i = (i + 1) Δτ."""

import numpy as np

from pbhwalk import store
from pbhwalk.field.process import Process
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    grid = store.read_json(job.input.grid)
    covariance = Process.parse(grid["process"]).covariance()
    tau = grid["step"] * np.arange(1, grid["steps"] + 1)
    arrays = {"tau": tau, "covariance": covariance.matrix(np.log(tau))}
    store.write_arrays(job.output[0], arrays, {"grid": grid, "markov": covariance.kernel.markov})


run(main)
