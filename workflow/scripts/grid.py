"""Write down the settings of one covariance, or of one batch of points."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    store.write_json(job.output[0], job.params.grid)


run(main)
