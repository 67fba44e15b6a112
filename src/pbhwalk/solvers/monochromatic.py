"""The exact answer for a monochromatic spectrum, a delta function in ln k.

One mode makes the whole walk, so δ/b = Y(τ) z, with Y = √A K(k★/τ)/b and a single standard normal
z. A walk has crossed once z exceeds 1/max Y, or −z exceeds 1/max(−Y), where the maxima are taken
over all earlier τ. P is the sum of those two normal tails, and grows only while |Y| sets a record.
"""

import numpy as np
import scipy  # loads scipy.optimize, which is slow, only on use

from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.normal import density, height, tail
from pbhwalk.solvers.walks.crossing_range import CrossingRange
from pbhwalk.solvers.walks.panels import Panels, Rate
from pbhwalk.solvers.walks.walk import GaussianWalk

SPIKE = 1e-7
"""The half-width in ln τ of the triangle that stands for a delta function in a table."""
_SCAN = 64
"""The points to a panel at which turning points are looked for."""


@formerly(survey="span")
def solve(span: CrossingRange) -> Rate:
    """P at every point is exact; the rate is integrated only for the mass function."""
    covariance = span.covariance
    line = covariance.power.edges[0]
    assert isinstance(span.walk, GaussianWalk)
    walk = span.walk.line

    def records(value: Array) -> Array:
        return np.maximum.accumulate(np.maximum([value, -value], 0), axis=1)

    edges = span.panels.edges
    if covariance.kernel.window.rough:  # every crossing happens as the mode enters, at τ = k★
        x = np.append(span.panels.split().x, edges[-1])
        x = x[np.abs(x - line) > 1.5 * SPIKE]
        x = np.union1d(x, line + SPIKE * np.array([-1, 0, 1])) if line <= edges[-1] else x
        P = tail(height(1.0, records(walk(x)[0]) ** 2)).sum(axis=0)
        rate = np.where(x == line, P[-1] / SPIKE, 0)
        return Rate(x, np.where(x == line, SPIKE, 0), rate, 0 * rate, P, 0 * P, 0.0)

    def root(part: int, level: float, low: float, high: float) -> float:
        return scipy.optimize.brentq(
            lambda x: walk(np.array([x]))[part][0] - level, low, high, xtol=1e-14
        )

    # Panels must break where the rate does: at each turning point, and where a record falls.
    scan = span.panels.split(_SCAN).edges
    slope = walk(scan)[1]
    turns = [root(1, 0, *scan[i : i + 2]) for i in np.flatnonzero(slope[1:] * slope[:-1] < 0)]
    scan = np.union1d(scan, turns)
    value = walk(scan)[0]
    marks = list(turns)
    for sign, record in zip((1, -1), records(value), strict=True):
        behind = (sign * value < record) & (record > 0)
        for i in np.flatnonzero(behind[:-1] & ~behind[1:]):
            marks.append(root(0, sign * record[i], *scan[i : i + 2]))
    edges = np.union1d(edges, marks)
    panels = Panels(edges, np.ones(len(edges) - 1, dtype=bool)).split()

    x = np.append(np.c_[panels.edges[:-1], panels.x], edges[-1])
    weight = np.append(np.c_[np.zeros_like(panels.width), panels.weight], 0)
    value, slope = walk(x)
    record = records(value)
    nu = height(1.0, value**2)
    leading = (np.abs(value) == np.where(value > 0, *record)) & (value * slope > 0)
    rate = leading * density(nu) * nu**2 * np.abs(slope)
    P = tail(height(1.0, record**2)).sum(axis=0)
    mismatch = abs(weight @ rate + P[0] - P[-1]) / P[-1]
    return Rate(x, weight, rate, 0 * rate, P, 0 * P, 10 * float(mismatch))
