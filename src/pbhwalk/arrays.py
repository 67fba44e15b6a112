"""The array type, and helpers for grids."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-305
"""Keeps a logarithm or a ratio finite where a positive quantity underflows."""


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def subdivide(edges: Array, pieces: Array) -> Array:
    """Cut interval i of ``edges`` into ``ceil(pieces[i])`` equal parts, at least one."""
    marks = np.append(0, np.cumsum(np.maximum(np.ceil(pieces), 1)))
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


def log(values: Array) -> Array:
    """The natural logarithm, quietly −∞ at zero."""
    with np.errstate(divide="ignore"):
        return np.log(values)
