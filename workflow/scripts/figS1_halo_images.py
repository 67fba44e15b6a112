"""Figure S1: Brownian walks, the method of images, and P1 = P2."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    images, walks = tables["supplement/halo_images"], tables["supplement/halo_walks"]
    with figure(job.output, columns=3) as (left, middle, right):
        left.plot(images.delta, images.analytic, "k", label="source − image")
        left.errorbar(images.delta, images.density, images.error, fmt=".", label="walks")
        left.axvline(
            images.attrs["settings"]["threshold"], color="C1", linestyle="--", label="threshold"
        )
        left.set(
            xlabel=r"$\delta$",
            ylabel=f"surviving density at $S = {walks.S.max():g}$",
            ylim=(0, None),
        )

        middle.plot(walks.S, walks.analytic, "k", label="analytic")
        middle.plot(walks.S[::6], walks.P1[::6], "o", markersize=3.5, label="$P_1$")
        middle.plot(walks.S[3::6], walks.P2[3::6], "s", markersize=3.5, label="$P_2$")
        middle.set(xlabel="$S$", ylabel="probability")

        rate = (walks.P1 + walks.P2)[3::4].diff() / walks.S[3::4].diff()
        right.plot(walks.S, walks.first_crossing, "k", label="analytic")
        right.plot(walks.S[3::4].rolling(2).mean(), rate, ".", label="walks")
        right.set(xlabel="$S$", ylabel=r"first crossings, $\mathrm{d}P/\mathrm{d}S$")
        for axes in (left, middle, right):
            axes.legend()


run(main)
