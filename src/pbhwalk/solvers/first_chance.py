"""The chance that an up-crossing is the walk's first, as a function of x = ln τ.

It is sampled at anchors on a grid and interpolated in its logarithm. Anchors are added
where it curves, walks where its noise matters, and the grid is halved if it misses crossings.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.numerics.normal import height
from pbhwalk.solvers.conditioned import Walks
from pbhwalk.solvers.panels import ABUNDANCE_SLACK, Panels, tilts

_PILOT = 128
_BUDGET = 1.5e9
"""The most (walks × grid points) spent on one grid: some fifteen seconds."""
_MAX_POINTS = 2000
_ABRUPT = 0.25
"""A second difference of asinh w₀ along the grid that calls for a closer look."""
_SLACK = np.array([1, ABUNDANCE_SLACK])
_NEGLECTED = 1e-6
"""Covers the points that `conditioned` takes never to cross, and its low-rank factor."""


class Chance(NamedTuple):
    """At each node: the chance and its errors."""

    chance: Array
    error: Array
    """The whole error at the node."""
    bias: Array
    """The part that adds up coherently in integrals."""
    noise: Array
    """Three standard errors of the running integral of the rate."""
    tilted_noise: float
    """The same for ∫ τ dP, relative."""


@dataclass
class _Anchor:
    """Running sums of the estimates at one grid point."""

    walks: Walks
    index: int
    rng: np.random.Generator
    count: int = 0
    cost: float = 0.0
    unseen: float = 0.0
    """The standard error that allows for an outcome too rare to have been drawn."""
    sums: Array = field(default_factory=lambda: np.zeros(3))
    """Of the estimate, its square, and its rise on the coarse grid."""

    def draw(self, count: int) -> None:
        problem = self.walks.conditioned(self.index)
        self.count += count
        if problem.risk < _NEGLECTED / 2:
            self.sums[:2] = self.count
            return
        shift = problem.likeliest()
        if shift is None:
            self.unseen = 1e-40
            return
        self.cost = len(problem.room) * (1 + len(shift) / 40) + 4 * len(shift) + 40
        block = max(100_000 // (len(problem.room) + len(shift)), _PILOT)
        for done in range(0, count, block):
            fine, coarse = problem.sample(shift, min(block, count - done), self.rng)
            self.sums += fine.sum(), fine @ fine, (coarse - fine).sum()
        self.unseen = min(np.exp(-shift @ shift / 2) / self.count, problem.risk)

    def summary(self) -> tuple[float, float, float]:
        """The chance, its standard error, and the bias from crossings between grid points."""
        mean, square, rise = self.sums / self.count
        error = np.sqrt(max(square - mean**2, 0) / self.count + self.unseen**2)
        # The bias falls as step², so it is a third of the rise: remove that, and keep it as error.
        corrected = max(mean - rise / 3, mean / 2, self.unseen / 10)
        # A window with a kink makes δ′ rough, and then the bias may fall only as the step.
        return min(corrected, 1.0), error, rise * (2 if self.walks.kinked else 1) / 3


def first_chance(
    covariance: Covariance,
    threshold: float,
    panels: Panels,
    rice: Array,
    live: Array,
    tolerance: float,
    seed: int,
) -> Chance:
    """Estimate the chance at the ``live`` nodes, so that Σ rice · chance meets ``tolerance``."""
    mass = (rice * panels.weight * live).ravel()
    for grid, pieces in _grids(covariance, threshold, panels, rice, live):
        walks = Walks(covariance, threshold, subdivide(grid, pieces))
        found = _on_grid(walks, panels.x.ravel(), mass, tolerance, seed)
        del walks
        tilted = tilts(panels.x.ravel()) * mass
        bias = (tilted @ found.bias / (tilted @ found.chance + TINY) / _SLACK).max()
        if bias < 0.6 * tolerance:
            break
    chance, error, coherent = (values.reshape(rice.shape) for values in found[:3])
    return Chance(chance * live, np.where(live, error, 1), np.where(live, coherent, 1), *found[3:])


def turns(
    covariance: Covariance, threshold: float, panels: Panels, rice: Array, live: Array
) -> Array:
    """Points around which the chance may change faster than Rice's rate. Panels must end there."""
    grid, pieces = next(_grids(covariance, threshold, panels, rice, live))
    return np.linspace(grid[:-1][pieces > 1], grid[1:][pieces > 1], 5).ravel()


def _grids(
    covariance: Covariance, threshold: float, panels: Panels, rice: Array, live: Array
) -> Iterator[tuple[Array, Array]]:
    """Ever finer uniform grids, each with the number of pieces that its cells need."""
    low, high = panels.edges[0], panels.x[live].max()
    points = int(np.clip((high - low) / covariance.kernel.window.step, 48, _MAX_POINTS))
    mass = (rice * panels.weight * live).ravel()
    while points <= _MAX_POINTS:
        grid = np.linspace(low, high, points + 1)
        yield grid, _pieces(covariance, threshold, grid, panels.x.ravel(), mass)
        points *= 2


def _pieces(covariance: Covariance, threshold: float, grid: Array, x: Array, mass: Array) -> Array:
    """Subdivide the cells in which walks turn abruptly, as they do at a very narrow peak."""
    variance, drift, scatter, _ = covariance.moments(grid)
    # w₀ grows with ν, but a rare walk turns no more abruptly than a common one.
    nu = np.minimum(height(threshold, variance), 8)
    least = -drift * nu * np.sqrt(variance) / (scatter + 1e-150)
    turn = np.pad(np.abs(np.diff(np.arcsinh(np.clip(least, -1e6, 1e6)), 2)), 1)
    abrupt = np.maximum(turn[1:], turn[:-1]) > _ABRUPT
    share = abrupt * np.histogram(x, grid, weights=mass)[0]
    return np.where(share > np.sort(share)[-16], 16, 1)


def _on_grid(walks: Walks, x: Array, mass: Array, tolerance: float, seed: int) -> Chance:
    grid = walks.x
    place = np.interp(x, grid, np.arange(len(grid)))
    usable = np.interp(grid, x, mass > 0, left=0) == 1
    usable[np.floor(place[mass > 0]).astype(int)] = True
    usable[np.ceil(place[mass > 0]).astype(int)] = True
    usable &= (walks.least < 14) & (walks.nu < 45)
    usable[0] = True
    # Where no walk crosses upward the chance is undefined: nodes take the nearest usable point.
    points = np.flatnonzero(usable)
    nearest = points[np.rint(np.interp(place, points, np.arange(len(points)))).astype(int)]
    inside = usable[np.floor(place).astype(int)] & usable[np.ceil(place).astype(int)]
    place = np.where(inside, place, nearest)
    run_ends = usable & ~(np.append(usable[1:], False) & np.append(False, usable[:-1]))
    stride = max(4, len(points) // 64)
    short = np.diff(grid) < np.diff(grid).max() / 2
    chosen = np.append(short, False) | np.append(False, short)
    chosen[::stride] = True
    new = np.flatnonzero(run_ends | (usable & chosen))

    anchors: dict[int, _Anchor] = {}
    tilted = tilts(x) * mass
    for _ in range(30):
        for index in map(int, new):
            rng = np.random.default_rng([seed, len(grid), index])
            anchors[index] = _Anchor(walks, index, rng)
            anchors[index].draw(_PILOT)
        ordered = [anchors[index] for index in sorted(anchors)]
        fit = _Fit(ordered, place, tilted, usable, inside)
        new = fit.missing_anchors(tolerance)
        extra = np.zeros(len(ordered), dtype=int) if len(new) else fit.missing_walks(tolerance)
        if not len(new) and not extra.any():
            break
        for anchor, count in zip(ordered, extra, strict=True):
            if count:
                anchor.draw(int(count))
    return fit.result(mass)


class _Fit:
    """The anchors' estimates, interpolated to nodes at fractional grid positions ``place``."""

    def __init__(
        self, anchors: list[_Anchor], place: Array, tilted: Array, usable: Array, inside: Array
    ) -> None:
        self.anchors, self.place = anchors, place
        self.at = np.array([anchor.index for anchor in anchors] + [anchors[-1].index + 1])
        value, error, bias = np.array([anchor.summary() for anchor in anchors + anchors[-1:]]).T
        self.value, self.noise, self.missed = value, error / value, bias / value
        self.left = np.minimum(np.searchsorted(self.at, place, side="right") - 1, len(anchors) - 1)
        self.gap = np.diff(self.at)
        self.part = (place - self.at[self.left]) / self.gap[self.left]
        self.chance = np.exp(np.interp(place, self.at, np.log(value)))
        shares = tilted * self.chance
        self.shares = shares / (shares.sum(axis=1, keepdims=True) + TINY) / _SLACK[:, None]
        self.lever = np.array([self._gather(share) for share in self.shares])

        # The curvature of ln chance at each anchor, and so the error of a line between anchors.
        self.joined = np.append(usable, False)[self.at[:-1] + 1]
        span = (self.gap[1:] + self.gap[:-1]) / 2
        curvature = np.diff(np.diff(np.log(value)) / self.gap) / span
        curvature *= self.joined[1:] & self.joined[:-1]
        jitter = np.hypot(self.noise[1:], self.noise[:-1]) / self.gap
        real = np.maximum(np.abs(curvature) - 2 * (jitter[1:] + jitter[:-1]) / span, 0)
        real, signed = np.pad(real, 1), np.pad(curvature, 1)
        sag = self.gap**2 / 8 * self.joined
        # Between adjacent points nothing more can be seen, so allow for a kink or a jump there.
        hidden = np.where(self.gap == 1, 4, 1)
        self.bend = np.minimum(np.maximum(real[1:], real[:-1]) * sag * hidden, 1)
        # A steep fall to a chance too small to measure could come anywhere in its gap.
        blind = (np.maximum(self.noise[1:], self.noise[:-1]) > 0.5) | (self.bend == 1)
        blind &= self.joined & (np.abs(np.diff(np.log(value))) > 1)
        self.bend[blind] = 1
        self.cliff = (blind * np.maximum(value[1:], value[:-1]))[self.left] / self.chance
        # So could a fall beyond the last usable point, unless the chance there is all but one.
        self.cliff += ~inside * np.minimum(5 * np.sqrt(np.abs(1 - self.chance)), 1)
        # Noise cancels in the signed sum, which shows a curvature too faint for single anchors.
        signed = np.clip((signed[1:] + signed[:-1]) / 2 * sag, -1, 1)
        self.faint = float(np.abs(self.shares @ signed[self.left]).max())

    def _gather(self, weights: Array) -> Array:
        """Hand the nodes' weights to the anchors on either side."""
        left = np.bincount(self.left, weights * (1 - self.part), len(self.at))
        return left + np.bincount(self.left + 1, weights * self.part, len(self.at))

    def missing_anchors(self, tolerance: float) -> Array:
        share = np.bincount(self.left, self.shares.max(axis=0), len(self.gap))
        blame = share * self.bend
        wanted = self.bend > 0.02
        if blame.sum() > tolerance / 8:
            wanted |= blame > tolerance / 8 / len(blame)
        if self.faint > tolerance / 4 and len(self.at) < 200:
            wanted |= share > 0.1 / len(share)
        return (self.at[:-1] + self.gap // 2)[wanted & (self.gap > 1) & self.joined]

    def missing_walks(self, tolerance: float) -> Array:
        """How many more walks each anchor needs, shared out to minimise the cost (Neyman)."""
        count, cost = np.array([(anchor.count, anchor.cost) for anchor in self.anchors]).T
        effect = (self.lever * self.noise)[:, :-1]
        allowed = max(tolerance - (self.shares @ self._bias()).max(), 0.4 * tolerance) / 3
        wanted = np.zeros_like(count)
        for row in effect[np.linalg.norm(effect, axis=1) > allowed]:
            spread, price = row * np.sqrt(count), np.sqrt(cost + 1)
            wanted = np.maximum(wanted, 1.2 * spread / price * (spread @ price) / allowed**2)
        # The tails count for nothing in the totals, but each point of them is a result too.
        pointwise = count * (self.noise[:-1] / (40 * tolerance)) ** 2
        wanted = np.maximum(wanted, np.minimum(pointwise, 0.8 / max(tolerance, 1e-5)))
        extra = np.where(wanted > 1.05 * count, np.minimum(wanted, 8 * count) - count, 0)
        extra *= cost > 0
        left = _BUDGET - count @ cost
        return (extra * min(left / (extra @ cost + 1), 1) * (left > _BUDGET / 20)).astype(int)

    def _bias(self) -> Array:
        missed = np.interp(self.place, self.at, self.missed)
        return self.bend[self.left] + self.cliff + missed + self.faint + _NEGLECTED

    def result(self, mass: Array) -> Chance:
        bias = self.chance * self._bias()
        noise = 3 * self.chance * np.interp(self.place, self.at, self.noise)
        scale = (mass * self.chance).sum() + TINY
        running = 3 * scale * np.sqrt(np.cumsum((self.lever[0] * self.noise) ** 2))
        tilted_noise = 3 * ABUNDANCE_SLACK * float(np.linalg.norm(self.lever[1] * self.noise))
        so_far = np.minimum(running[self.left + 1], np.cumsum(mass * noise))
        return Chance(self.chance, np.minimum(bias + noise, 1), bias, so_far, tilted_noise)
