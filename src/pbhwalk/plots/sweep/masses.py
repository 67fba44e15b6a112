"""The panel of mass functions."""

from collections.abc import Mapping, Sequence

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import F_PBH, Term, printed_length
from pbhwalk.plots.sweep.page import Palette, Panel
from pbhwalk.plots.sweep.quantity import Quantity, spread
from pbhwalk.plots.ticks import CHARACTER

Curves = Mapping[int, tuple[Array, Array]]
"""The masses in M☉, and f, by row of the summary."""

_MOST = 12
"""The most mass functions drawn along a setting that is a number."""
_ENOUGH = 3
"""The fewest curves that make a family worth showing alone."""
_DEPTH = 4
"""Decades shown below the lowest peak."""
_MOST_SPREAD = 8
"""If the peaks' heights span more decades than this, each curve is divided by its f_PBH."""


def _family(rows: Array, hue: Quantity, others: Sequence[Quantity]) -> tuple[Array, str]:
    """The largest group of ``rows`` that differ in ``hue`` alone, and a title for what they share.

    If even that group is too small to show a trend, it returns all the rows and no title.
    """
    if others:
        places, group, counts = np.unique(
            [other.at[rows] for other in others], axis=1, return_inverse=True, return_counts=True
        )
        largest = np.flatnonzero(counts == counts.max())
        best = largest[len(largest) // 2]
        if counts[best] >= min(_ENOUGH, len(np.unique(hue.at[rows]))):
            shared = zip(others, places[:, best], strict=True)
            return rows[group.ravel() == best], ", ".join(each.stating(at) for each, at in shared)
    return rows, ""


def _chosen(
    rows: Array, hue: Quantity, others: Sequence[Quantity], shares: Array | None
) -> tuple[Array, str]:
    """Those of ``rows`` that a panel shows, in the order of ``hue``, and their `_family` title."""
    if not len(rows):
        return rows, ""
    rows, shared = _family(rows, hue, others)
    rows = rows[np.argsort(hue.at[rows], kind="stable")]
    if shares is not None and not hue.names and len(rows) > _MOST and shares[rows].any():
        totals = np.cumsum(shares[rows])
        rows = rows[np.unique(totals.searchsorted((np.arange(_MOST) + 0.5) / _MOST * totals[-1]))]
    return rows if hue.names else spread(rows, _MOST), shared


def _in_logs(mass: Array, f: Array, f_pbh: float) -> Array:
    """log₁₀ of M and of f. A delta function becomes a spike as high as its area."""
    if np.count_nonzero(f) == 1:
        return np.log10([[mass[f.argmax()]] * 2, [np.finfo(float).tiny, f_pbh]])
    return np.log10([mass, np.where(f > 0, f, np.nan)])


def draw(
    panel: Panel,
    curves: Curves,
    f_pbh: Array,
    hue: Quantity,
    others: Sequence[Quantity],
    shares: Array | None = None,
) -> None:
    """Curves coloured by ``hue``, if possible at one value of the ``others``.

    If the points have ``shares`` of a chain's weight, the curves lie at even steps of that weight.
    """
    formed = np.array([row for row in sorted(curves) if f_pbh[row] > 0], dtype=int)
    rows, shared = _chosen(formed[panel.rows[formed]], hue, others, shares)
    palette = Palette(hue)
    palette.explain(panel)
    if not len(rows):
        panel.show_instead("no curves")
        return
    framed = {*rows}
    for beside in panel.page.slices:  # which share their axes
        framed.update(_chosen(formed[beside[formed]], hue, others, shares)[0])
    logs = {row: _in_logs(*curves[row], f_pbh[row]) for row in framed}
    label = "$f(M)$"
    if np.ptp([np.nanmax(logs[row][1]) for row in framed]) > _MOST_SPREAD:
        label += f" / {F_PBH}"
        for row in logs:
            logs[row][1] -= np.log10(f_pbh[row])
    for row in rows:
        panel.axes.plot(*logs[row], linewidth=1, **palette.style(float(hue.at[row])))

    peaks = [np.nanmax(logs[row][1]) for row in framed]
    floor = min(peaks) - _DEPTH
    seen = np.concatenate([logs[row][0][logs[row][1] > floor] for row in framed])
    margin = 0.05 * np.ptp(seen) or 0.5
    mass = Quantity(Term("$M$", r"$M_\odot$"), 10**seen, log=True)
    panel.scale("x", mass, (seen.min() - margin, seen.max() + margin))
    panel.scale("y", Quantity(Term(label), f_pbh, log=True), (floor, max(peaks) + 0.5))
    total = panel.rows.sum()
    if shared or len(rows) < total:
        fits = 0 < CHARACTER * printed_length(shared) < 1.5 * panel.page.panel_size[0]
        panel.set_title(shared if fits else f"{len(rows)} of {total:,} points")
