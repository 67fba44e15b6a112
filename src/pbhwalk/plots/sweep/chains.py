"""Points that lie on no grid, such as a chain's, as scatters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.sweep.lines import draw_blanks, draw_limit, view_of
from pbhwalk.plots.sweep.page import DOT, GREY, Palette, Panel
from pbhwalk.plots.sweep.quantity import Quantity
from pbhwalk.plots.sweep.results import Result

_MOST_VECTOR_POINTS = 500
"""The most dots that a PDF draws one by one; more go in as an image."""
_DOT_AREAS = 0.2, 100
"""The least and greatest area of a dot in pt², so that none is lost and none hides the rest."""


def by_influence(settings: Sequence[Quantity], result: Quantity) -> list[Quantity]:
    """The settings, by their weight in a linear fit of the result's rank to theirs."""
    known = np.isfinite(result.at)

    def ranks(values: Array) -> Array:
        rank = np.searchsorted(np.sort(values[known]), values[known]).astype(float)
        rank -= rank.mean()
        return rank / (np.linalg.norm(rank) or 1)

    if not known.any():
        return list(settings)
    design = np.transpose([ranks(setting.at) for setting in settings])
    weights = np.linalg.lstsq(design, ranks(result.at), rcond=None)[0]
    return [settings[index] for index in np.argsort(-np.abs(weights), kind="stable")]


def _dots(count: int, shares: Array | None) -> dict[str, Any]:
    """The look of ``count`` dots, whose areas follow their ``shares`` of the weight."""
    effective = count if shares is None else 1 / np.sum(shares**2)  # the effective sample size
    area = np.clip(3000 / effective, 2, 16)  # in pt², so that together they cover much the same
    if shares is not None:
        area = np.clip(area * effective * shares, *_DOT_AREAS)
    return {"s": area, "linewidths": 0, "rasterized": count > _MOST_VECTOR_POINTS}


def draw(
    panel: Panel,
    x: Quantity,
    hue: Quantity | None,
    result: Result,
    failed: Array,
    shares: Array | None = None,
) -> None:
    """A result against the setting ``x``, coloured by ``hue``."""
    colours: Any = "k"
    if hue:
        palette = Palette(hue, dashes=False)
        palette.explain(panel, **DOT)
        colours = palette.each()
        if (blank := np.isnan(hue.at) & ~failed).any():
            colours[blank] = to_rgba(GREY)
            panel.page.add_to_legend(hue.term.label, "none", color=GREY, **DOT)
    panel.axes.scatter(x.at, result.at, c=colours, **_dots(len(failed), shares))
    view = view_of(result, [])
    draw_limit(panel, result, view)
    draw_blanks(panel, x, result, failed, view[0])
    panel.scale("x", x)
    panel.scale("y", result, view)


def draw_verdicts(
    panel: Panel,
    x: Quantity,
    y: Quantity,
    limited: Sequence[Result],
    failed: Array,
    untested: Array,
    shares: Array | None = None,
) -> None:
    """The plane of two settings, each point in the colour of the first limit that it breaks."""
    groups, left = [], ~failed
    for result in limited:
        assert result.limit
        broken = left & (result.excess > 0)
        groups.append((f"beyond {result.limit.label}", broken, result.limit.colour))
        left &= ~broken
    groups = [
        ("within the limits", left & ~untested, "C0"),
        ("untested by the bounds", left & untested, "C5"),
        *groups,
        ("no answer", failed, GREY),
    ]
    colours = np.empty(len(left), dtype=object)
    for label, rows, colour in groups:
        colours[rows] = colour
        if rows.any():
            amount = f"{rows.sum():,}" if shares is None else f"{100 * shares[rows].sum():.3g}%"
            title = f"{'points' if shares is None else 'weight'} in the first panel"
            panel.page.add_to_legend(title, f"{label} ({amount})", color=colour, **DOT)
    panel.axes.scatter(x.at, y.at, c=list(colours), **_dots(len(left), shares))
    panel.scale("x", x)
    panel.scale("y", y)
