"""The plots of a `Solution`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pbhwalk.errors import PbhwalkError
from pbhwalk.plots.bounds import overlay
from pbhwalk.plots.style import MASS, WINDOW_LABELS, log_axis, page, styled
from pbhwalk.plots.waves import waves
from pbhwalk.solution import Solution

_ESTIMATES = {"carr": "Carr", "press_schechter": "Press–Schechter (× 2)", "peaks": "peaks theory"}


def overview(solution: Solution) -> Figure:
    """The spectrum, the variance, the mass function with any bounds, and any induced waves."""
    columns, rows = (2, 2) if solution.signals else (3, 1)
    with styled():
        canvas = page(columns, rows)
        panels = canvas.subplots(rows, columns).ravel()
        for draw, axes in zip((_spectrum, _variance, _masses), panels, strict=False):
            draw(axes, solution)
        if solution.signals:
            waves(panels[3], solution.signals)
        _caption(canvas, solution)
    return canvas


def _caption(canvas: Figure, solution: Solution) -> None:
    text = "masses, " + solution.convention.replace("; ", ";\n")
    canvas.supxlabel(text, fontsize=7, color="0.3")


def _spectrum(axes: Any, solution: Solution) -> None:
    power, tau = solution.covariance.power, solution.tau
    axes.set(xlabel=r"$k\ [\mathrm{Mpc}^{-1}]$", ylabel=r"$\mathcal{P}_\zeta(k)$", title="spectrum")
    if power.is_line:
        k, area = np.exp(power.edges), np.exp(power.log_density(power.edges))
        axes.vlines(k, 0, area)
        axes.set(xscale="log", xlim=(k[0] / 10, k[0] * 10), ylabel="area of the delta function")
        return
    low, high = np.log(tau[0]) - 4, np.log(tau[-1]) + 4
    own = power.edges[(power.edges > low) & (power.edges < high)]
    u = np.union1d(np.linspace(low, high, 2000), own[:: len(own) // 2000 + 1])
    values = power.at(u)
    axes.plot(np.exp(u), values)
    log_axis(axes, np.exp(u), [values], 6)


def _variance(axes: Any, solution: Solution) -> None:
    """The solution's σ², continued on both sides of the range in which walks cross."""
    x, margin = np.log(solution.tau), np.linspace(0.02, 1.5, 40)
    outside = np.append(x[0] - margin[::-1], x[-1] + margin)
    before, after = np.split(solution.covariance.moments(outside).variance, 2)
    tau, variance = np.exp(np.sort(np.append(x, outside))), np.r_[before, solution.variance, after]
    axes.plot(tau, variance)
    log_axis(axes, tau, [variance], 2, headroom=1.5)
    axes.set(xlabel=r"$\tau = 1/R\ [\mathrm{Mpc}^{-1}]$", ylabel=r"$\sigma^2$")
    window = WINDOW_LABELS.get(solution.model.window, solution.model.window)
    axes.set_title(f"variance, {window} window")


def _masses(axes: Any, solution: Solution) -> None:
    masses = solution.masses
    mass, f = masses.mass_msun, masses.f
    axes.set(xlabel=MASS, ylabel="$f(M)$", title=rf"$f_\mathrm{{PBH}}$ = {masses.f_pbh:.3g}")
    if np.count_nonzero(f) == 1:  # a delta function, whose area is what a bound limits
        axes.plot([masses.peak_mass] * 2, [0, masses.f_pbh], "ko-", markevery=[1], zorder=3)
        log_axis(axes, [masses.peak_mass], [[masses.f_pbh]], 1)
        axes.set_ylabel("area of the delta function")
    else:
        axes.plot(mass, f, color="k", zorder=3)
        axes.fill_between(mass, f - masses.f_error, f + masses.f_error, color="0.8", lw=0)
        log_axis(axes, mass, [f], 8)
    if solution.bounds and axes.get_yscale() == "log":
        overlay(axes, solution.bound_curves, solution.bounds)


def comparison(solution: Solution) -> Figure:
    """The excursion-set mass function beside the usual estimates."""
    estimates = solution.estimates
    if estimates is None:
        raise PbhwalkError("this solution has no estimates; solve its model with `compare: true`")
    table = estimates.table()
    with styled():
        canvas = page(columns=1)
        canvas.set_figwidth(7)
        axes = canvas.subplots()

        def draw(key: str, label: str, **style: Any) -> None:
            label = f"{label}: {estimates[key].f_pbh:.3g}"
            axes.plot(table["mass_msun"], table[key], label=label, **style)

        draw("excursion_set", "excursion set", color="k", linewidth=2)
        for index, (key, label) in enumerate(_ESTIMATES.items()):
            if key in table:
                draw(key, label, color=f"C{index}")
            if f"{key}_critical" in table:
                draw(f"{key}_critical", "    critical collapse", color=f"C{index}", linestyle="--")
        log_axis(axes, table["mass_msun"], [table[key] for key in estimates], 9)
        axes.set(xlabel=MASS, ylabel="$f(M)$")
        axes.legend(title=r"$f_\mathrm{PBH}$", loc="upper left", bbox_to_anchor=(1, 1))
        _caption(canvas, solution)
    return canvas
