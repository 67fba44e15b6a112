"""Figure S4: the paper's Monte Carlo approaches the continuum as its step shrinks."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    with figure(job.output) as panels:
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            runs, exact = tables[f"{window}/convergence"], tables[f"{window}/continuum"].P.iloc[-1]
            axes.axhline(exact, color="k", label=f"continuum, {exact:.5g}")
            axes.errorbar(
                runs.step**0.5,
                runs.P,
                runs.P_error,
                fmt="o",
                markersize=3,
                capsize=2,
                label="Monte Carlo",
            )
            axes.set(
                xlabel=r"$\sqrt{\Delta\tilde\tau}$", ylabel="final $P$", title=WINDOW_LABELS[window]
            )
            axes.set(xlim=(0, None), ylim=(0.65 * exact, 1.06 * exact + 1e-300))
            axes.legend(loc="lower left")


run(main)
