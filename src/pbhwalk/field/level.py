"""Where the walk has a given height at one x: how likely that is, and how it then moves.

A Gaussian walk is at δ = L in one way. With δ = F′(ζ_G) δ_G it is so all along a curve in the plane
of ζ_G and δ_G, which `level_curve` covers with nodes. Either way the slope is Gaussian at a node.
"""

from dataclasses import dataclass

import numpy as np

from pbhwalk.field import level_curve
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import positive_part

_LOG_ROOT = 0.5 * np.log(2 * np.pi)
"""ln √(2π), the normalisation of a normal density."""
_INDEPENDENT = 1e-7
"""δ_G keeps at least this share of its variance apart from ζ_G, above the lattice's error."""
_AT_REST = 5.0
"""Only within so many standard deviations of rest does the slope's density need resolving."""
NEVER = -1e5
"""The logarithm of a density that has underflowed; finite, so that it can be interpolated."""


@dataclass(frozen=True, eq=False)
class Level:
    """Nodes on δ = L, in order of their point. The "slope" is δ′ − L′, that of the gap."""

    size: int
    """The number of points."""
    point: Array
    log_density: Array
    """Each node's share of the density of δ at L."""
    mean: Array
    spread: Array
    """The slope's mean and standard deviation."""
    blur: Array
    """Noise to add to the slope, so that its density at zero is finite for any spectrum."""
    normals: Array
    """The normal numbers of ζ_G and of what δ_G adds to it, of shape (fields, nodes)."""
    mix: Array
    """The slope's coefficients of ζ_G′ and δ_G′, of shape (fields, nodes)."""

    def part(self, nodes: slice) -> "Level":
        arrays = (
            self.point,
            self.log_density,
            self.mean,
            self.spread,
            self.blur,
            self.normals,
            self.mix,
        )
        return Level(self.size, *(array[..., nodes] for array in arrays))

    def total(self, values: Array) -> Array:
        """The sum over each point's nodes."""
        return np.bincount(self.point, values, self.size)

    def log_total(self, logs: Array) -> Array:
        """ln of the sum over each point's nodes, from their ``logs``; never below `NEVER`."""
        top = np.full(self.size, NEVER)
        np.maximum.at(top, self.point, logs)
        return top + np.maximum(log(self.total(np.exp(logs - top[self.point]))), 0)

    @property
    def log_rising(self) -> Array:
        """ln of each node's share of Rice's rate of up-crossings."""
        return self.log_density + log(positive_part(self.mean, self.spread) + TINY)

    @property
    def log_resting(self) -> Array:
        """ln of each node's share of the joint density of δ = L and no slope."""
        spread = np.hypot(self.spread, self.blur)
        return self.log_density - (self.mean / spread) ** 2 / 2 - np.log(spread) - _LOG_ROOT


def level(covariance: Covariance, x: Array, heights: Array, climb: Array, blur: float = 0) -> Level:
    """The level δ = ``heights``, which has the logarithmic slope ``climb`` at each x.

    ``heights`` has a row for each x, and the points are its elements in order. ``blur`` is in
    units of σ; if it is given, the nodes resolve `Level.log_resting` too.
    """
    row = np.arange(len(x)).repeat(heights.size // len(x))
    climbs = climb.repeat(heights.size // climb.size)
    if covariance.form:
        return _on_curves(covariance, x, row, heights.ravel(), climbs, blur)
    variance, drift, scatter, _ = (moment[row] for moment in covariance.moments(x))
    heights = heights.ravel()
    sigma = np.maximum(np.sqrt(variance), heights / 300)  # beyond any density that float64 holds
    nu = heights / sigma
    log_density = -nu * nu / 2 - np.log(sigma) - _LOG_ROOT
    mean, ones = (drift - climbs) * heights, np.ones((1, len(row)))
    return Level(
        len(row), np.arange(len(row)), log_density, mean, scatter, blur * sigma, nu[None], ones
    )


def _on_curves(
    covariance: Covariance, x: Array, row: Array, heights: Array, climb: Array, blur: float
) -> Level:
    form = covariance.form
    assert form
    gram = covariance.joint(x)  # δ_G, δ_G′, ζ_G, ζ_G′
    # ζ_G = σ_ζ g₁ and δ_G = along g₁ + apart g₂, with independent standard normals g₁ and g₂.
    sigma_zeta = np.sqrt(np.maximum(gram[2, 2], 1e-60))
    first = gram[2] / sigma_zeta
    variance = np.maximum(gram[0, 0], 1e-60)
    along = np.clip(first[0], -np.sqrt(variance), np.sqrt(variance))
    apart = np.sqrt(np.maximum(variance - along**2, _INDEPENDENT * variance))
    slopes = [3, 1]
    first, second = first[slopes], (gram[0, slopes] - along * first[slopes]) / apart
    rest = gram[np.ix_(slopes, slopes)] - first * first[:, None] - second * second[:, None]
    columns = np.vstack([first, second, rest[0], rest[1, 1], np.sqrt(variance)])
    plane = level_curve.Plane(form, heights, sigma_zeta[row], along[row], apart[row])

    def slope(at: level_curve.Place) -> tuple[Array, Array, Array, Array]:
        """The slope's mean and spread, its blur, and its coefficients."""
        on_g1, on_g2, free, sigma = np.split(columns.take(row[at.point], axis=1), [2, 4, 7])
        height = heights[at.point]
        mix = np.array([-height * at.stretch_slope / at.stretch, 1 / at.stretch])
        means = on_g1 * at.g1 + on_g2 * at.g2
        mean = mix[0] * means[0] + mix[1] * means[1] - climb[at.point] * height
        square = mix[0] * (mix[0] * free[0] + 2 * mix[1] * free[1]) + mix[1] ** 2 * free[2]
        return mean, np.sqrt(np.maximum(square, 0)), blur * sigma[0] * np.abs(mix[1]), mix

    segments = level_curve.cover(plane)
    if blur:
        ends = (slope(plane.at(segments.point, end)) for end in (segments.low, segments.high))
        before, after = (mean / np.hypot(spread, noise) for mean, spread, noise, _ in ends)
        near = (np.minimum(np.abs(before), np.abs(after)) < _AT_REST) | (before * after < 0)
        segments = segments.split(near * np.abs(after - before) / level_curve.LONGEST)
    nodes, weight = segments.nodes(plane)
    log_density = np.log(weight * np.abs(nodes.stretch) / plane.apart[nodes.point])
    log_density -= (nodes.g1**2 + nodes.g2**2) / 2 + 2 * _LOG_ROOT
    mean, spread, noise, mix = slope(nodes)
    normals = np.array([nodes.g1, nodes.g2])
    return CurvedLevel(
        len(row),
        nodes.point,
        log_density,
        mean,
        spread,
        noise,
        normals,
        mix,
        weight,
        nodes.steepness,
    )


@dataclass(frozen=True, eq=False)
class CurvedLevel(Level):
    """A level of a non-Gaussian walk, which also knows the course of its curves."""

    weight: Array
    """Each node's dg₁."""
    steepness: Array
    """dg₂/dg₁."""

    def rarity(self) -> Array:
        """ν²/2 for the straight boundary, at ν from the origin, that holds as much density."""
        length = self.weight * np.hypot(1, self.steepness)
        logs = np.log(length) - (self.normals**2).sum(axis=0) / 2 - _LOG_ROOT
        return np.clip(-self.log_total(logs), 1e-6, level_curve.FARTHEST**2 / 2)

    def above(self) -> Array:
        """The chance that δ > L. By Green's theorem it is ∮ exp(−r²/2) dθ/2π along the curve."""
        (g1, g2), square = self.normals, (self.normals**2).sum(axis=0)
        turn = np.sign(self.mix[1]) * (g2 - g1 * self.steepness) * self.weight / square
        return np.maximum(self.total(turn * np.exp(-square / 2)) / (2 * np.pi), 0)
