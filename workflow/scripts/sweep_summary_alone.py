"""Gather the batches of a sweep that keeps no curves."""

import shutil
from pathlib import Path

from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.sweeps.summary import gather, planned_layout, write_summary
from pbhwalk.pipeline.sweeps.sweep import Sweep


def main(job: Job) -> str:
    path, sweep = job.output.summary[0], Sweep.parse(job.params.sweep)
    # An earlier run's curves would pass for this one's.
    shutil.rmtree(Path(path).with_name("curves"), ignore_errors=True)
    rows, layout = gather(job.input.batches, None), planned_layout(path, job.params.listing)
    return write_summary(path, sweep, Path(job.params.folder), rows, layout)


run(main)
