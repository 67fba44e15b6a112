"""The mass function of critical collapse, from Rice's density of maxima.

A rare walk crosses once, and its excursion has one maximum, which is then its summit. So the factor
G of `summits` needs no sampling. It is the mean curvature of the walks at rest, and the density of
summits in x and in the height δ is

    p(δ, y′ = 0) · E[−y″ | δ, y′ = 0],    y = δ/b.

That counts a minimum as minus one maximum. So every excursion counts once, however many ripples it
has, and the density integrates to the mean number of up-crossings.
"""

from math import ceil

import numpy as np

from pbhwalk.collapse.barrier import LARGEST_COMPACTION
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field._convolved import Convolved
from pbhwalk.field.level import Level, level
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre
from pbhwalk.solvers.critical.density import _log_type_ii
from pbhwalk.solvers.critical.masses import (
    _FALL,
    BINS_TO_AN_E_FOLD,
    Heights,
    _type_ii_curves,
    greatest_height,
    masses_of,
    spread,
)
from pbhwalk.solvers.crossing import Summits
from pbhwalk.solvers.walks._rare_range import RareRange
from pbhwalk.solvers.walks.crossing_range import DEPTH, relevance
from pbhwalk.solvers.walks.panels import Rate, total_weights

_LONGEST_STEP = 0.05
"""The longest step in x, which resolves the barrier's curvature on the QCD dip."""
_STEPS_TO_EXPONENT = 7
"""The masses from one x spread over about the critical exponent in ln M. With so many steps to that
length in x, those from neighbouring points merge smoothly."""
_CLIMB = 0.15
"""How far in x a summit typically lies past its crossing."""
_HEIGHT_NODES = 16
"""The Gauss nodes that integrate the density over the height."""
_GRID_MARGIN = 3.0
"""The factor by which f_PBH, which weights the greater heights, may err more than the number."""
_BINNING = 1e-4
"""The relative error of f_PBH from the quadrature in height, and from binning the masses."""
_TYPE_II_RIPPLE = 0.05
"""The relative error of a single mass of type II, from sharing points in x among the bins."""
_HIDDEN = _BINNING / 10
"""Type II is left out of f(M) if, at every mass, it adds less than this share to the rest."""
_GAUSSIAN_HEIGHTS = 4
"""The heights at which the density is found. A cubic through four is exact for a Gaussian."""
_LOCAL_CELLS = 6
"""The intervals between those heights with non-Gaussianity."""
_BLUR = 1e-4
"""The noise added to the slope, in units of σ, to keep its density finite."""
_LEAST_CURVATURE = 1e-6
"""The mean of −y″ that is taken where minima outnumber maxima. It shows as a mismatch with P."""
_LEAST_VARIANCE = 1e-60
"""The variance that is given to a field which has none, or less by rounding."""
_DIFFERENCE = 1e-4
"""The step in ζ_G of the difference that gives F‴."""
_CUBIC_ERROR = 1 / 24
"""The most that a cubic errs between its nodes, over their fourth difference."""


def grid_of(rare: RareRange, scaling: Scaling, refinement: int = 1) -> Array:
    """Even points in x, no further apart than the width of the sharpest peak of the maxima."""
    low, high = rare.maxima
    density = max(rare.sharpness, 1 / _LONGEST_STEP, _STEPS_TO_EXPONENT / scaling.law.exponent)
    cells = refinement * ceil((high - low) * density)
    return low + (high - low) / cells * np.arange(cells + 1)


def maxima(rare: RareRange, crossing: Rate, scaling: Scaling, refinement: int) -> Summits:
    """The mass function, for the closed form's ``crossing``.

    A second maximum comes with a second up-crossing of its own height, which is rarer than one of
    the barrier. So the error of ``crossing``, which is mostly its second crossings, counts twice.
    The density's integral is scaled to P, and their mismatch shows the error of the grid.
    """
    x = grid_of(rare, scaling, refinement)
    step = np.full(len(x), x[1] - x[0])
    heights = _heights(rare, x, refinement)
    escapes = np.exp(_log_type_ii(rare.covariance, scaling.barrier, x))
    nodes, weights = gauss_legendre(_HEIGHT_NODES)
    number = heights.density(nodes**2) * heights.delta(nodes**2) @ (2 * nodes * weights)
    number = step * (number * (heights.top - heights.b) + escapes) + TINY
    ratio = number.sum() / crossing.P[-1]
    unresolved = _GRID_MARGIN * (_unresolved(heights, scaling) + abs(np.log(ratio))) + _BINNING
    doubts = np.interp(x - _CLIMB, crossing.x, crossing.rate_error / (crossing.rate + TINY))

    both = np.array([np.ones(len(x)), unresolved + 2 * doubts])  # for f, and for its error
    first, curves = spread(scaling, heights, step, lambda _, delta: both[..., None] * delta)
    # Linear collapse has no escapes, so there this excess need only be positive.
    excess = np.abs(LARGEST_COMPACTION - scaling.barrier.compaction(heights.b))
    type_ii = step * escapes * scaling.share(x, excess)
    mass_step = scaling.law.exponent / BINS_TO_AN_E_FOLD
    f_pbh = curves[0].sum() * mass_step + type_ii.sum()
    heaviest = scaling.log_mass(x, excess)
    beside = curves[0].take(np.ceil(heaviest / mass_step).astype(int) - first, mode="clip")
    if (type_ii / step > _HIDDEN * beside + np.exp(-DEPTH) * f_pbh).any():
        chances = both + np.array([[0], [_TYPE_II_RIPPLE]])
        nodes_of_type_ii = x, step, type_ii, heaviest
        curves += _type_ii_curves(scaling, *nodes_of_type_ii, chances, first, curves.shape[1])

    log_mass, rows = masses_of(first, curves[0], scaling)
    f, f_error = curves[:, rows] / ratio
    # The scaling to P moves f_PBH too, so the scales that make either total count.
    shares = total_weights(x) * number
    error = (shares @ unresolved / shares.sum(axis=1)).max() + 2 * crossing.abundance_error
    return Summits(log_mass, f, f_error, float(error), float(type_ii.sum() / f_pbh))


def _heights(rare: RareRange, x: Array, refinement: int) -> Heights:
    """The density of maxima over δ, from the barrier up to where it has become negligible."""
    span, step = rare.span, x[1] - x[0]
    # The barrier's curvature is a mean over each cell, so that no kink can fall between points.
    b, climb = span.barrier(x[0] + step / 2 * np.arange(-1, 2 * len(x)))
    b, climb, bend = b[1::2], climb[1::2], np.diff(climb[::2]) / step
    form, ceiling = rare.covariance.form, span.barrier.ceiling
    count = refinement * _LOCAL_CELLS + 1 if form else _GAUSSIAN_HEIGHTS

    def up_to(top: Array) -> Heights:
        deltas = b[:, None] + (top - b)[:, None] * (np.arange(count) / (count - 1))
        found = level(rare.covariance, x, deltas, climb, _BLUR)
        row, delta = found.point // count, deltas.ravel()[found.point]
        acceleration = _acceleration(rare.covariance, x, found, row, delta, climb)
        curvature = np.maximum((climb**2 + bend)[row] - acceleration, _LEAST_CURVATURE)
        logs = found.log_total(found.log_resting + np.log(curvature))
        return Heights(x, b, top, logs.reshape(-1, count))

    # The rarity grows as δ² for a Gaussian walk, and only as δ for a product of two fields.
    reach = 1 + 2 * _FALL / np.interp(x, span.panels.edges, span.nu) ** 2
    heights = up_to(np.minimum(b * (reach if form else np.sqrt(reach)), ceiling))
    if form and _cut_off(heights, ceiling).max() > np.exp(-_FALL / 2):  # a still heavier tail
        return up_to(greatest_height(rare.covariance, span.barrier, x))
    return heights


def _cut_off(heights: Heights, ceiling: float) -> Array:
    """About the share of the maxima at each x that is lost above the greatest height."""
    logs = heights.log_density
    matters = (heights.top < ceiling) & (relevance(heights.x, logs[:, 0]) > -DEPTH / 2)
    return np.exp(logs[:, -1] - logs.max(axis=1)) * matters


def _acceleration(
    covariance: Convolved, x: Array, found: Level, row: Array, delta: Array, climb: Array
) -> Array:
    """The mean of δ″/δ at each node of ``found``, for the walks that are at rest there.

    A node lies at the point ``row`` of ``x``, and at the height ``delta``.
    """
    rest, form = covariance.products(x), covariance.form
    values, slopes, seconds = ([2, 0], [3, 1], [5, 4]) if form else ([0], [1], [2])
    # Each of the fields is fixed in turn by one of the level's normal numbers. That moves the means
    # of their derivatives, and leaves the rest of their covariance.
    mean, sigmas = np.zeros((2 * len(values), len(row))), []
    for field, normal in zip(values, found.normals, strict=True):
        sigmas.append(np.sqrt(np.maximum(rest[field, field], _LEAST_VARIANCE)))
        response = rest[:, field] / sigmas[-1]
        mean += response[slopes + seconds].take(row, axis=1) * normal
        rest -= response[:, None] * response[: rest.shape[1]]
    # The walk's slope is then fixed at zero.
    rest = rest[slopes + seconds][:, slopes].take(row, axis=2)
    with_slope, square = (rest * found.mix).sum(axis=1), found.spread**2 + found.blur**2
    mean -= with_slope * (found.mean / square)
    linear = (found.mix * mean[len(slopes) :]).sum(axis=0)
    if not form:
        return linear / delta
    # δ″ has the further terms 2 F″ ζ_G′ δ_G′ + F‴ δ_G ζ_G′², and rest ties δ_G′ to ζ_G′.
    zeta, (lever, gain) = found.normals[0] * sigmas[0][row], found.mix
    second = lever * gain / delta
    third = (form.gain_and_slope(zeta + _DIFFERENCE)[1] - second) / _DIFFERENCE
    squared = mean[0] ** 2 + rest[0, 0] - with_slope[0] ** 2 / square
    crossed = (climb[row] * delta * mean[0] - lever * squared) / gain
    return (linear + 2 * second * crossed) / delta + third / gain * squared


def _unresolved(heights: Heights, scaling: Scaling) -> Array:
    """The grid's relative error in the number of maxima at each x.

    An even grid sums a Gaussian of width s with an error of 2 exp(−2π² s²/step²). A polynomial in
    the height errs in proportion to the next difference, which is nil for a Gaussian walk.
    """
    logs = heights.log_density
    bend = np.maximum(2 * logs[1:-1, 0] - logs[:-2, 0] - logs[2:, 0], TINY)  # step²/s²
    error = np.concatenate([[0], 2 * np.exp(-2 * np.pi**2 / bend), [0]])
    if logs.shape[1] > _GAUSSIAN_HEIGHTS:
        error += _CUBIC_ERROR * np.abs(logs[:, :5] @ [1, -4, 6, -4, 1])
        error += _cut_off(heights, scaling.barrier.ceiling)
    return np.minimum(error, 1)
