"""Figure 1: the sharp-k noise terms, and the variance for several k̃★."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    terms, variances = tables["analytic/sharp_k"], tables["analytic/variances"]
    settings = terms.attrs["settings"]
    with figure(job.output) as (left, right):
        left.plot(terms.tau, terms.I1, label="$I_1$")
        left.plot(terms.tau, terms.I2_both, "--", label=r"$I_2 + I_2^\mathsf{T}$")
        left.plot(
            terms.tau, terms.I3, "-.", label=rf"$I_3$, $\Delta\tilde\tau = {settings['step']:g}$"
        )
        top = max(terms.I1.max(), terms.I3.max())
        left.set(xlabel=TAU, ylabel=r"$I_n(\tilde\tau)$", yscale="log", ylim=(top / 1e18, top * 20))
        left.set(title=rf"sharp-$k$, $\tilde k_\star = {settings['spectrum']['k_star']:g}$")
        left.legend()

        curves = variances.set_index("tau")
        for k_star, curve in curves.items():
            right.plot(curve, label=rf"$\tilde k_\star = {k_star}$")
        right.set(xlabel=TAU, ylabel=r"$\tilde\tau^2 I_1(\tilde\tau)/4$", ylim=(0, None))
        right.set(title=r"proportional to $\langle\delta^2\rangle$")
        right.legend()
        for axes in (left, right):
            axes.set_xlim(0, settings["tau_max"])


run(main)
