"""Plot a fit."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.fit import draw
from pbhwalk.plots.style import write_figure


def main(job: Job) -> None:
    write_figure(draw(*store.read_arrays(job.input.densities)), job.output)


run(main)
