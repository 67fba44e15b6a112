"""The range of rare crossings, from one scan of a `Convolved` covariance.

`crossing_range` halves its panels until any walk is resolved. A rare, smooth walk needs less: its
rate goes as exp(−ν²/2 − w₀²/2), with w₀ the standardised slope at which it is at rest, and both
terms are smooth enough to be read from an even scan.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.field._convolved import Convolved
from pbhwalk.field.covariance import CEILING_STEP, Covariance
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.walks.crossing_range import CORE, DEPTH, CrossingRange, relevance
from pbhwalk.solvers.walks.non_gaussian import walk_of
from pbhwalk.solvers.walks.panels import Panels

_SCAN_STEP = 0.1
"""The step in x of the scan."""
_LEAST_NU = 2.0
"""Below this ν so many walks cross twice that no closed form is tried."""
_GREATEST_NU = 33.0
"""Above this ν the tails of the crossing rate underflow."""
_RARITY_CHANGE = 5.0
"""The change of ν²/2 that a panel's nodes resolve."""
_TURN_CHANGE = 2.5
"""The change of w₀ that they resolve, while it is between the two of `_TURNING`."""
_TURNING = (-4.0, 10.0)
"""The w₀ below which all walks at the barrier rise, and above which none does."""
_WIDEST = 0.3
"""The widest panel, in x."""
_GAIN_POINTS = 1001
"""The values of ζ_G, on each side of zero, among which the greatest F′ is sought."""


class RareRange(NamedTuple):
    """Where a rare walk crosses, and where it has its maxima."""

    span: CrossingRange
    covariance: Convolved
    """The span's own."""
    maxima: tuple[float, float]
    """The range of x that holds the maxima above the barrier."""
    sharpness: float
    """One over the width in x of the sharpest peak in their density."""


def quick_covariance(covariance: Covariance, barrier: Barrier) -> Convolved | None:
    """The `Convolved` covariance, if the walk dies away and meets no corner of the barrier."""
    if not walk_of(covariance, barrier).returns_to_zero:
        return None
    convolved = Convolved.of(covariance)
    return None if not convolved or len(barrier.corners(*convolved.ends)) else convolved


def rare_range(covariance: Covariance, barrier: Barrier) -> RareRange | None:
    """The range of the crossings; None unless they are rare, and a `quick_covariance` has all."""
    if not (convolved := quick_covariance(covariance, barrier)):
        return None
    walk, x = walk_of(convolved, barrier), np.arange(*convolved.ends, _SCAN_STEP)
    variance, drift, scatter, _ = walk.moments(x)
    nu = height(1.0, variance)
    if not _LEAST_NU < nu.min() < _GREATEST_NU:
        return None
    rarity, resting = nu * nu / 2, -drift / (scatter + 1e-150)
    depth = relevance(x, -rarity)
    live = _cells(depth > -DEPTH)
    if live[0] or live[-1] or _crosses_elsewhere(convolved, barrier, x, rarity):
        return None

    turn = np.diff(resting.clip(*_TURNING))
    pieces = live * (np.abs(np.diff(rarity)) / _RARITY_CHANGE + np.abs(turn) / _TURN_CHANGE)
    first, last = np.flatnonzero(live)[[0, -1]]
    marks = np.append(0, np.cumsum(pieces[first : last + 1] + _SCAN_STEP / _WIDEST))
    count, kept = ceil(marks[-1]), slice(first, last + 2)
    places = marks[-1] / count * np.arange(count + 1)
    edges, edge_nu = (np.interp(places, marks, values[kept]) for values in (x, nu))
    span = CrossingRange(convolved, barrier, Panels(edges, np.ones(count, bool)), edge_nu)

    # Maxima have a density that goes as exp(−ν²/2 − w₀²/2), and may all lie within one cell.
    turns = (resting[:-1] < 0) != (resting[1:] < 0)
    on_the_way = (resting < 0) & (depth > -2 * CORE)  # where walks may reach type II
    holding = _cells(on_the_way | (depth - resting**2 / 2 > -DEPTH)) | (live & turns)
    first, last = np.flatnonzero(holding)[[0, -1]]
    core = _cells(depth > -CORE)
    curvature = np.abs(np.diff(rarity, 2))[core[1:] & core[:-1]].max()
    steepest = np.abs(np.diff(resting))[core & turns].max(initial=0)
    sharpness = float(np.sqrt(curvature + steepest**2) / _SCAN_STEP)
    return RareRange(span, convolved, (x[first], x[last + 1]), sharpness)


def _cells(points: Array) -> Array:
    """The cells of the scan that have one of these ``points`` at either end."""
    return points[1:] | points[:-1]


def _crosses_elsewhere(covariance: Covariance, barrier: Barrier, x: Array, rarity: Array) -> bool:
    """Whether crossings outside the scan, which found this ν²/2 along ``x``, might matter.

    They would if the fields could reach the barrier within so many standard deviations as are
    `DEPTH` e-folds rarer than the peak, with the weight that f_PBH or the mean mass gives them.
    """
    far, ceiling = covariance.ceiling
    outside, peak = (far < x[0]) | (far > x[-1]), rarity.argmin()
    stray = np.sqrt(2 * (rarity[peak] + DEPTH + np.abs(far[outside] - x[peak])))
    delta = stray * np.sqrt(ceiling[outside])
    if form := covariance.form:
        reach = stray * np.sqrt(covariance.power.areas(CEILING_STEP).sum())  # that of ζ_G
        zeta = np.linspace(0, reach.max(), _GAIN_POINTS)
        greatest = np.maximum.accumulate(np.abs(form.gain(np.array([zeta, -zeta]))).max(axis=0))
        delta *= np.interp(reach, zeta, greatest)
    return bool(delta.max() > barrier.lowest)
