"""A result over two settings: a cell for each point, and a contour at each limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.sweep.page import Panel, name_colours
from pbhwalk.plots.sweep.quantity import Quantity
from pbhwalk.plots.sweep.results import Result

_HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.25", "hatch": "///", "linewidth": 0}
_FAILED = "0.7"
_MOST_VECTOR_CELLS = 400
"""The most cells that a PDF draws one by one; more go in as an image."""


def _cells(panel: Panel, x: Quantity, y: Quantity, values: Array) -> Array:
    cells = np.full((len(y.levels), len(x.levels)), np.nan)
    row, column = (np.searchsorted(axis.levels, axis.at[panel.rows]) for axis in (y, x))
    cells[row, column] = values[panel.rows]
    return cells


def _edges(levels: Array) -> Array:
    middles = (levels[1:] + levels[:-1]) / 2
    return np.r_[2 * levels[0] - middles[0], middles, 2 * levels[-1] - middles[-1]]


def _paint(panel: Panel, x: Quantity, y: Quantity, values: Array, **style: Any) -> Any:
    cells = _cells(panel, x, y, values)
    edges = _edges(x.levels), _edges(y.levels)
    return panel.axes.pcolormesh(*edges, cells, rasterized=cells.size > _MOST_VECTOR_CELLS, **style)


def draw(
    panel: Panel,
    x: Quantity,
    y: Quantity,
    shown: Quantity,
    limited: Sequence[Result],
    failed: Array,
) -> None:
    """Map a result, or the names of its causes, under the contours of the ``limited`` results."""
    legend = panel.page.legends
    if shown.names:
        colours = name_colours(len(shown.names))
        _paint(panel, x, y, shown.at, cmap=ListedColormap(colours), norm=Normalize(*shown.ends))
        patches = (Patch(color=colour) for colour in colours)
        legend[shown.term.label] = dict(zip(shown.names, patches, strict=True))
        if panel.rows.all():  # or the title is the slice's
            panel.set_title(shown.term.label)
    else:
        low, high = shown.ends
        floor = shown.floor if isinstance(shown, Result) else low
        mesh = _paint(panel, x, y, shown.at, cmap="viridis", norm=Normalize(floor, high))
        panel.bar(mesh, shown, "min" if floor > low else "neither")
    if (failed & panel.rows).any():
        _paint(panel, x, y, np.where(failed, 1.0, np.nan), cmap=ListedColormap([_FAILED]))
        legend[""]["no answer"] = Patch(color=_FAILED)
    if (np.isnan(shown.at) & ~failed & panel.rows).any():
        legend[""]["zero, or no value"] = Patch(facecolor="w", edgecolor="k", linewidth=0.5)
    if limited and not (x.names or y.names):
        _contours(panel, x, y, limited)
    for side, axis in (("x", x), ("y", y)):
        # The frame runs through the outer points, where the contours end.
        panel.scale(side, axis, None if axis.names else tuple(axis.levels[[0, -1]]))


def _contours(panel: Panel, x: Quantity, y: Quantity, limited: Sequence[Result]) -> None:
    """A line at each limit, and hatching beyond any."""
    grid = x.levels, y.levels
    for result in limited:
        assert result.limit
        excess = _cells(panel, x, y, result.excess)
        if not (excess > 0).any():
            continue
        beyond = panel.axes.contourf(
            *grid, excess, [0, np.nanmax(excess)], hatches=[_HATCH["hatch"]]
        )
        beyond.set(facecolor="none", edgecolor=_HATCH["edgecolor"], linewidth=0)
        panel.page.legends[""].setdefault("excluded", Patch(**_HATCH))
        if (excess < 0).any():
            _, label, colour, dashes = result.limit
            halo = [withStroke(linewidth=2.4, foreground="w")]
            style = {"colors": colour, "linestyles": dashes, "linewidths": 1.2}
            panel.axes.contour(*grid, excess, [0], **style).set_path_effects(halo)
            panel.page.add_to_legend("", label, color=colour, linestyle=dashes)
