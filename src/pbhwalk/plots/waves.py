"""The induced gravitational waves today, under users' sensitivity curves."""

from typing import Any

import numpy as np

from pbhwalk.plots.style import literal, log_axis
from pbhwalk.signals.observables import Signals

_DECADES, _MOST_DECADES = 7, 16
"""How far below the peak the panel reaches: alone, and to show a sensitive detector."""
_MARGIN = 5
"""The factor left between a curve and the frame."""


def waves(axes: Any, signals: Signals) -> None:
    """Draw h²Ω against frequency. A monochromatic spectrum's infinite resonance gets an arrow."""
    frequency, omega, error = signals.frequency_hz, signals.omega_h2, signals.omega_h2_error
    axes.set(xlabel=r"$f\ [\mathrm{Hz}]$", ylabel=r"$h^2\,\Omega_\mathrm{GW}$")
    axes.plot(frequency, omega, color="k", zorder=3)
    axes.fill_between(frequency, omega - error, omega + error, color="0.8", linewidth=0)
    log_axis(axes, frequency, [omega], _DECADES, headroom=_MARGIN)
    if not omega.any():
        return
    if signals.sensitivities:
        _overlay(axes, signals)
    if signals.peak_omega_h2 is None:
        at = signals.peak_frequency_hz
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 1, "linewidth": 0.9}
        axes.annotate(
            "", (at, 1), (at, omega.max()), ("data", "axes fraction"), "data", arrowprops=arrow
        )


def _overlay(axes: Any, signals: Signals) -> None:
    """Widen the frame to the best point of each curve, and shade what the detector would see."""
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    for curve in signals.sensitivities:
        best = curve.omega_h2.min()
        floor, top = min(floor, best / _MARGIN), max(top, best * _MARGIN**2)
    floor = max(floor, signals.omega_h2.max() / 10**_MOST_DECADES)
    for curve in signals.sensitivities:
        frequency, limit = curve.frequency_hz, curve.omega_h2
        marker = "v" if len(frequency) == 1 else ""
        (line,) = axes.plot(frequency, limit, lw=0.9, marker=marker, label=literal(curve.name))
        axes.fill_between(frequency, limit, np.maximum(limit, top), fc=line.get_color(), alpha=0.12)
        shown = frequency[limit < top]
        low, high = min(low, shown[0] / 2), max(high, shown[-1] * 2)
    low = min([low, *signals.frequency_hz[signals.omega_h2 > floor][:1]])
    axes.set(xlim=(low, high), ylim=(floor, top))
    axes.legend(loc="best", handlelength=1, frameon=True, edgecolor="none", framealpha=0.85)
