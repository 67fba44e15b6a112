"""Round ticks whose labels do not touch, for an axis drawn in the values or in their log₁₀."""

from collections.abc import Iterator, Sequence
from math import ceil, floor

import numpy as np
from matplotlib.ticker import MaxNLocator

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import digits_apart, number, printed_length

CHARACTER = 0.07
"""The width of a digit, in inches."""
_GAP, _ROW = 0.12, 0.3
"""Inches left between labels side by side, and from one label to the next above it."""
_NAME_ROW = 0.125
_STRIDES = (1, 2, 3, 4, 5, 10, 20, 25, 50, 100, 200)
"""Decades from one tick to the next."""
_NARROW = 0.6
"""A log axis of fewer decades takes a linear axis's ticks."""

Ticks = tuple[Array, list[str]]


def round_ticks(low: float, high: float, log: bool, inches: float, level: bool) -> Ticks:
    """As many as fit an axis that long. It is ``level`` if it runs from left to right."""
    best: Ticks = np.empty(0), []
    for values in _decades(low, high) if log and high - low > _NARROW else _steps(low, high, log):
        at = np.log10(values) if log else values
        inside = (at >= low) & (at <= high)
        if not inside.any():
            continue
        best = at[inside], _labels(values[inside])
        widths = np.array([CHARACTER * printed_length(label) for label in best[1]])
        needed = (widths[1:] + widths[:-1]) / 2 + _GAP if level else _ROW
        if (np.diff(best[0]) * inches / (high - low) >= needed).all():
            break
    return best


def name_ticks(names: Sequence[str], inches: float) -> Ticks:
    """Every name that has room for a line of its own."""
    at = np.arange(0, len(names), ceil(len(names) * _NAME_ROW / inches))
    return at, [names[index] for index in at.tolist()]


def _decades(low: float, high: float) -> Iterator[Array]:
    powers = np.arange(max(floor(low), -307), min(ceil(high), 307) + 1)
    if high - low < 1:
        yield np.outer(10.0**powers, (1, 2, 3, 4, 6)).ravel()
    if high - low < 2.5:
        yield np.outer(10.0**powers, (1, 2, 5)).ravel()
        yield np.outer(10.0**powers, (1, 3)).ravel()
    for stride in _STRIDES:
        yield 10.0 ** powers[powers % stride == 0]


def _steps(low: float, high: float, log: bool) -> Iterator[Array]:
    ends = (10**low, 10**high) if log else (low, high)
    unit = 10.0 ** floor(np.log10(max(map(abs, ends))))  # the locator takes 1e-20 for zero
    for bins in range(7, 0, -1):
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10])
        values = np.round(locator.tick_values(ends[0] / unit, ends[1] / unit), 14) * unit
        yield values[values > 0] if log else values


def _labels(values: Array) -> list[str]:
    """All in one notation."""
    sizes = np.abs(values[values != 0])
    digits = digits_apart(values) + 1
    if len(sizes) and (sizes.min() < 0.999e-3 or sizes.max() > 1e4):
        powers = np.log10(sizes)
        if (values > 0).all() and np.allclose(powers, powers.round(), rtol=0, atol=1e-9):
            return [f"$10^{{{round(power)}}}$" for power in powers]
        return [number(value, digits) for value in values]
    return [f"{float(f'{value + 0.0:.{digits}g}'):.15g}".replace("-", "−") for value in values]
