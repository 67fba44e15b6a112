"""A fit's figure: the posterior under the line of black holes, and its waves over the data."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import log, log10
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots import _corner as corner
from pbhwalk.plots._corner import Dimension, DrawnLine, Style
from pbhwalk.plots.labels import (
    F_PBH,
    number,
    numbered_if_alike,
    printed_length,
    setting,
    shortened,
    told_apart,
)
from pbhwalk.plots.pulsars import StoredPulsars, _draw_arrays
from pbhwalk.plots.style import StyledFigure, styled
from pbhwalk.plots.sweep.page import WIDTH

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#7B3294")
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1, 1, 1)), (0, (3, 1)), (0, (8, 2)))
_DATA = ("0.45", "#B8A038", "#8C564B", "#17BECF", "#9467BD", "#7F9F5F")
_BINARIES = "#009E73"
_VISIBLE = 0.03
"""In log₁₀A, the least range of a line that the legend speaks of."""
_DASH: dict[str, Any] = {"color": "k", "lw": 0.6, "marker": "_", "ms": 7, "mew": 1.5, "zorder": 4}

# The layout, in inches.
_LEFT = 0.65
_BELOW = 0.67
_TOP = 0.15
_GAP = 0.07
_ROW = 0.19
"""Of the legend."""
_TITLE = 0.155
_MAIN = 2.35
"""The joint posterior, if there are just two parameters."""
_STRIP = 0.55
"""The two panels beside it."""
_NARROWEST = 1.0
"""The figure grows if its panels would be narrower."""
_LEGEND_CHARACTER = 0.062

Box = tuple[float, float, float, float]
Arrays = Mapping[str, Array]
About = Mapping[str, Any]


def draw(arrays: Arrays, about: About) -> Any:
    """The figure, from the content of a fit's densities.npz."""
    if "posteriors" not in about:
        arrays, about = _from_a_grid(arrays, about)
    count = len(about["posteriors"])
    tint = corner.TINT * min(2 / count, 1) ** 2  # many would add up to grey
    styles = [Style(_COLOURS[i], False, tint) for i in range(count)]
    styles = styles if count > 1 else [Style(corner.EDGE, True, 1)]
    dimensions, lines = _dimensions(arrays, about), _lines(arrays, about, styles)
    *shapes, amplitude = dimensions
    _make_room(amplitude, lines)
    left = _LEFT + max([each.name_length - 0.3 for each in shapes[1:]] + [0])
    boxes, data_box, (width, height) = _boxes(len(dimensions), left, count)
    with styled():
        legend = _legend(about, styles, lines, len(shapes))
        columns = int(
            np.clip(width // (_LEGEND_CHARACTER * max(map(printed_length, legend)) + 0.6), 1, 4)
        )
        below = _BELOW + _ROW * -(-len(legend) // columns)
        below += max([each.name_length - 0.1 for each in shapes if each.stands_upright] + [0])
        canvas = StyledFigure(figsize=(width, below + height + _TOP + _TITLE * count))

        def panel(box: Box) -> Any:
            size = np.tile(canvas.get_size_inches(), 2)
            return canvas.add_axes(tuple((box + np.array([0, below, 0, 0])) / size))

        ticks = min(max(8 - len(dimensions), 3), 6)
        for index, dimension in enumerate(dimensions):
            axes, is_last = panel(boxes[index, index]), dimension is amplitude
            sideways = is_last and len(shapes) == 1
            corner.marginal(axes, dimension, styles, sideways)
            dimension.scale(axes, "y" if sideways else "x", is_last and not sideways, ticks)
            if not shapes:
                axes.set_ylabel("posterior density")
                corner.vertical_lines(axes, lines, amplitude.view[1])
        for column, row in combinations(range(len(dimensions)), 2):
            axes, x, y = panel(boxes[column, row]), dimensions[column], dimensions[row]
            for place, style in enumerate(styles):
                corner.regions(axes, x, y, _own(arrays, f"density_{column}_{row}", place), style)
            if y is amplitude:
                corner.lines_along(axes, x, column, lines, amplitude.view[1])
            if count == 1:
                _best_fit(axes, about, lines, column, row)
            x.scale(axes, "x", y is amplitude, ticks)
            y.scale(axes, "y", column == 0, ticks)
        _waves(panel(data_box), arrays, about, styles)
        canvas.legend(legend.values(), legend, loc="lower center", ncols=columns, handlelength=1.8)
    return canvas


def _own(arrays: Arrays, name: str, place: int) -> Array:
    """The array of this ``name`` that belongs to one of several posteriors or sets of data."""
    return arrays[f"{name}_of_{place}" if place else name]


def _from_a_grid(arrays: Arrays, about: About) -> tuple[Arrays, About]:
    """The content of a file that has each line on a whole grid of shapes, as `limits`."""
    fit, arrays = about["fit"], dict(arrays)
    limits = np.log(arrays.get("limits", np.ones(0)))[: len(_DASHES)]
    for index in range(max(limits.ndim - 1, 1) if len(limits) else 0):
        along = np.moveaxis(limits[..., None], index + 1, 1)
        along = np.sort(along.reshape(*along.shape[:2], -1))
        arrays[f"line_{index}"] = along[..., [0, along.shape[-1] // 2, -1]].swapaxes(1, 2)
    lines = fit.get("lines", [{"settings": {}}])[: len(limits)]
    return arrays, {
        **about,
        "posteriors": [fit],
        "lines": [line | {"data": "", "posterior": 0} for line in lines],
        "arrays": [fit["pulsars"]["name"]],
        "cases": len(fit.get("lines", ())),
        "distinct": [np.inf] * len(fit["parameters"]),
    }


def _dimensions(arrays: Arrays, about: About) -> list[Dimension]:
    dimensions, posteriors = [], about["posteriors"]
    for index, key in enumerate(posteriors[0]["parameters"]):
        found = [posterior["parameters"][key] for posterior in posteriors]
        names = told_apart(key, found[0]["values"], about["shape"]) if "values" in found[0] else []
        densities = [_own(arrays, f"density_{index}", place) for place in range(len(posteriors))]
        term, nodes = setting(key, about["shape"]), arrays[f"nodes_{index}"]
        dimensions.append(Dimension(term, found, nodes, densities, names, about["distinct"][index]))
    return dimensions


def _lines(arrays: Arrays, about: About, styles: Sequence[Style]) -> list[DrawnLine]:
    """Beside a lone posterior each line has its own colour. Otherwise it has its posterior's."""
    lines, count = [], sum(name.startswith("line_") for name in arrays)
    owners = [line["posterior"] for line in about["lines"]]
    only_data_differ = len({str(line["settings"]) for line in about["lines"]}) == 1
    for place, owner in enumerate(owners):
        colour = (*_COLOURS[1:], "k")[place] if len(styles) == 1 else styles[owner].colour
        dashes: Any = _DASHES[place]
        if len(set(owners)) == len(owners) > 1:  # staggered, so that none hides another
            dashes = (-2.5 * place, (5, 2.5))
        along = [arrays[f"line_{index}"][place] / log(10) for index in range(count)]
        lines.append(DrawnLine({"color": colour, "linestyle": dashes, "linewidth": 1.3}, along))
    if len(lines) > 1 and only_data_differ and not _has_band(lines):  # they are one line
        return [line._replace(style=lines[0].style | {"color": "k"}) for line in lines]
    return lines


def _make_room(amplitude: Dimension, lines: Sequence[DrawnLine]) -> None:
    """Widen the amplitude's axis until a part of every line is on it."""
    for line in lines:
        if len(known := line.along[0][1][np.isfinite(line.along[0][1])]):
            low, high = amplitude.view
            room, middle = (max(high, *known) - min(low, *known)) / 12, float(np.median(known))
            amplitude.view = min(low, middle - room), max(high, known.min() + room)


def _boxes(
    count: int, left: float, titles: int
) -> tuple[dict[tuple[int, int], Box], Box, tuple[float, float]]:
    """In inches: the corner's panels by column and row, the data's panel, and the whole size."""
    width = max(WIDTH, left + count * (_NARROWEST + _GAP) + 0.1)
    right = width - 0.1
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
        start, bottom = x[-1] + 0.6 + _TITLE * titles, 0.0
    else:
        start, bottom = x[count // 2] + 0.75, y[count // 2 - 1] + 0.5 + _TITLE * titles
        height += 0.45 * (count == 3)
    return boxes, (start, bottom, right - start, height - bottom), (width, height)


def _best_fit(axes: Any, about: About, lines: Sequence[DrawnLine], column: int, row: int) -> None:
    """A star. Where other parameters move the line, a dash marks the star's own limit."""
    best, places = about["posteriors"][0], []
    for key, found in best["parameters"].items():
        value, listed = best["best_fit"][key], found.get("values")
        places.append(listed.index(value) if listed else log10(value) if found["log10"] else value)
    axes.plot(places[column], places[row], zorder=5, clip_on=False, **corner.STAR)
    if row == len(places) - 1 and (limit := _own_limit(about, lines)):
        axes.plot([places[column]] * 2, [log10(limit), places[row]], markevery=[0], ls=":", **_DASH)


def _has_band(lines: Sequence[DrawnLine]) -> bool:
    """Whether the parameters that some panel hides move a line visibly."""
    return any((np.ptp(along, axis=0) > _VISIBLE).any() for line in lines for along in line.along)


def _own_limit(about: About, lines: Sequence[DrawnLine]) -> float | None:
    """The best fit's largest amplitude, if a lone line may not show it."""
    return about["lines"][0].get("best_fit_limit") if len(lines) == 1 and _has_band(lines) else None


def _waves(axes: Any, arrays: Arrays, about: About, styles: Sequence[Style]) -> None:
    """The data's violins, and over them the bands that hold each posterior's waves."""
    names = shortened(about["arrays"])
    names = [
        "invented pulsar data" if name == "invented_pulsars" and about["invented"] else name
        for name in names
    ]
    data = [
        StoredPulsars(*(_own(arrays, field, place) for field in StoredPulsars._fields))
        for place in range(len(names))
    ]
    _draw_arrays(axes, data, [_DATA[i % len(_DATA)] for i in range(len(data))], names)

    def band(name: str, place: int, rows: tuple[int, int], **style: Any) -> None:
        """Between two ``rows`` of the quantiles 2.5, 16, 50, 84 and 97.5 %."""
        frequency = _own(arrays, "band_frequency_hz", place)
        order = np.argsort(frequency)
        low, high = _own(arrays, name, place)[list(rows)][:, order]
        axes.fill_between(frequency[order], low, high, **style)

    if not styles[0].is_lone:
        for place, (colour, *_) in enumerate(styles):
            band("band", place, (1, 3), fc=(colour, corner.TINT / 2), ec=colour, lw=0.6)
        axes.fill_between([], [], fc=("k", corner.TINT / 2), ec="k", lw=0.6, label="waves, 68 %")
        for place, (colour, *_) in enumerate(styles if "binaries_band" in arrays else ()):
            label = None if place else "the binaries' part, 95 %"
            band("binaries_band", place, (0, 4), fc="none", ec=colour, ls=":", label=label)
    else:
        if "binaries_band" in arrays:
            style = {"fc": (_BINARIES, corner.TINT / 2), "ec": _BINARIES, "lw": 0.6}
            band("binaries_band", 0, (0, 4), label="the binaries' part, 95 %", **style)
        if "band" in arrays:
            style = {"fc": (_COLOURS[0], 1.4 * corner.TINT), "lw": 0}
            band("band", 0, (0, 4), label="all waves, 68 and 95 %", **style)
            band("band", 0, (1, 3), **style)
        curve = arrays["best_frequency_hz"], arrays["best_omega_h2"]
        label = "best fit" + " (far below)" * bool(curve[1].max() < axes.get_ylim()[0])
        axes.plot(*curve, color=corner.EDGE, linewidth=1, label=label)
    axes.tick_params(labelsize=9)
    axes.legend(loc="upper left", handlelength=1.2, fontsize=7.5, labelspacing=0.25)


def _names(cases: Sequence[About], shape: object) -> list[str]:
    """Each case by its data, if those vary, and by its other settings."""
    data, settings = (
        shortened([case["data"] for case in cases]),
        [case["settings"] for case in cases],
    )
    distinct = [own for index, own in enumerate(settings) if own not in settings[:index]]
    others = told_apart("", distinct, shape) if len(distinct) > 1 else [""]
    pairs = zip(data, (others[distinct.index(own)] for own in settings), strict=True)
    return numbered_if_alike([", ".join(filter(None, pair)) for pair in pairs])


def _legend(
    about: About, styles: Sequence[Style], lines: Sequence[DrawnLine], shapes: int
) -> dict[str, Any]:
    entries: dict[str, Any] = {"posterior": Patch(fc=corner.REGIONS[0.95], ec=corner.EDGE)}
    if not styles[0].is_lone:
        names = _names(about["posteriors"], about["shape"])
        patches = (
            Patch(fc=(style.colour, 2 * corner.TINT), ec=style.colour, lw=0.6) for style in styles
        )
        entries = dict(zip(names, patches, strict=True))
    elif shapes:
        entries = {
            f"{100 * share:.0f} %": Patch(facecolor=colour, edgecolor=corner.EDGE, linewidth=0.6)
            for share, colour in sorted(corner.REGIONS.items())
        }
        entries["best fit"] = Line2D([], [], **corner.STAR)
    entries |= _line_entries(about, lines, len(styles)) if lines else {}
    if about["cases"] > max(len(lines), len(styles)) >= len(_COLOURS):
        entries[f"{len(_COLOURS)} of {about['cases']} cases"] = Patch(visible=False)
    return entries


def _line_entries(about: About, lines: Sequence[DrawnLine], posteriors: int) -> dict[str, Any]:
    targets = {line["settings"].get("target_f_pbh", about["target"]) for line in about["lines"]}
    name = "the target"
    if len(targets) == 1 and (target := targets.pop()):
        name = "the bounds" if target == "allowed" else f"{F_PBH} = {number(target)}"
    name += " (posterior median)" * _has_band(lines)
    entries: dict[str, Any]
    if len({line["posterior"] for line in about["lines"]}) == len(lines):
        style: dict[str, Any] = lines[0].style | ({"color": "k"} if len(lines) > 1 else {})
        entries = {name: Line2D([], [], **style)}
    else:
        named = zip(_names(about["lines"], about["shape"]), lines, strict=True)
        entries = {f"{own}: {name}": Line2D([], [], **line.style) for own, line in named}
    if len(lines) == 1 and _has_band(lines):
        tint = Patch(color=lines[0].style["color"], alpha=corner.TINT, lw=0)
        entries["its range over the other settings (95 %)"] = tint
    if posteriors == 1 and _own_limit(about, lines):
        entries["the best fit's own limit"] = Line2D([], [], ls="", **_DASH)
    entries["too many black holes"] = Patch(edgecolor=corner.hatch_colour(lines), **corner.HATCH)
    return entries
