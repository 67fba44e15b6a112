"""Interpolate a density that spans many decades, and may have kinks, jumps and zeros.

Each point gets its own polynomial, whose nodes are added one by one on the smoother side, so that
it never straddles a kink (the essentially non-oscillatory scheme of Harten and others, 1987).
"""

import numpy as np

from pbhwalk.numerics.arrays import Array

_DEGREE = 5
"""The polynomials' degree. In the tails a cubic errs by up to 1e-3, and a quintic by 1e-4."""
_JUMP = 5
"""An interval holds a jump if it is this many times steeper than both of its neighbours."""
_NOISE, _OVERSHOOT = 0.05, 1.5
"""Limits on a polynomial's error and value, in units of the higher of the two nodes around it.

Beyond them it is following sampling noise, and a straight line takes its place.
"""


def density_at(at: Array, x: Array, weight: Array, y: Array) -> Array:
    """y ≥ 0 at the points ``at``, from a quadrature rule's ascending nodes x; zero outside them."""
    x, distinct = np.unique(x, return_index=True)
    weight, y = weight[distinct], y[distinct]
    if np.count_nonzero(y) <= _DEGREE:  # such as the triangle that stands for a delta function
        return np.interp(at, x, y, 0, 0)
    inside = (at >= x[0]) & (at <= x[-1])
    at = np.clip(at, x[0], x[-1])
    left = np.minimum(np.searchsorted(x, at, side="right"), len(x) - 1) - 1
    size = np.maximum(y[left], y[left + 1])

    # Zeros make infinite differences of ln y, which `_newton` then never prefers.
    with np.errstate(all="ignore"):
        slope = np.pad(np.abs(np.diff(y) / np.diff(x)), 1)
        jump = slope[left + 1] > _JUMP * np.maximum(slope[left], slope[left + 2])
        # A jump lies on an edge between panels, which parts the gap as the two weights do.
        beyond = (at - x[left]) * weight[left + 1] > (x[left + 1] - at) * weight[left]
        start = left + ((jump & beyond) | (at == x[left + 1]))
        plain, plain_error = _newton(at, x, y, start, jump)
        logged, logged_error = _newton(at, x, np.log(y), start, jump)
        # Tails are smooth in ln y, and the approach to a zero in y itself.
        value = np.where(size * logged_error < plain_error, np.exp(logged), plain)
        error = np.fmin(size * logged_error, plain_error)
    smooth = (error < _NOISE * size) & (value >= 0) & (value <= _OVERSHOOT * size)
    return np.where(smooth, value, np.interp(at, x, y)) * inside


def _newton(at: Array, x: Array, y: Array, start: Array, jump: Array) -> tuple[Array, Array]:
    """Newton's series from the node ``start``, and the size of its last term as its error.

    The second node is the one on the far side of ``at``, unless a ``jump`` lies between.
    """
    value, product, first, differences = y[start], at - x[start], start, y
    for degree in range(1, _DEGREE + 1):
        differences = np.diff(differences) / (x[degree:] - x[:-degree])
        padded = np.concatenate([[np.inf], differences, [np.inf]])
        padded[np.isnan(padded)] = np.inf
        below, above = padded[first], padded[first + 1]
        downward = (np.abs(below) < np.abs(above)) & (jump | (degree > 1))
        downward |= first + degree == len(x)
        term = product * np.where(downward, below, above)
        value, first = value + term, first - downward
        product = product * (at - x[np.where(downward, first, first + degree)])
    return value, np.abs(term)
