"""The merger rate against chirp mass under its limits, and the mergers' background of waves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pbhwalk.plots.labels import number, shortened
from pbhwalk.plots.style import log_axis

if TYPE_CHECKING:
    from pbhwalk.mergers._result import Mergers

_UNIT = r"\mathrm{Gpc}^{-3}\,\mathrm{yr}^{-1}"
_DECADES = 5
"""How far below its peak the rate is shown."""
_NEAR = 100
"""A limit is drawn if it comes within this factor in mass of the view, which widens to it."""
_MARGIN = 5
"""The factor left between a curve and the frame."""
_NAMED = 3
"""The most limits that are named: those with the largest ratios."""
_FAINTEST = 1e-16
"""The waves' panel reaches down to this share of its top, to show the mergers' peak."""


def rates(axes: Any, mergers: "Mergers") -> None:
    """Draw dR/dln 𝓜 today, and each search's largest rate."""
    mass, density = mergers.chirp_mass_msun, mergers.rate_per_ln_mass
    axes.set(xlabel=r"chirp mass $\mathcal{M}\ [M_\odot]$")
    axes.set(ylabel=rf"$dR/d\ln\mathcal{{M}}\ [{_UNIT}]$")
    axes.set_title(rf"mergers; $R$ = {number(mergers.rate, 3)} ${_UNIT}$")
    if not mergers.rate:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "nothing merges", ha="center", transform=axes.transAxes)
        return
    if np.count_nonzero(density) == 1:  # a delta function, whose area is what a search limits
        axes.plot([mergers.peak_chirp_mass_msun] * 2, [0, mergers.rate], "ko-", markevery=[1])
        log_axis(axes, [mergers.peak_chirp_mass_msun], [[mergers.rate]], 1)
        axes.set_ylabel(rf"$R\ [{_UNIT}]$")
    else:
        axes.plot(mass, density, color="k", zorder=3)
        log_axis(axes, mass, [density], _DECADES)
    if axes.get_yscale() == "log":
        _overlay(axes, mergers)


def _overlay(axes: Any, mergers: "Mergers") -> None:
    """Shade what each limit excludes, and dash the forecasts."""
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    ranked = sorted(zip(mergers._limits, mergers._judged, strict=True), key=lambda x: -x[1].ratio)
    near = [
        limit
        for limit, _ in ranked
        if limit.chirp_mass_msun[0] < high * _NEAR and limit.chirp_mass_msun[-1] > low / _NEAR
    ]
    for limit in near:
        low = min(low, limit.chirp_mass_msun[-1] / _MARGIN)
        high = max(high, limit.chirp_mass_msun[0] * _MARGIN)
        seen = np.log(np.clip(limit.chirp_mass_msun, low, high))
        best = np.exp(np.interp(seen, np.log(limit.chirp_mass_msun), np.log(limit.rate)).min())
        floor, top = min(floor, best / _MARGIN), max(top, best * _MARGIN)
    top *= _MARGIN ** (2 * min(len(near), _NAMED))  # room for the legend
    axes.set(xlim=(low, high), ylim=(floor, top))
    for index, name in enumerate(shortened([limit.name for limit in near])):
        limit = near[index]
        style = {"c": f"C{index}", "label": name + " (forecast)" * limit.forecast}
        style = style if index < _NAMED else {"c": "0.5"}
        axes.plot(limit.chirp_mass_msun, limit.rate, "--" if limit.forecast else "-", **style)
        if not limit.forecast:
            ceiling = max(top, limit.rate.max())
            axes.fill_between(limit.chirp_mass_msun, limit.rate, ceiling, color="0.9", lw=0)
    if near:
        axes.legend(loc="upper right", fontsize=7.5, handlelength=1.4).set_in_layout(False)


def background(axes: Any, mergers: "Mergers") -> None:
    """Add the mergers' h²Ω to the panel of the induced waves, and widen that to their peak."""
    frequency = mergers._frequency_hz
    omega_h2 = mergers.omega_h2(frequency)
    if not omega_h2.any() or axes.get_yscale() != "log":
        return
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    best, summit = omega_h2.max(), frequency[omega_h2.argmax()]
    if best < _FAINTEST * top:
        axes.text(0.98, 0.03, "mergers: far below", ha="right", transform=axes.transAxes, size=8)
        return
    floor, top = min(floor, best / _MARGIN**3), max(top, best * _MARGIN**2)
    low, high = min(low, summit / _NEAR), max(high, _MARGIN * frequency[omega_h2 > floor][-1])
    axes.set(xlim=(low, high), ylim=(floor, top))
    frequency = np.append(min(low, frequency[0]), frequency)
    axes.plot(frequency, mergers.omega_h2(frequency), c="k", ls="-.", zorder=3, label="mergers")
