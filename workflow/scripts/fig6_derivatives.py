"""Figure 6: the derivatives of the probabilities, which give the mass function."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import TAU, WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    curves = (("P", "P", "k", "-"), ("P1", "P_1", "C0", "--"), ("P2", "P_2", "C1", ":"))
    with figure(job.output) as panels:
        for axes, window in zip(panels, ("sharp_k", "gaussian"), strict=True):
            table = tables[f"{window}/probabilities"]
            sampling = table.attrs["settings"]["ensemble"]
            bins = table.groupby(table.index // sampling["bin_steps"]).mean()
            centre = bins.tau - sampling["step"] / 2
            axes.axhline(0, color="0.7", linewidth=0.5)
            for name, symbol, colour, line in curves:
                rate, band = bins[f"d{name}_dtau"], 2 * bins[f"d{name}_dtau_error"]
                label = rf"$\mathrm{{d}}{symbol}/\mathrm{{d}}\tilde\tau$"
                axes.fill_between(
                    centre, rate - band, rate + band, color=colour, alpha=0.25, linewidth=0
                )
                axes.plot(centre, rate, line, color=colour, linewidth=1, label=label)
            axes.set(
                xlabel=TAU,
                ylabel="rate",
                title=WINDOW_LABELS[window],
                xlim=(0, sampling["tau_max"]),
            )
            width = sampling["bin_steps"] * sampling["step"]
            axes.legend(title=rf"bins of {width:g}, bands $\pm2\sigma$", title_fontsize=8.5)


run(main)
