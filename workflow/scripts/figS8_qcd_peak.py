"""Figure S8: the QCD peak of a broad spectrum."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.labels import number
from pbhwalk.plots.style import MASS, figure

CASES = {  # by whether they have the dip, and the thermal history
    (True, True): ("dip and thermal history", "C1", "-"),
    (True, False): (r"dip, constant $g_\star$", "C1", "--"),
    (False, True): ("thermal history, no dip", "C0", "-"),
    (False, False): ("neither", "C0", "--"),
}
SPAN = (3e-4, 1e4)
"""The masses shown, in M☉; the plateau's upper k ends them on the left."""


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    masses, dip = tables["supplement/qcd_peak"], tables["supplement/qcd_threshold"]
    with figure(job.output, sharex=True, width_ratios=(2, 3)) as (left, right):
        left.axhline(dip.attrs["settings"]["threshold"], color="C0", label="no dip")
        left.plot(dip.horizon_mass_msun, dip.threshold, color="C1", label="QCD dip")
        left.set(xscale="log", xlim=SPAN, xlabel=r"$M_H\ [M_\odot]$", ylabel=r"$\delta_c$")
        left.legend(loc="lower left", handlelength=1.4)
        for case, rows in masses.groupby(["qcd", "thermal_history"], sort=False):
            name, colour, line = CASES[case]
            label = f"{name}: {number(rows.f_pbh.iloc[0], digits=2)}"
            right.plot(rows.mass_msun, rows.f, color=colour, linestyle=line, label=label)
        peak = masses.f.max()
        right.set(yscale="log", ylim=(peak / 1e5, peak * 3), xlabel=MASS, ylabel="$f(M)$")
        right.legend(
            loc="lower left", bbox_to_anchor=(0.08, 0), title=r"$f_\mathrm{PBH}$", alignment="left"
        )


run(main)
