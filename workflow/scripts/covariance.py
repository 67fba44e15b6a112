"""⟨δ(τ_i) δ(τ_j)⟩ on the grid τ_i = (i + 1) Δτ; with non-Gaussianity, that of ζ_G and δ_G."""

import numpy as np

from pbhwalk import store
from pbhwalk.field.process import Process
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    grid = store.read_json(job.input.grid)
    covariance = Process.parse(grid["process"]).covariance()
    tau = grid["step"] * np.arange(1, grid["steps"] + 1)
    x = np.log(tau)
    matrix = covariance.field_matrix(x) if covariance.form else covariance.matrix(x)
    arrays = {"tau": tau, "covariance": matrix}
    store.write_arrays(job.output[0], arrays, {"grid": grid, "markov": covariance.kernel.markov})


run(main)
