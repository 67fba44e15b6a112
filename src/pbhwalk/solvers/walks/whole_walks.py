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
from typing import NamedTuple

import numpy as np

from pbhwalk.field.level import Level
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.numerics.cholesky import covariance_root
from pbhwalk.numerics.normal import density, quick_normals
from pbhwalk.solvers.walks.walk import Walk

_SAFE = 5.0
"""A point whose fields must stray this many standard deviations is taken never to cross."""
_SLOPES, _STEEPEST = 24, 7.0
"""A rising slope is drawn from so many Gauss nodes, which reach this many standard deviations."""
_SETTLED = 1e-4
"""Below this σ²(δ_G)/σ²(ζ_G), a logarithmic walk crosses with ζ_G within 1 % of its limit."""
_CACHE = 150_000
"""The numbers in one block of walks, so that it stays in the processor's cache."""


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
        """One for each element of ``points``, flattened."""
        own = slice(*np.searchsorted(self.level.point, [points.min(), points.max() + 1]))
        if own.start == own.stop:  # no walk gets there, so any values will do
            blank = np.ones((len(self.level.mix), points.size))
            return PointValues(blank, blank, blank[0])
        part = self.level.part(own)
        node = _choose(part, points.ravel(), self._weights[own], rng)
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
        """Of shape (points, fields, rank); the fields are ζ_G and δ_G, or δ_G alone."""
        self.variance = np.vecdot(self.factor, self.factor)

    def delta(self, fields: Array) -> Array:
        """δ from its fields, which are the second axis."""
        return self.form.delta(fields[:, 0], fields[:, 1]) if self.form else fields[:, 0]

    def through(self, index: int) -> "WalksThroughPoint":
        """The directions that fix the fields and their slopes at an inner point."""
        before, here, after = self.factor[index - 1 : index + 2]
        left, right = np.diff(self.x[index - 1 : index + 2])
        slopes = (right / left * (here - before) + left / right * (after - here)) / (left + right)
        basis, triangle = np.linalg.qr(np.vstack([here, slopes]).T)
        signs = np.where(triangle.diagonal() < 0, -1, 1)
        basis, triangle = basis * signs, triangle * signs[:, None]
        response = (self.factor.reshape(-1, len(basis)) @ basis).reshape(len(self.x), len(here), -1)
        settled = self._settles and self.variance[index, -1] < _SETTLED * self.variance[index, 0]
        precision = np.float64 if settled else np.float32
        return WalksThroughPoint(
            self, basis, triangle[len(here) :, len(here) :], response, precision
        )


@dataclass(frozen=True, eq=False)
class WalksThroughPoint:
    """The walks of `WholeWalks`, split into what is fixed at one point and what stays free."""

    paths: WholeWalks
    basis: Array
    slopes: Array
    """The fields' slopes in the last half of the basis."""
    response: Array
    """Of shape (points, fields, basis)."""
    precision: type[np.floating]
    """Single precision is twice as fast, but cannot tell how near ζ_G is to a limit."""

    @formerly(pins="values")
    def coefficients(self, values: PointValues, rng: np.random.Generator) -> Array:
        """The components of z in the fixed directions.

        Two fields have two slopes. Only the mixture that is the walk's slope is fixed, and the
        other is drawn.
        """
        along = self.slopes @ values.mix
        along /= np.sqrt((along * along).sum(axis=0)) + 1e-150
        free = rng.standard_normal(along.shape)
        free += along * (values.slope - (along * free).sum(axis=0))
        return np.vstack([values.normals, free])

    def risky(self, coefficients: Array, barrier: Array) -> Array:
        """The points at which walks like these might pass ``barrier``, and their neighbours."""
        mean = (self.response @ coefficients).astype(self.precision)
        free = self.paths.variance - np.vecdot(self.response, self.response)
        stray = _SAFE * np.sqrt(np.maximum(free, 0)).astype(self.precision)[..., None]
        corners = [[[1]]] if mean.shape[1] == 1 else [[[a], [b]] for a in (1, -1) for b in (1, -1)]
        highest = np.max(
            [
                self.paths.delta(mean + stray * np.array(corner, self.precision))
                for corner in corners
            ],
            axis=(0, 2),
        )
        return np.convolve(highest > barrier, np.ones(5), "same") > 0

    def walks(
        self, points: Array, coefficients: Array, rng: np.random.Generator
    ) -> Iterator[Array]:
        """δ at ``points``, in blocks of shape (points, kinds, 2, count).

        ``coefficients`` has the shape (basis, kinds, count). Walks of all kinds share their free
        part, which each takes with both signs.
        """
        response = self.response[points].reshape(-1, self.basis.shape[1])
        free = self.paths.factor[points].reshape(len(response), -1) - response @ self.basis.T
        response, free = response.astype(self.precision), free.astype(np.float32)
        kinds, count = coefficients.shape[1:]
        block = max(_CACHE // (2 * kinds * len(response)), 16)
        for start in range(0, count, block):
            fixed = coefficients[..., start : start + block].astype(response.dtype)
            mean = (response @ fixed.reshape(len(fixed), -1)).reshape(len(response), kinds, -1)
            noise = free @ quick_normals(rng, free.shape[1], mean.shape[2])
            fields = np.empty((len(response), kinds, 2, mean.shape[2]), self.precision)
            np.add(mean, noise[:, None], out=fields[:, :, 0])
            np.subtract(mean, noise[:, None], out=fields[:, :, 1])
            delta = self.paths.delta(fields.reshape(len(points), -1, *fields.shape[1:]))
            yield delta.astype(np.float32, copy=False)
