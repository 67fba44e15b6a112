"""Ω₂ and Ω₄ as plain sums of squares over Cartesian modes, with no code of the product's sums."""

import numpy as np

DIMENSIONS = 9
"""The length and the direction of each of three modes."""


def _amplitude(p):
    """K for the wave (0, 0, 1), with its two phases in time."""
    x, y, z = p
    u, v = np.sqrt(x * x + y * y + z * z), np.sqrt(x * x + y * y + (1 - z) ** 2)
    a, q = 2 * (u * u + v * v) - 6, 4 * u * v
    real = np.where(
        q > 0.01, a * np.log(np.abs((q - a) / (q + a))) + 2 * q, -2 / 3 * q**3 / (a * a)
    )
    return 4 * (x + 1j * y) ** 2 * a / q**3 * np.array([real, np.pi * a * (q + a > 0)])


def _dot(one, other):
    return (one.conj() * other).real.sum(axis=0)


class PlainSums:
    """All modes but one are drawn from P on ``span`` of ln k, and the last closes the sum."""

    def __init__(self, power, span):
        self.power, self.edges = power, np.linspace(*span, 40_001)
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        self.area = np.append(0, np.cumsum(power.at(middles) * np.diff(self.edges)))

    def terms(self, k, uniform):
        """A sample of Ω₂ and of Ω₄ for each row of ``uniform``."""
        size, cosine, turn = uniform.T.reshape(3, 3, -1)
        cosine, turn, variance = 2 * cosine - 1, 2 * np.pi * turn, self.area[-1]
        sine = np.sqrt(1 - cosine**2)
        length = np.exp(np.interp(size * variance, self.area, self.edges)) / k
        modes = length * np.array([sine * np.cos(turn), sine * np.sin(turn), cosine])
        (a, b, c), wave = modes.swapaxes(0, 1), np.array([[0], [0], [1]])

        def rarity(p):
            size = np.linalg.norm(p, axis=0)
            return 4 * np.pi * size**3 / (self.power.at(np.log(k * size)) + 1e-200)

        # Any mode could have been the last, so the weight is their harmonic mean, which is bounded.
        drawn = np.cumsum([rarity(a), rarity(b), rarity(c)], axis=0)
        last = rarity(wave - a), rarity(wave - a - b), rarity(wave - a - b - c)
        two, three, four = np.array([[2], [3], [4]]) / (drawn + last)
        alone, ab, ac = _amplitude(a), _amplitude(a + b), _amplitude(a + c)
        triple, quadruple = alone + _amplitude(b) + ab, ab + ac + _amplitude(b + c)
        second = 16 * two * _dot(alone, ab) + 8 / 3 * three * _dot(triple, triple)
        fourth = 32 * two * _dot(ab, ac) + 8 / 3 * four * _dot(quadruple, quadruple)
        return 3 * np.pi * np.array([variance**2 * second, variance**3 * fourth])

    def sobol(self, k, log2_points=15, repeats=8):
        """Ω₂ and Ω₄, and their standard errors."""
        from scipy.stats import qmc

        means = []
        for seed in range(repeats):
            points = qmc.Sobol(DIMENSIONS, seed=seed).random_base2(log2_points)
            parts = np.array_split(points, max(len(points) // 2**13, 1))
            means.append(np.mean([self.terms(k, part).mean(axis=1) for part in parts], axis=0))
        return np.mean(means, axis=0), np.std(means, axis=0, ddof=1) / np.sqrt(repeats)


def tail_of_a_line(y):
    """Ω₄ of a single mode at k/k★ = y > 4/√3, where the integrand is smooth, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    turns, radius = np.linspace(0, 2 * np.pi, 12, endpoint=False), 1 / y
    t, w, alpha, beta = np.reshape(np.meshgrid(nodes, nodes, turns, turns, indexing="ij"), (4, -1))
    s = 1 + (4 * radius - 1) * (1 + t) / 2
    d = (4 * radius - s) * (1 + w) / 2  # both pairs are shorter than two modes
    weight = np.repeat(np.outer(weights, weights), len(turns) ** 2) / len(turns) ** 2
    weight *= (4 * radius - 1) * (4 * radius - s) / 4
    x, z = np.sqrt((1 - d * d) * (s * s - 1)) / 2, (1 - d * s) / 2

    def half(x, z, turn):
        size = np.hypot(x, z)
        across = np.sqrt(radius**2 - size**2 / 4)
        inward = across * np.cos(turn) / size
        return np.array([x / 2 + inward * z, across * np.sin(turn), z / 2 - inward * x])

    pair, one, other = np.array([x, 0 * x, z]), half(x, z, alpha), half(-x, 1 - z, beta)
    total = _amplitude(pair) + _amplitude(one + other) + _amplitude(pair - one + other)
    # Each pair has the density 1/(8π radius² q), and d³p = π u v ds dd, over d of either sign.
    return (
        8 / 3 * 3 * np.pi * 2 * np.pi * weight @ _dot(total, total) / (8 * np.pi * radius**2) ** 2
    )
