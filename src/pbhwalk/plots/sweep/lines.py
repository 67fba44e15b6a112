"""A result along one setting: lines for numbers, and rows of dots for names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.plots.sweep.page import DOT, GREY, Palette, Panel, name_colours
from pbhwalk.plots.sweep.quantity import Quantity
from pbhwalk.plots.sweep.results import Result

_MOST_DOTS = 30
"""The most points for which a line also marks each with a dot."""
_MARKERS = "osD^vP*X<>phd8H"
_SHADE: dict[str, Any] = {"color": "0.5", "alpha": 0.18, "linewidth": 0}
_NEAR = 3
"""A limit or a rival widens the view by at most this many times the result's own range."""
_PIECES = 200
"""The pieces into which a step is cut, so that a shade follows even a steep line."""
_EDGE = 0.03
"""How far inside the frame the points with no value are marked."""
_ASIDE = 0.3
"""The share of a name's row over which its series are spread."""


def view_of(result: Result, others: list[Array]) -> tuple[float, float]:
    """The result's range, widened to its limit and to the ``others`` where they are near."""
    low, high = result.floor, result.ends[1]
    if result.limit:
        others = [*others, result.place(np.array([result.limit.value]))]
    reach = np.inf if result.is_test else _NEAR * (high - low)
    near = [at[(at > low - reach) & (at < high + reach)] for at in others]
    everything = np.concatenate([[low, high], *near])
    low, high = everything.min(), everything.max()
    margin = 0.08 * (high - low)
    return low - margin, high + margin * (2.5 if result.is_upper_limit else 1)


def draw_limit(panel: Panel, result: Result, view: tuple[float, float], side: str = "y") -> None:
    """The line at the result's limit, and a shade over what it excludes."""
    if not result.limit or (at := float(result.place(np.array(result.limit.value)))) > view[1]:
        return
    axes, limit = panel.axes, result.limit
    line, span = (axes.axhline, axes.axhspan) if side == "y" else (axes.axvline, axes.axvspan)
    if not result.is_detection:
        span(max(at, view[0]), view[1], zorder=0, **_SHADE)
        _explain_shade(panel)
    if at > view[0]:
        style = {"color": limit.colour, "linestyle": limit.dashes, "linewidth": 0.9}
        line(at, **style)
        panel.page.add_to_legend("", limit.label, **style)


def _explain_shade(panel: Panel) -> None:
    panel.page.legends[""].setdefault("excluded", Patch(**_SHADE))


def draw_blanks(panel: Panel, x: Quantity, result: Result, failed: Array, floor: float) -> None:
    """Mark, along the frame, the points with no answer and those that lie under the ``floor``."""
    axes, under = panel.axes, result.zero | (result.at < floor)
    blanks = ("no answer", failed, "x"), ("off the scale, or zero", under, "<" if x.names else "v")
    for label, rows, marker in blanks:
        if len(at := np.unique(x.at[rows & panel.rows])):
            style = {"color": GREY, "marker": marker, "markersize": 3.5, "linestyle": ""}
            panel.page.add_to_legend("", label, **style)
            if x.names:
                axes.plot(0 * at + _EDGE, at, transform=axes.get_yaxis_transform(), **style)
            else:
                axes.plot(at, 0 * at + _EDGE, transform=axes.get_xaxis_transform(), **style)


@dataclass(frozen=True)
class Trace:
    """The ``rows`` of one line, in order, and ``where`` they lie along the setting's axis."""

    panel: Panel
    rows: Array
    where: Array
    sideways: bool

    def plot(self, values: Array, **style: Any) -> None:
        """Draw this line's part of a whole column."""
        if self.sideways:
            self.panel.axes.plot(values[self.rows], self.where, **style | {"linestyle": ""})
        else:
            self.panel.axes.plot(self.where, values[self.rows], **style)

    def shade(self, limits: list[Array], top: float, colour: Any) -> None:
        """Mark all that lies above any of the upper ``limits``."""
        axes, where, limits = self.panel.axes, self.where, [each[self.rows] for each in limits]
        if len(limits) > 1 and not self.sideways:  # two lines may cross between the points
            where = subdivide(where, np.full(len(where) - 1, _PIECES))
            limits = [np.interp(where, self.where, each) for each in limits]
        lowest = np.minimum(np.fmin.reduce(limits), top)
        if self.sideways:
            axes.hlines(where, lowest, top, color=colour, alpha=_SHADE["alpha"], linewidth=4)
        else:
            axes.fill_between(where, lowest, top, **_SHADE)
        _explain_shade(self.panel)


def draw(panel: Panel, x: Quantity, series: Quantity | None, result: Result, failed: Array) -> None:
    """A line for each level of ``series``. Names run down the side, where they have room."""
    sideways = bool(x.names)
    palette = Palette(series, dashes=not sideways) if series else None
    rivals = {} if series else {label: result.place(f) for label, f in result.rivals.items()}
    view = view_of(result, list(rivals.values()))
    levels = series.levels if series else [0.0]
    for index, level in enumerate(levels):
        rows = np.flatnonzero(panel.rows & (series.at == level if series else True))
        rows = rows[np.argsort(x.at[rows])]
        aside = _ASIDE * (index / (len(levels) - 1) - 0.5) if sideways and series else 0
        trace = Trace(panel, rows, x.at[rows] + aside, sideways)
        style = palette.style(level) if palette else {"color": "k"}
        dotted = not result.cause and (sideways or len(rows) <= _MOST_DOTS)
        marked = None if dotted else _alone(result.at[rows]) * (not result.cause)
        trace.plot(result.at, marker="o", markersize=3 + sideways, markevery=marked, **style)
        if result.is_upper_limit:
            _upper_limit(trace, result, view[1], style["color"])
        if result.cause:
            mark_causes(trace, result, result.cause, style["color"] if series else None)
        if rivals:
            _estimates(trace, rivals)
    if palette:
        palette.explain(panel, **DOT if sideways else {})
    if sideways:
        panel.axes.grid(axis="y", color="0.9", linewidth=0.5)
        panel.axes.set_axisbelow(True)
    along, across = ("y", "x") if sideways else ("x", "y")
    draw_limit(panel, result, view, across)
    draw_blanks(panel, x, result, failed, view[0])
    panel.scale(along, x)
    panel.scale(across, result, view)


def _alone(values: Array) -> list[int]:
    """The points with a gap on both sides, which a line does not show."""
    known = np.r_[False, np.isfinite(values), False]
    return np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:]).tolist()


def _upper_limit(trace: Trace, result: Result, top: float, colour: Any) -> None:
    """Shade down to the limit, or to a further one wherever that is lower."""
    limits = [result.at]
    for other in result.further:
        limits.append(further := result.place(other.amplitudes))
        if (further[trace.rows] < top).any():
            style = {"color": other.colour, "linestyle": other.dashes, "linewidth": 0.9}
            style |= {"marker": "|"} if trace.sideways else {}
            trace.plot(further, **style)
            trace.panel.page.add_to_legend("", other.label, **style)
    trace.shade(limits, top, colour)


def mark_causes(trace: Trace, result: Result, cause: Quantity, colour: Any) -> None:
    """A marker for each bound, in its own colour unless the line has one."""
    colours = name_colours(len(cause.names))
    size = 4.5 if len(trace.rows) <= _MOST_DOTS else 3
    for code in cause.levels.astype(int):
        style = {"marker": _MARKERS[code], "markersize": size, "linestyle": ""}
        own = np.where(cause.at == code, result.at, np.nan)
        if np.isfinite(own[trace.rows]).any():
            trace.plot(own, color=colours[code] if colour is None else colour, **style)
        key = colours[code] if colour is None else GREY
        trace.panel.page.add_to_legend(cause.term.label, cause.name(code), color=key, **style)


def _estimates(trace: Trace, rivals: Mapping[str, Array]) -> None:
    title = "estimate"
    trace.panel.page.add_to_legend(
        title, "excursion set", color="k", **DOT if trace.sideways else {}
    )
    for index, (label, values) in enumerate(rivals.items()):
        critical = label.endswith("critical")
        style = {"color": f"C{index % (len(rivals) // 2) if critical else index}", "linewidth": 1}
        if trace.sideways:
            style |= {"marker": "x" if critical else "+", "linestyle": ""}
        else:
            style["linestyle"] = ":" if critical else "--"
        trace.plot(values, **style)
        trace.panel.page.add_to_legend(title, label, **style)
