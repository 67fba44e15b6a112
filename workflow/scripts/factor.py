"""Factorise a covariance matrix, and record what was done about its being singular."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling import factors


def main(job: Job) -> str:
    arrays, record = store.read_arrays(job.input.covariance, "covariance")
    structured = factors.markov if record["markov"] else factors.low_rank
    method = factors.dense if job.wildcards.method == "dense" else structured
    factor = method(arrays.pop("covariance"))
    record = {"grid": record["grid"], "kind": factor.kind, "factor": factor.report}
    store.write_arrays(job.output[0], {"matrix": factor.matrix}, record)
    # In one write, or the lines of two jobs run into each other.
    print(f"{record['grid']['process']['window']}: {factor.report}\n", end="")
    return factor.report


run(main)
