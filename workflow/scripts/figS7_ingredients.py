"""Figure S7: one mass function as each ingredient is added, from the paper's model to the preset.

At one amplitude the curves lie tens of decades apart, and at one f_PBH three of them coincide. So
each step has a row of its own: the shape on the left, and the abundance as two numbers.
"""

from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullLocator

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.labels import number
from pbhwalk.plots.style import MASS, figure

HEIGHT = 0.85
"""Of the tallest curve, in rows."""
LIFT = 0.3
"""From a row's baseline to its label and numbers."""


def shapes(axes: Any, steps: Any, masses: Any) -> None:
    """Each step's f(M), on one linear scale, with that of the step before dotted."""
    before = None
    for row, step in steps.iterrows():
        curve = masses[masses.step == step.step]
        mass, f = curve.mass_msun, HEIGHT * curve.f / masses.f.max()
        axes.axhline(-row, color="0.75", lw=0.5, zorder=1)
        axes.fill_between(mass, -row, f - row, color="C0", alpha=0.2, lw=0)
        axes.plot(mass, f - row, color="C0", label="this step" if row == 1 else None)
        if before:
            label = "the step before" if row == 1 else None
            axes.plot(before[0], before[1] - row, "k:", lw=0.9, label=label)
        before = mass, f
    seen = masses.mass_msun[masses.f > masses.f.max() / 100]
    axes.set(xscale="log", xlim=(seen.min() / 1.5, seen.max() * 1.5), xlabel=MASS)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(loc="upper right", handlelength=1.4, borderaxespad=0.3)


def dots(axes: Any, values: Any, span: tuple[float, float]) -> None:
    """A number for each step, written on whichever side of its dot has more room."""
    rows = LIFT - np.arange(len(values))
    axes.plot(values, rows, "o", color="C0", markersize=4)
    for value, row in zip(values, rows, strict=True):
        axes.axhline(row - LIFT, color="0.75", lw=0.5, zorder=1)
        side = -1 if value**2 > span[0] * span[1] else 1
        align = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": 8.5}
        offset = {"xytext": (5 * side, 0), "textcoords": "offset points"}
        axes.annotate(number(value, digits=3), (value, row), **offset, **align)
    axes.set(xscale="log", xlim=span)


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    steps, masses = tables["supplement/ingredients"], tables["supplement/ingredient_masses"]
    settings = steps.attrs["settings"]
    target, amplitude = number(settings["target_f_pbh"]), settings["spectrum"]["amplitude"]
    with figure(job.output, columns=3, sharey=True, width_ratios=(2, 1, 1)) as panels:
        left, middle, right = panels
        left.figure.set_size_inches(7, 4.2)
        shapes(left, steps, masses)
        needed, formed = steps.amplitude_for_target, steps.f_pbh_at_amplitude
        dots(middle, needed, (needed.min() / 1.6, needed.max() * 1.6))
        dots(right, formed, (formed.min() / 1e4, formed.max() * 1e4))
        middle.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        right.xaxis.set_major_locator(LogLocator(base=1e12, numticks=9))
        right.xaxis.set(major_formatter=lambda value, _: number(value), minor_locator=NullLocator())
        left.set_title(rf"$f(M)$ at $\,f_\mathrm{{PBH}}$ = {target}")
        middle.set(xlabel="$A$", title=rf"for $\,f_\mathrm{{PBH}}$ = {target}")
        right.set(xlabel=r"$f_\mathrm{PBH}$", title=f"at $A$ = {amplitude:g}")
        names = [steps.step[0], *("+ " + steps.step[1:])]
        names[-1] += "\n(the preset)"
        left.set_yticks(LIFT - np.arange(len(steps)), names)
        left.set_ylim(0.85 - len(steps), 1)
        for axes in panels:
            axes.tick_params(axis="y", length=0)


run(main)
