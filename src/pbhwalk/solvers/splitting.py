"""First crossing of a smooth walk when crossings are common, by splitting.

At a high amplitude most walks cross early. Yet f_PBH weights a crossing by τ, and so rests on the
few walks that hold out until late. Conditioning on an up-crossing does badly there, as nearly every
such walk has crossed before, and plain sampling spends its time on walks that no longer count.

So we step a population of walks forward together. Whenever some have crossed, their places go to
copies of the survivors, which then take their own ways, and every weight is multiplied by the share
that survived. That is fixed-effort splitting (Garvels 2000), and it is unbiased. Each walk that
crosses is also followed to its summit. The population is made of independent groups, whose scatter
gives the error.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky

from pbhwalk import progress
from pbhwalk.collapse.critical import Scaling
from pbhwalk.numerics.arrays import TINY, Array, round_up
from pbhwalk.numerics.cholesky import normalise
from pbhwalk.numerics.normal import quick_normals, tail
from pbhwalk.solvers.critical.counted import SummitCount, find_summits
from pbhwalk.solvers.walks.crossing_range import CrossingRange
from pbhwalk.solvers.walks.panels import SIGMAS, Rate, total_weights

_GREATEST_NU = 3.0
"""Plain walks cross often enough to be counted only if ν falls below this at some scale."""
_COMMON = 2.0
"""Splitting is quicker than Rice's method once a walk has so many up-crossings on average."""
_COMMON_WITH_SUMMITS = 0.2
"""The mean number of up-crossings from which splitting is quicker if summits are wanted too."""
_WIDE = 3.0
"""Crossings cover a wide range of scales if the up-crossings are this many times the peak of P1."""
_GROUP = 128
"""The walks in a group."""
_BATCH = 32
"""The groups that are stepped at once."""
_STAGE = 16
"""The grid points from one copying to the next."""
_LEFT_OUT = 1e-5
"""The share of the up-crossings that the grid leaves out at each end."""
_CLIMB = 1.0
"""The longest distance in x from a walk's crossing to its summit."""
_JITTER = 1e-6
"""The share of white noise that lets an unpivoted Cholesky factor exist, whatever the rounding."""
_FORGOTTEN = 1e-5
"""The share of a point's variance, from its remote past, that is dropped to band the factor."""
_MOST_POINTS = 3000
"""The most points in a grid."""
_BUDGET = 7e8
"""The most work spent on walks, in normal numbers drawn: some ten seconds."""
_TERMS_TO_A_NUMBER = 400
"""So many terms in a row of the Cholesky factor cost as much as drawing one normal number."""
_SUMMITS_COST = 2.5
"""The factor by which following walks to their summits raises the work."""


def applies(span: CrossingRange) -> bool:
    """Whether the walks are smooth, die away at small scales, and cross often enough to count."""
    smooth = not span.covariance.kernel.window.rough and span.walk.returns_to_zero
    return bool(smooth and span.nu.min() <= _GREATEST_NU)


def suits(span: CrossingRange, with_summits: bool) -> bool:
    """Whether splitting is the quicker method: if many walks cross, over a wide range of scales."""
    upcrossings = _upcrossings(span)[1].sum()
    common = _COMMON_WITH_SUMMITS if with_summits else _COMMON
    return bool(upcrossings > max(common, _WIDE * tail(span.nu.min())))


def solve(
    span: CrossingRange, allowed: tuple[float, float], seed: int, scaling: Scaling | None = None
) -> Rate:
    """Mean rates over the cells of an even grid, and the summits if there is a ``scaling``.

    ``allowed`` holds the relative errors to reach in P and in f_PBH. If the budget does not reach
    them, the result states the errors that it has.
    """
    low, high = _extent(span)
    cells = int(min(round_up((high - low) / span.first_step(allowed[0])), _MOST_POINTS))
    while True:
        population = _Population(span, np.linspace(low, high, cells + 1), seed, scaling)
        population.add(_BATCH)
        # A finer grid leaves fewer walks, so it is no use once their noise would hide its gain.
        least_noise = population.noise() * np.sqrt(population.groups / population.most_groups)
        limits = np.where([False, population.too_late], np.inf, allowed)
        fine_enough = population.bias() < np.maximum(limits, least_noise) / 2
        if fine_enough.all() or 2 * cells > _MOST_POINTS:
            break
        cells *= 2
    while population.groups + _BATCH <= population.most_groups:
        noise = population.noise()
        if (noise <= np.maximum(limits - population.bias(), limits / 3)).all():
            break
        progress.report(f"splitting: {population.groups * _GROUP:,} walks, error {noise[1]:.2g}")
        population.add(_BATCH)
    return population.result()


def _upcrossings(span: CrossingRange) -> tuple[Array, Array]:
    """The panels' nodes x, and a walk's mean number of up-crossings that each stands for."""
    x = span.panels.x.ravel()
    return x, span.walk.upcrossings(x) * span.panels.weight.ravel()


def _extent(span: CrossingRange) -> tuple[float, float]:
    """The range of x in which a population could see a crossing that matters to P or f_PBH.

    It always includes ``tau_min``, where the tables begin.
    """
    x, upcrossings = _upcrossings(span)
    so_far = np.cumsum(total_weights(x) * upcrossings, axis=1)
    first = np.searchsorted(so_far[0], _LEFT_OUT * min(so_far[0, -1], 1))
    last = np.searchsorted(so_far[1], (1 - _LEFT_OUT) * so_far[1, -1])
    low = min(x[first], span.start if span.start > -np.inf else np.inf)
    return low, span.reach if span.stops else min(max(x[last], span.start) + _CLIMB, span.reach)


class _CausalFactor:
    """The walk on a grid as L z, with L lower triangular, so that its past needs only earlier z.

    Each point has one row of L and one new normal number. With non-Gaussianity it has two of each,
    for ζ_G and δ_G.
    """

    def __init__(self, span: CrossingRange, x: Array) -> None:
        self.form, self.barrier = span.covariance.form, span.barrier(x)[0].astype(np.float32)
        self.fields = 2 if self.form else 1
        correlation = span.covariance.field_matrix(x)
        sigma = normalise(correlation)
        np.fill_diagonal(correlation, 1 + _JITTER)
        factor = cholesky(correlation, lower=True, overwrite_a=True, check_finite=False)
        remembered = np.cumsum(factor**2, axis=1) > _FORGOTTEN
        self._matrix = (factor * remembered * sigma[:, None]).astype(np.float32)
        self._memory = np.minimum.accumulate(remembered.argmax(axis=1)[::-1])[::-1]
        """For each row, the first column on which it or any later row depends."""
        terms = np.arange(len(factor)) - self._memory
        self.cost = float(np.sum(1 + terms / _TERMS_TO_A_NUMBER))
        """The work of one walk, in the units of `_BUDGET`."""

    def columns(self, start: int, stop: int) -> slice:
        """The normal numbers on which the points from ``start`` to ``stop`` depend."""
        return slice(self._memory[self.fields * start], self.fields * stop)

    def walks(self, z: Array, start: int, stop: int, which: Array | slice = slice(None)) -> Array:
        """y = δ/b at those points, for the walks that are the columns ``which`` of z."""
        rows, columns = slice(self.fields * start, self.fields * stop), self.columns(start, stop)
        values = self._matrix[rows, columns] @ z[columns][:, which]
        delta = self.form.delta(values[::2], values[1::2]) if self.form else values
        return delta / self.barrier[start:stop, None]


class _Population:
    """Running sums over groups of walks on the grid ``x``."""

    def __init__(self, span: CrossingRange, x: Array, seed: int, scaling: Scaling | None) -> None:
        self.x, self.barrier, self.factor = x, span.barrier(x)[0], _CausalFactor(span, x)
        self.start = span.start
        self.rng = np.random.default_rng([seed, len(x)])
        self.summits = SummitCount(scaling, max(span.start, x[0]), x[-1]) if scaling else None
        self.cells, self.running = np.zeros((2, 2, len(x)))
        """Sums and sums of squares over the groups: of the crossings at each point, and so far."""
        self.totals = np.zeros((2, 2))
        """Sums and sums of squares over the groups, of P and of f_PBH in arbitrary units."""
        self.groups = 0
        self.most_groups = _BUDGET / (_GROUP * self.factor.cost * (_SUMMITS_COST if scaling else 1))
        """The groups that the budget pays for."""
        nodes, upcrossings = _upcrossings(span)
        self.late_chance = float(upcrossings[nodes > span.start - _CLIMB].sum())
        """An upper limit on the chance that a walk makes a black hole after ``tau_min``."""
        self.too_late = self.late_chance * self.most_groups * _GROUP < 1
        """Whether the whole budget would find no such walk, so that f_PBH is not worth seeking."""
        self.brief = 0.0
        """The sum of the crossings whose excursion holds a single point."""

    def add(self, groups: int) -> None:
        """Step so many groups through the whole grid."""
        points = len(self.x)
        z = quick_normals(self.rng, self.factor.fields * points, groups * _GROUP)
        choices = self.rng.random((points // _STAGE + 1, groups, _GROUP))
        weight, crossings = np.full(groups, 1 / _GROUP), np.zeros((groups, points))
        summits = [np.empty((4, 0))]
        for start, choice in zip(range(0, points, _STAGE), choices, strict=False):
            stop = min(start + _STAGE, points)
            # One more point shows whether an excursion ends at once.
            above = self.factor.walks(z, start, min(stop + 1, points)) > 1
            crossed = above[: stop - start].any(axis=0)
            crossers = np.flatnonzero(crossed)
            group, first = crossers // _GROUP, above[:, crossers].argmax(axis=0)
            np.add.at(crossings, (group, start + first), weight[group])
            self.brief += weight[group] @ ~above[np.minimum(first + 1, len(above) - 1), crossers]
            if self.summits:
                summits += self._summits(z, max(start - 1, 0), stop, crossers, weight)
            weight = weight * self._copy_survivors(z, stop, crossed.reshape(groups, -1), choice)

        if self.summits:
            x, height, weights, owners = np.hstack(summits)
            self.summits.add(x, height, weights)
            shares = weights * self.summits.shares(x, height)
            shares = np.bincount(owners.astype(int), shares, groups)
        else:
            shares = crossings @ (total_weights(self.x)[1] * (self.x > self.start))
        so_far = crossings.cumsum(axis=1)
        totals = np.c_[so_far[:, -1], shares]
        for sums, values in (self.cells, crossings), (self.running, so_far), (self.totals, totals):
            sums += values.sum(axis=0), (values**2).sum(axis=0)
        self.groups += groups

    def _copy_survivors(self, z: Array, stop: int, crossed: Array, choice: Array) -> Array:
        """Give each walk that has crossed the past of a random survivor of its group.

        The result is the share of each group that survived.
        """
        survivors, places = np.flatnonzero(~crossed), np.flatnonzero(crossed)
        count = (~crossed).sum(axis=1)
        places = places[count[places // _GROUP] > 0]  # a group with none left has no weight
        group = places // _GROUP
        within_group = (choice.flat[places] * count[group]).astype(int)
        chosen = (np.cumsum(count) - count)[group] + within_group
        past = z[self.factor.columns(stop - 1, stop)]
        past[:, places] = past[:, survivors[chosen]]
        return count / _GROUP

    def _summits(
        self, z: Array, start: int, stop: int, walks: Array, weight: Array
    ) -> Iterator[Array]:
        """Follow ``walks`` to the end of their excursions, in ever longer stretches.

        Each array has rows of the summits' x and δ, and of their walks' weights and groups.
        """
        assert self.summits
        ceiling, ahead = self.summits.scaling.barrier.ceiling, _STAGE
        while len(walks):
            rows = slice(start, min(stop + ahead, len(self.x)))
            y, barrier = self.factor.walks(z, start, rows.stop, walks), self.barrier[rows]
            delta = y * barrier[:, None].astype(np.float32)
            ended = ((y[:-1] > 1) & (y[1:] <= 1)).any(axis=0) | (delta >= ceiling).any(axis=0)
            ended |= rows.stop == len(self.x)
            found, x, height = find_summits(self.x[rows], delta.T[ended], barrier, ceiling)
            group = walks[ended][found] // _GROUP
            yield np.array([x, height, weight[group], group])
            walks, ahead = walks[~ended], 3 * ahead

    def _estimate(self, sums: Array, least: float = 0.0) -> tuple[Array, Array]:
        """The mean over the groups, and three standard errors, each of at least ``least``."""
        mean, square = sums / self.groups
        variance = np.maximum(square - mean**2, 0) / (self.groups - 1)
        return mean, SIGMAS * np.sqrt(variance + least**2)

    def noise(self) -> Array:
        """Three standard errors of P and of f_PBH, relative."""
        mean, error = self._estimate(self.totals)
        return np.where(mean > 0, error / (mean + TINY), 1)

    def bias(self) -> Array:
        """The relative errors of P and of f_PBH from excursions that fall between grid points.

        Short excursions have lengths ℓ with a density ∝ ℓ, so six hold a single point for each one
        that holds none. Missing that share m of the crossings raises the survivors S to the power
        1 − m. We take S as it is at the end, which overstates the effect on f_PBH.
        """
        P = self.totals[0, 0] / self.groups
        missed = self.brief / (6 * self.totals[0, 0] + TINY)
        lost = -np.log(max(1 - P, 1e-6))
        return missed * np.array([lost * (1 - P) / (P + TINY), 1 + lost]) + _LEFT_OUT

    def result(self) -> Rate:
        """The mean rate of first crossings in each cell, with its errors and any summits."""
        x, step, one_walk = self.x, self.x[1] - self.x[0], 1 / (self.groups * _GROUP)
        P_bias, bias = self.bias()
        mass, mass_error = self._estimate(self.cells, one_walk)
        P, P_error = self._estimate(self.running, one_walk)
        rate, rate_error = mass[1:] / step, (mass_error + bias * mass)[1:] / step
        error = float(self.noise()[1] + bias)
        summits = None
        if self.summits:
            unseen = min(SIGMAS * one_walk, self.late_chance)
            summits = self.summits.result(1 / self.groups, SIGMAS, unseen, error)
        return Rate(
            np.append(x[:-1] + step / 2, x[-1]),
            np.append(np.diff(x), 0),
            np.append(rate, rate[-1]),
            np.append(rate_error, rate_error[-1] + rate[-1]),
            np.append((P[1:] + P[:-1]) / 2, P[-1]),
            np.append(P_error[1:] + mass[1:] / 4, P_error[-1]) + P_bias * np.append(P[1:], P[-1]),
            error,
            summits,
        )
