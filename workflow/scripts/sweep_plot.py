"""Plot a sweep's summary."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.sweep import plot


def main(job: Job) -> None:
    table = store.read_table(job.input.summary[0])
    sweep, table.attrs = table.attrs["settings"], {}
    targeted = "target_f_pbh" in sweep["grid"] or bool(sweep["model"].get("target_f_pbh"))
    plot(job.output, sweep["name"], table, list(sweep["grid"]), targeted)


run(main)
