"""Figure S2: the variance for a power law, and the Gaussian window's noise covariance."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import WINDOW_LABELS, figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    variance, noise = tables["supplement/halo_variance"], tables["supplement/halo_noise"]
    with figure(job.output) as (left, right):
        for index, (name, curve) in enumerate(variance.set_index("radius").items()):
            window, alpha = name.split()
            label = rf"{WINDOW_LABELS[window]}, $\alpha = {alpha}$"
            left.loglog(
                curve, "--" if window == "gaussian" else "-", color=f"C{index // 2}", label=label
            )
        left.set(xlabel=r"$k_\star R$", ylabel=r"$S/\mathcal{P}_0$")
        left.set_xticks([0.3, 1, 3], ["0.3", "1", "3"])
        left.xaxis.set_minor_formatter("")
        left.legend()

        for S1 in noise.S1.unique()[[4, 10, 24]]:
            row = noise[noise.S1.eq(S1)]
            (line,) = right.plot(row.S2, row.analytic, label=f"$S_1 = {S1:.2f}$")
            right.plot(row.S2[::2], row.sampled[::2], ".", color=line.get_color())
        right.set(xlabel="$S_2$", ylabel=r"$\langle\xi(S_1)\,\xi(S_2)\rangle$", ylim=(0, None))
        right.legend(title="lines analytic, dots sampled", title_fontsize=8.5)


run(main)
