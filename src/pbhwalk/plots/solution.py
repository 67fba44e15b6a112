"""The plots of `pbhwalk solve`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.abundance.bounds import NO_BOUND, Bound
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.style import MASS, WINDOW_LABELS, figure, literal, log_axis
from pbhwalk.solution import Solution

_ESTIMATES = {"carr": "Carr", "press_schechter": "Press–Schechter (× 2)", "peaks": "peaks theory"}


def _files(stem: Path) -> list[Path]:
    return [stem.with_suffix(".png"), stem.with_suffix(".pdf")]


def overview(
    stem: Path,
    solution: Solution,
    covariance: Covariance,
    scale: float,
    masses: MassFunction,
    bounds: Sequence[Bound],
) -> None:
    """The spectrum and variance (``scale`` times those of ``covariance``), and the masses."""
    with figure(_files(stem), columns=3) as (left, middle, right):
        _spectrum(left, covariance.power, scale, solution.tau)
        window = WINDOW_LABELS.get(solution.model.window, solution.model.window)
        tau, variance = _variance(covariance, scale, solution)
        middle.plot(tau, variance)
        log_axis(middle, tau, [variance], 2, headroom=1.5)
        middle.set(xlabel=r"$\tau = 1/R\ [\mathrm{Mpc}^{-1}]$", ylabel=r"$\sigma^2$")
        middle.set_title(f"variance, {window} window")

        mass, f = masses.mass_msun, masses.f
        right.set(xlabel=MASS, ylabel="$f(M)$", title=rf"$f_\mathrm{{PBH}}$ = {masses.f_pbh:.3g}")
        if np.count_nonzero(f) == 1:  # a delta function, whose area is what a bound limits
            right.plot([masses.peak_mass] * 2, [0, masses.f_pbh], "ko-", markevery=[1], zorder=3)
            log_axis(right, [masses.peak_mass], [[masses.f_pbh]], 1)
            right.set_ylabel("area of the delta function")
        else:
            right.plot(mass, f, color="k", zorder=3)
            right.fill_between(mass, f - masses.f_error, f + masses.f_error, color="0.8", lw=0)
            log_axis(right, mass, [f], 8)
        if bounds and right.get_yscale() == "log":
            _overlay(right, bounds)
        caption = f"masses, {solution.model.mass.describe()}"
        right.figure.supxlabel(caption, fontsize=7, color="0.3")


def _variance(covariance: Covariance, scale: float, solution: Solution) -> tuple[Array, Array]:
    """The solution's σ², continued on both sides of the range in which walks cross."""
    x, margin = np.log(solution.tau), np.linspace(0.02, 1.5, 40)
    outside = np.append(x[0] - margin[::-1], x[-1] + margin)
    before, after = np.split(scale * covariance.moments(outside).variance, 2)
    return np.exp(np.sort(np.append(x, outside))), np.r_[before, solution.variance, after]


def _spectrum(axes: Any, power: Power, scale: float, tau: Array) -> None:
    axes.set(xlabel=r"$k\ [\mathrm{Mpc}^{-1}]$", ylabel=r"$\mathcal{P}_\zeta(k)$", title="spectrum")
    if power.is_line:
        k, area = np.exp(power.edges), scale * np.exp(power.log_density(power.edges))
        axes.vlines(k, 0, area)
        axes.set(xscale="log", xlim=(k[0] / 10, k[0] * 10), ylabel="area of the delta function")
        return
    low, high = np.log(tau[0]) - 4, np.log(tau[-1]) + 4
    own = power.edges[(power.edges > low) & (power.edges < high)]
    u = np.union1d(np.linspace(low, high, 2000), own[:: len(own) // 2000 + 1])
    values = scale * power.at(u)
    axes.plot(np.exp(u), values)
    log_axis(axes, np.exp(u), [values], 6)


def _overlay(axes: Any, bounds: Sequence[Bound]) -> None:
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    low, high = low / 30, high * 30
    axes.set(xlim=(low, high), ylim=(min(floor, 1e-4), max(top, 3)))
    for bound in bounds:
        near = np.linspace(np.log(low), np.log(high), 500)
        if bound.weight(near).any():
            limit = np.where(bound.f_max < NO_BOUND, bound.f_max, np.nan)
            (line,) = axes.plot(bound.mass_msun, limit, linewidth=0.9, label=literal(bound.name))
            axes.fill_between(bound.mass_msun, limit, NO_BOUND, color=line.get_color(), alpha=0.12)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), handlelength=1, title=r"$f_\mathrm{max}$"
        )


def comparison(stem: Path, table: dict[str, Array], summary: dict[str, Any]) -> None:
    """The excursion-set mass function beside the usual estimates."""
    mass, totals = table["mass_msun"], summary["estimates"]
    with figure(_files(stem), columns=1) as axes:
        axes.figure.set_figwidth(7)

        def draw(key: str, label: str, **style: Any) -> None:
            axes.plot(mass, table[key], label=f"{label}: {totals[key]['f_pbh']:.3g}", **style)

        draw("excursion_set", "excursion set", color="k", linewidth=2)
        for index, (key, label) in enumerate(_ESTIMATES.items()):
            draw(key, label, color=f"C{index}")
            if f"{key}_critical" in table:
                draw(f"{key}_critical", "    critical collapse", color=f"C{index}", linestyle="--")
        log_axis(axes, mass, [table[key] for key in totals], 9)
        axes.set(xlabel=MASS, ylabel="$f(M)$")
        axes.legend(title=r"$f_\mathrm{PBH}$", loc="upper left", bbox_to_anchor=(1, 1))
        axes.figure.supxlabel(f"masses, {summary['convention']}", fontsize=7, color="0.3")
