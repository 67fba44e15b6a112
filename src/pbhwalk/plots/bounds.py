"""Observational bounds, laid over a mass function."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.transforms import Bbox, TransformedBbox

from pbhwalk.abundance.bounds import NO_BOUND, Bound, Confrontation
from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.style import literal

_NAMED = 3
"""The most bounds that are drawn and named singly."""
_RIVAL = 1e-3
"""Among many bounds, one is named only if its ratio is this share of the largest."""
_MARGIN = 30
"""The factor in mass by which the view widens on each side, to show the bounds' surroundings."""
_FARTHEST = 1e6
"""The factor in mass by which it widens at most, to reach a bound when it holds none."""
_LEGEND_ROW = 0.075
"""The share of the panel's height that is kept free for each row of the legend."""
_CEILING = 1e100
"""Where the shading stops, above any view."""
_SHORT = 16
"""Characters in a label that fits half the panel's width."""
_LONGEST = 34
"""Characters in a label that fits its whole width."""


def overlay(axes: Any, bounds: Sequence[Bound], confrontation: Confrontation) -> None:
    """Draw ``bounds`` on log–log axes that already show the mass function.

    The excluded region is shaded down to the envelope of all bounds, those that bind are named,
    and the forecasts' envelope is dashed. The legend stays within the axes, above the curves.
    """
    if axes.get_yscale() != "log":  # nothing formed, and the panel only says so
        return
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    real = [bound for bound in bounds if not bound.forecast]
    low, high = _to_the_nearest(low / _MARGIN, high * _MARGIN, real)
    axes.set(xlim=(low, high), ylim=(floor, top))  # so that the shading rescales nothing
    x = _grid(np.log(low), np.log(high), bounds)
    mass = np.exp(x)
    named = [b for b in _binding(real, confrontation) if _envelope(x, [b]).min() < NO_BOUND]
    earlier = {*axes.lines}

    envelope = _envelope(x, real)
    if envelope.min() < NO_BOUND:
        axes.fill_between(mass, _gapped(envelope), _CEILING, color="0.9", lw=0)
    if _envelope(x, [bound for bound in real if bound not in named]).min() < NO_BOUND:
        label = f"all {len(real)} bounds" if len(real) > 1 else _label(real[0])
        axes.plot(mass, _gapped(envelope), color="0.5", lw=0.7, label=label)
    for index, bound in enumerate(named):
        limit = _gapped(_envelope(x, [bound]))
        axes.plot(
            mass, limit, color=f"C{index}", lw=1.1, label=_label(bound), zorder=2.5 - index / 9
        )
    forecasts = [bound for bound in bounds if bound.forecast]
    if (reach := _envelope(x, forecasts)).min() < NO_BOUND:
        label = "forecasts" if len(forecasts) > 1 else f"{_label(forecasts[0])} (forecast)"
        axes.plot(mass, _gapped(reach), color="C3", lw=0.9, ls="--", label=label)

    floor = min(floor, 1e-4, _envelope(x, named[:1]).min() / 3)
    axes.set_ylim(floor, max(top, 3))
    free = _legend(axes)
    under_legend = TransformedBbox(Bbox.from_extents(0, 0, 1, 1 - free), axes.transAxes)
    for artist in {*axes.lines} - earlier:
        artist.set_clip_box(under_legend)


def _to_the_nearest(low: float, high: float, bounds: Sequence[Bound]) -> tuple[float, float]:
    """A range of masses, widened to the nearest bound if it holds none and one is near."""
    starts, ends = (np.array([bound.mass_msun[side] for bound in bounds]) for side in (0, -1))
    gaps = np.maximum(starts / high, low / ends)
    if not len(gaps) or not 1 < gaps.min() < _FARTHEST:
        return low, high
    nearest = gaps.argmin()
    return min(low, ends[nearest] / _MARGIN), max(high, starts[nearest] * _MARGIN)


def _grid(low: float, high: float, bounds: Sequence[Bound]) -> Array:
    """ln M at every corner of every bound, and just either side of its ends, so none is missed."""
    corners = [np.log(bound.mass_msun) for bound in bounds]
    corners += [bound.ends + side for bound in bounds for side in (-1e-9, 1e-9)]
    return np.unique(np.clip(np.concatenate([np.linspace(low, high, 500), *corners]), low, high))


def _envelope(x: Array, bounds: Sequence[Bound]) -> Array:
    """The lowest f_max at each ln M; `NO_BOUND` where there is none."""
    lowest = np.full_like(x, NO_BOUND)
    for bound in bounds:
        lowest = np.minimum(lowest, np.exp(bound.log_limit(x)))
    return lowest


def _gapped(limit: Array) -> Array:
    return np.where(limit < NO_BOUND, limit, np.nan)


def _binding(real: Sequence[Bound], confrontation: Confrontation) -> list[Bound]:
    """The few bounds with the largest ratios, the largest first.

    The ratios of limits on mergers come after those of ``real``, and have a panel of their own.
    """
    least = _RIVAL * confrontation.ratio if len(real) > _NAMED else 0
    ranked = sorted(zip(confrontation.ratios, real, strict=False), key=lambda pair: -pair[0].ratio)
    return [bound for row, bound in ranked[:_NAMED] if row.ratio > least]


def _label(bound: Bound) -> str:
    name, half = bound.name, _LONGEST // 2
    return literal(name if len(name) <= _LONGEST else f"{name[:half]}…{name[1 - half :]}")


def _legend(axes: Any) -> float:
    """Raise the top of the axes for the legend, and return the share of the height it takes."""
    labels = axes.get_legend_handles_labels()[1]
    if not labels:
        return 0.0
    columns = 2 if len(labels) > 2 and max(map(len, labels)) <= _SHORT else 1
    room = min(_LEGEND_ROW * (ceil(len(labels) / columns) + 0.9), 0.5)
    floor, top = np.log10(axes.get_ylim())
    axes.set_ylim(top=10 ** min(floor + (top - floor) / (1 - room), 300))
    axes.legend(
        loc="upper center",
        ncols=columns,
        fontsize=7.5,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1,
    ).set_in_layout(False)
    return room
