"""A sweep's figure: a panel for each result that matters, and one of the mass functions.

One setting gives lines, two give lines or maps, and any more give a column of those for each of a
few of their values. Points on no grid give scatters. Start at `draw`, which chooses among these.

    quantity, results       the summary's columns as things to draw: settings, and results
    lines, maps, chains     a result along one setting, over two, or at scattered points
    limits                  every limit on the amplitude, along one setting
    masses                  the panel of mass functions
    page                    the grid of panels, with their ticks, colours and legends
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from typing import Any

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import Term, printed_length, told_apart
from pbhwalk.plots.style import literal, styled, write_figure
from pbhwalk.plots.sweep import chains, limits, lines, maps, masses
from pbhwalk.plots.sweep.page import MOST_NAMES, Panel, PanelPage
from pbhwalk.plots.sweep.quantity import (
    MOST_LISTED,
    Quantity,
    combined,
    numbers,
    spread,
    text,
    value_of,
    varied,
)
from pbhwalk.plots.sweep.results import Columns, Result, results
from pbhwalk.plots.ticks import CHARACTER

_LEAST_FOR_A_MAP = 5
"""The fewest values on both axes of a grid for it to be drawn as a map."""
_MOST_SLICES, _SLICES_WIDTH = 6, 6.2
"""The most slices that stand side by side, and the width in inches that their titles must fit."""
_ROW, _SLICE_ROW, _TALLEST_ROW, _NAME = 2.35, 1.8, 4.5, 0.16
"""Heights in inches: a row of panels, a row of slices, the tallest row, and one name in it."""
_NARROWEST = 1.0
"""The least width of a slice, in inches."""
_LONGEST_TITLE = 70
_SMALL = 0.8
"""The size of names, over that of other text."""

Drawing = Callable[[Panel], None]


@dataclass(frozen=True)
class Summary:
    """What a sweep's figure shows."""

    name: str
    columns: Columns
    axes: Sequence[str]
    """The columns of the settings on a grid."""
    point_axes: Sequence[str] = ()
    """The columns of the settings that a chain or a list gives."""
    target: object = None
    """The model's `target_f_pbh`, or True if it has no one value."""
    shape: object = None
    """The shape of the model's spectrum, which decides what its settings are called."""
    curves: masses.Curves | None = None
    invented: bool = False
    """Whether its pulsar data are the invented ones, which the title then says."""

    @property
    def failed(self) -> Array:
        return np.array([status != "ok" for status in self.columns["status"]])

    @cached_property
    def shares(self) -> Array | None:
        """Each point's share of a chain's total `weight`; None if all points count alike."""
        with suppress(KeyError, ValueError):
            weights = numbers(self.columns["weight"])
            if np.isfinite(weights).all() and 0 <= weights.min() < weights.max():
                return weights / weights.sum()
        return None


def plot(paths: Sequence[str], name: str, table: Any, axes: list[str], targeted: bool) -> None:
    """Draw a grid's summary from a data frame, as the workflow of 0.1.0 asks."""
    columns: Mapping[str, list[Any]] = {column: list(table[column]) for column in table}
    write_figure(draw(Summary(name, columns, axes, target=targeted)), paths)


def draw(summary: Summary) -> Any:
    """The figure, laid out."""
    grid, points = _settings(summary)
    with styled():
        page, note = _scattered(summary, points + grid) if points else _gridded(summary, grid)
        count, failed = len(summary.failed), summary.failed.sum()
        notes = [f"{count:,} point{'s' * (count > 1)}", note]
        notes.append(f"{failed:,} with no answer" if failed else "")
        notes.append("invented pulsar data" * summary.invented)
        name = literal(summary.name[:_LONGEST_TITLE])
        page.finish(f"{name} ({'; '.join(filter(None, notes))})")
    return page.canvas


def _settings(summary: Summary) -> tuple[list[Quantity], list[Quantity]]:
    """The settings that vary: on a grid, with the one to plot against first, and scattered."""

    def read(keys: Sequence[str]) -> list[Quantity]:
        # An infinite setting, in a row with no answer, would turn all the numbers into names.
        cells = (
            ["nan" if text(c) in ("inf", "-inf") else c for c in summary.columns[k]] for k in keys
        )
        return [varied(key, each, summary.shape) for key, each in zip(keys, cells, strict=True)]

    every = read([*summary.axes, *summary.point_axes])
    grid, points = (
        [each for each in part if len(each.levels) > 1]
        for part in (every[: len(summary.axes)], every[len(summary.axes) :])
    )
    if points:
        count = np.unique([each.at for each in points], axis=1).shape[1]
        few = len(points) > 1 and count <= MOST_LISTED and summary.shares is None
        if few or all(each.names for each in points):
            grid, points = [*grid, _listed(summary) if len(points) > 1 else points[0]], []
    grid.sort(key=lambda each: (bool(each.names), -len(each.levels)))
    return grid or ([] if points else every[:1]), points


def _listed(summary: Summary) -> Quantity:
    """A list of points as one setting, whose names say how they differ."""
    keys = summary.point_axes
    rows = list(zip(*(map(text, summary.columns[key]) for key in keys), strict=True))
    codes = {row: code for code, row in enumerate(dict.fromkeys(rows))}
    blocks = [{k: value_of(k, cell) for k, cell in zip(keys, row, strict=True)} for row in codes]
    names = told_apart("", blocks, summary.shape)
    return Quantity.named(Term("model"), [codes[row] for row in rows], names)


def _gridded(summary: Summary, settings: Sequence[Quantity]) -> tuple[PanelPage, str]:
    x, second, rest = settings[0], [*settings, None][1], settings[2:]
    shown = results(summary.columns, summary.target, bool(rest), observed=bool(summary.point_axes))
    failed = summary.failed
    if shown[0].further and not (second or x.names) and len(x.levels) > 1:
        return _every_limit(summary, x, *shown[:2]), ""
    most = MOST_NAMES if second and second.names else _LEAST_FOR_A_MAP - 1
    drawings: list[Drawing] = []
    if second and len(second.levels) > most:
        down, hue, others = second, x, [second]
        mapped = partial(maps.draw, x=x, y=second, limited=_limited(shown), failed=failed)
        for result in shown:
            drawings.append(_unless_empty(result, partial(mapped, shown=result)))
            if result.is_upper_limit and result.cause:
                drawings.append(partial(mapped, shown=result.cause))
    else:
        down, (hue, others) = x, (second, [x]) if second and not x.names else (x, [*settings[1:2]])
        lined = partial(lines.draw, x=x, series=second, failed=failed)
        drawings = [_unless_empty(result, partial(lined, result=result)) for result in shown]
    below = _mass_panel(summary, hue, others)
    if rest:
        return _sliced(drawings, below, combined(rest), down.names)
    return _paired(drawings, below, len(failed), down.names), ""


def _every_limit(summary: Summary, x: Quantity, amplitude: Result, f_pbh: Result) -> PanelPage:
    """The limits across the page, above the abundance and the mass functions at the limit."""
    failed = summary.failed
    abundance = partial(lines.draw, x=x, series=None, result=f_pbh, failed=failed)
    below = [_unless_empty(f_pbh, abundance), *_mass_panel(summary, x, [])]
    page, every_row = PanelPage(2, 2, (limits.HEIGHT + _ROW) / 2, 0), np.ones(len(failed), bool)
    page.grid.set_height_ratios([limits.HEIGHT, 0.8 * _ROW])  # of the frames, without their labels
    limits.draw(
        Panel(page, page.canvas.add_subplot(page.grid[0, :]), every_row), x, amplitude, failed
    )
    for column, drawing in enumerate(below):
        drawing(Panel(page, page.canvas.add_subplot(page.grid[1, column]), every_row))
    return page


def _scattered(summary: Summary, settings: Sequence[Quantity]) -> tuple[PanelPage, str]:
    """Each result against the setting that moves it most, in the colours of the next."""
    shown = results(summary.columns, summary.target, brief=False, observed=True)
    failed, shares = summary.failed, summary.shares
    measured = [each for each in settings if not each.names]
    named = [each for each in settings if each.names]
    drawings: list[Drawing] = []
    # Beside a grid several points would share each dot of the plane, and it could show only one.
    if len(measured) > 1 and not summary.axes and (limited := _limited(shown)):
        x, y, *_ = chains.by_influence(measured, limited[0])
        verdicts = np.array([*map(text, summary.columns.get("verdict", [""] * len(failed)))])
        untested = np.isin(verdicts, ["untested", "outside"])
        plane = partial(chains.draw_verdicts, x=x, y=y, limited=limited)
        drawings.append(partial(plane, failed=failed, untested=untested, shares=shares))
        shown = [result for result in shown if not result.is_filler]
    for result in shown:
        x, *others = chains.by_influence(measured, result)
        hue = result.cause if result.is_upper_limit else [*named, *others, None][0]
        scatter = partial(chains.draw, x=x, hue=hue, result=result, failed=failed)
        drawings.append(_unless_empty(result, partial(scatter, shares=shares)))
    peaks = Result.of(Term(""), summary.columns["peak_mass_msun"])
    below = _mass_panel(summary, chains.by_influence(measured, peaks)[0], [])
    note = "" if shares is None else "dots' areas show their weights"
    return _paired(drawings, below, len(failed), ()), note


def _limited(shown: Sequence[Result]) -> list[Result]:
    return [result for result in shown if result.limit and not result.is_detection]


def _unless_empty(result: Result, drawing: Drawing) -> Drawing:
    words = f"{result.term.symbol}:\n" + ("zero throughout" if result.zero.any() else "no value")
    return drawing if len(result.levels) else partial(Panel.show_instead, words=words)


def _mass_panel(summary: Summary, hue: Quantity, others: Sequence[Quantity]) -> list[Drawing]:
    if not summary.curves:
        return []
    f_pbh = numbers(summary.columns["f_pbh"])
    panel = partial(masses.draw, curves=summary.curves, f_pbh=f_pbh, hue=hue, others=others)
    return [partial(panel, shares=summary.shares)]


def _width(names: Iterable[str]) -> float:
    """The width of the longest name in small type, in inches."""
    return _SMALL * CHARACTER * max(map(printed_length, names), default=0)


def _page(rows: int, columns: int, height: float, names: Sequence[str]) -> PanelPage:
    """A page whose rows are ``height`` inches, or taller to fit the ``names`` down their side."""
    height = min(max(height, (len(names) + 4) * _NAME), _TALLEST_ROW)
    return PanelPage(rows, columns, height, _width(names))


def _paired(
    drawings: Sequence[Drawing], last: Sequence[Drawing], points: int, names: Sequence[str]
) -> PanelPage:
    """A page with two panels to a row. Of an odd number, the first has a row to itself."""
    every = [*drawings, *last]
    page, odd = _page(ceil(len(every) / 2), 2, _ROW, names), len(every) % 2
    for index, drawing in enumerate(every):
        place = page.grid[0, :] if odd and not index else page.grid[index + odd]
        is_right = index > 0 and (index + odd) % 2
        bare = frozenset("y" if names and is_right and index < len(drawings) else "")
        drawing(Panel(page, page.canvas.add_subplot(place), np.ones(points, bool), bare))
    return page


def _sliced(
    drawings: Sequence[Drawing], last: Sequence[Drawing], slices: Quantity, names: Sequence[str]
) -> tuple[PanelPage, str]:
    """A row for each drawing and a column for each of a few ``slices``; and a note on the rest."""
    room = _SLICES_WIDTH - _width(names)
    titles = list(slices.names)
    if _width("\n".join(titles).splitlines()) * min(len(titles), _MOST_SLICES) > room:
        titles = [title.replace(": ", ":\n") for title in titles]
    fitting = int(room / max(_width("\n".join(titles).splitlines()), _NARROWEST))
    levels = spread(slices.levels, max(fitting, 2))
    every = [*drawings, *last]
    page = _page(len(every), len(levels), _SLICE_ROW, names)
    page.slices = [slices.at == level for level in levels]
    for column, level in enumerate(levels):
        for row, drawing in enumerate(every):
            shared = {"x": row < len(drawings) - 1 and not names, "y": column > 0}
            shared["bar"] = column < len(levels) - 1
            bare = frozenset(part for part in shared if shared[part])
            axes = page.canvas.add_subplot(page.grid[row, column])
            panel = Panel(page, axes, page.slices[column], bare)
            drawing(panel)
            if row == 0:
                panel.set_title(titles[int(level)])
    return page, f"{len(levels)} of {len(titles)} slices" * (len(levels) < len(titles))
