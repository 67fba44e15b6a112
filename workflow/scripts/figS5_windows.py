"""Figure S5: the three windows at a real amplitude, with Carr's formula."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import MASS, WINDOW_LABELS, figure, log_axis


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    table = tables["supplement/windows"]
    with figure(job.output, columns=3, sharex=True, sharey=True) as panels:
        for axes, (window, rows) in zip(panels, table.groupby("window", sort=False), strict=True):
            amplitude = table.attrs["settings"][window]["spectrum"]["amplitude"]
            axes.plot(rows.mass_msun, rows.f, "k", label="excursion set")
            axes.plot(rows.mass_msun, rows.carr, "--", color="C1", label="Carr's formula")
            axes.set(xlabel=MASS, title=f"{WINDOW_LABELS[window]}, $A = {amplitude:.3g}$")
        log_axis(panels[0], table.mass_msun, [table.f, table.carr], 14, headroom=30)
        panels[0].set_ylabel("$f(M)$")
        panels[0].figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2
        )


run(main)
