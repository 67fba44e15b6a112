"""A posterior on a grid, for programs that import `observations.posterior`. `fit` does not use it.

It has a few settings of the shape, and the amplitude A. The waves grow as A², so one wave
spectrum for each shape gives the likelihood L at every amplitude, and a grid of shapes gives it on
the whole prior. The evidence is the prior's mean of L,

    Z = Σ over shapes s of w_s ∫ L(A² h²Ω_s) dlog A / log(A_stop/A_start),

and every other result is a like sum. A range is uniform on its own scale, so its weights w are the
trapezoid rule's; the values of a list count alike. Leaving out every second value of a range shows
how much the sum still depends on the grid.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, log, prod
from typing import Any, Self

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.inference._check import NO_LIKELIHOOD
from pbhwalk.inference._options import AMPLITUDE
from pbhwalk.inference._result import QUANTILES
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.observations.pulsars import Pulsars

_STEP, _FEWEST = 0.005, 200
"""The step in log₁₀A, a sixth of the posterior's width at one shape of today's data, and the
fewest steps."""
_MOST_CELLS, _CHUNK = 10**7, 4000
"""Pairs of shape and amplitude: in all, which bounds the memory, and in one call of ln L."""
_FINE, _MOST_FINE = 600, 12_000
"""A refined grid has about this many values on an axis, and at most this many shapes."""
_COARSE = 0.1
"""A grid is too coarse if half of it changes Z by this share, or a mean by this many σ."""
_PILED = 1 / 3
"""A posterior is cut off by its prior if its density there is this share of its peak."""
_LARGE, _MUCH = 0.3, 0.05
"""A, or a table's highest P(k), is near 1 from here on; and a share of the posterior that warns."""


@dataclass(frozen=True, eq=False)
class Axis:
    """The prior of one setting: uniform between the ends of its ``nodes``, or on a list."""

    key: str
    nodes: Array
    """Ascending values, or their log₁₀ if ``log``. Values that are no numbers count 0, 1, 2..."""
    log: bool = False
    listed: tuple[Any, ...] = ()
    """The values of a list, as they were given. A range has none."""

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.listed)

    @property
    def edges(self) -> Array:
        """The limits of the part of a range that each node stands for."""
        return np.r_[self.nodes[0], (self.nodes[1:] + self.nodes[:-1]) / 2, self.nodes[-1]]

    @property
    def weights(self) -> Array:
        """Each node's share of the prior."""
        widths = np.ones(len(self.nodes)) if self.listed else np.diff(self.edges)
        return widths / widths.sum()

    def halves(self) -> Iterator[Array]:
        """The factors on `weights` that leave out the odd, or else the even, inner nodes."""
        count = len(self.nodes)
        for first in () if self.listed else (0, 1):
            kept, weights = np.unique([0, *range(first, count, 2), count - 1]), np.zeros(count)
            weights[kept] = replace(self, nodes=self.nodes[kept]).weights
            yield weights / self.weights

    def value(self, index: int) -> Any:
        """The setting at a node."""
        if self.listed:
            return self.listed[index]
        return float(f"{10 ** self.nodes[index] if self.log else self.nodes[index]:.10g}")


def joint_weights(axes: Sequence[Axis]) -> Array:
    """The prior's share at each point of the grid of ``axes``."""
    weights = np.ones(())
    for axis in axes:
        weights = np.multiply.outer(weights, axis.weights)
    return weights


class Posterior:
    """A fit of ``pulsars`` by the spectra ``omega_h2``, at amplitudes within ``prior``.

    ``omega_h2`` is h²Ω at A = 1. It has a dimension for each of the ``shapes``, and then the
    pulsars' bins. In `axes` and in every array here, the amplitude follows the shapes.
    """

    def __init__(
        self, pulsars: Pulsars, shapes: Sequence[Axis], omega_h2: Array, prior: tuple[float, float]
    ) -> None:
        self.pulsars, self.shapes, self.omega_h2, self.prior = pulsars, shapes, omega_h2, prior
        spectra = omega_h2.reshape(-1, omega_h2.shape[-1])
        low, high = np.log10(prior)
        steps = min(max(ceil((high - low) / _STEP), _FEWEST), _MOST_CELLS // len(spectra))
        self.axes = [*shapes, Axis(AMPLITUDE, np.linspace(low, high, steps + 1), log=True)]
        squares = 100 ** self.axes[-1].nodes[:, None]
        chunks = np.array_split(spectra, min(ceil(len(spectra) * steps / _CHUNK), len(spectra)))
        values = np.concatenate([pulsars.ln_likelihood(each[:, None] * squares) for each in chunks])
        values = values.reshape(*omega_h2.shape[:-1], -1)
        self.best = tuple(map(int, np.unravel_index(values.argmax(), values.shape)))
        self.best_ln_likelihood = float(values.max())
        if self.best_ln_likelihood == -np.inf:
            raise PbhwalkError(NO_LIKELIHOOD)
        self.shares: Array = np.exp(values - self.best_ln_likelihood) * joint_weights(self.axes)
        """The posterior's share at each point of the grid."""
        self.ln_evidence = self.best_ln_likelihood + log(self.shares.sum())
        self.shares /= self.shares.sum()

    def marginal(self, *kept: int) -> Array:
        """The shares, summed over every axis but those ``kept``."""
        return _summed(self.shares, kept)

    def density(self, *kept: int) -> Array:
        """The same, over the prior's."""
        return self.marginal(*kept) / joint_weights([self.axes[index] for index in kept])

    def statistics(self, index: int) -> dict[str, Any]:
        """The mean, deviation and quantiles of one axis; and the share of each value of a list."""
        axis, shares = self.axes[index], self.marginal(index)
        found: dict[str, Any] = {}
        if axis.is_numeric:
            mean, std = _moments(axis.nodes, shares)
            if axis.listed:
                at = axis.nodes[np.searchsorted(np.cumsum(shares), QUANTILES)]
            else:
                at = np.interp(QUANTILES, np.r_[0, np.cumsum(shares)], axis.edges)
            quantiles = dict(zip(map(str, QUANTILES), at.tolist(), strict=True))
            found = {"log10": axis.log, "mean": mean, "std": std, "quantiles": quantiles}
        listed = {"values": list(axis.listed), "probabilities": shares.tolist()}
        return found | (listed if axis.listed else {})

    def below(self, amplitude: Array) -> Array:
        """For each shape, the posterior's share below its own ``amplitude``; none if it is NaN."""
        nodes = self.axes[-1].nodes
        place = np.nan_to_num((np.log10(amplitude) - nodes[0]) / (nodes[1] - nodes[0]))
        place = np.clip(place, 0, len(nodes) - 1)[..., None]
        left = np.minimum(place.astype(int), len(nodes) - 2)
        density, whole = self._along_amplitude
        low, high = (np.take_along_axis(density, left + step, -1) for step in (0, 1))
        part = place - left  # of the last step, over which the density is a line
        share = np.take_along_axis(whole, left, -1) + part * (low + part * (high - low) / 2)
        return share[..., 0]

    @cached_property
    def _along_amplitude(self) -> tuple[Array, Array]:
        """The share per step of the amplitude, and its integral up to each node."""
        weights = self.axes[-1].weights
        density = self.shares * (weights[1] / weights)
        return density, np.cumsum(density, axis=-1) - (density + density[..., :1]) / 2

    def grid_error(self, part: Array | None = None) -> float:
        """The error of ln Z from the grid of shapes, or else that of the sum of ``part``.

        ``part`` is a share of the posterior for each shape. The axes add in quadrature.
        """
        errors = []
        for index, axis in enumerate(self.shapes):
            error = self._halving(index)
            if part is not None:
                shares, own = self.marginal(index), _summed(part, [index])
                moves = [half @ own / (half @ shares + TINY) - own.sum() for half in axis.halves()]
                error = max(map(abs, [error * own.sum() * (1 - own.sum()), *moves]))
            errors.append(error)
        return float(np.linalg.norm(errors))

    def _halving(self, index: int) -> float:
        """What half of an axis's values change: Z by this share, or the mean by this many σ.

        Z alone would not do. Both halves give the same if a narrow peak is midway between values.
        """
        axis, shares = self.axes[index], self.marginal(index)
        mean, std = _moments(axis.nodes, shares)
        offsets = (axis.nodes - mean) / (std or 1)
        changes = [(half @ shares - 1, half @ (shares * offsets)) for half in axis.halves()]
        return float(np.abs(changes).max(initial=0))

    def refined(self) -> Self:
        """The posterior with more shapes on each range, for smooth contours and samples.

        It is a narrow ridge, which cannot be interpolated; but ln h²Ω is smooth, and can.
        """
        from scipy.interpolate import PchipInterpolator  # slow to load

        ranges = [index for index, axis in enumerate(self.shapes) if not axis.listed]
        room = _MOST_FINE / prod(len(axis.nodes) for axis in self.shapes)
        if not ranges or room < 1.5:
            return self
        shapes, ln_omega = list(self.shapes), np.log(self.omega_h2 + TINY)
        for index in ranges:
            nodes = shapes[index].nodes
            count = max(min(int(len(nodes) * room ** (1 / len(ranges))), _FINE), len(nodes))
            shapes[index] = replace(shapes[index], nodes=np.linspace(nodes[0], nodes[-1], count))
            ln_omega = PchipInterpolator(nodes, ln_omega, axis=index)(shapes[index].nodes)
        return type(self)(self.pulsars, shapes, np.exp(ln_omega), self.prior)

    def samples(self, count: int) -> dict[str, list[Any]]:
        """So many draws of equal weight, by key. The same fit always gives the same draws."""
        random, drawn = np.random.default_rng(0), {}
        for axis, cells in zip(self.axes, self._draw(count, random), strict=True):
            if axis.listed:
                drawn[axis.key] = [axis.listed[cell] for cell in cells]
            else:
                at = random.uniform(axis.edges[cells], axis.edges[cells + 1])
                drawn[axis.key] = [float(f"{x:.7g}") for x in (10**at if axis.log else at)]
        return drawn

    def _draw(self, count: int, random: np.random.Generator) -> tuple[Array, ...]:
        """Points of the grid: one from each of ``count`` equal parts of the posterior, shuffled."""
        totals = np.cumsum(self.shares)
        marks = (random.permutation(count) + random.random(count)) / count * totals[-1]
        return np.unravel_index(np.searchsorted(totals, marks), self.shares.shape)

    def doubts(self, height: Array) -> Iterator[str]:
        """Warnings. Each shape's ``height`` times A is what perturbation theory needs small."""
        for index, axis in enumerate(self.axes):
            if not axis.listed:
                yield from self._too_coarse(index)
                yield from self._cut_off(index)
        if (large := 1 - self.below(_LARGE / height).sum()) > _MUCH:
            yield (
                f"{large:.0%} of the posterior has an amplitude near or above 1 (over {_LARGE}), "
                "where the second-order waves are doubtful"
            )
        *shape, amplitude = self._draw(_CHUNK, np.random.default_rng(0))
        waves = self.omega_h2[tuple(shape)] * 100 ** self.axes[-1].nodes[amplitude, None]
        if (floored := self.pulsars.on_floor(waves).any(axis=-1).mean()) > _MUCH:
            yield (
                f"in {floored:.0%} of the posterior some pulsar bin is at its floor, where the "
                "data have no samples; these spectra fit badly, and the numbers rest on that floor"
            )

    def _too_coarse(self, index: int) -> Iterator[str]:
        axis = self.axes[index]
        if len(axis.nodes) < 3 or self._halving(index) > _COARSE:
            fix = "narrow its prior" if axis.key == AMPLITUDE else "raise `num`, or narrow it"
            yield (
                f"the grid of {axis.key} is too coarse for the posterior, as its "
                f"{len(axis.nodes)} values do not settle the results; {fix}"
            )

    def _cut_off(self, index: int) -> Iterator[str]:
        axis, density = self.axes[index], self.density(index)
        ends = [f"{axis.value(end):.3g}" for end in (0, -1) if density[end] > _PILED * max(density)]
        if ends:
            yield (
                f"the posterior piles up at the prior's edge, {axis.key} = {' and '.join(ends)}, "
                "so the results depend on where the prior ends; widen it, or quote it with them"
            )


def _summed(values: Array, kept: Sequence[int]) -> Array:
    return values.sum(axis=tuple(set(range(values.ndim)) - set(kept)))


def _moments(nodes: Array, shares: Array) -> tuple[float, float]:
    mean = np.average(nodes, weights=shares)
    return float(mean), float(np.sqrt(np.average((nodes - mean) ** 2, weights=shares)))
