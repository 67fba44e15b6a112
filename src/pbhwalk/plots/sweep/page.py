"""A page of panels, with their axes' labels and colour bars, and the legends under them all."""

from collections import defaultdict
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import printed_length
from pbhwalk.plots.style import StyledFigure
from pbhwalk.plots.sweep.quantity import Quantity
from pbhwalk.plots.ticks import CHARACTER, name_ticks, round_ticks

WIDTH = 7.0
"""The width of a journal's page, in inches."""
GREY = "0.55"
DOT: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}
MOST_NAMES = 21
"""The most names that a legend can tell apart, by seven colours and three kinds of dashes."""
_MOST_NUMBERS = 5
"""The most numbers that a legend lists; more get a colour bar."""
_COLOURS, _DASHES = 7, ("-", "--", ":")
_SIDES, _BETWEEN, _BELOW = 1.4, 0.2, 0.6
"""Inches that labels and colour bars take: of the page's width, and of a panel's two sides."""
_PAIR = 0.5
"""Inches more for a panel of a pair, which has its own labels and colour bar."""
_TITLE, _HANDLE = 0.27, 0.5
"""Inches: the title's height, and the width of a legend's entry without its words."""
_RAMP = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 128)))
"""Viridis without its palest yellow, in which a line would be lost."""


class PanelPage:
    """A grid of panels with shared legends. Make it and draw on it within `styled`."""

    def __init__(self, rows: int, columns: int, row_height: float, names: float) -> None:
        """Make the empty page. ``names`` is the width in inches of the names down its side."""
        size = (WIDTH, rows * row_height)
        self.canvas = StyledFigure(figsize=size, dpi=rcParams["savefig.dpi"])
        self.grid = self.canvas.add_gridspec(rows, columns)
        width = (WIDTH - _SIDES - names) / columns - _BETWEEN - _PAIR * (columns == 2)
        self.panel_size = max(width, _BETWEEN), row_height - _BELOW
        self.legends: dict[str, dict[str, Any]] = defaultdict(dict)
        self.slices: list[Array] = []
        """If each column shows a part of the summary, the masks of their rows."""

    def add_to_legend(self, title: str, label: str, **style: Any) -> None:
        """Have a line or a marker explained, once, in the legend of that title."""
        self.legends[title].setdefault(label, Line2D([], [], **style))

    def _legend(self, title: str, below: float) -> float:
        """Place one legend in as few rows as fit the page, and return its height in pixels."""
        entries = self.legends[title]
        length = sum(_HANDLE + CHARACTER * printed_length(label) for label in entries)
        rows = max(round(length / WIDTH), 1)
        while True:
            legend = self.canvas.legend(
                entries.values(),
                entries,
                title=title or None,
                ncols=ceil(len(entries) / rows),
                loc="lower center",
                bbox_to_anchor=(WIDTH / 2, below),
                bbox_transform=self.canvas.dpi_scale_trans,
                borderaxespad=0,
                columnspacing=1.4,
                handletextpad=0.5,
                title_fontsize=9,
            )
            box = legend.get_window_extent()
            if box.width < self.canvas.bbox.width or rows >= len(entries):
                return float(box.height)
            legend.remove()
            rows += 1

    def finish(self, title: str) -> None:
        """Lengthen the page for the title and the legends, and lay it out for every format."""
        canvas, below = self.canvas, 0.0
        for name in sorted(self.legends, key=bool):  # the untitled one lowest
            below += self._legend(name, below) / canvas.dpi
        panels = canvas.get_figheight()
        height = below + panels + _TITLE
        canvas.set_figheight(height)
        canvas.text(0.5, 1 - 0.05 / height, title, ha="center", va="top", fontsize=9, color="0.3")
        rect = (0, below / height, 1, panels / height)
        ConstrainedLayoutEngine(rect=rect, wspace=0.03).execute(canvas)


class Panel(NamedTuple):
    """One pair of axes on a page. ``rows`` is a mask of the summary's rows that it shows."""

    page: PanelPage
    axes: Any
    rows: Array
    bare: frozenset[str] = frozenset()
    """Which of the "x" labels, the "y" labels and the colour "bar" are left to a neighbour."""

    def scale(self, side: str, quantity: Quantity, view: tuple[float, float] | None = None) -> None:
        """Give the "x" or "y" axis to ``quantity``."""
        low, high = view or quantity.view
        axis, level = getattr(self.axes, f"{side}axis"), side == "x"
        inches = self.page.panel_size[not level]
        if level:
            inches *= len(self.axes.get_subplotspec().colspan)
        _mark(axis, quantity, (low, high), inches, level, side in self.bare)
        if quantity.names and level:
            axis.set_tick_params(labelrotation=90)
        self.axes.set(
            **{f"{side}lim": (high, low) if quantity.names and not level else (low, high)}
        )

    def bar(self, colours: ScalarMappable, quantity: Quantity, extend: str = "neither") -> Any:
        """A colour bar at the right, unless a neighbour has it."""
        if "bar" in self.bare:
            return None
        inset = self.axes.inset_axes((1.03, 0, 0.1 / self.page.panel_size[0], 1))
        bar = self.page.canvas.colorbar(colours, cax=inset, extend=extend)
        _mark(inset.yaxis, quantity, colours.get_clim(), self.page.panel_size[1], False, False)
        return bar

    def set_title(self, words: str) -> None:
        """Title the panel at a fixed height, which spares Matplotlib its search for a free one."""
        self.axes.set_title(words, y=1, fontsize=9 if self.page.panel_size[0] > 1 else 7.5)

    def show_instead(self, words: str) -> None:
        """Show ``words`` in place of a plot."""
        self.axes.set(xticks=[], yticks=[])
        self.axes.text(0.5, 0.5, words, ha="center", va="center", transform=self.axes.transAxes)


def _mark(
    axis: Any, quantity: Quantity, view: tuple[float, float], inches: float, level: bool, bare: bool
) -> None:
    if quantity.names:
        at, labels = name_ticks(quantity.names, inches)
    else:
        at, labels = round_ticks(*view, quantity.log, inches, level)
        if len(at) and (quantity.values % 1 == 0).all() and not quantity.log:
            whole = np.flatnonzero(at % 1 == 0)  # there is no seed 1.5
            at, labels = at[whole], [labels[index] for index in whole]
    axis.set_ticks(at, [""] * len(at) if bare else labels)
    axis.set_tick_params(labelsize=8 if quantity.names else 9)
    if not bare:
        axis.set_label_text(quantity.term.label)


def name_colours(count: int) -> list[Any]:
    """Up to `MOST_NAMES` colours that differ from each other, and from grey."""
    if count <= _COLOURS:
        return [f"C{index}" for index in range(count)]
    pairs = [colormaps["tab20"](index) for index in range(20) if index // 2 != 7]
    return [*pairs[::2], *pairs[1::2], "k", "navy", "gold"][:count]


class Palette:
    """Colours for the values of a quantity, which a legend or a colour bar explains."""

    def __init__(self, quantity: Quantity, dashes: bool = True) -> None:
        self.quantity = quantity
        self.colours = ScalarMappable(Normalize(*quantity.ends), _RAMP)
        most = MOST_NAMES if quantity.names else _MOST_NUMBERS
        self.has_legend = len(quantity.levels) <= most
        self._named = name_colours(min(len(quantity.names), _COLOURS if dashes else MOST_NAMES))

    def style(self, level: float) -> dict[str, Any]:
        """The colour and dashes of a line."""
        if not self.has_legend:
            return {"color": self.colours.to_rgba(np.array(level)), "linestyle": "-"}
        index = int(np.searchsorted(self.quantity.levels, level))
        if not self.quantity.names:
            return {"color": _RAMP(index / max(len(self.quantity.levels) - 1, 1)), "linestyle": "-"}
        turn, colour = divmod(index, len(self._named))
        return {"color": self._named[colour], "linestyle": _DASHES[turn]}

    def each(self) -> Array:
        """The RGBA of each row; clear where it has no value."""
        at, levels = self.quantity.at, self.quantity.levels
        if not self.has_legend:
            return self.colours.to_rgba(at)
        colours = [self.style(level)["color"] for level in levels]
        return to_rgba_array([*colours, "none"])[np.searchsorted(levels, at)]

    def explain(self, panel: Panel, **style: Any) -> None:
        if not self.has_legend:
            panel.bar(self.colours, self.quantity)
            return
        for level in self.quantity.levels:
            name = self.quantity.name(level)
            panel.page.add_to_legend(self.quantity.term.label, name, **self.style(level) | style)
