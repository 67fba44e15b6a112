"""How often has a walk that rises through its barrier been above it before?

Take a walk with given fields and a given slope at the crossing. At each earlier point of a grid its
fields are then normal, so its chance of lying above the barrier there is a normal tail. The sum of
those tails bounds the chance that it was above at any of them, and as an excursion spans several
points, it is usually a few times too high. We average that sum over the slope.

With non-Gaussianity we also average over a few places on the curve δ = b. At an earlier point the
chance then has no closed form. A tangent to the curve finds it well just before the crossing, and a
coarse quadrature well before. We take the greater of the two, and double it.
"""

import numpy as np
from scipy.special import ndtr

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.field._convolved import PATH_STEP, Convolved
from pbhwalk.field.level import level
from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre
from pbhwalk.solvers.walks.panels import Panels

_FLATTENING = 0.25
"""The chance is found at a few anchors, which are as dense as this power of the crossings. The same
power of the chance is interpolated between them."""
_ANCHORS = np.array([0.1, 0.22, 0.34, 0.46, 0.57, 0.67, 0.76, 0.84, 0.91, 0.96, 0.99, 1])
"""The anchors' quantiles in that density. They crowd toward the tail, where the chance grows."""
_PLACES = np.array([0.002, 0.04, 0.3, 0.7, 0.96, 0.998])
"""The places on a non-Gaussian walk's curve, as quantiles of ζ_G among its up-crossings. They reach
far out, since a walk with an extreme ζ_G is the likeliest to have crossed before."""
_PLACE_WEIGHTS = np.array([0.012, 0.118, 0.37, 0.37, 0.118, 0.012])
"""The share of the up-crossings for which each of those stands."""
_SLOPES = 7
"""The number of Gauss nodes in the slope."""
_STEEPEST = 5.0
"""Slopes are followed for so many standard deviations."""
_TANGENTS = 2
"""The rounds in which a tangent is moved toward the nearest point of the curve."""
_ZETAS = np.linspace(-4.5, 4.5, 13)[:, None]
"""The nodes of the quadrature over ζ_G, in standard deviations."""
_LOCAL_MARGIN = 2.0
"""The factor by which the estimate is raised for a non-Gaussian walk."""
_LEAST_SIZE = 1e-30
"""This keeps a ratio finite where a standard deviation vanishes."""
_JITTER = 1e-10
"""The share of each variance that is added as noise, so that rounding leaves none negative."""


def second_crossings(covariance: Convolved, barrier: Barrier, panels: Panels, rice: Array) -> Array:
    """An upper estimate of the share of the up-crossings that are not the first.

    It is given at the nodes of ``panels``, where ``rice`` is the rate of up-crossings.
    """
    low, high = panels.edges[0], panels.edges[-1]
    grid = np.arange(low, high, PATH_STEP)
    anchors, (b, climb) = _anchors(panels, rice), barrier(grid)
    anchor, weight, mix, zeta = _places(covariance, grid[anchors], b[anchors], climb[anchors])
    at, (value, slope) = anchors[anchor], covariance.loadings(low, len(grid))

    # A crossing fixes the fields, and the walk is at rest if δ′ has the barrier's slope.
    loadings = [*value[:, at], (mix[..., None] * slope[:, at]).sum(axis=0)]
    fields = [zeta * np.linalg.norm(loadings[0], axis=1)] if covariance.form else []
    basis, normals = _orthonormal(loadings, [*fields, b[at] / mix[-1], climb[at] * b[at]])
    slopes, slope_weights = _rising_slopes(normals[-1])

    # The fields' mean and covariance, for each pair of a crossing and an earlier point.
    crossing, earlier = np.nonzero(np.arange(len(grid)) < at[:, None])
    response = (basis[:, None] @ value.mT)[..., crossing, earlier]
    mean = (response[:-1] * normals[:-1, None, crossing]).sum(axis=0)[:, None]
    mean = mean + response[-1, :, None] * slopes[:, crossing]
    free = np.vecdot(value[:, None], value)[..., earlier] * (1 + _JITTER)
    free -= (response[:, :, None] * response[:, None]).sum(axis=0)
    if form := covariance.form:
        typical = (mean * slope_weights[:, crossing]).sum(axis=1)
        anywhere = _by_quadrature(form, b[earlier], typical, free)
        above = _LOCAL_MARGIN * np.maximum(_by_tangent(form, b[earlier], mean, free), anywhere)
    else:
        above = ndtr((mean[0] - b[earlier]) / np.sqrt(np.abs(free[0, 0]) + TINY))

    sums = np.array([np.bincount(crossing, row, len(at)) for row in above])
    chances = (np.minimum(sums, 1) * slope_weights).sum(axis=0)
    # No walk reaches an anchor that has no places, so its chance stays at 1.
    found = np.bincount(anchor, weight * (chances - 1), len(anchors)) + 1
    roots = np.interp(panels.x, grid[anchors], np.maximum(found, 0) ** _FLATTENING)
    return roots ** (1 / _FLATTENING)


def _anchors(panels: Panels, rice: Array) -> Array:
    """The indices of the points of the grid at which the chance is found."""
    x, tilted = panels.x - panels.edges[0], rice * np.exp(panels.x - panels.edges[-1])
    shares = np.maximum(rice / rice.max(), tilted / tilted.max())  # of P and of f_PBH
    running = (shares**_FLATTENING * panels.weight).cumsum()
    places = np.interp(running[-1] * _ANCHORS, running, x.ravel())
    return np.array(sorted({int(place / PATH_STEP) for place in places.tolist()}))


def _places(covariance: Convolved, x: Array, b: Array, climb: Array) -> tuple[Array, ...]:
    """A few places on the barrier at each x, or the only one of a Gaussian walk.

    Each has the number of its x, its share of the up-crossings there, the `Level.mix` of its slope,
    and its ζ_G in standard deviations.
    """
    if not covariance.form:
        return np.arange(len(x)), np.ones(len(x)), np.ones((1, len(x))), np.zeros(len(x))
    found = level(covariance, x, b, climb)
    logs, order = found.log_rising, np.lexsort((found.normals[0], found.point))
    running = np.cumsum(np.exp(logs - found.log_total(logs)[found.point])[order])
    reached = round(running[-1])
    node = order[np.searchsorted(running, np.arange(reached)[:, None] + _PLACES).ravel()]
    weight = np.tile(_PLACE_WEIGHTS, reached)
    return found.point[node], weight, found.mix[:, node], found.normals[0, node]


def _orthonormal(loadings: list[Array], values: list[Array]) -> tuple[Array, Array]:
    """Unit vectors e and numbers n, so that each e · z = n just if each loading · z = its value.

    This is Gram and Schmidt's process, for many sets at once: each array has a row for each set.
    """
    basis: list[Array] = []
    normals: list[Array] = []
    for loading, value in zip(loadings, values, strict=True):
        for unit, normal in zip(basis, normals, strict=True):
            along = np.vecdot(loading, unit)
            loading, value = loading - along[:, None] * unit, value - along * normal
        size = np.sqrt(np.vecdot(loading, loading)) + _LEAST_SIZE
        basis.append(loading / size[:, None])
        normals.append(value / size)
    return np.array(basis), np.array(normals)


def _rising_slopes(least: Array) -> tuple[Array, Array]:
    """Nodes w > ``least`` and weights that sum to 1, for the density (w − least) φ(w).

    The nodes crowd toward the least slope, since a slow walk was near the barrier just before.
    """
    nodes, weights = gauss_legendre(_SLOPES)
    low, high = np.maximum(least, -_STEEPEST), np.hypot(np.maximum(least, 0), _STEEPEST)
    slopes = low + (high - low) * nodes[:, None] ** 2
    shares = (nodes * weights)[:, None] * (slopes - least)
    shares *= np.exp((np.maximum(least, 0) ** 2 - slopes**2) / 2)
    return slopes, shares / (shares.sum(axis=0) + TINY)


def _by_tangent(form: LocalForm, b: Array, mean: Array, free: Array) -> Array:
    """The chance that δ > b, for ζ_G and δ_G of this ``mean`` and covariance ``free``.

    The curve δ = b is replaced by a tangent, which is moved toward its nearest point.
    """
    zeta, delta = mean
    for _ in range(_TANGENTS):
        gain, gain_slope = form.gain_and_slope(zeta)
        lever = gain_slope * delta  # ∂δ/∂ζ_G
        gap = b - gain * mean[1] + lever * (zeta - mean[0])
        toward_zeta, toward_delta = (row[0] * lever + row[1] * gain for row in free)
        variance = np.abs(lever * toward_zeta + gain * toward_delta) + _LEAST_SIZE**2
        # A tangent that passes far off would send the next one astray.
        stride = gap / np.maximum(variance, np.abs(gap) * np.sqrt(variance) / _STEEPEST)
        zeta, delta = mean[0] + stride * toward_zeta, mean[1] + stride * toward_delta
    return ndtr(-gap / np.sqrt(variance))


def _by_quadrature(form: LocalForm, b: Array, mean: Array, free: Array) -> Array:
    """The chance of `_by_tangent` from a coarse sum over ζ_G, which sees every branch of δ = b."""
    sigma = np.sqrt(np.abs(free[0, 0])) + _LEAST_SIZE
    along = free[0, 1] / sigma
    apart, gain = np.sqrt(np.abs(free[1, 1] - along**2)), form.gain(mean[0] + sigma * _ZETAS)
    chances = ndtr((gain * (mean[1] + along * _ZETAS) - b) / (np.abs(gain) * apart + _LEAST_SIZE))
    weights = np.exp(-(_ZETAS[:, 0] ** 2) / 2)
    return weights @ chances / weights.sum()
