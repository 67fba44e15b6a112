"""Figure 4: twenty walks, the threshold, and the variance."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    with figure(job.output, sharey=True) as panels:
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            moments, walks = tables[f"{window}/moments"], tables[f"{window}/walks"]
            settings = moments.attrs["settings"]
            axes.plot(walks.tau, walks.drop(columns="tau"), color="C0", linewidth=0.45, alpha=0.55)
            axes.axhline(
                settings["threshold"],
                color="C1",
                linestyle="--",
                label=r"threshold $\delta_\mathrm{c}$",
            )
            variance = r"$\langle\delta^2\rangle$"
            axes.plot(
                moments.tau, moments.variance, color="C4", linewidth=3, label=f"{variance}, sampled"
            )
            axes.plot(moments.tau, moments.variance_analytic, "k:", label=f"{variance}, analytic")
            axes.set(
                xlabel=TAU, title=WINDOW_LABELS[window], xlim=(0, settings["ensemble"]["tau_max"])
            )
        panels[0].set_ylabel(r"$\delta(\tilde\tau)$")
        panels[1].legend(loc="lower right")


run(main)
