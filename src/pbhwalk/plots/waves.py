"""The induced gravitational waves today, under users' sensitivity curves."""

from collections.abc import Sequence
from itertools import cycle, product
from math import ceil
from typing import Any

import numpy as np

from pbhwalk.plots.labels import shortened
from pbhwalk.plots.style import log_axis
from pbhwalk.signals.observables import Signals
from pbhwalk.signals.sensitivity import Sensitivity

FREQUENCY, OMEGA_H2 = r"$f\ [\mathrm{Hz}]$", r"$h^2\,\Omega_\mathrm{GW}$"
FEW_CURVES = 3
"""Up to this many curves are shaded, and named inside the panel. More are named beside it."""
_DECADES = 7
"""How far below the peak the panel reaches."""
_MOST_DECADES = 16
"""How far it may reach to show a sensitive detector."""
_CEILING = 1e100
"""Where a curve's shade stops, above any view."""
_MARGIN = 5
"""The factor left between a curve and the frame."""
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)))
"""The kinds of line that tell curves apart, once the colours have run out."""
_COLOURS = 6
"""How many colours the curves cycle through."""
_LEGEND_ROWS = 14
"""The most names in one column of the legend."""


def waves(axes: Any, signals: Signals, curves: Sequence[Sensitivity] | None = None) -> None:
    """Draw h²Ω against frequency, under ``curves``: by default, the signals' sensitivities.

    The Gaussian part of non-Gaussian waves is dashed. A monochromatic spectrum's infinite resonance
    gets an arrow.
    """
    frequency, omega, error = signals.frequency_hz, signals.omega_h2, signals.omega_h2_error
    axes.set(xlabel=FREQUENCY, ylabel=OMEGA_H2)
    axes.plot(frequency, omega, color="k", zorder=3)
    axes.fill_between(frequency, omega - error, omega + error, color="0.8", linewidth=0)
    drawn = [omega]
    if (gaussian := signals.omega_h2_gaussian) is not None:
        drawn.append(gaussian)
        axes.plot(frequency, gaussian, color="0.45", ls="--", lw=1, label="Gaussian part")
    log_axis(axes, frequency, drawn, _DECADES, headroom=_MARGIN)
    if not omega.any():
        return
    curves = signals.sensitivities if curves is None else curves
    if curves:
        _overlay(axes, signals, curves)
    _legend(axes, len(curves))
    if signals.peak_omega_h2 is None:
        at = signals.peak_frequency_hz
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 1, "linewidth": 0.9}
        axes.annotate(
            "", (at, 1), (at, omega.max()), ("data", "axes fraction"), "data", arrowprops=arrow
        )


def _overlay(axes: Any, signals: Signals, curves: Sequence[Sensitivity]) -> None:
    """Widen the frame to the best point of each curve, and give each a line of its own kind."""
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    for curve in curves:
        best = curve.omega_h2.min()
        floor, top = min(floor, best / _MARGIN), max(top, best * _MARGIN**2)
    floor = max(floor, signals.omega_h2.max() / 10**_MOST_DECADES)
    # From left to right, so that neighbours differ in colour and the legend follows the plot.
    curves = sorted(curves, key=lambda curve: curve.frequency_hz[curve.omega_h2.argmin()])
    few, looks = len(curves) <= FEW_CURVES, cycle(product(_DASHES, range(_COLOURS)))
    for curve, label in zip(curves, shortened([curve.name for curve in curves]), strict=True):
        frequency, limit, (dash, colour) = curve.frequency_hz, curve.omega_h2, next(looks)
        marker = "v" if len(frequency) == 1 else ""
        axes.plot(frequency, limit, c=f"C{colour}", ls=dash, lw=1, marker=marker, label=label)
        if few:
            shade = np.minimum(limit, _CEILING), _CEILING
            axes.fill_between(frequency, *shade, fc=f"C{colour}", alpha=0.12)
        shown = frequency[limit < top]
        low, high = min(low, shown[0] / 2), max(high, shown[-1] * 2)
    low = min([low, *signals.frequency_hz[signals.omega_h2 > floor][:1]])
    axes.set(xlim=(low, high), ylim=(floor, top))


def _legend(axes: Any, curves: int) -> None:
    """Name the labelled lines, among which are so many ``curves``; beside the panel, if many."""
    if curves > FEW_CURVES:
        columns = ceil(curves / _LEGEND_ROWS)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), borderpad=0, ncols=columns, fontsize=8)
    elif axes.get_legend_handles_labels()[1]:
        axes.legend(loc="best", handlelength=1.5, frameon=True, edgecolor="none", framealpha=0.85)
