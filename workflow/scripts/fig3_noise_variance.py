"""Figure 3: the analytic and the sampled variance of the noise."""

from pbhwalk import store
from pbhwalk.paper.ranges import past_the_start
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    with figure(job.output) as panels:
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            moments = tables[f"{window}/moments"]
            sampling = moments.attrs["settings"]["ensemble"]
            middle = moments.tau - sampling["step"] / 2
            axes.plot(
                middle,
                moments.noise,
                color="C4",
                linewidth=2.5,
                label=f"{sampling['walks']:,} walks",
            )
            axes.plot(middle, moments.noise_analytic, "k--", linewidth=1, label="analytic")
            axes.set(
                xlabel=TAU, ylabel=r"$\Delta^2\langle\xi^2\rangle$", title=WINDOW_LABELS[window]
            )
            axes.set(xlim=(0, sampling["tau_max"]))
            scaled = past_the_start(moments.attrs["settings"]["spectrum"], moments.tau)
            if (top := 1.3 * moments.noise[scaled].max()) < moments.noise.max():
                axes.set(ylim=(-top / 20, top))
            axes.legend()


run(main)
