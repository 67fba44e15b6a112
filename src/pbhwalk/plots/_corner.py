"""The panels of a fit's corner plot: each parameter's posterior, each pair's, and the lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import Term, printed_length

REGIONS = {0.95: "#A9CFE8", 0.68: "#3C8FC4"}
"""The colours of a lone posterior's regions, by the share that they hold."""
EDGE = "#0B4F7A"
HATCH: dict[str, Any] = {"facecolor": "none", "hatch": "////", "linewidth": 0, "alpha": 0.55}
STAR: dict[str, Any] = {"marker": "*", "ms": 9, "mfc": "w", "mec": "k", "mew": 0.7, "ls": ""}
TINT = 0.22
"""The opacity of a band, and of a region that others may overlap."""
_TAIL = 1e-3
"""An axis shows all but these tails of the posterior."""
_ROOM = 0.3
"""It shows this share of that range beyond them."""
_END = 0.04
"""No tick lies within this share of an axis from its end."""
_BAR = np.array([-0.351, -0.35, 0.35, 0.351])
"""A value of a list is a bar around its place."""
_BLUR = 0.12
"""Densities are drawn smoothed over this share of the posterior's own spread. That hides the noise
of the pulsar data and of the sampling, and widens a Gaussian by under 1 %."""
_SPARSE = 2.5
"""A parameter with only n distinct values is smoothed over at least this/√n of its spread."""
_FEW = 1000
"""A plane of two parameters with fewer values is smoothed as if each had √n × `_PLANE`."""
_PLANE = 2.5
_LEVEL = 10
"""A nearly level plane is smoothed as if it had so few values, or its noise would be drawn."""
_CELL = 0.6
"""The least variance of the kernel, in cells, which hides the grid."""
_OUTSKIRTS = 0.06
"""Where the density is below this share of its peak, it rests on few samples."""
_WIDER = 2.5
"""It is then smoothed over this many times `_BLUR` as well."""
_SPECK = 0.003
"""An island of a region that holds less than this share of the posterior is noise, and left out."""
_LEVEL_NAMES = 20
"""Names of a list with more characters than this, in all, stand upright."""
_CHARACTER = 0.0085
"""The width of a character in inches, for each point of its size."""


class Style(NamedTuple):
    """How one posterior is drawn. A lone one has solid regions."""

    colour: str
    is_lone: bool
    tint: float
    """The opacity of its regions, if others may overlap them."""


class DrawnLine(NamedTuple):
    """One line of black holes."""

    style: dict[str, Any]
    along: Sequence[Array]
    """log₁₀A along each parameter: the 2.5 %, 50 % and 97.5 % points over the other parameters."""


@dataclass
class Dimension:
    """A fitted setting, as it lies along an axis. The values of a list lie at 0, 1, 2..."""

    term: Term
    found: Sequence[Mapping[str, Any]]
    """Its entry in fit.json, for each posterior."""
    nodes: Array
    densities: Sequence[Array]
    names: list[str]
    distinct: float
    """The effective number of different values in the sample."""

    def __post_init__(self) -> None:
        self.view = (-0.5, len(self.names) - 0.5)
        if not self.names:
            total = np.cumsum(sum(density / density.sum() for density in self.densities))
            inner = np.searchsorted(total, total[-1] * np.array([_TAIL, 1 - _TAIL]))
            low, high = self.nodes[np.clip(inner + np.array([-1, 1]), 0, len(total) - 1)]
            room = _ROOM * (high - low)
            self.view = max(low - room, self.nodes[0]), min(high + room, self.nodes[-1])

    @property
    def symbol(self) -> str:
        if self.names or not self.found[0]["log10"]:
            return self.term.label
        symbol, unit = self.term.symbol, self.term.unit
        return r"$\log_{10}\,$" + (f"({symbol}/{unit})" if unit else symbol)

    @property
    def is_unconstrained(self) -> bool:
        """Whether the posterior is high at both ends of the prior."""
        return all(found.get("limit") == {} for found in self.found)

    @property
    def font_size(self) -> float:
        """Of the names of a list, which may be many."""
        return float(np.clip(130 / max(len(self.names), 1), 5, 8))

    @property
    def stands_upright(self) -> bool:
        return sum(map(printed_length, self.names)) > _LEVEL_NAMES

    @property
    def name_length(self) -> float:
        """In inches, of the longest name."""
        return max(map(printed_length, self.names), default=0) * self.font_size * _CHARACTER

    def estimate(self, posterior: int) -> str:
        """The mean and the deviation; or a limit, if the prior cuts the posterior off."""
        found = self.found[posterior]
        if self.names or not found["std"]:
            return ""
        places = min(max(1 - floor(log10(found["std"])), 0), 6)
        if "limit" not in found:
            return f"${found['mean']:.{places}f} \\pm {found['std']:.{places}f}$"
        for side, sign in (("above", ">"), ("below", "<")):
            if side in found["limit"]:
                return f"${sign} {found['limit'][side]:.{places}f}$ (95 %)"
        return "unconstrained"

    def widened(self, values: Array, axis: int = 0, between: float = 0) -> tuple[Array, Array]:
        """Places on this axis, and the ``values`` there; those of a list become bars."""
        if not self.names:
            return np.linspace(self.nodes[0], self.nodes[-1], values.shape[axis]), values
        bars = np.moveaxis(np.repeat(values, len(_BAR), axis), axis, 0)
        bars[0::4] = bars[3::4] = between
        return np.add.outer(np.arange(len(self.names)), _BAR).ravel(), np.moveaxis(bars, 0, axis)

    def scale(self, axes: Any, side: str, labelled: bool, ticks: int) -> None:
        """Give one side of a panel this range and at most so many ticks."""
        axis = getattr(axes, f"{side}axis")
        if self.names:
            turn = 90 * (side == "x" and self.stands_upright)
            every = -(-len(self.names) // 32)  # more would overlap at any size
            places = range(0, len(self.names), every)
            axis.set_ticks(places, self.names[::every], fontsize=self.font_size, rotation=turn)
        else:
            # A label at the very end would run into that of the next panel.
            low, high = np.array(self.view) + np.ptp(self.view) * _END * np.array([1, -1])
            at = MaxNLocator(ticks, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(low, high)
            axis.set_ticks(at[(at >= low) & (at <= high)])
            axis.set_tick_params(labelsize=9)
        axes.set(**{f"{side}lim": self.view, f"{side}label": self.symbol if labelled else ""})
        axis.set_tick_params(label1On=labelled)


def marginal(axes: Any, dimension: Dimension, styles: Sequence[Style], sideways: bool) -> None:
    """One parameter's posteriors, each over its own peak, titled with their estimates."""
    for place, (density, style) in enumerate(zip(dimension.densities, styles, strict=True)):
        density = density if dimension.names else _smoothed(density, [dimension.distinct])
        at, density = dimension.widened(density / density.max())
        colour = REGIONS[0.95] if style.is_lone else (style.colour, style.tint / 2)
        (axes.fill_betweenx if sideways else axes.fill_between)(at, density, fc=colour, lw=0)
        axes.plot(*((density, at) if sideways else (at, density)), color=style.colour, linewidth=1)

        offset = 3 + 11 * (len(styles) - 1 - place)  # points
        where: dict[str, Any] = {"xy": (0.5, 1), "xytext": (0, offset + 1), "ha": "center"}
        if sideways:
            where = {"xy": (1, 0.5), "xytext": (offset, 0), "va": "center", "rotation": -90}
        where |= {"xycoords": "axes fraction", "textcoords": "offset points", "fontsize": 9}
        axes.annotate(
            dimension.estimate(place), color="k" if style.is_lone else style.colour, **where
        )
    across = "x" if sideways else "y"
    axes.set(**{f"{across}lim": (0, 1.12), f"{across}ticks": []})


def _smoothed(density: Array, distinct: Sequence[float]) -> Array:
    """A density on an even grid, smoothed along its ridge, and more so where it is sparse."""
    cells = np.indices(density.shape).reshape(density.ndim, -1)
    spread = np.atleast_2d(np.cov(cells, aweights=density.ravel(), ddof=0))
    # The sample is sparse along an axis with few values, and far more so in a plane of two such.
    counts = np.sqrt(distinct) * _PLANE if len(distinct) > 1 and max(distinct) < _FEW else distinct
    blurs = np.maximum(_BLUR, _SPARSE / np.sqrt(counts))
    least = blurs.min() ** 2
    kernel = least * spread + np.diag((blurs**2 - least) * np.diag(spread) + _CELL)
    wide = _WIDER**2 * _BLUR**2 * spread + kernel
    pilot = _convolved(density, wide)
    outskirts = 1 / (1 + (pilot / (_OUTSKIRTS * pilot.max())) ** 2)
    return _convolved(density * (1 - outskirts), kernel) + _convolved(density * outskirts, wide)


def _convolved(density: Array, covariance: Array) -> Array:
    """``density`` under a Gaussian kernel, whose ``covariance`` is in cells."""
    reach = np.ceil(4 * np.sqrt(np.diag(covariance))).astype(int)
    offsets = np.moveaxis(np.indices(2 * reach + 1), 0, -1) - reach
    kernel = np.exp(-np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1) / 2)

    def convolved(values: Array) -> Array:
        size, axes = tuple(np.add(values.shape, 2 * reach)), range(values.ndim)
        product = np.fft.rfftn(values, size, axes) * np.fft.rfftn(kernel, size, axes)
        return np.fft.irfftn(product, size, axes)[tuple(slice(each, -each) for each in reach)]

    inside = convolved(np.ones(density.shape))  # the kernel's part within the prior
    return np.maximum(convolved(density.astype(float)) / inside, 0)


def regions(axes: Any, x: Dimension, y: Dimension, density: Array, style: Style) -> None:
    """The smallest regions that hold each share of the posterior."""
    if not (x.names or y.names):
        is_level = x.is_unconstrained and y.is_unconstrained
        density = _smoothed(density, [_LEVEL] * 2 if is_level else [x.distinct, y.distinct])
    elif not (x.names and y.names):  # along the range alone, for each value of the list
        rows, count = (density, y.distinct) if x.names else (density.T, x.distinct)
        rows = np.array([_smoothed(row, [count]) if row.any() else row for row in rows])
        density = rows if x.names else rows.T
    shares = density.copy()
    for axis in (axis for axis, each in enumerate((x, y)) if not each.names):
        np.moveaxis(shares, axis, 0)[[0, -1]] /= 2  # a range's ends stand for half a step
    order = np.argsort(density, axis=None)[::-1]
    held = np.cumsum(shares.ravel()[order]) / shares.sum()
    across, wide = x.widened(density, 0)
    up, wide = y.widened(wide, 1)
    for share, colour in REGIONS.items():
        level = density.ravel()[order[np.searchsorted(held, share)]] * (1 - 1e-6)
        shade = {"colors": [colour]} if style.is_lone else {"colors": [(style.colour, style.tint)]}
        drawn = (wide if x.names or y.names else _without_specks(wide, level)).T
        axes.contourf(across, up, drawn, [level, 2 * density.max()], **shade)
        axes.contour(across, up, drawn, [level], colors=style.colour, linewidths=0.6)


def _without_specks(density: Array, level: float) -> Array:
    """``density``, less the slight islands that noise raises where it is flat near ``level``."""
    islands = ndimage.label(density > level)[0]
    held = np.bincount(islands.ravel(), density.ravel()) / density.sum()
    return np.where((islands > 0) & (held[islands] < _SPECK), 0, density)


def lines_along(
    axes: Any, x: Dimension, column: int, lines: Sequence[DrawnLine], top: float
) -> None:
    """Each line at its median; a lone one, in its band. What lies above them all is hatched."""
    highest = []
    for line in lines:
        at, (low, median, high) = x.widened(line.along[column], axis=1, between=np.nan)
        axes.plot(at, median, **line.style)
        if len(lines) == 1:
            axes.fill_between(at, low, high, color=line.style["color"], alpha=TINT, linewidth=0)
        highest.append(high if len(lines) == 1 else median)
    if lines:
        lowest = np.minimum(np.fmax.reduce(highest), top)
        axes.fill_between(at, lowest, top, edgecolor=hatch_colour(lines), zorder=0.5, **HATCH)


def vertical_lines(axes: Any, lines: Sequence[DrawnLine], end: float) -> None:
    """The lines of a fit of the amplitude alone."""
    limits = [float(line.along[0][1, 0]) for line in lines]
    for limit, line in zip(limits, lines, strict=True):
        axes.axvline(limit, **line.style)
    if lines and (highest := np.fmax.reduce(limits)) < end:
        axes.axvspan(highest, end, edgecolor=hatch_colour(lines), **HATCH)


def hatch_colour(lines: Sequence[DrawnLine]) -> str:
    return str(lines[0].style["color"]) if len(lines) == 1 else "0.55"
