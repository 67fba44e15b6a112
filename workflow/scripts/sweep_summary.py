"""Gather a sweep's batches into its summary, and copy each point's curves beside it."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.sweeps.summary import gather, planned_layout, write_summary
from pbhwalk.pipeline.sweeps.sweep import Sweep


def main(job: Job) -> str:
    with store.writing(job.output.curves) as curves:
        curves.mkdir()
        rows = gather(job.input.batches, curves, verify=False)
    path, sweep = job.output.summary[0], Sweep.parse(job.params.sweep)
    layout = planned_layout(path, job.params.listing)
    return write_summary(path, sweep, Path(job.params.folder), rows, layout)


run(main)
