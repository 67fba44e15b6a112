"""Figure 2: the Gaussian-window noise terms, and the full noise covariance."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from pbhwalk import store
from pbhwalk.paper.ranges import past_the_start
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    terms = tables["analytic/gaussian"]
    matrix = tables["analytic/contours"].pivot(index="tau2", columns="tau1", values="combination")
    settings = terms.attrs["settings"]
    combination = r"$I_1 - I_2 - I_2^\mathsf{T} + I_3$"
    with figure(job.output) as (left, right):
        left.plot(terms.tau, terms.I1, label="$I_1$")
        left.plot(terms.tau, terms.I2_both / 2, "--", label="$I_2$")
        left.plot(terms.tau, terms.I3, "-.", label="$I_3$")
        left.plot(terms.tau, terms.I1 - terms.I2_both + terms.I3, "k", label=combination)
        left.set(
            xlabel=TAU, ylabel=r"$I_n(\tilde\tau)$", xlim=(0, settings["tau_max"]), ylim=(0, None)
        )
        left.set(title=rf"Gaussian, $\tilde k_\star = {settings['spectrum']['k_star']:g}$")
        scaled = terms[past_the_start(settings["spectrum"], terms.tau)]
        if (top := 1.3 * scaled[["I1", "I3"]].max().max()) < left.get_ylim()[1]:
            left.set(ylim=(0, top))
        left.legend()

        late = past_the_start(settings["spectrum"], matrix.index)
        top = np.abs(matrix.loc[late, late].to_numpy()).max()
        matrix = matrix.clip(-top, top)
        grid = matrix.columns, matrix.index, matrix
        # One band straddles zero, so that the sign of a vanishing value shows no pattern.
        levels = top / 15.5 * (np.arange(np.floor(15.5 * matrix.min().min() / top) - 1, 16) + 0.5)
        filled = right.contourf(*grid, levels=levels, cmap="RdBu_r", vmin=-top, vmax=top)
        right.contour(*grid, levels=levels, colors="k", linewidths=0.2)
        right.figure.colorbar(filled, ax=right, ticks=MaxNLocator(7))
        right.set(xlabel=r"$\tilde\tau_1$", ylabel=r"$\tilde\tau_2$", title=combination)
        right.set(xlim=(0, settings["tau_max"]), ylim=(0, settings["tau_max"]))


run(main)
