"""A fit's figure: the posterior's corner plot under the black holes' line, and the best fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.signal import fftconvolve

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import F_PBH, Term, number, setting, told_apart
from pbhwalk.plots.pulsars import StoredPulsars, violins
from pbhwalk.plots.style import StyledFigure, literal, styled
from pbhwalk.plots.sweep.page import WIDTH
from pbhwalk.plots.sweep.quantity import spread

_REGIONS = {0.95: "#A9CFE8", 0.68: "#3C8FC4"}
_EDGE, _DATA = "#0B4F7A", "0.45"
_LINES = ("#D55E00", "#009E73", "#CC79A7", "#E69F00", "#7B3294", "k")
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1, 1, 1)), (0, (3, 1)), (0, (8, 2)))
_HATCH: dict[str, Any] = {"facecolor": "none", "hatch": "////", "linewidth": 0, "alpha": 0.55}
_STAR: dict[str, Any] = {"marker": "*", "ms": 9, "mfc": "w", "mec": "k", "mew": 0.7, "ls": ""}
_LEFT, _BELOW, _TOP, _GAP, _LEGEND_ROW = 0.65, 0.55, 0.3, 0.07, 0.19
"""Inches: three margins, the gap between panels, and a row of the legend."""
_MAIN, _STRIP = 2.35, 0.55
"""Inches, with one setting of the shape: the joint posterior, and the two beside it."""
_TAIL, _ROOM = 1e-3, 0.3
"""An axis shows all but these tails of the posterior, and this share of that range beyond."""
_BAR = np.array([-0.351, -0.35, 0.35, 0.351])
"""A value of a list is a bar around its place."""
_BLUR = 0.1
"""Densities are drawn smoothed over this share of the posterior's own spread, in every direction.
That hides the sampling noise of the pulsar data, and widens a Gaussian by half a per cent."""

Box = tuple[float, float, float, float]


@dataclass
class _Parameter:
    """A fitted setting, as it lies along an axis. The values of a list lie at 0, 1, 2..."""

    term: Term
    found: Mapping[str, Any]
    """Its entry in fit.json."""
    nodes: Array
    density: Array
    best: float
    names: list[str]

    def __post_init__(self) -> None:
        self.view = (-0.5, len(self.names) - 0.5)
        if not self.names:
            total = np.cumsum(self.density)
            inner = np.searchsorted(total, total[-1] * np.array([_TAIL, 1 - _TAIL]))
            low, high = self.nodes[np.clip(inner + np.array([-1, 1]), 0, len(total) - 1)]
            room = _ROOM * (high - low)
            self.view = max(low - room, self.nodes[0]), min(high + room, self.nodes[-1])

    @property
    def symbol(self) -> str:
        if self.names or not self.found["log10"]:
            return self.term.label
        symbol, unit = self.term.symbol, self.term.unit
        return r"$\log_{10}\,$" + (f"({symbol}/{unit})" if unit else symbol)

    @property
    def estimate(self) -> str:
        """The mean and the deviation, to two digits of the latter."""
        if self.names or not self.found["std"]:
            return ""
        places = min(max(1 - floor(log10(self.found["std"])), 0), 6)
        return f"${self.found['mean']:.{places}f} \\pm {self.found['std']:.{places}f}$"

    def widened(self, values: Array, axis: int = 0, between: float = 0) -> tuple[Array, Array]:
        """Places on this axis, and the ``values`` there; those of a list become bars."""
        if not self.names:
            return np.linspace(self.nodes[0], self.nodes[-1], values.shape[axis]), values
        bars = np.moveaxis(np.repeat(values, len(_BAR), axis), axis, 0)
        bars[0::4] = bars[3::4] = between
        return np.add.outer(np.arange(len(self.names)), _BAR).ravel(), np.moveaxis(bars, 0, axis)

    def scale(self, axes: Any, side: str, labelled: bool) -> None:
        axis = getattr(axes, f"{side}axis")
        if self.names:
            turned = side == "x" and sum(map(len, self.names)) > 20
            style = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if turned else {}
            axis.set_ticks(range(len(self.names)), self.names, fontsize=8, **style)
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
            # A label at the very end would run into that of the next panel.
            ticks, room = axis.get_major_locator().tick_values(*self.view), np.ptp(self.view) / 20
            axis.set_ticks(ticks[(ticks >= self.view[0]) & (ticks < self.view[1] - room)])
            axis.set_tick_params(labelsize=9)
        axes.set(**{f"{side}lim": self.view, f"{side}label": self.symbol if labelled else ""})
        axis.set_tick_params(label1On=labelled)


def draw(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> Any:
    """The figure, from the content of a fit's densities.npz."""
    fit, parameters = about["fit"], _parameters(arrays, about)
    *shapes, amplitude = parameters
    lines = _lines(arrays, about)
    if known := [at for limits in lines.values() for at in limits[np.isfinite(limits)]]:
        low, high = amplitude.view
        room = (max(high, *known) - min(low, *known)) / 12
        amplitude.view = min(low, min(known) - room), max(high, min(known) + room)
    with styled():
        legend = _legend(lines, len(shapes))
        columns = 3 if len(legend) > 4 else len(legend)
        below = _BELOW + _LEGEND_ROW * -(-len(legend) // columns) + 0.12
        below += 0.3 * any(sum(map(len, each.names)) > 20 for each in shapes)
        boxes, data_box, height = _boxes(len(parameters), any(each.names for each in shapes[1:]))
        canvas = StyledFigure(figsize=(WIDTH, below + height + _TOP))

        def panel(box: Box) -> Any:
            size = np.tile(canvas.get_size_inches(), 2)
            return canvas.add_axes(tuple((box + np.array([0, below, 0, 0])) / size))

        for index, parameter in enumerate(parameters):
            is_last = parameter is amplitude
            axes = panel(boxes[index, index])
            _marginal(axes, parameter, sideways=is_last and len(shapes) == 1, labelled=is_last)
            if not shapes:
                axes.set_ylabel("posterior density")
                _vertical_lines(axes, lines, amplitude.view[1])
        for column, row in combinations(range(len(parameters)), 2):
            axes, x, y = panel(boxes[column, row]), parameters[column], parameters[row]
            _regions(axes, x, y, arrays[f"density_{column}_{row}"])
            if y is amplitude:
                _limits(axes, x, column, lines, amplitude.view[1])
            x.scale(axes, "x", labelled=y is amplitude)
            y.scale(axes, "y", labelled=column == 0)
        _best_fit(panel(data_box), arrays, fit["pulsars"], about["invented"])
        canvas.legend(legend.values(), legend, loc="lower center", ncols=columns, handlelength=1.8)
    return canvas


def _parameters(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> list[_Parameter]:
    parameters = []
    for index, (key, found) in enumerate(about["fit"]["parameters"].items()):
        best, values = about["fit"]["best_fit"][key], found.get("values")
        names = told_apart(key, values, about["shape"]) if values else []
        best = values.index(best) if values else log10(best) if found["log10"] else best
        own = arrays[f"nodes_{index}"], arrays[f"density_{index}"]
        parameters.append(_Parameter(setting(key, about["shape"]), found, *own, best, names))
    return parameters


def _boxes(count: int, has_names: bool) -> tuple[dict[tuple[int, int], Box], Box, float]:
    """In inches: the corner's panels by column and row, the data's panel, and the whole height."""
    left, right = _LEFT + 0.5 * has_names, WIDTH - 0.1
    sizes = {1: [_MAIN + 0.3], 2: [_MAIN, _STRIP]}.get(count)
    sizes = sizes or [(right - left + _GAP) / count - _GAP] * count
    widths, heights = np.array(sizes), np.array(sizes[::-1]) * (0.85 if count > 2 else 1)
    x = left + np.r_[0, np.cumsum(widths + _GAP)]
    height = heights.sum() + _GAP * (count - 1)
    y = height + _GAP - np.cumsum(heights + _GAP)
    boxes = {
        (column, row): (x[column], y[row], widths[column], heights[row])
        for row in range(count)
        for column in range(row + 1)
    }
    if count <= 2:  # beside the corner; a larger one has room in its own empty half
        start, bottom = x[-1] + 0.72, 0.0
    else:
        start, bottom = x[count // 2] + 0.75, y[count // 2 - 1] + 0.7
        height += 0.45 * (count == 3)
    return boxes, (start, bottom, right - start, height - bottom), height


def _marginal(axes: Any, parameter: _Parameter, sideways: bool, labelled: bool) -> None:
    density = parameter.density if parameter.names else _smoothed(parameter.density)
    at, density = parameter.widened(density / density.max())
    fill = axes.fill_betweenx if sideways else axes.fill_between
    fill(at, density, facecolor=_REGIONS[0.95], linewidth=0)
    axes.plot(*((density, at) if sideways else (at, density)), color=_EDGE, linewidth=1)
    along, across = ("y", "x") if sideways else ("x", "y")
    parameter.scale(axes, along, labelled=labelled and not sideways)
    axes.set(**{f"{across}lim": (0, 1.12), f"{across}ticks": []})
    if sideways:
        style = {"rotation": -90, "va": "center", "fontsize": 9, "transform": axes.transAxes}
        axes.text(1.06, 0.5, parameter.estimate, **style)
    else:
        axes.set_title(parameter.estimate, fontsize=9, pad=4)


def _smoothed(density: Array) -> Array:
    """A density on an even grid, under a Gaussian kernel that lies along its ridge."""
    cells = np.indices(density.shape).reshape(density.ndim, -1)
    covariance = np.atleast_2d(np.cov(cells, aweights=density.ravel(), ddof=0))
    covariance = _BLUR**2 * covariance + np.eye(density.ndim)  # and over one cell at least
    reach = np.ceil(4 * np.sqrt(np.diag(covariance))).astype(int)
    offsets = np.moveaxis(np.indices(2 * reach + 1), 0, -1) - reach
    kernel = np.exp(-np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1) / 2)
    inside = fftconvolve(np.ones(density.shape), kernel, "same")  # its part within the prior
    return np.maximum(fftconvolve(density, kernel, "same") / inside, 0)


def _regions(axes: Any, x: _Parameter, y: _Parameter, density: Array) -> None:
    """The smallest regions that hold each share of the posterior, and the best fit."""
    density = density if x.names or y.names else _smoothed(density)
    shares = density.copy()
    for axis in (axis for axis, each in enumerate((x, y)) if not each.names):
        np.moveaxis(shares, axis, 0)[[0, -1]] /= 2  # a range's ends stand for half a step
    order = np.argsort(density, axis=None)[::-1]
    held = np.cumsum(shares.ravel()[order]) / shares.sum()
    across, wide = x.widened(density, 0)
    up, wide = y.widened(wide, 1)
    for share, colour in _REGIONS.items():
        level = density.ravel()[order[np.searchsorted(held, share)]] * (1 - 1e-9)
        axes.contourf(across, up, wide.T, [level, 2 * density.max()], colors=[colour])
        axes.contour(across, up, wide.T, [level], colors=_EDGE, linewidths=0.6)
    axes.plot(x.best, y.best, zorder=5, clip_on=False, **_STAR)


def _lines(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> dict[str, Array]:
    """log₁₀ of the largest amplitude of each shape, by the label of its line."""
    if "limits" not in arrays:
        return {}
    limits, target = np.log10(arrays["limits"]), about["target"]
    if settings := [line["settings"] for line in about["fit"].get("lines", ())]:
        names = told_apart("", settings, about["shape"])
        return {names[i]: limits[i] for i in spread(np.arange(len(names)), len(_LINES))}
    return {"the bounds" if target == "allowed" else f"{F_PBH} = {number(target)}": limits[0]}


def _line_style(index: int) -> dict[str, Any]:
    return {"color": _LINES[index], "linestyle": _DASHES[index], "linewidth": 1.3}


def _vertical_lines(axes: Any, lines: Mapping[str, Array], end: float) -> None:
    for index, limit in enumerate(lines.values()):
        axes.axvline(float(limit), **_line_style(index))
    if lines and (highest := np.fmax.reduce(list(lines.values()))) < end:
        axes.axvspan(highest, end, edgecolor=_LINES[0], **_HATCH)


def _limits(axes: Any, x: _Parameter, column: int, lines: Mapping[str, Array], top: float) -> None:
    """Each line at its highest over the settings that this panel hides; a lone one, as a band."""
    highest = []
    for index, limits in enumerate(lines.values()):
        hidden = np.moveaxis(limits, column, 0).reshape(limits.shape[column], -1)
        at, high = x.widened(np.fmax.reduce(hidden, axis=1), between=np.nan)
        axes.plot(at, high, **_line_style(index))
        highest.append(high)
        if len(lines) == 1 and limits.ndim > 1:
            low = x.widened(np.fmin.reduce(hidden, axis=1), between=np.nan)[1]
            axes.fill_between(at, low, high, color=_LINES[0], alpha=0.25, linewidth=0)
    if lines:
        lowest = np.minimum(np.fmax.reduce(highest), top)
        axes.fill_between(at, lowest, top, edgecolor=_LINES[0], zorder=0.5, **_HATCH)


def _best_fit(
    axes: Any, arrays: Mapping[str, Array], data: Mapping[str, Any], invented: bool
) -> None:
    name = "invented pulsar data" if invented else literal(data["name"][:32])
    pulsars = StoredPulsars(*(arrays[field] for field in StoredPulsars._fields))
    violins(axes, pulsars, _DATA, label=name)
    axes.plot(arrays["best_frequency_hz"], arrays["best_omega_h2"], color=_EDGE, label="best fit")
    axes.tick_params(labelsize=9)
    axes.legend(loc="upper left", handlelength=1.4)


def _legend(lines: Mapping[str, Array], shapes: int) -> dict[str, Any]:
    entries: dict[str, Any] = {"posterior": Patch(facecolor=_REGIONS[0.95], edgecolor=_EDGE)}
    if shapes:
        entries = {
            f"{100 * share:.0f} %": Patch(facecolor=colour, edgecolor=_EDGE, linewidth=0.6)
            for share, colour in sorted(_REGIONS.items())
        }
        entries["best fit"] = Line2D([], [], **_STAR)
    entries |= {name: Line2D([], [], **_line_style(index)) for index, name in enumerate(lines)}
    if len(lines) == 1 and shapes > 1:
        entries["its range over the other settings"] = Patch(color=_LINES[0], alpha=0.25, lw=0)
    if lines:
        entries["too many black holes"] = Patch(edgecolor=_LINES[0], **_HATCH)
    return entries
