"""Call a user's Python function on an array, whether or not it was written for one.

The function means its value at each point alone. Calling it on the whole array is only quicker,
and can be wrong without failing: `np.min([a, b])` of two arrays is one number, and `x / x.max()`
depends on which other points came along. So the quick result is checked before it is used.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError, PbhwalkWarning
from pbhwalk.numerics.arrays import Array

_SAME = 1e-4
"""The relative difference allowed between a point alone and in an array. It leaves room for a
function that integrates something with steps that depend on the array."""
_ROUNDING = 1e-12
"""Differences below this share of the largest value are rounding."""


def evaluate(
    function: Callable[[Any], Any], at: Array, name: str, symbol: str, advice: str
) -> Array:
    """Its values, in the shape of ``at``. The other arguments word the error if it fails."""

    def at_one(value: float) -> float:
        try:
            return float(function(value))
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            raise PbhwalkError(
                f"{name} fails at {symbol} = {value:.3g} ({error}); {advice}"
            ) from None

    points = at.astype(float).ravel()
    with np.errstate(all="ignore"):
        values = _all_at_once(function, points)
        if values is None:
            return np.array([at_one(value) for value in points.tolist()]).reshape(at.shape)
        if _each_stands_alone(function, points, values):
            return values.reshape(at.shape)
        try:
            values = np.array([at_one(value) for value in points.tolist()])
        except PbhwalkError:
            values = np.zeros(1)
    mixes = f"{name} mixes the values of {symbol} in an array, as their max, sum or mean does"
    # A function that divides by its own maximum, say, is a constant when given one point at a time.
    if np.allclose(values, values[0], rtol=_SAME, atol=0, equal_nan=True):
        raise PbhwalkError(f"{mixes}; write it for one {symbol} alone, with fixed constants")
    warnings.warn(
        f"{mixes}, so it was called with one {symbol} at a time; check that this is what you mean",
        PbhwalkWarning,
        stacklevel=2,
    )
    return values.reshape(at.shape)


def _all_at_once(function: Callable[[Any], Any], points: Array) -> Array | None:
    """The function of the whole array, or None if it was written for one number at a time."""
    try:
        values = np.asarray(function(points.copy()), dtype=float)
    except (TypeError, ValueError):
        return None
    if values.shape == points.shape:
        return values
    if values.size == 1 and (points.size == 1 or _ignores_its_argument(function)):
        return np.full(points.shape, values.item())
    return None


def _ignores_its_argument(function: Callable[[Any], Any]) -> bool:
    """Whether it is a true constant, which can be called with something that is no number."""
    try:
        function(object())
    except Exception:
        return False
    return True


def _each_stands_alone(function: Callable[[Any], Any], points: Array, values: Array) -> bool:
    """Whether the ends, the middle and the extremes have the same values in arrays of their own."""
    if len(points) < 2:
        return True
    lowest, highest = int(values.argmin()), int(values.argmax())
    largest = max(-values[lowest], values[highest])
    rounding = _ROUNDING * largest if np.isfinite(largest) else 0
    for i in {0, len(points) // 2, len(points) - 1, lowest, highest}:
        try:
            alone = np.asarray(function(points[i : i + 1].copy()), dtype=float).item()
        except (IndexError, TypeError, ValueError):  # it needs a longer array, so we cannot tell
            return True
        if abs(alone - values[i]) > _SAME * abs(values[i]) + rounding:
            return False
        if np.isnan(alone) != np.isnan(values[i]):
            return False
    return True
