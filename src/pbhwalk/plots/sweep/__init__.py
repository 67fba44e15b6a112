"""A sweep's plot: lines along one axis, a map over two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps

from pbhwalk.plots.style import figure, literal

_LABELS = {
    "P_total": "P, total",
    "f_pbh": "PBH fraction of dark matter",
    "amplitude": "amplitude for the target",
    "peak_mass_msun": "peak mass [solar masses]",
}
_PLAIN = "{x:.6g}"
"""Typeset tick labels would take half of this plot's time."""


def plot(paths: Sequence[str], name: str, table: Any, axes: list[str], targeted: bool) -> None:
    """A panel for each headline number. Points with no answer, or a zero, are left blank."""
    shown = ["P_total", "amplitude" if targeted else "f_pbh", "peak_mass_msun"]
    table[shown] = table[shown].where(table[shown] > 0)
    failed, empty = (table.status != "ok").sum(), table.P_total.isna().sum()
    numeric = [axis for axis in axes if table[axis].dtype.kind in "if"]
    table = table.assign(**{a: table[a].map(literal) for a in axes if a not in numeric})
    axes = sorted(axes, key=lambda axis: (axis not in numeric, -table[axis].nunique()))
    varied = [axis for axis in axes if table[axis].nunique() > 1] or axes[:1]
    kinds = [_lines]
    if len(varied) == 2:  # across a list of names, such as windows, lines still read best
        kinds = [_map] if set(varied) <= set(numeric) else [_lines, _map]
    with figure(paths, columns=3, rows=len(kinds), squeeze=False) as panels:
        for draw, row in zip(kinds, panels, strict=True):
            for panel, column in zip(row, shown, strict=True):
                panel.set_xlabel(literal(varied[0]))
                if table[column].notna().any():
                    draw(panel, table, varied, column)
                else:
                    panel.set(title=f"{_LABELS[column]}: none above zero", xticks=[], yticks=[])
        handles, labels = panels[0, 0].get_legend_handles_labels()
        canvas = panels[0, 0].figure
        if varied[1:] and 0 < len(handles) <= 12:
            title = literal(", ".join(varied[1:]))
            canvas.legend(handles, labels, loc="outside lower center", title=title, ncols=6)
        blank = [
            f"\nleft blank: {count} of {len(table)} points {why}"
            for why, count in (("with no answer", failed), ("where P is zero", empty - failed))
            if count
        ]
        canvas.suptitle(literal(name[:100]) + "".join(blank))


def _wide(values: Any) -> bool:
    """Whether the values suit a log axis."""
    return values.dtype.kind in "if" and bool(0 < 15 * values.min() < values.max())


def _lines(panel: Any, table: Any, axes: list[str], column: str) -> None:
    groups = list(table.groupby(axes[1:], sort=False)) if axes[1:] else [((), table)]
    for index, (values, group) in enumerate(groups):
        group, answered = group.sort_values(axes[0]), group[column].notna().any()
        panel.plot(
            group[axes[0]],
            group[column],
            marker="." if len(group) <= 30 else "",
            color=f"C{index}" if len(groups) <= 7 else colormaps["viridis"](index / len(groups)),
            label=", ".join(str(value)[:30] for value in values) if answered else None,
        )
    panel.set_ylabel(_LABELS[column])
    for name, values in (("x", table[axes[0]]), ("y", table[column])):
        axis = getattr(panel, f"{name}axis")
        if _wide(values):
            panel.set(**{f"{name}scale": "log"})
            axis.set_minor_formatter("")
        elif values.dtype.kind in "if":
            axis.get_major_locator().set_params(nbins=5)
        if values.dtype.kind in "if":
            axis.set_major_formatter(_PLAIN)


def _map(panel: Any, table: Any, axes: list[str], column: str) -> None:
    """A cell for each point; the ticks give the cells' values."""
    cells = table.pivot(index=axes[1], columns=axes[0], values=column)
    logged = _wide(table[column])
    image = panel.imshow(
        np.log10(cells) if logged else cells, origin="lower", aspect="auto", interpolation="none"
    )
    panel.set_facecolor("0.85")
    panel.figure.colorbar(image, ax=panel, format=_PLAIN)
    panel.set(title="log10 " * logged + _LABELS[column], ylabel=literal(axes[1]))
    for axis, values in ((panel.xaxis, cells.columns), (panel.yaxis, cells.index)):
        at = np.arange(0, len(values), -(-len(values) // (4 if axis is panel.xaxis else 6)))
        axis.set_ticks(at, [v[:20] if isinstance(v, str) else f"{v:.3g}" for v in values[at]])
