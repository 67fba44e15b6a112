"""The final P of the paper's Monte Carlo, at each step."""

from warnings import warn

import numpy as np

from pbhwalk import store
from pbhwalk.errors import PbhwalkWarning
from pbhwalk.field.process import Process
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling import factors
from pbhwalk.sampling.counting import probabilities
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.options import MAX_STEPS


def main(job: Job) -> None:
    model, params = dict(job.params.model), job.params
    threshold = model.pop("threshold")
    covariance = Process.parse(model).covariance()
    factorise = factors.markov if covariance.kernel.markov else factors.low_rank
    rows = []
    for stream, step in enumerate(params.steps):
        if params.end / step > MAX_STEPS["structured"]:
            message = f"figure S4 leaves out the step {step:g}, too fine for this k_star"
            warn(message, PbhwalkWarning, stacklevel=1)
            continue
        factor = factorise(covariance.matrix(np.log(np.arange(step, params.end, step))))
        tally = draw(factor, threshold, params.walks, factor.steps, params.seed, stream)
        result = probabilities(tally, step, factor.steps)
        rows.append((step, result.P_total, result.P_total_error))
    columns = dict(zip(("step", "P", "P_error"), np.array(rows).T, strict=True))
    store.write_table(job.output[0], columns, {"settings": dict(params), "seed": params.seed})


run(main)
