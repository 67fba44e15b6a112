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

_RAREST = 3.0
"""The greatest ν, at its lowest, at which plain walks cross often enough to be counted."""
_COMMON, _COMMON_WITH_SUMMITS, _WIDE = 2.0, 0.2, 3.0
"""Timed against Rice's method, this one wins once the mean number of up-crossings exceeds the first
of these, or the second if summits are wanted too, and is also the third times the peak of P1."""
_GROUP, _BATCH = 128, 32
"""The walks in a group, and the groups that are stepped at once."""
_STAGE = 16
"""The grid points from one copying to the next."""
_LEFT_OUT, _CLIMB = 1e-5, 1.0
"""The grid leaves out this share of the up-crossings at each end, and then goes on for so long in x
that the last walks can reach their summits."""
_JITTER = 1e-6
"""The share of white noise that lets an unpivoted Cholesky factor exist, whatever the rounding."""
_FORGOTTEN = 1e-5
"""The share of a point's variance, from its remote past, that is dropped to band the factor."""
_MOST_POINTS, _BUDGET = 3000, 1e9
"""The largest grid, and the most (walks × grid points) spent on one: some ten seconds."""


def applies(span: CrossingRange) -> bool:
    """Whether the walks are smooth, die away at small scales, and cross often enough to count."""
    smooth = not span.covariance.kernel.window.rough and span.walk.returns_to_zero
    return bool(smooth and span.nu.min() <= _RAREST)


def suits(span: CrossingRange, with_summits: bool) -> bool:
    """Whether this is the quicker method: if many walks cross, and over a wide range of scales."""
    upcrossings = span.walk.upcrossings(span.panels.x.ravel()) @ span.panels.weight.ravel()
    common = _COMMON_WITH_SUMMITS if with_summits else _COMMON
    return bool(upcrossings > max(common, _WIDE * tail(span.nu.min())))


def solve(
    span: CrossingRange, allowed: tuple[float, float], seed: int, scaling: Scaling | None = None
) -> Rate:
    """Mean rates over the cells of an even grid, and the summits if there is a ``scaling``.

    ``allowed`` holds the relative errors to reach in P and in f_PBH.
    """
    low, high = _extent(span)
    cells = int(min(round_up((high - low) / span.first_step(allowed[0])), _MOST_POINTS))
    limits = np.array(allowed)
    while True:
        population = _Population(span, np.linspace(low, high, cells + 1), seed, scaling)
        population.add(_BATCH)
        if (population.bias() < limits / 2).all() or 2 * cells > _MOST_POINTS:
            break
        cells *= 2
    while (groups := len(population.totals)) * _GROUP * cells < _BUDGET:
        room = np.maximum(limits - population.bias(), limits / 3)
        if (population.noise() <= room).all():
            break
        progress.report(f"splitting: {groups * _GROUP:,} walks, error {population.noise()[1]:.2g}")
        population.add(_BATCH)
    return population.result()


def _extent(span: CrossingRange) -> tuple[float, float]:
    """The range of x in which a population could see a crossing that matters to P or f_PBH."""
    x = span.panels.x.ravel()
    upcrossings = span.walk.upcrossings(x) * span.panels.weight.ravel()
    so_far = np.cumsum(total_weights(x) * upcrossings, axis=1)
    first = np.searchsorted(so_far[0], _LEFT_OUT * min(so_far[0, -1], 1))
    last = np.searchsorted(so_far[1], (1 - _LEFT_OUT) * so_far[1, -1])
    low = min(x[first], span.start if span.start > -np.inf else np.inf)
    return low, span.reach if span.stops else min(x[last] + _CLIMB, span.reach)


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
        self.rng = np.random.default_rng([seed, len(x)])
        self.summits = SummitCount(scaling, max(span.start, x[0]), x[-1]) if scaling else None
        self.cells, self.running = np.zeros((2, 2, len(x)))
        """Sums and sums of squares over the groups: of the crossings at each point, and so far."""
        self.totals = np.empty((0, 2))
        """Each group's P and f_PBH, the latter in arbitrary units."""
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
            shares = crossings @ total_weights(self.x)[1]
        self.totals = np.vstack([self.totals, np.c_[crossings.sum(axis=1), shares]])
        for sums, values in ((self.cells, crossings), (self.running, crossings.cumsum(axis=1))):
            sums += values.sum(axis=0), (values**2).sum(axis=0)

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

    def noise(self) -> Array:
        """Three standard errors of P and of f_PBH, relative."""
        mean, spread = self.totals.mean(axis=0), self.totals.std(axis=0, ddof=1)
        return np.where(mean > 0, SIGMAS * spread / (mean + TINY) / len(self.totals) ** 0.5, 1)

    def bias(self) -> Array:
        """The relative errors of P and of f_PBH from excursions that fall between grid points.

        Short excursions have lengths ℓ with a density ∝ ℓ, so six hold a single point for each one
        that holds none. Missing that share m of the crossings raises the survivors S to the power
        1 − m. We take S as it is at the end, which overstates the effect on f_PBH.
        """
        P = self.totals[:, 0].mean()
        missed = self.brief / (6 * self.totals[:, 0].sum() + TINY)
        lost = -np.log(max(1 - P, 1e-6))
        return missed * np.array([lost * (1 - P) / (P + TINY), 1 + lost]) + _LEFT_OUT

    def result(self) -> Rate:
        x, groups, step = self.x, len(self.totals), self.x[1] - self.x[0]
        P_bias, bias = self.bias()

        def estimate(sums: Array) -> tuple[Array, Array]:
            """The mean and its error, which is at least that of one walk."""
            mean, square = sums / groups
            variance = np.maximum(square - mean**2, 0) / (groups - 1) + (groups * _GROUP) ** -2.0
            return mean, SIGMAS * np.sqrt(variance)

        (mass, mass_error), (P, P_error) = estimate(self.cells), estimate(self.running)
        rate, rate_error = mass[1:] / step, (mass_error + bias * mass)[1:] / step
        error = float(self.noise()[1] + bias)
        summits = self.summits.result(1 / groups, SIGMAS, 0.0, error) if self.summits else None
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
