"""Gather a sweep's batches into its summary, and link each point's curves beside it."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.summary import gather, write_summary
from pbhwalk.pipeline.sweep import Sweep


def main(job: Job) -> str:
    with store.writing(job.output.curves) as curves:
        curves.mkdir()
        rows = gather(job.input.batches, curves)
    sweep = Sweep.parse(job.params.sweep)
    return write_summary(job.output.summary[0], sweep, Path(job.params.folder), rows)


run(main)
