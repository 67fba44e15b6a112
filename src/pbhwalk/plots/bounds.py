"""Observational bounds, laid over a mass function."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pbhwalk.abundance.bounds import NO_BOUND, Bound, Confrontation
from pbhwalk.plots.style import literal


def overlay(axes: Any, bounds: Sequence[Bound], confrontation: Confrontation) -> None:
    """Draw ``bounds`` on log–log axes that already show the mass function."""
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    low, high = low / 30, high * 30
    axes.set(xlim=(low, high), ylim=(min(floor, 1e-4), max(top, 3)))
    for bound in bounds:
        near = np.linspace(np.log(low), np.log(high), 500)
        if bound.weight(near).any():
            limit = np.where(bound.f_max < NO_BOUND, bound.f_max, np.nan)
            (line,) = axes.plot(bound.mass_msun, limit, linewidth=0.9, label=literal(bound.name))
            axes.fill_between(bound.mass_msun, limit, NO_BOUND, color=line.get_color(), alpha=0.12)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), handlelength=1, title=r"$f_\mathrm{max}$"
        )
