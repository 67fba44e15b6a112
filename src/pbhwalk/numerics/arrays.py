"""The array type, and helpers for grids."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-305
"""A floor that keeps a logarithm or a ratio finite where a positive quantity underflows."""

_WHOLE = 1e-6
"""A ratio of settings this near a whole number is meant to be that number."""
_COUNT_DIGITS = 3
"""The leading binary digits to which a number of samples is rounded."""


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def round_up(ratio: Any) -> Any:
    """The ceiling, except that rounding errors cannot push a whole number up to the next."""
    return np.ceil(ratio - _WHOLE)


def round_down(ratio: Any) -> Any:
    """The floor, except that rounding errors cannot push a whole number down to the next."""
    return np.floor(ratio + _WHOLE)


def round_count(count: Any) -> Any:
    """A number of samples, rounded up by at most a quarter, to one of a few values.

    A count that followed its estimate to the last unit would change with the rounding of that
    estimate, and the samples with it.
    """
    mantissa, exponent = np.frexp(np.floor(count))
    return np.ldexp(np.ceil(mantissa * 2**_COUNT_DIGITS), exponent - _COUNT_DIGITS).astype(int)


def subdivide(edges: Array, pieces: Array) -> Array:
    """Cut interval i of ``edges`` into ``ceil(pieces[i])`` equal parts, at least one."""
    marks = np.concatenate([[0], np.maximum(round_up(pieces), 1).cumsum()])
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


@np.errstate(divide="ignore")
def log(values: Array) -> Array:
    """The natural logarithm, quietly −∞ at zero."""
    return np.log(values)


def peak(x: Array, y: Array) -> float:
    """Where y ≥ 0 is largest, from a parabola in ln y through the top three points."""
    top = int(y.argmax())
    around = slice(max(top - 1, 0), top + 2)
    if np.count_nonzero(y[around]) < 3:
        return float(x[top])
    (x0, x1, x2), (y0, y1, y2) = x[around].tolist(), np.log(y[around]).tolist()
    left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    return float(np.interp(0, [right, left], [(x2 + x1) / 2, (x0 + x1) / 2]))


def deposit(place: Array, weights: Array, size: int) -> Array:
    """Share each weight between the two bins around its ``place``, which counts bins from 0."""
    place = np.minimum(np.maximum(place, 0), size - 1)
    left = np.minimum(place.astype(int), size - 2)
    upper = weights * (place - left)
    return np.bincount(left, weights - upper, size) + np.bincount(left + 1, upper, size)
