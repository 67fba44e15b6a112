"""Plot a sweep's summary."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.pipeline.freshness.user_files import INVENTED, named_paths
from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.sweeps.stored_curves import StoredCurves
from pbhwalk.plots.style import write_figure
from pbhwalk.plots.sweep import Summary, draw


def main(job: Job) -> None:
    path = job.input.summary[0]
    columns, record = store.read_cells(path)
    sweep = record["settings"]
    spectrum = sweep["model"].get("spectrum")
    summary = Summary(
        sweep["name"],
        columns,
        axes=list(sweep["grid"]),
        point_axes=record["point_axes"],
        target="target_f_pbh" in columns or sweep["model"].get("target_f_pbh"),
        shape=spectrum.get("shape") if isinstance(spectrum, dict) else None,
        curves=StoredCurves(Path(path).parent, columns["curves"]) if sweep["curves"] else None,
        invented=INVENTED in named_paths(sweep["model"]),
    )
    write_figure(draw(summary), job.output)


run(main)
