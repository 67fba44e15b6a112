"""Every limit on the amplitude, and each detector's reach, along one setting such as k★.

Each curve has its name written beside it, at the nearest place to its lowest point that is free.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.patches import Patch

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import printed_length
from pbhwalk.plots.sweep.lines import Trace, draw_blanks, mark_causes
from pbhwalk.plots.sweep.page import GREY, WIDTH, Panel
from pbhwalk.plots.sweep.quantity import Quantity
from pbhwalk.plots.sweep.results import Observation, Result
from pbhwalk.plots.ticks import CHARACTER

HEIGHT = 3.4
"""The panel's height, in inches."""
_SIZE = np.array([WIDTH - 0.8, HEIGHT - 0.55])
"""The size of its frame in inches, near enough to keep the names apart."""
_MARGIN = 0.5
"""Decades shown beyond the curves' lowest points."""
_LINE = 0.15
"""The height of a name, in inches."""
_CLEARANCE = 0.03
"""The space left around a name, in inches."""
_PERTURBATIVE = 1.0
"""A curve that stays above this amplitude does not widen the view."""
_ALPHA = 0.13
"""The opacity of a shade."""
_DOTS = 300
"""The points by which a curve is followed when placing names."""


def draw(panel: Panel, x: Quantity, result: Result, failed: Array) -> None:
    """The black holes' limit in ``result``, among its further limits and its reaches."""
    axes, rows = panel.axes, np.argsort(x.at)
    holes = Observation(result.values, "black holes", "k", "-")
    curves = [holes, *result.further, *result.reaches]
    heights = [result.place(curve.amplitudes)[rows] for curve in curves]
    lowest = [np.fmin.reduce(height) for height in heights]
    framed = [*result.ends, *(at for at in lowest if at < np.log10(_PERTURBATIVE))]
    where, view = x.at[rows], (min(framed) - _MARGIN, max(framed) + _MARGIN)
    for index, (curve, height) in enumerate(zip(curves, heights, strict=True)):
        is_limit = index <= len(result.further)
        style = {"color": curve.colour, "linewidth": 1.3}
        axes.plot(where, height, linestyle="-" if is_limit else curve.dashes, **style)
        if is_limit:
            shade = {"color": curve.colour, "alpha": _ALPHA, "linewidth": 0}
            axes.fill_between(where, height, np.fmax(height, view[1]), **shade)
    panel.page.legends[""]["excluded"] = Patch(color=GREY, alpha=2 * _ALPHA, linewidth=0)
    if result.reaches:
        panel.page.add_to_legend("", "signal-to-noise ratio of 10", color=GREY, linestyle="--")
    if result.cause:
        mark_causes(Trace(panel, rows, where, sideways=False), result, result.cause, holes.colour)
    draw_blanks(panel, x, result, failed, view[0])
    panel.scale("x", x, (where[0], where[-1]))
    panel.scale("y", result, view)
    paths = [_in_inches(where, height, view) for height in heights]
    for curve, centre in zip(curves, _places(curves, paths), strict=True):
        if centre is not None:
            style = {"color": curve.colour, "ha": "center", "va": "center", "fontsize": 9}
            axes.text(*centre / _SIZE, curve.label, transform=axes.transAxes, **style)


def _in_inches(where: Array, height: Array, view: tuple[float, float]) -> Array:
    """Closely spaced points along the part of a curve that is in view, from the frame's corner."""
    corners = np.c_[(where - where[0]) / np.ptp(where), (height - view[0]) / (view[1] - view[0])]
    steps = np.linspace(0, len(where) - 1, _DOTS + 10 * len(where))
    dots = np.c_[tuple(np.interp(steps, np.arange(len(where)), side) for side in corners.T)]
    return dots[dots[:, 1] <= 1] * _SIZE


def _places(curves: Sequence[Observation], paths: Sequence[Array]) -> list[Array | None]:
    """The centre of each curve's name, in inches; None for a curve that is out of view."""
    taken = np.concatenate(paths)
    centres: list[Array | None] = []
    beside = np.array([(0, -1), (0, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, -1.6), (0, 1.6)])
    for curve, path in zip(curves, paths, strict=True):
        if not len(path):
            centres.append(None)
            continue
        half = np.array([CHARACTER * printed_length(curve.label), _LINE]) / 2 + _CLEARANCE
        anchors = path[:: max(len(path) // 60, 1)]
        tried = (anchors + beside[:, None] * (half + _CLEARANCE)).reshape(-1, 2)
        tried = np.clip(tried, half + _CLEARANCE, _SIZE - half - _CLEARANCE)
        covered = (np.abs(tried[:, None] - taken) < half).all(axis=2).sum(axis=1)
        distance = np.linalg.norm(tried - path[path[:, 1].argmin()], axis=1)
        centres.append(best := tried[np.lexsort((distance, covered))[0]])
        box = np.stack(np.meshgrid(np.linspace(-1, 1, 15), [-1, 0, 1]), axis=-1).reshape(-1, 2)
        taken = np.concatenate([taken, best + box * half])
    return centres
