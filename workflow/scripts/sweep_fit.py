"""Fit a sweep's shapes, and the amplitude, to pulsar timing."""

from pathlib import Path

from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.sweeps.fit import write_fit
from pbhwalk.pipeline.sweeps.fit_grid import FitGrid
from pbhwalk.pipeline.sweeps.sweep import Sweep


def main(job: Job) -> str:
    sweep, folder = Sweep.parse(job.params.sweep), Path(job.params.folder)
    grid = FitGrid(sweep, folder, dict(job.params.axes), job.input.pulsars)
    summary = job.input.summary[0] if job.input.summary else None
    return write_fit(grid, summary, job.output.fit, job.output.samples[0], job.output.densities)


run(main)
