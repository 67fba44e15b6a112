"""Figure 5: how many walks are above the threshold, and how many have been."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    with figure(job.output) as panels:
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            table = tables[f"{window}/probabilities"]
            sampling = table.attrs["settings"]["ensemble"]
            walks = sampling["walks"]
            axes.plot(table.tau, walks * table.P, "k", label="$N(P_1 + P_2)$")
            axes.plot(table.tau, walks * table.P1, "--", label="$NP_1$")
            axes.plot(table.tau, walks * table.P2, ":", linewidth=1.8, label="$NP_2$")
            axes.set(xlabel=TAU, ylabel=f"walks, of $N$ = {walks:,}", title=WINDOW_LABELS[window])
            axes.set(xlim=(0, sampling["tau_max"]), ylim=(0, None))
            axes.legend()


run(main)
