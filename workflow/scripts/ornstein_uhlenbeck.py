"""The numerical Cholesky factor, and the walks drawn from it, against the closed forms."""

import numpy as np

from pbhwalk import store
from pbhwalk.paper import ornstein_uhlenbeck
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw

A, B, STEP, STEPS = 1.0, 1.0, 0.05, 80


def main(job: Job) -> None:
    walks, seed = job.params.walks, job.params.seed
    t = STEP * np.arange(1, STEPS + 1)
    covariance = ornstein_uhlenbeck.covariance(t, A, B)
    numerical = np.linalg.cholesky(covariance)
    closed = ornstein_uhlenbeck.cholesky_factor(STEPS, STEP, A, B)
    tally = draw(factors.Factor("low_rank", numerical, "not singular"), 1.0, walks, STEPS, seed)
    columns = {"t": t, "variance": np.diag(covariance), "sampled": tally.squares[0] / walks}
    for j in (0, 20, 40):
        columns |= {f"numerical {j}": numerical[:, j], f"closed {j}": closed[:, j]}
    record = {"settings": {"a": A, "b": B, "step": STEP, "walks": walks}, "seed": seed}
    record["largest_difference"] = float(np.abs(numerical - closed).max())
    store.write_table(job.output[0], columns, record)


run(main)
