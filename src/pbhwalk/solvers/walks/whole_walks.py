"""Whole smooth walks on a grid, drawn through a given height and slope at one of its points.

The summits, and the up-crossings of a non-Gaussian walk, need to see all of each conditioned walk.
A walk's Gaussian fields are L z, for a low-rank factor L and standard normals z. The fields and
their slopes at one point depend on only two directions in z, or four with non-Gaussianity. We set
those components to the wanted values, and draw all the others freely.

`LevelSampler` draws the values at the point, `WholeWalks` holds L, and `WalksThroughPoint` joins
the two.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from pbhwalk.field.level import CurvedLevel, Level
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.numerics.cholesky import covariance_root
from pbhwalk.numerics.normal import density, quick_normals
from pbhwalk.solvers.walks.walk import Walk

_SAFE = 5.0
"""A point whose fields must stray this many standard deviations is taken never to cross."""
_SLOPES = 24
"""The Gauss nodes from which a rising slope is drawn."""
_STEEPEST = 7.0
"""The standard deviations to which those nodes reach."""
_SETTLED = 1e-4
"""Below this σ²(δ_G)/σ²(ζ_G), a logarithmic walk crosses with ζ_G within 1 % of its limit."""
_CACHE = 300_000
"""The numbers in one block of walks, so that it stays in the processor's cache."""
_LEAST_BLOCK = 24
"""The fewest pairs of walks in a block."""


class PointValues(NamedTuple):
    """What is fixed at the point, for each walk. See `Level` for the first two."""

    normals: Array
    mix: Array
    slope: Array
    """The walk's slope, in standard deviations from its mean."""


def _choose(level: Level, points: Array, weights: Array, rng: np.random.Generator) -> Array:
    """For each of ``points``, a node in proportion to ``weights``, which are at most 1."""
    running = np.append(0, np.cumsum(weights))
    low, high = (np.searchsorted(level.point, points, side) for side in ("left", "right"))
    target = running[low] + rng.random(points.shape) * (running[high] - running[low])
    return np.clip(np.searchsorted(running, target, "right") - 1, low, high - 1).clip(0)


class LevelSampler:
    """Draws the `PointValues` of walks at a given height, which are level there or else rising."""

    def __init__(self, level: Level, rising: bool) -> None:
        self.level, self.rising = level, rising
        logs = level.log_rising if rising else level.log_resting
        self.log_total = level.log_total(logs)
        self._weights = np.exp(logs - self.log_total[level.point])

    def draw(self, points: Array, rng: np.random.Generator) -> PointValues:
        """The values of one walk for each element of ``points``, flattened."""
        own = slice(*np.searchsorted(self.level.point, [points.min(), points.max() + 1]))
        if own.start == own.stop:  # no walk gets there, so any values will do
            blank = np.ones((len(self.level.mix), points.size))
            return PointValues(blank, blank, blank[0])
        part = self.level.part(own)
        if isinstance(self.level, CurvedLevel):
            node = _choose(part, points.ravel(), self._weights[own], rng)
        else:  # a Gaussian walk has one node to a point
            node = points.ravel() - own.start
        mean, spread = part.mean[node], part.spread[node]
        if self.rising:
            slope = _rising_slopes(-mean / (spread + 1e-100), rng)
        else:  # the slope, given that it cancels the blur
            whole = np.hypot(spread, part.blur[node])
            slope = (
                part.blur[node] * rng.standard_normal(len(node)) - mean * spread / whole
            ) / whole
        return PointValues(part.normals[:, node], part.mix[:, node], slope)


def _rising_slopes(least: Array, rng: np.random.Generator) -> Array:
    """Draws of w > ``least`` with the density (w − least) φ(w)."""
    least = np.clip(least, -1e6, 30)
    low, high = np.maximum(least, -_STEEPEST), np.hypot(np.maximum(least, 0), _STEEPEST)
    nodes, weights = gauss_legendre(_SLOPES)
    slopes = low + (high - low) * nodes[:, None]
    running = np.cumsum(weights[:, None] * (slopes - least) * density(slopes), axis=0)
    chosen = (running < rng.random(len(least)) * running[-1]).sum(axis=0)
    return slopes[chosen, np.arange(len(least))]


class WholeWalks:
    """A low-rank factor of the walk's Gaussian fields on the grid ``x``."""

    def __init__(self, walk: Walk, x: Array) -> None:
        self.x, self.form, self._settles = x, walk.covariance.form, not walk.returns_to_zero
        factor = covariance_root(walk.covariance.field_matrix(x), walk.rank_tolerance)
        # Spare columns let even a monochromatic walk have four directions to fix.
        self.factor = np.pad(factor, ((0, 0), (0, 4))).reshape(len(x), -1, factor.shape[1] + 4)
        """L, of shape (points, fields, rank); the fields are ζ_G and δ_G, or δ_G alone."""
        self.variance = np.vecdot(self.factor, self.factor)
        self._single = self.factor.astype(np.float32)

    def factor_in(self, precision: type[np.floating]) -> Array:
        return self._single if precision is np.float32 else self.factor

    def delta(self, fields: Array) -> Array:
        """δ from its fields, which are the second axis."""
        return self.form.delta(fields[:, 0], fields[:, 1]) if self.form else fields[:, 0]

    def through(self, index: int | Array) -> "WalksThroughPoint":
        """The directions that fix the fields and their slopes at an inner point.

        Given an array of points, every array of the result has that axis first.
        """
        before, here, after = (self.factor[index + shift] for shift in (-1, 0, 1))
        left, right = (np.diff(self.x)[index + shift][..., None, None] for shift in (-1, 0))
        slopes = (right / left * (here - before) + left / right * (after - here)) / (left + right)
        basis, triangle = np.linalg.qr(np.concatenate([here, slopes], axis=-2).mT)
        signs = np.where(triangle.diagonal(axis1=-2, axis2=-1) < 0, -1, 1)
        basis, triangle = basis * signs[..., None, :], triangle * signs[..., None]
        points, fields, rank = self.factor.shape
        response = np.tensordot(basis, self.factor.reshape(-1, rank), (-2, 1)).mT
        response = response.reshape(*np.shape(index), points, fields, -1)
        zeta, delta = self.variance[index, 0], self.variance[index, -1]
        settled = self._settles and np.any(delta < _SETTLED * zeta)
        precision = np.float64 if settled else np.float32
        return WalksThroughPoint(self, basis, triangle[..., fields:, fields:], response, precision)


@dataclass(frozen=True, eq=False)
class WalksThroughPoint:
    """The walks of `WholeWalks`, split into what is fixed at one point and what stays free.

    It may stand for several such points at once. They are then the "…" of each shape below.
    """

    paths: WholeWalks
    basis: Array
    """The fixed directions in z, of shape (…, rank, directions)."""
    slopes: Array
    """The fields' slopes in the last half of those directions."""
    response: Array
    """How each direction moves the fields, of shape (…, grid, fields, directions)."""
    precision: type[np.floating]
    """Single precision is twice as fast, but cannot tell how near ζ_G is to a limit."""

    @formerly(pins="values")
    def coefficients(self, values: PointValues, rng: np.random.Generator) -> Array:
        """The components of z in the fixed directions, of shape (…, directions, walks).

        Two fields have two slopes. Only the mixture that is the walk's slope is fixed, and the
        other is drawn.
        """
        slope = values.slope[..., None, :]
        if values.mix.shape[-2] == 1:
            return np.concatenate([values.normals, slope], axis=-2)
        along = self.slopes @ values.mix
        along /= np.linalg.norm(along, axis=-2, keepdims=True) + 1e-150
        free = rng.standard_normal(along.shape)
        free += along * (slope - (along * free).sum(axis=-2, keepdims=True))
        return np.concatenate([values.normals, free], axis=-2)

    def risky(self, coefficients: Array, barrier: Array) -> Array:
        """Where on the grid walks like these might pass ``barrier``, with two points to spare."""
        *batch, points, fields, directions = self.response.shape
        mean = self.response.reshape(*batch, -1, directions) @ coefficients
        mean = mean.astype(self.precision).reshape(-1, fields, mean.shape[-1])
        free = self.paths.variance - np.einsum("...d,...d->...", self.response, self.response)
        stray = _SAFE * np.sqrt(np.maximum(free, 0)).astype(self.precision).reshape(-1, fields, 1)
        corners = [[[1]]] if fields == 1 else [[[a], [b]] for a in (1, -1) for b in (1, -1)]
        limit = np.broadcast_to(barrier, (*batch, points)).reshape(-1, 1)
        above = np.zeros(mean[:, 0].shape, dtype=bool)
        for corner in np.array(corners, self.precision):
            above |= self.paths.delta(mean + stray * corner) > limit
        risky = above.any(axis=1).reshape(*batch, points)
        for _ in range(2):
            risky[..., 1:] |= risky[..., :-1]
            risky[..., :-1] |= risky[..., 1:]
        return risky

    def walks(
        self, points: Array, coefficients: Array, rng: np.random.Generator
    ) -> Iterator[Array]:
        """δ at ``points``, of shape (…, points), in blocks of shape (points, …, kinds, 2, count).

        ``coefficients`` has the shape (…, directions, kinds, count). Walks of all kinds share their
        free part, which each takes with both signs.
        """
        *batch, directions, kinds, count = coefficients.shape
        fields, rank = self.paths.factor.shape[1:]
        response = np.take_along_axis(self.response, points[..., None, None], axis=-3)
        response = response.reshape(*batch, -1, directions)
        factor = self.paths.factor_in(self.precision)[points].reshape(*batch, -1, rank)
        response, basis = response.astype(self.precision), self.basis.astype(self.precision)
        block = max(_CACHE // (2 * kinds * fields * points.size), _LEAST_BLOCK)
        for start in range(0, count, block):
            fixed = coefficients[..., start : start + block].astype(response.dtype)
            size = fixed.shape[-1]
            values = response @ np.tile(fixed, 2).reshape(*batch, directions, -1)
            z = quick_normals(rng, rank, prod(batch) * size).reshape(rank, *batch, size)
            z = np.moveaxis(z, 0, -2)
            noise = factor @ (z - basis @ (basis.mT @ z))
            values = values.reshape(*batch, -1, kinds, 2 * size)
            values += np.concatenate([noise, -noise], axis=-1)[..., None, :]
            values = values.reshape(*batch, -1, fields, kinds, 2, size)
            values = np.moveaxis(values, (len(batch), len(batch) + 1), (0, 1))
            yield self.paths.delta(values).astype(np.float32, copy=False)
