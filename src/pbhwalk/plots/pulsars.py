"""A pulsar timing array's free spectrum, as violins of h²Ω."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator

from pbhwalk.numerics.arrays import Array
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.plots.labels import number, shortened
from pbhwalk.plots.waves import FREQUENCY, OMEGA_H2

_WIDTH = 0.45
"""A violin's half-width in ln f is this share of the way to its nearer neighbour."""
_WIDEST = 0.16
"""The most that this half-width may be."""
_FAINTEST = 2e-3
"""A violin ends where its density falls below this share of its peak."""
_POINTS = 500
"""About this many points draw each side of a violin."""
_BELOW = 300
"""The frame reaches this factor below the lowest violin's upper end, to show the tails."""


class StoredPulsars(NamedTuple):
    """As much of a `Pulsars` as is drawn."""

    frequency_hz: Array
    omega_h2_grid: Array
    ln_density: Array


def violins(
    axes: Any,
    pulsars: Pulsars | StoredPulsars | JointPulsars,
    colour: str = "C0",
    label: str | None = None,
) -> None:
    """Draw each bin's posterior on log–log axes of h²Ω against frequency, and frame them.

    A violin's width is the density per log h²Ω, over its own peak. Several arrays each get a colour
    and their own name.
    """
    if isinstance(pulsars, JointPulsars):
        names = shortened([array.name for array in pulsars.arrays])
        _draw_arrays(axes, pulsars.arrays, [f"C{i}" for i in range(len(names))], names)
    else:
        _draw_arrays(axes, [pulsars], [colour], [label])


def _draw_arrays(
    axes: Any,
    arrays: Sequence[Pulsars | StoredPulsars],
    colours: Sequence[str],
    labels: Sequence[str | None],
) -> None:
    drawn = zip(arrays, colours, labels, strict=True)
    tops = [top for array, colour, label in drawn for top in _one_array(axes, array, colour, label)]
    frequency = np.concatenate([array.frequency_hz for array in arrays])
    axes.set(xscale="log", yscale="log", xlabel=FREQUENCY, ylabel=OMEGA_H2)
    axes.set_xlim(frequency.min() / 1.4, frequency.max() * 1.2)
    axes.set_ylim(min(tops) / _BELOW, 3 * max(tops))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda value, _: number(value, 1))
    axes.xaxis.set_minor_formatter("")


def _one_array(
    axes: Any, pulsars: Pulsars | StoredPulsars, colour: str, label: str | None
) -> list[float]:
    """Draw its violins, and return the h²Ω at which each ends."""
    frequency = pulsars.frequency_hz
    gaps = np.diff(np.log(frequency), prepend=-np.inf, append=np.inf)
    widths = np.minimum(_WIDTH * np.minimum(gaps[1:], gaps[:-1]), _WIDEST)
    tops = []
    for at, width, omega_h2, ln_density in zip(
        frequency, widths, pulsars.omega_h2_grid, pulsars.ln_density, strict=True
    ):
        density = np.exp(ln_density - ln_density.max())
        first, last = np.flatnonzero(density > _FAINTEST)[[0, -1]]
        rows = np.append(np.arange(first, last, (last - first) // _POINTS + 1), last)
        half = np.exp(width * density[rows])
        style = {"facecolor": colour, "edgecolor": colour, "alpha": 0.45, "linewidth": 0.4}
        axes.fill_betweenx(omega_h2[rows], at / half, at * half, label=label, **style)
        tops.append(omega_h2[last])
        label = None
    return tops
