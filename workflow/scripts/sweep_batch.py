"""Solve a batch of points."""

from pbhwalk import store
from pbhwalk.pipeline.freshness.user_files import with_invented
from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.sweeps.batch import solve_batch


def main(job: Job) -> None:
    points = with_invented(store.read_json(job.input.grid)["points"], job.input.pulsars)
    with store.writing(job.output.curves) as curves:
        curves.mkdir()
        kept = curves if job.params.curves else None
        rows = solve_batch(points, job.params.ensembles, kept, job.wildcards.key)
    store.write_json(job.output.rows, {"rows": rows})


run(main)
