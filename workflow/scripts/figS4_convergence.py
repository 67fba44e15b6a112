"""Figure S4: the paper's Monte Carlo approaches the continuum as its step shrinks."""

from typing import Any

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import WINDOW_LABELS, figure


def share_range(panels: Any, limits: list[float]) -> None:
    """Let the panels span the same multiples of their limits, so that the slopes compare."""
    ends = [
        end / limit for axes, limit in zip(panels, limits, strict=True) for end in axes.get_ylim()
    ]
    for axes, limit in zip(panels, limits, strict=True):
        axes.set_ylim(min(ends) * limit, max(ends) * limit)


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    with figure(job.output) as panels:
        limits = []
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            runs, continuum = tables[f"{window}/convergence"], tables[f"{window}/continuum"]
            axes.errorbar(
                runs.step**0.5,
                runs.P,
                runs.P_error,
                fmt="o",
                markersize=3,
                capsize=2,
                label="Monte Carlo",
            )
            if continuum.empty:
                axes.plot([], [], " ", label="no continuum limit")
                exact = runs.P[runs.step.idxmin()]
            else:
                exact = continuum.P.iloc[-1]
                axes.plot(
                    [0, runs.step.max() ** 0.5], [exact] * 2, "k", label=f"continuum, {exact:.5g}"
                )
            limits += [exact] if runs.P.any() and exact > 0 else []
            axes.set(
                xlabel=r"$\sqrt{\Delta\tilde\tau}$", ylabel="final $P$", title=WINDOW_LABELS[window]
            )
            axes.margins(y=0.1)
            axes.set_xlim(left=0)
            axes.legend(loc="lower left")
        if len(limits) == len(panels):
            share_range(panels, limits)


run(main)
