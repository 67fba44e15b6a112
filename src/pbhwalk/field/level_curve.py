"""Quadrature along the curve F′(ζ_G) δ_G = L, for many points at once.

With standard normals g₁ and g₂, such that ζ_G = σ_ζ g₁ and δ_G = along g₁ + apart g₂, it is

    g₂(g₁) = (L h(ζ_G) − along g₁) / apart,    h = 1/F′,

and only its parts nearest the origin matter. They can be a millionth of the range of g₁, for a
narrow spectrum, and there is a branch with δ_G < 0 beyond each zero of F′. So the range is cut
into segments, those that cannot come near are dropped, and the rest are cut again until short.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pbhwalk.field.non_gaussianity import STEEPEST, LocalForm
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.numerics.normal import FAR

FARTHEST = 60.0
"""The distance given to a curve that comes nowhere near."""
LONGEST = 2.0
"""The longest segment, in standard deviations."""
_ORDER = 4
"""The Gauss nodes on a segment. They integrate a unit Gaussian over the longest to about 1e-6."""
_DEPTH = 12.0
"""The e-folds below its peak to which the density is followed."""
_FIRST_CUTS = 32
"""The segments into which the whole range of g₁ is first cut."""
_LATER_CUTS = 4
"""The pieces into which a segment is cut in each later round."""
_MOST_ROUNDS = 24
"""The rounds after which a segment that is still too long is dropped."""
_MOST_PIECES = 16
"""The most pieces into which `Segments.split` cuts one segment."""
_BEND = 4.0
"""The most that bending may change r²/2 across a segment, times 8."""


class Place(NamedTuple):
    """Points on the curves."""

    point: Array
    g1: Array
    g2: Array
    steepness: Array
    """dg₂/dg₁."""
    stretch: Array
    stretch_slope: Array
    """h and dh/dζ_G."""


@dataclass(frozen=True, eq=False)
class Plane:
    """One curve for each element of the arrays."""

    form: LocalForm
    height: Array
    sigma_zeta: Array
    along: Array
    apart: Array

    def at(self, point: Array, g1: Array) -> Place:
        height, sigma, along = self.height[point], self.sigma_zeta[point], self.along[point]
        gain, gain_slope = self.form.gain_and_slope(sigma * g1)
        stretch = 1 / np.copysign(np.maximum(np.abs(gain), 1 / STEEPEST), gain)
        stretch_slope = -gain_slope * stretch**2
        g2 = (height * stretch - along * g1) / self.apart[point]
        steepness = (height * sigma * stretch_slope - along) / self.apart[point]
        return Place(point, g1, g2, steepness, stretch, stretch_slope)


class Segments(NamedTuple):
    """Intervals of g₁, in order of their point."""

    point: Array
    low: Array
    high: Array

    def split(self, pieces: Array) -> "Segments":
        pieces = np.clip(np.ceil(pieces), 1, _MOST_PIECES).astype(int)
        own = np.repeat(np.arange(len(pieces)), pieces)
        width = ((self.high - self.low) / pieces)[own]
        low = self.low[own] + width * (np.arange(len(own)) - (np.cumsum(pieces) - pieces)[own])
        return Segments(self.point[own], low, low + width)

    def nodes(self, plane: Plane) -> tuple[Place, Array]:
        """Gauss's nodes, and their weights in g₁."""
        nodes, weights = gauss_legendre(_ORDER)
        width = (self.high - self.low)[:, None]
        g1 = (self.low[:, None] + width * nodes).ravel()
        return plane.at(self.point.repeat(_ORDER), g1), (width * weights).ravel() + 1e-300


def cover(plane: Plane) -> Segments:
    """Short segments over all that matters of each curve; none for a curve beyond `FAR`."""
    count = len(plane.height)
    last = np.minimum(plane.form.limit * (1 - 2 / STEEPEST) / plane.sigma_zeta, FAR)
    segments = Segments(np.arange(count), np.full(count, -FAR), last)
    nearest = np.full(count, FAR**2)  # an upper bound on each curve's least r²
    finished = []
    for cuts in (_FIRST_CUTS, *[_LATER_CUTS] * _MOST_ROUNDS):
        # A row for each cut, a column for each segment.
        g1 = np.linspace(segments.low, segments.high, cuts + 1)
        ends = plane.at(segments.point, g1)
        least, most = _distances(ends)
        np.minimum.at(nearest, segments.point, most.min(axis=0))
        near = least < nearest[segments.point] + 2 * _DEPTH
        short = _is_short(ends, least)
        point = np.broadcast_to(segments.point, near.shape)
        done, segments = (
            Segments(point[which], g1[:-1][which], g1[1:][which])
            for which in (near & short, near & ~short)
        )
        finished.append(done)
        if not len(segments.point):
            break
    found: Array = np.concatenate(finished, axis=1)
    found = found[:, np.argsort(found[0], kind="stable")]
    return Segments(found[0].astype(int), found[1], found[2])


def _changes_sign(values: Array) -> Array:
    return (values[:-1] > 0) != (values[1:] > 0)


def _distances(ends: Place) -> tuple[Array, Array]:
    """Lower and upper bounds on each segment's least r² = g₁² + g₂²."""
    g1, g2, size, steepness = ends.g1, ends.g2, np.abs(ends.g2), np.abs(ends.steepness)
    pole = _changes_sign(ends.stretch)
    crosses = _changes_sign(g2) & ~pole
    square = g1 * g1 + g2 * g2
    most = np.minimum(square[:-1], square[1:])
    most = np.where(crosses, np.minimum(most, np.maximum(g1[:-1] ** 2, g1[1:] ** 2)), most)

    # Where g₂ turns, it may dip below both ends, but by no more than the gentler tangent does.
    dip = (
        _changes_sign(ends.steepness)
        * (g1[1:] - g1[:-1])
        * np.minimum(steepness[:-1], steepness[1:])
    )
    closest = np.maximum(np.minimum(size[:-1], size[1:]) - dip, 0)
    # At a pole of h the curve runs off to infinity, unless it has yet to turn that way.
    outward, growing = g2 * ends.stretch > 0, ends.stretch * ends.stretch_slope > 0
    escapes = outward[:-1] & outward[1:] & growing[:-1] & ~growing[1:]
    closest *= np.where(pole, escapes, ~crosses)
    return np.maximum(np.maximum(g1[:-1], -g1[1:]), 0) ** 2 + closest**2, most


def _is_short(ends: Place, least: Array) -> Array:
    """Whether Gauss's rule suits a segment. Near the origin, dθ needs shorter ones."""
    width, size = ends.g1[1:] - ends.g1[:-1], np.abs(ends.g2)
    square = width**2 + (ends.g2[1:] - ends.g2[:-1]) ** 2
    bend = np.abs(ends.steepness[1:] - ends.steepness[:-1]) * width
    straight = bend * (np.maximum(size[:-1], size[1:]) + LONGEST) < _BEND
    brief = square <= np.clip(least, (LONGEST / 50) ** 2, LONGEST**2)
    return brief & straight & ~_changes_sign(ends.stretch)
