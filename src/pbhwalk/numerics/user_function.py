"""Call a user's Python function on an array, whether or not it was written for one.

The function means its value at each point alone. Calling it on the whole array is only quicker,
and can be wrong without failing: `np.min([a, b])` of two arrays is one number, and `x / x.max()`
depends on which other points came along. So the quick result is checked before it is used.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError, warn
from pbhwalk.numerics._user_code import describe
from pbhwalk.numerics.arrays import Array

_SAME = 1e-4
"""The relative difference allowed between a point alone and in an array. It leaves room for a
function that integrates something with steps that depend on the array."""
_ROUNDING = 1e-12
"""Differences below this share of the largest value are rounding."""
_WANTS_ONE_NUMBER = re.compile("truth value|to Python scalars")
"""What NumPy says when code that was written for one number is given an array."""


def evaluate(
    function: Callable[[Any], Any], at: Array, name: str, symbol: str, advice: str
) -> Array:
    """The function's values, in the shape of ``at``. The other arguments word any error."""
    return Pointwise(function, name, symbol, advice)(at)


@dataclass
class Pointwise:
    """A user's function, to call many times. The first array shows how it can be called."""

    function: Callable[[Any], Any]
    name: str
    """What a message calls the function."""
    symbol: str
    """What a message calls its argument."""
    advice: str
    """The fix, if it fails for some values."""
    _takes_arrays: bool | None = None

    def __call__(self, at: Array) -> Array:
        points = np.asarray(at, dtype=float).ravel()
        with np.errstate(all="ignore"):
            return self._values(points).reshape(np.shape(at))

    def _values(self, points: Array) -> Array:
        if self._takes_arrays is False:
            return self._one_by_one(points)
        try:
            values = _all_at_once(self.function, points)
        except (Exception, SystemExit) as error:
            return self._one_by_one(points, error)
        if values is None:
            return self._one_by_one(points)
        if self._takes_arrays or len(points) < 2:
            return values
        self._takes_arrays = _each_stands_alone(self.function, points, values)
        return values if self._takes_arrays else self._unmixed(points)

    def _one_by_one(self, points: Array, on_array: BaseException | None = None) -> Array:
        """The function's value at each point alone. ``on_array`` is what the whole array raised."""
        values = []
        try:
            for point in points.tolist():
                values.append(float(self.function(point)))
        except (Exception, SystemExit) as error:
            if isinstance(error, ArithmeticError | ValueError):
                where = f"at {self.symbol} = {point:.3g}"
                message = f"{self.name} fails {where} ({describe(error)}); {self.advice}"
            elif on_array is None or _WANTS_ONE_NUMBER.search(str(on_array)):
                message = f"{self.name} fails: {describe(error)}"
            else:  # it was written for arrays, so its fault is the one that an array met
                message = f"{self.name} fails: {describe(on_array)}"
            raise PbhwalkError(message) from None
        return np.array(values)

    def _unmixed(self, points: Array) -> Array:
        """The values of a function whose result at one point depends on the others."""
        try:
            values = self._one_by_one(points)
        except PbhwalkError:
            values = np.zeros(1)
        name, symbol = self.name, self.symbol
        mixes = f"{name} mixes the values of {symbol} in an array, as their max, sum or mean does"
        # A function that divides by its own maximum, say, is a constant at one point at a time.
        if np.allclose(values, values[0], rtol=_SAME, atol=0, equal_nan=True):
            raise PbhwalkError(f"{mixes}; write it for one {symbol} alone, with fixed constants")
        called = f"it was called with one {symbol} at a time"
        warn([f"{mixes}, so {called}; check that this is what you mean"])
        return values


def _all_at_once(function: Callable[[Any], Any], points: Array) -> Array | None:
    """The function of the whole array, or None if that gives no value for each point."""
    values = np.asarray(function(points.copy()), dtype=float)
    if values.shape == points.shape:
        return values
    if values.size == 1 and (points.size == 1 or _ignores_its_argument(function)):
        return np.full(points.shape, values.item())
    return None


def _ignores_its_argument(function: Callable[[Any], Any]) -> bool:
    """Whether the function is a true constant, which even takes something that is no number."""
    try:
        function(object())
    except Exception:
        return False
    return True


def _each_stands_alone(function: Callable[[Any], Any], points: Array, values: Array) -> bool:
    """Whether the ends, the middle and the extremes have the same values in arrays of their own."""
    lowest, highest = int(values.argmin()), int(values.argmax())
    largest = max(-values[lowest], values[highest])
    rounding = _ROUNDING * largest if np.isfinite(largest) else 0
    for i in {0, len(points) // 2, len(points) - 1, lowest, highest}:
        try:
            alone = np.asarray(function(points[i : i + 1].copy()), dtype=float).item()
        except Exception:  # it needs a longer array, so we cannot tell
            return True
        if abs(alone - values[i]) > _SAME * abs(values[i]) + rounding:
            return False
        if np.isnan(alone) != np.isnan(values[i]):
            return False
    return True
