"""A second quadrature of the induced waves, which shares no code or variables with the product."""

from functools import cache

import numpy as np

ROOT3 = np.sqrt(3)

_gauss = cache(np.polynomial.legendre.leggauss)


def _rule(edges, order):
    nodes, weights = _gauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _kernel(d, s):
    """The formula as published, in extended precision where it cancels, near d = s = 1."""
    if s < 1.05:
        d, s = d.astype(np.longdouble), np.longdouble(s)
    a, q = d * d + s * s - 6, (s - d) * (s + d)
    ratio = q / (3 - s * s)
    logarithm = np.log1p(ratio) if s < ROOT3 else np.log((3 - d * d) / (s * s - 3))
    bracket = (a * logarithm + 2 * q) ** 2 + (np.pi * a) ** 2 * (s > ROOT3)
    return (12 * ((d * d - 1) * (s * s - 1) * a) ** 2 / (q * q) ** 4 * bracket).astype(float)


def reference(power, k, marks, order=6):
    """Ω(k) by fixed Gauss rules in d and then s, cut at each ln k of ``marks``.

    The marks must span the power, hold its steps, and be close enough to resolve it.
    """
    twice = 2 * np.exp(marks) / k
    graded = 2.0 ** -np.arange(1, 30)
    cuts = [twice, twice + 1, twice - 1, 1 + graded[:14], ROOT3 + graded, ROOT3 - graded]
    cuts += [[1, ROOT3], np.geomspace(1, max(twice[-1], 2), 40)]
    if len(marks) <= 40:
        cuts.append((twice[:, None] + twice).ravel() / 2)
    cuts = np.unique(np.clip(np.concatenate(cuts), 1, max(twice[-1], 1)).round(13))
    total = 0.0
    for s, weight in zip(*_rule(cuts, order), strict=True):
        edges = np.concatenate([[0, 0.5, 1], np.abs(twice - s), 1 - graded[:12] * (s < 1.5)])
        d, weights = _rule(np.unique(edges[edges <= 1]), order)
        product = power.at(np.log(k * (s + d) / 2)) * power.at(np.log(k * (s - d) / 2))
        total += weight * (weights * product) @ _kernel(d, s)
    return total
