"""Figure S6: where the paper's two conclusions hold."""

from matplotlib.ticker import LogLocator

from pbhwalk import store
from pbhwalk.paper import published
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    table = tables["supplement/fudge_factor"]
    spectrum, threshold = (table.attrs["settings"][key] for key in ("spectrum", "threshold"))
    name = "the paper's model"
    if not published.is_papers_spectrum(spectrum) or threshold != published.THRESHOLD:
        name = (
            r"bump, $\mathcal{{P}}_0 = {amplitude:g}$, $\tilde k_\star = {k_star:g}$, "
            r"$\alpha = {alpha:g}$"
        ).format(**spectrum)
    with figure(job.output, sharey=True) as panels:
        for axes, (window, rows), claimed in zip(
            panels, table.groupby("window", sort=False), (0.5, 1), strict=True
        ):
            axes.axhline(claimed, color="0.5", linestyle="--", label="the paper's conclusion")
            for amplitude, line in rows[rows["shape"] == "lognormal"].groupby("amplitude"):
                line = line.sort_values("width")
                axes.plot(line.width, line.share_of_P1, ".-", label=f"$A = {amplitude:g}$")
            bump = rows[rows["shape"] == "gaussian_bump"]
            if bump.share_of_P1.notna().any():
                axes.plot(bump.width, bump.share_of_P1, "k*", markersize=9, label=name)
            axes.set(xlabel=r"width in $\ln k$", xscale="log", title=WINDOW_LABELS[window])
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        panels[0].set_ylabel(r"$\mathrm{d}P_1/\mathrm{d}P$ at the peak = 1/(fudge factor)")
        panels[1].legend(loc="lower left")


run(main)
