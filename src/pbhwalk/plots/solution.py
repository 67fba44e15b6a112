"""The plots of a `Solution`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from pbhwalk.abundance.bounds import ALL_DARK_MATTER, NO_LIMIT
from pbhwalk.errors import PbhwalkError
from pbhwalk.plots._mergers import background, rates
from pbhwalk.plots.bounds import overlay
from pbhwalk.plots.labels import F_PBH, number, shortened, typeset
from pbhwalk.plots.pulsars import violins
from pbhwalk.plots.style import ESTIMATE_LABELS, MASS, WINDOW_LABELS, log_axis, page, styled
from pbhwalk.plots.waves import FEW_CURVES, _legend, waves

if TYPE_CHECKING:
    from pbhwalk.observations.observed import ObservedSignals
    from pbhwalk.observations.pulsars import Pulsars
    from pbhwalk.signals.sensitivity import Sensitivity
    from pbhwalk.solution import Solution

_VERDICTS = {
    "allowed": "within the bounds",
    "untested": "mostly untested",
    "outside": "untested by the bounds",
}
_STRETCH = 1e3
"""The pulsars' panel reaches down by up to this factor to show a faint model."""
_BESIDE = 12
"""Characters of a bound's name that fit on the first line of a title."""


def overview(solution: "Solution") -> Figure:
    """The spectrum, the variance, the mass function with any bounds, and any mergers and waves."""
    signals = solution.signals
    pulsars = getattr(signals, "pulsars", None)  # the signals in an old pickle have no data
    curves = _curves(signals) if signals else []
    if solution.mergers:
        layout = ["svm", "rpp", "www"] if pulsars else ["sv", "mr", "ww"][: 3 if signals else 2]
    elif not signals:
        layout = ["svm"]
    elif pulsars:
        layout = ["sv", "mp", "ww"]
    else:  # many curves need a whole row, with their names beside it
        layout = ["sv", "mw"] if len(curves) <= FEW_CURVES else ["svm", "www"]
    with styled():
        canvas = page(len(layout[0]), len(layout))
        if len(curves) > FEW_CURVES:
            # In a grid, the legend beside the last row would narrow the rows above it too.
            heights = (len(layout) - 1, 1)
            above, below = canvas.subfigures(2, squeeze=False, height_ratios=heights).flat
            panels = above.subplot_mosaic(";".join(layout[:-1])) | {"w": below.subplots()}
        else:
            panels = canvas.subplot_mosaic(";".join(layout))
        for draw, key in ((_spectrum, "s"), (_variance, "v"), (_masses, "m")):
            draw(panels[key], solution)
        if solution.mergers:
            rates(panels["r"], solution.mergers)
        if signals:
            waves(panels["w"], signals, curves)
            if solution.mergers:
                background(panels["w"], solution.mergers)
                _legend(panels["w"], len(curves))
            verdict = {True: "allowed", False: "excluded", None: "untested"}[signals.firas_allowed]
            panels["w"].set_title(rf"waves; $\mu$ = {number(signals.mu, 2)}, {verdict} by FIRAS")
        if signals and pulsars:
            _pulsar_timing(panels["p"], signals, pulsars)
        _caption(canvas, solution)
    return canvas


def _curves(signals: "ObservedSignals") -> list["Sensitivity"]:
    """The sensitivities, and the detectors' noise under names that tell it from them."""
    detectors = getattr(signals, "detectors", ())
    names = ["LISA" if each.name == "lisa" else each.name for each in detectors]
    noises = [replace(each, name=f"{n} noise") for each, n in zip(detectors, names, strict=True)]
    return [*signals.sensitivities, *noises]


def _pulsar_timing(axes: Any, signals: "ObservedSignals", pulsars: "Pulsars") -> None:
    """The model over the free spectrum's violins, with a dot at each bin."""
    violins(axes, pulsars, label=shortened([pulsars.name])[0])
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    at_bins = np.asarray(signals.pulsar_omega_h2)
    axes.plot(signals.frequency_hz, signals.omega_h2, color="k", label="model")
    axes.plot(pulsars.frequency_hz, at_bins, "k.", markersize=3.5)
    if (highest := at_bins.max()) > floor / _STRETCH:
        floor, top = min(floor, highest / 10), max(top, 3 * highest)
    else:
        axes.lines[0].set_label("model (far below)")
    axes.set(xlim=(low, high), ylim=(floor, top))
    axes.legend(loc="upper left", handlelength=1.2, fontsize=7.5)
    value = f"{signals.ln_likelihood:.1f}".replace("-", "−").replace("inf", "∞")
    axes.set_title(rf"pulsar timing; $\ln L$ = {value}")


def _caption(canvas: Figure, solution: "Solution") -> None:
    text = "masses, " + typeset(solution.convention).replace("; ", ";\n")
    canvas.supxlabel(text, fontsize=7.5, color="0.3")


def _spectrum_title(solution: "Solution") -> str:
    """With the amplitude, if that was searched for."""
    target, spectrum = solution.model.target_f_pbh, solution.model.spectrum
    if target is None:
        return "spectrum"
    amplitude = number(spectrum.amplitude, 3)
    is_factor = spectrum.shape in ("table", "arrays", "function")
    title = f"spectrum × {amplitude}" if is_factor else f"spectrum, $A$ = {amplitude}"
    if solution.limited_by in (None, NO_LIMIT):
        return title
    broken = getattr(solution.signals, "broken_limits", None)
    return title + (", the limit from black holes" if broken else ", the largest allowed")


def _masses_title(solution: "Solution") -> str:
    title, verdict = f"{F_PBH} = {number(solution.masses.f_pbh, 3)}", solution.bounds
    if not verdict:
        return title
    if verdict.binding == ALL_DARK_MATTER:
        return f"{title}, excluded: above 1"
    if verdict.binding and (solution.limited_by == verdict.binding or verdict.ratio > 1):
        how = "limited" if solution.limited_by else "excluded"
        name = shortened([verdict.binding])[0]
        gap = " " if len(name) <= _BESIDE else "\n"
        return f"{title}, {how} by{gap}{name}"
    return f"{title}, {_VERDICTS[verdict.verdict]}"


def _spectrum(axes: Any, solution: "Solution") -> None:
    power, tau = solution.covariance.power, solution.tau
    axes.set(xlabel=r"$k\ [\mathrm{Mpc}^{-1}]$", ylabel=r"$\mathcal{P}_\zeta(k)$")
    axes.set_title(_spectrum_title(solution))
    if power.is_line:
        k, area = np.exp(power.edges), np.exp(power.log_density(power.edges))
        axes.set(xscale="log", xlim=(k[0] / 10, k[0] * 10), ylabel="area of the delta function")
        axes.set_ylim(0, 1.15 * area[0])
        axes.plot([k[0]] * 2, [0, area[0]], "o-", markevery=[1])
        return
    low, high = np.log(tau[0]) - 4, np.log(tau[-1]) + 4
    own = power.edges[(power.edges > low) & (power.edges < high)]
    u = np.union1d(np.linspace(low, high, 2000), own[:: len(own) // 2000 + 1])
    values = power.at(u)
    axes.plot(np.exp(u), values)
    log_axis(axes, np.exp(u), [values], 6)
    axes.set_xlim(np.clip(axes.get_xlim(), *np.exp([low, high])))  # or the spectrum seems to end


def _variance(axes: Any, solution: "Solution") -> None:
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


def _masses(axes: Any, solution: "Solution") -> None:
    masses = solution.masses
    mass, f = masses.mass_msun, masses.f
    axes.set(xlabel=MASS, ylabel="$f(M)$", title=_masses_title(solution))
    if np.count_nonzero(f) == 1:  # a delta function, whose area is what a bound limits
        axes.plot([masses.peak_mass] * 2, [0, masses.f_pbh], "ko-", markevery=[1], zorder=3)
        log_axis(axes, [masses.peak_mass], [[masses.f_pbh]], 1)
        axes.set_ylabel("area of the delta function")
    else:
        axes.plot(mass, f, color="k", zorder=3)
        axes.fill_between(mass, f - masses.f_error, f + masses.f_error, color="0.8", lw=0)
        log_axis(axes, mass, [f], 8)
    if solution.bounds and solution.bound_curves and axes.get_yscale() == "log":
        overlay(axes, solution.bound_curves, solution.bounds)


def comparison(solution: "Solution") -> Figure:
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
            label = f"{label}: {number(estimates[key].f_pbh, 3)}"
            axes.plot(table["mass_msun"], table[key], label=label, **style)

        draw("excursion_set", "excursion set", color="k", linewidth=2)
        for index, (key, label) in enumerate(ESTIMATE_LABELS.items()):
            if key in table:
                draw(key, label, color=f"C{index}")
            if f"{key}_critical" in table:
                draw(f"{key}_critical", "    critical collapse", color=f"C{index}", linestyle="--")
        log_axis(axes, table["mass_msun"], [table[key] for key in estimates], 9)
        axes.set(xlabel=MASS, ylabel="$f(M)$")
        axes.legend(title=F_PBH, alignment="left", loc="upper left", bbox_to_anchor=(1, 1))
        _caption(canvas, solution)
    return canvas
