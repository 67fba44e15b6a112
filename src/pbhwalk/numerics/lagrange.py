"""Local polynomial interpolation between evenly spaced values."""

from functools import cache

import numpy as np

from pbhwalk.numerics.arrays import Array


@cache
def _basis(order: int) -> Array:
    """The matrix from powers of the distance to a stencil's centre, to the stencil's weights."""
    return np.linalg.inv(np.vander(np.arange(order) - (order - 1) / 2, increasing=True))


def stencil(place: Array, size: int, order: int) -> tuple[Array, Array]:
    """Indices and weights, each of shape (len(place), order), that interpolate at ``place``.

    ``place`` counts from 0 among ``size`` values. Near either end the stencil is lopsided.
    """
    first = np.maximum(np.minimum(place.astype(int) - (order - 1) // 2, size - order), 0)
    distance = place - first - (order - 1) / 2
    powers = np.ones((order, len(place)))
    for power in range(1, order):
        np.multiply(powers[power - 1], distance, out=powers[power])
    return first[:, None] + np.arange(order), powers.T @ _basis(order)
