"""Ω₂ and Ω₄, as sums over three and four modes."""

from math import pi

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.signals.outline import Outline


def _amplitude(p: Array) -> Array:
    """K of modes ``p``, in units of k, for the wave's two phases in time."""
    x, y, z = p
    u, v = np.sqrt(x * x + y * y + z * z), np.sqrt(x * x + y * y + (1 - z) ** 2)
    a, q = 2 * (u * u + v * v) - 6, 4 * u * v
    real = a * np.log(np.abs((q - a) / (q + a))) + 2 * q
    return 4 * (x + 1j * y) ** 2 * a / q**3 * np.array([real, pi * a * (q + a > 0)])


class ModeSums:
    """Plain sampling of the sums, with each mode but one drawn from P."""

    def __init__(self, shape: Outline) -> None:
        self.power = shape.power
        edges = np.linspace(shape.edges[0], shape.edges[-1], 4001)
        area = np.append(0, np.cumsum(self.power.at((edges[1:] + edges[:-1]) / 2) * np.diff(edges)))
        size, cosine, turn = np.random.default_rng(0).random((3, 3, 2**14))
        cosine, turn = 2 * cosine - 1, 2 * pi * turn
        sine = np.sqrt(1 - cosine**2)
        directions = np.stack([sine * np.cos(turn), sine * np.sin(turn), cosine], axis=1)
        self.modes = np.exp(np.interp(size * area[-1], area, edges))[:, None] * directions
        self.variance = area[-1]

    def at(self, log_k: Array) -> Array:
        """Values and errors, by order and by ln k."""
        return np.stack([self._one(each) for each in log_k], axis=-1)

    def _one(self, log_k: float) -> Array:
        a, b, c = self.modes / np.exp(log_k)
        k = np.array([0, 0, 1])[:, None]

        def density(p: Array) -> Array:
            size = np.linalg.norm(p, axis=0)
            return self.power.at(log_k + np.log(size)) / (4 * pi * size**3)

        def dot(one: Array, other: Array) -> Array:
            return (one.conj() * other).real.sum(axis=0)

        ab, ac = _amplitude(a + b), _amplitude(a + c)
        three, four = _amplitude(a) + _amplitude(b) + ab, ab + ac + _amplitude(b + c)
        pair = density(k - a)
        second = 16 * pair * dot(_amplitude(a), ab) + 8 / 3 * density(k - a - b) * dot(three, three)
        fourth = 32 * pair * dot(ab, ac) + 8 / 3 * density(k - a - b - c) * dot(four, four)
        terms = 3 * pi * np.array([second * self.variance**2, fourth * self.variance**3])
        return np.array([terms.mean(axis=1), 3 * terms.std(axis=1) / terms.shape[1] ** 0.5])
