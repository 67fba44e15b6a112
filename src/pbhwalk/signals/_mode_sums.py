"""Ω₂ and Ω₄, the waves of three and of four modes, by a lattice rule that follows the spectrum.

A wave k is always made by two legs, p and k − p, each a mode of ζ_G or a pair of them. With K(p)
the wave's amplitude, and ⟨X⟩ 3π times the integral of X over the legs' spectra,

    Ω₀ = 2 ⟨K K⟩ over two modes,
    Ω₂ = 16 ⟨K K̃⟩ over two modes  +  8 ⟨K (K + K′)⟩ over a mode and a pair,
    Ω₄ = 32 ⟨K̃ K̃⟩ over two modes  +  8 ⟨K (K + K′)⟩ over two pairs.

K̃(p) is the sum of K(p + r) over all modes r of ζ_G. K′ is the sum of K over the two other ways to
share the same modes between the legs. These are the diagrams of arXiv:2105.01659.

The legs' lengths take two dimensions of the lattice, in which the resonance is tamed. Each such
triangle gets a few points in six more, which hold r or the ways in which the pairs split. All are
drawn from the spectrum within what the triangle allows, so a single mode, a far tail or a second
peak wastes no points. The points are always the same, so the result is repeatable.

Wavenumbers and power are in the units of `Modes`. The wave points along z, and the legs lie in the
plane y = 0.
"""

from dataclasses import dataclass
from functools import cache
from math import ceil, pi
from typing import Any

import numpy as np

from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.signals._binned import SIDE, Bins, Modes, running_sum
from pbhwalk.signals.kernel import RESONANCE

_TRIANGLES = 1024
"""The points of the lattice in the legs' lengths."""
_SMEARING = (8, 2424, 1417, 3689, 517, 91, 2849, 3369)
"""The lattice's generating vector for K̃, chosen component by component for the least worst-case
error. Its first entry is also the number of points to a triangle."""
_SPLITTING = (16, 4848, 393, 6325, 3245, 287, 7491, 6525)
"""The generating vector for K′, which has the same triangles."""
_GROUPS = 16
"""The lattice is this many shifted copies of a smaller one, whose scatter shows the error."""
_SAFETY = 1.8
"""The stated error over the standard error of those groups. They offset each other, so it is about
three standard deviations of the whole lattice, or more."""
_AIM = 7e-3
"""The lattice is shifted and summed again until that error is this share of each order."""
_MOST_PASSES = 24
"""The most shifts of the lattice for one k."""
_REACH = (1e-7, 1e10)
"""The lengths of leg, in units of k, beyond which the weight is below 1e-26."""
_QUANTILES = (np.arange(1024) + 0.5) / 1024
"""The quantiles of the lengths among which r is drawn."""
_LONGEST_MODE = 30
"""An r above this many times the legs' length is taken at that, where rounding cannot swamp K̃."""
_ROUNDED = 4e-3
"""K of a displaced leg has its resonance rounded over this share of the displacement, so that no
sum jumps when a setting carries a point across it."""
_SINGLE = 1e-7
"""The rounding of the single precision in which those K are found."""
_LEAST_CHANCE = 1e-150
"""A chance below this has a square that underflows."""

_Vector = tuple[Any, Any, Any]


def mode_sums(modes: Modes, k: float, floor: Array) -> tuple[Array, Array]:
    """Ω₀, Ω₂ and Ω₄ at one k, and the lattice's absolute error in each.

    Ω₂ and Ω₄ are each sought to a share of their value plus their entry in ``floor``.
    """
    legs = _legs(modes, k)
    passes = [_one_pass(modes, *legs, _points(0))]
    values, variances = passes[0][:, 1:]
    needed = (_SAFETY**2 * variances / (_AIM * (np.abs(values) + floor)) ** 2).max()
    # A further pass sets in gradually, so that the result does not jump there.
    count = np.clip(needed, 1, _MOST_PASSES)
    weights = np.minimum(2 * (count - np.arange(ceil(count))), 1)
    weights /= weights.sum()
    passes += [_one_pass(modes, *legs, _points(seed)) for seed in range(1, len(weights))]
    values, variances = np.tensordot(weights, passes, 1)
    return values, _SAFETY * np.sqrt(variances * (weights @ weights))


@dataclass(frozen=True)
class _Points:
    """One shifted copy of the lattice. The last axis of each array counts the triangles."""

    first: Array
    """The quantile of the first leg's length."""
    stretch: Array
    """The Jacobian of the map that crowds those quantiles towards 0 and 1."""
    second: Array
    """The coordinate that places the second leg."""
    length: Array
    """For each of two independent modes r, which of the `_QUANTILES` its length has."""
    direction: Array
    """Their x, y and z, for a length of 1."""
    way: Array
    """How the second leg and the first split, if they are pairs; see `Modes.split`."""
    moment: Array
    """Where between two nodes each of those ways leaps, if it does."""
    turn: Array
    """The cosine and the sine of the angle about the leg at which each does."""


@cache
def _points(seed: int) -> _Points:
    shift = np.random.default_rng(seed).random((len(_SMEARING), 1, 1))

    def lattice(generator: tuple[int, ...]) -> tuple[Array, Array]:
        steps = np.arange(generator[0] * _TRIANGLES).reshape(-1, _TRIANGLES)
        points = (np.multiply.outer(generator, steps) / steps.size + shift) % 1
        return points[:2, 0], points[2:].reshape(3, 2, *steps.shape)

    (first, second), (quarter, length, height) = lattice(_SMEARING)
    turn, lesser, greater = lattice(_SPLITTING)[1]
    z = 2 * height - 1
    across = np.sqrt(1 - z * z) * [np.cos(pi / 2 * quarter), np.sin(pi / 2 * quarter)]
    return _Points(
        first=first**2 * (3 - 2 * first),
        stretch=6 * first * (1 - first),
        second=second,
        length=(len(_QUANTILES) * length).astype(int),
        direction=np.array([*across, z], np.float32),
        way=SIDE * (SIDE * lesser).astype(int) + (SIDE * greater).astype(int),
        moment=(SIDE * greater % 1).astype(np.float32),
        turn=np.array([np.cos(2 * pi * turn), np.sin(2 * pi * turn)], np.float32),
    )


class _Legs:
    """The bins of a spectrum within reach of a wave k, in units of k, as legs are drawn from them.

    A bin is drawn in proportion to its weight times a ``favour``, which guesses at the integrand
    and is given at the edges.
    """

    def __init__(self, bins: Bins, k: float, favour: Array | float = 1.0) -> None:
        length = np.minimum(bins.edges / k, _REACH[1])
        cube = length * length * length
        # K vanishes with either leg, and grows as the logarithm of long ones.
        favour = favour * cube / (1 + cube) * np.log(np.e + length) + TINY
        start, stop = np.searchsorted(length, _REACH)
        self.k, self.edges, self.weight, self.favour = k, np.array(_REACH), np.zeros(1), np.ones(2)
        if stop - start > 1:
            self.edges, self.favour = length[start:stop], favour[start:stop]
            self.weight = k * bins.weight[start : stop - 1]
        self.sum = running_sum(self.weight * (self.favour[1:] + self.favour[:-1]) / 2)

    def below(self, length: Array) -> Array:
        """The running sum of the weights at each length."""
        return np.interp(length, self.edges, self.sum)


def _locate(wanted: Array, running: Array) -> tuple[Array, Array]:
    """The bin in which a ``running`` sum is as ``wanted``, and the share of that bin below it."""
    place = np.interp(wanted, running, np.arange(len(running), dtype=float))
    index = np.minimum(place.astype(int), len(running) - 2)
    return index, place - index


def _within(at_edges: Array, index: Array, share: Array) -> Array:
    start = at_edges[index]
    return start + share * (at_edges[index + 1] - start)


def _legs(modes: Modes, k: float) -> tuple[_Legs, _Legs]:
    """Single modes and pairs. K̃ grows with the variance of the modes that are below a leg."""
    bins = modes.single
    softer = np.interp(bins.edges + k, bins.edges[1:], np.cumsum(bins.area))
    return _Legs(bins, k, np.sqrt(softer)), _Legs(modes.pairs, k)


class _Triangles:
    """Legs of lengths u and v that close on the wave, with their weights in ⟨ ⟩."""

    def __init__(self, first: _Legs, second: _Legs, points: _Points) -> None:
        self.k = first.k
        self.u, first_weight = _first_leg(first, second, points)
        self.v, second_weight = _second_leg(second, self.u, points)
        # 3π d³p P(u) P(v)/(4π)² u³ v³, with d³p = 2π u v du dv
        self.weight = 3 / 8 * first_weight * second_weight
        d, s = self.v - self.u, self.v + self.u
        x2, z = np.maximum((1 - d * d) * (s * s - 1) / 4, 0), -d * s / 2
        self.amplitude = np.array(_amplitude(x2, np.zeros(1), z, TINY))
        """K of the first leg, which is that of the second too."""
        self.x, self.z = np.sqrt(x2).astype(np.float32), z.astype(np.float32)
        """The first leg is (x, 0, 1/2 + z), and the second (−x, 0, 1/2 − z)."""

    def mean(self, one: Array, other: Array) -> Array:
        """⟨ ⟩ of the product of two amplitudes, by each group of the lattice."""
        terms = self.weight * (one[0] * other[0] + one[1] * other[1])
        return terms.reshape(-1, _GROUPS).mean(axis=0)


def _first_leg(first: _Legs, second: _Legs, points: _Points) -> tuple[Array, Array]:
    """Lengths and weights. A bin is drawn by the weight of the legs that can close its triangle."""
    edges = first.edges
    chance = first.favour * (second.below(edges + 1) - second.below(np.abs(edges - 1)))
    total = np.append(0, np.cumsum(first.weight * (chance[1:] + chance[:-1]) / 2))
    index, share = _locate(points.first * total[-1], total)
    # The chance is linear inside a bin, so a weight does not jump from one bin to the next.
    start, stop = chance[index], chance[index + 1]
    here = np.sqrt((1 - share) * start * start + share * stop * stop) + _LEAST_CHANCE
    length = _within(edges, index, share * (start + stop) / (start + here))
    return length, points.stretch * total[-1] / here


def _second_leg(second: _Legs, u: Array, points: _Points) -> tuple[Array, Array]:
    """Lengths and weights, given the first leg's length ``u``.

    The leg grows from the resonance to its longest, and then from its shortest to the resonance.
    That puts the resonance at the lattice's seam, towards which the points crowd as t³.
    """
    shortest, longest = np.abs(u - 1), u + 1
    low, high = second.below(shortest), second.below(longest)
    resonance = np.minimum(np.maximum(second.below(RESONANCE - u), low), high)
    under, over = (np.sqrt(np.sqrt(np.abs(end - resonance))) + TINY for end in (low, high))
    is_over = (under + over) * points.second < over
    share = np.where(is_over, over, under) / (under + over)
    t = np.where(is_over, points.second, 1 - points.second) / share
    span = np.where(is_over, high, low) - resonance
    place = _locate(resonance + span * t * t * t * (4 - 3 * t), second.sum)
    weight = 12 * t * t * (1 - t) * np.abs(span) / share / _within(second.favour, *place)
    v = _within(second.edges, *place)
    return np.minimum(np.maximum(v, shortest), longest), weight


def _amplitude(x2: Array, y2: Array, z: Array, width: Array | float) -> tuple[Array, Array]:
    """The real part of K for the wave's two phases in time, of a leg (x, y, 1/2 + z).

    ``x2`` and ``y2`` are squares. With d, s, a and q as in `kernel`,

        K = 4 (x + iy)² (a/q³) · (a ln|(3 − d²)/(3 − s²)| + 2q,  π a Θ(s − √3)).

    Within ``width`` of the resonance, in (s² − 3)/2, straight lines of the same area take the place
    of the logarithm and the step.
    """
    z2 = z * z
    # The logarithm cancels to three orders for a short leg, so the axis is kept at a distance.
    mean = np.maximum(x2 + y2, np.sqrt(np.finfo(z.dtype).eps))
    mean += z2
    mean += 0.25  # (u² + v²)/2
    product = np.sqrt(mean - z)
    product *= np.sqrt(mean + z)  # u v
    half_s2 = mean + product
    ratio = (mean - 1.5) / product  # a/q
    front = (x2 - y2) * ratio / product
    second = front * ratio
    detuning = half_s2 - 1.5
    distance = np.maximum(np.abs(detuning), width)
    ramp = detuning / distance
    first = np.log((1.5 - z2 / half_s2) / distance)
    first += 2 * (1 - np.abs(ramp))
    first *= second
    first += 2 * front
    second *= (ramp + 1) * (pi / 2)
    return first, second


def _smeared(bins: Bins, legs: _Triangles, points: _Points) -> Array:
    """Two independent estimates of K̃ at each triangle."""
    # Four turns of r about the wave cancel K up to (p/r)², so a long r is drawn that rarely.
    # Triangles whose sizes are within a factor of 4 share one table of r.
    size = legs.u + legs.v
    usual = np.log2(size).mean()
    table = np.maximum(np.rint((np.log2(size) - usual) / 2), 0).astype(int)
    long = 2 ** (usual + 2 * np.arange(table.max() + 1))
    excess = np.minimum(bins.middle / (legs.k * long[:, None]), _REACH[1])
    totals = np.cumsum(bins.area / (1 + excess * excess), axis=1)
    r = np.array([np.interp(_QUANTILES * t[-1], np.append(0, t), bins.edges) for t in totals])
    r = np.minimum(r / legs.k, _LONGEST_MODE * long[:, None]).astype(np.float32)
    r = r.take(table * len(_QUANTILES) + points.length)
    x, y, z = points.direction * r
    z += legs.z
    width = _ROUNDED * r + _SINGLE
    sums = np.zeros((2, *z.shape), np.float32)
    for along, across in ((x, y * y), (y, x * x)):
        for turned in (legs.x + along, legs.x - along):
            first, second = _amplitude(turned * turned, across, z, width)
            sums[0] += first
            sums[1] += second
    sums *= 1 + (r / long[table].astype(np.float32)) ** 2
    return totals[table, -1] / 4 * sums.mean(axis=2).swapaxes(0, 1).astype(float)


def _lesser_mode(modes: Modes, legs: _Triangles, points: _Points, first: bool) -> _Vector:
    """The x, y and z of the lesser mode in the ``first`` leg, or else in the second."""
    length, x, z = (legs.u, legs.x, 0.5 + legs.z) if first else (legs.v, -legs.x, 0.5 - legs.z)
    leg = int(first)
    along, across = modes.split(legs.k * length, points.way[leg], points.moment[leg])
    cosine, sine = across * points.turn[:, leg]
    return along * x + cosine * z, sine * length.astype(np.float32), along * z - cosine * x


def _exchanged(legs: _Triangles, first: _Vector, second: _Vector) -> Array:
    """K′, given each leg's lesser mode. That of the second leg joins either part of the first."""
    (x, y, z), (other_x, other_y, other_z) = first, second
    dx, dy, dz = other_x - x, other_y - y, other_z - z
    width = _ROUNDED * np.sqrt(dx * dx + dy * dy + dz * dz) + _SINGLE
    one = _amplitude((other_x + x) ** 2, (other_y + y) ** 2, other_z + (z - 0.5), width)
    other = _amplitude((legs.x + dx) ** 2, dy * dy, legs.z + dz, width)
    return np.array([(a + b).mean(axis=0) for a, b in zip(one, other, strict=True)])


def _one_pass(modes: Modes, single: _Legs, pairs: _Legs, points: _Points) -> Array:
    """Ω₀, Ω₂ and Ω₄ by one copy of the lattice, and the variances that its groups suggest."""
    two = _Triangles(single, single, points)
    three = _Triangles(single, pairs, points)
    four = _Triangles(pairs, pairs, points)
    one, other = _smeared(modes.single, two, points)
    of_three = _exchanged(three, (0, 0, 0), _lesser_mode(modes, three, points, first=False))
    of_four = _exchanged(four, *(_lesser_mode(modes, four, points, leg) for leg in (True, False)))
    of_modes = [
        2 * two.mean(two.amplitude, two.amplitude),
        8 * two.mean(two.amplitude, one + other),
        32 * two.mean(one, other),
    ]
    of_pairs = [
        np.zeros(_GROUPS),
        8 * three.mean(three.amplitude, three.amplitude + of_three),
        8 * four.mean(four.amplitude, four.amplitude + of_four),
    ]
    groups = np.array([of_modes, of_pairs])
    return np.sum([groups.mean(axis=-1), groups.var(axis=-1, ddof=1) / _GROUPS], axis=1)
