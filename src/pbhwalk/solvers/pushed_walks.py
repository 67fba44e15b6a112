"""The weighted walks of importance sampling, and running sums of where they first cross.

`importance` states the method, and chooses the grid and the number of walks. A `Sampler` draws
them. To "push" a walk is to set its value at one grid point near the barrier, which shifts its
normal numbers along that point's row of the factor.
"""

import numpy as np

from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.level import level
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.cholesky import covariance_root, pivoted_cholesky
from pbhwalk.numerics.normal import height, quick_normals, tail
from pbhwalk.solvers.critical.counted import SummitCount, find_summits
from pbhwalk.solvers.walks.panels import SIGMAS, Rate, total_weights
from pbhwalk.solvers.walks.walk import Walk

_MIXTURE = np.array([0.45, 0.3, 0.25])
"""The shares of the pushes that go where P arises, where f_PBH does, and evenly, for the tails."""
_REACHABLE = 38.5
"""The greatest ν worth a push."""
_BIAS = 0.6
"""The grid's bias falls as step², so it is a third of the coarse grid's change; count this much."""
_RANK_TOLERANCE = 1e-11
"""The share of a point's variance that the low-rank factor of the covariance may leave out."""
_LEAST_EXPONENT = -60
"""Lesser terms of a weight are raised to this, as an exponential that underflows is slow."""
_CACHE = 15_000
"""The numbers in one block of walks."""


class Sampler:
    """Weighted walks on the grid ``x``, and running sums of where they first cross."""

    def __init__(
        self,
        x: Array,
        matrix: Array,
        threshold: Array | float,
        rough: bool,
        rng: np.random.Generator,
    ) -> None:
        """``matrix`` is the covariance on the grid, and is overwritten."""
        self.x, self.rng, self.rough = x, rng, rough
        self.threshold = np.broadcast_to(threshold, x.shape)
        sigma = np.sqrt(np.diag(matrix) + TINY)
        self.nu = nu = height(threshold, sigma**2)
        matrix /= sigma
        matrix /= sigma[:, None]
        self.correlation = matrix
        self.factor = pivoted_cholesky(matrix, _RANK_TOLERANCE)
        """A row for each push: the direction in which it moves the normal numbers."""

        # A point's crossers are those that its neighbour does not share.
        arc = np.sqrt(np.maximum(2 - 2 * np.diag(matrix, 1), 0))
        reach = np.append(1, np.minimum(arc + np.maximum(-np.diff(nu), 0), 1) + 1e-9)
        shares = np.vstack([total_weights(x) * tail(nu) * reach, nu < _REACHABLE])
        # Only a rough walk's bridges cross from below the threshold.
        up, arc = 1 / np.maximum(nu, 1), np.maximum(np.append(arc, 0), np.append(0, arc))
        self._start(nu, shares, up, up / 50 + rough * np.minimum(arc / 2 + nu * arc**2 / 2, 1))
        self.pushes = self.mixture
        """The share of the pushes that go to each grid point."""

    def _start(self, distance: Array, shares: Array, up: Array, down: Array) -> None:
        """Each push goes to its ``distance``, plus a two-sided exponential of these scales."""
        x, self.distance, self.up, self.down = self.x, distance, up, down
        self.mixture = _MIXTURE @ (shares / (shares.sum(axis=1)[:, None] + TINY))
        self.mixture /= self.mixture.sum()
        self._marks = self.mixture.cumsum()
        """The running share of the pushes, from which each walk draws its own."""
        self._marks /= self._marks[-1]
        self.unit = float(tail(np.minimum(distance.min(), _REACHABLE - 1)))
        """Weights are summed in this unit, so that their squares do not underflow."""
        self.offset = log(self.mixture) + log(self.unit * np.sqrt(2 * np.pi) / (up + down))

        self.count = 0
        self.summits: SummitCount | None = None
        self.tilt = total_weights(np.append(x[0], (x[1:] + x[:-1]) / 2))
        self.cells, self.running = np.zeros((2, 2, len(x)))
        """Sums and sums of squares: of each cell's share (the first is x[0]), and of P so far."""
        self.totals = np.zeros((2, 3))
        """Sums and sums of squares: of f_PBH, and of the coarse grid's changes in P and f_PBH."""
        self.coarse = np.zeros(len(x) // 2 + 1)
        """For each cell of the grid of every second point, the sum of that grid's changes in P."""

    def count_summits(self, scaling: Scaling, start: float) -> None:
        """From now on f_PBH is that of critical collapse, from the summits after ``start``."""
        self.summits = SummitCount(scaling, start, self.x[-1])

    def draw(self, count: int) -> None:
        """Add ``count`` walks to the sums."""
        block = max(_CACHE // len(self.x), 32)
        for done in range(0, count, block):
            self._add(min(block, count - done))
        self.count += count

    def _pushed(self, count: int) -> tuple[Array, Array]:
        """δ/b for each walk, and its weight."""
        rng = self.rng
        at = self._marks.searchsorted(rng.random(count), side="right")
        up, down = self.up[at], self.down[at]
        side = np.where(rng.random(count) * (up + down) < up, up, -down)
        z = quick_normals(rng, self.factor.shape[1], count).T.astype(float, order="C")
        direction = self.factor[at]
        target = self.distance[at] + side * rng.exponential(size=count)
        z += (target - np.vecdot(z, direction))[:, None] * direction
        y = z @ self.factor.T
        return self._heights(z, y), self._weights(y)

    def _weights(self, y: Array) -> Array:
        """1/Σ_j π_j q_j(y_j)/φ(y_j) for each walk. It works in place, for speed."""
        gap = self.distance - y
        fall = gap * (1 / self.down)
        gap *= -1 / self.up
        exponent = np.multiply(y, y)
        exponent *= 0.5
        exponent -= np.maximum(fall, gap, out=fall)
        exponent += self.offset
        top = exponent.max(axis=1, keepdims=True)
        exponent -= top
        terms = np.maximum(exponent, _LEAST_EXPONENT, dtype=np.float32)
        return np.exp(-top) / np.exp(terms, out=terms).sum(axis=1, keepdims=True)

    def _heights(self, z: Array, y: Array) -> Array:
        """δ/b, from the normal numbers or from their components ``y`` along the pushes."""
        return y / self.nu

    def _add(self, count: int) -> None:
        heights, weight = self._pushed(count)
        totals = (self._add_rough if self.rough else self._add_smooth)(heights, weight)
        if self.summits:
            fine, rough = (self._shares(heights, weight[:, 0], stride) for stride in (1, 2))
            totals[:, 0], totals[:, 2] = fine, rough - fine
        self.totals += _sums(totals)

    def _add_smooth(self, heights: Array, weight: Array) -> Array:
        """Count walks that each cross at one point, or none. Return each one's part of `totals`."""
        above, w = heights >= 1, weight[:, 0]
        first, coarse = _first(above), _first(above[:, ::2])
        cells = np.array([_by_cell(first, values, len(self.x)) for values in (w, w * w)])
        self.cells += cells
        self.running += cells.cumsum(axis=1)
        fine, size = (first + 1) // 2, len(self.coarse)  # the coarse cell of the true crossing
        self.coarse += _by_cell(coarse, w, size) - _by_cell(fine, w, size)
        tilt = np.hstack([self.tilt, np.zeros((2, 2))])  # nothing, for a walk that never crosses
        return weight * np.vstack([tilt[1, first], tilt[:, 2 * coarse] - tilt[:, 2 * fine]]).T

    def _add_rough(self, heights: Array, weight: Array) -> Array:
        """The same for walks that have some chance of crossing between any two points."""
        gap = np.maximum(1 - heights, 0) * self.nu
        so_far = self._crossed(gap, 1) * weight
        cells = np.diff(so_far, prepend=0)
        change = np.diff(self._crossed(gap[:, ::2], 2) * weight - so_far[:, ::2], prepend=0)
        self.cells += _sums(cells)
        self.running += _sums(so_far)
        self.coarse += change.sum(axis=0)
        return np.column_stack([cells @ self.tilt[1], change @ self.tilt[:, ::2].T])

    def _shares(self, heights: Array, weight: Array, stride: int) -> Array:
        """What each walk's summit adds to f_PBH. Those of the full grid are counted by mass."""
        assert self.summits
        barrier, ceiling = self.threshold[::stride], self.summits.scaling.barrier.ceiling
        delta = heights[:, ::stride] * barrier
        walks, x, delta = find_summits(self.x[::stride], delta, barrier, ceiling)
        if stride == 1:
            self.summits.add(x, delta, weight[walks])
        return np.bincount(walks, weight[walks] * self.summits.shares(x, delta), len(weight))

    def _crossed(self, gap: Array, stride: int) -> Array:
        """The chance of a crossing by each point, given the gaps max(ν − y, 0) at the points."""
        rho = np.clip(np.diag(self.correlation, stride)[::stride], 0, 1 - 1e-15)
        stiffness = np.where(rho > 0, 2 * rho / (1 - rho**2), 1e15)
        action = stiffness * gap[:, 1:] * gap[:, :-1]
        near = action < 30
        stays = np.ones_like(gap)
        stays[:, 0] = gap[:, 0] > 0
        stays[:, 1:][near] = 1 - np.exp(-action[near])
        return 1 - np.cumprod(stays, axis=1)

    def _estimate(self, sums: Array) -> tuple[Array, Array]:
        """The mean, and three standard errors."""
        mean, square = sums / self.count
        return mean, SIGMAS * np.sqrt(np.maximum(square - mean**2, 0) / self.count)

    def _errors(self) -> Array:
        """The relative errors of P and f_PBH, in rows: noise, the grid's bias, and its noise."""
        (P, P_noise), (totals, noise) = self._estimate(self.running), self._estimate(self.totals)
        errors = [[P_noise[-1], noise[0]], _BIAS * np.abs(totals[1:]), _BIAS * noise[1:]]
        return np.array(errors) / (np.array([P[-1], totals[0]]) + TINY)

    def relative_errors(self) -> Array:
        """The noise, the grid's bias and that bias's noise: the greater of P's and f_PBH's."""
        return self._errors().max(axis=1)

    def result(self) -> Rate:
        """The mean rate of first crossings in each cell, with its errors and any summits."""
        x, width = self.x, np.diff(self.x)
        mass, noise = (values[1:] * self.unit for values in self._estimate(self.cells))
        P, P_noise = (values * self.unit for values in self._estimate(self.running))
        # A cell in which few walks cross may hide the weight of a few more.
        pushes = self.count * self.pushes[1:]
        noise += SIGMAS * tail(self.nu[1:]) / np.maximum(pushes, 1)
        noise += np.abs(self.coarse[1:]).repeat(2) * self.unit / self.count / 2
        rate = mass / width
        # A mean over the cell exceeds the central value by (Δ ln rate)²/24; P1 sets the slope.
        steep = np.minimum(np.abs(np.diff(self.nu**2 / 2)) + 0.5, 5)
        rate_error = noise / width + rate * steep**2 / 12
        middle = np.sqrt(P[1:]) * np.sqrt(P[:-1])
        middle = np.where(P[:-1] > 0, middle, P[1:] / 2)
        bias = _BIAS * np.abs(np.cumsum(self.coarse)) * self.unit / self.count
        P_error = P_noise + np.interp(x, x[::2], bias) + tail(self.nu[0])
        error = float(self._errors()[:2, 1].sum())
        summits = None
        if self.summits:
            late = x[1:] >= self.summits.low - 1  # a summit comes within an e-fold of its crossing
            cut = self.summits.low > x[0]
            hidden = SIGMAS * (tail(self.nu[1:]) / np.maximum(pushes, 1))[late].max() * cut
            summits = self.summits.result(self.unit / self.count, SIGMAS, hidden, error)
        return Rate(
            np.append(x[:-1] + width / 2, x[-1]),
            np.append(width, 0),
            np.append(rate, rate[-1]),
            np.append(rate_error, rate_error[-1] + rate[-1]),
            np.append(middle, P[-1]),
            np.append(P_error[1:] + mass / 4, P_error[-1]),
            error,
            summits,
        )


def _first(above: Array) -> Array:
    """The first point of each row that is ``above``; the row's length if there is none."""
    return np.where(above.any(axis=1), above.argmax(axis=1), above.shape[1])


def _by_cell(first: Array, values: Array, size: int) -> Array:
    """The sum of the walks' ``values`` in each cell, without the walks that never cross."""
    return np.bincount(first, values, size + 1)[:-1]


def _sums(values: Array) -> Array:
    """The sum of each column, and that of its squares."""
    return np.array([values.sum(axis=0), np.einsum("ij,ij->j", values, values)])


class LocalSampler(Sampler):
    """Weighted walks of δ = F′(ζ_G) δ_G, whose barrier is a curve in the plane of ζ_G and δ_G.

    Each grid point has two pushes: to the likeliest place on its curve, and to one drawn from all
    its branches.
    """

    def __init__(self, x: Array, walk: Walk, rng: np.random.Generator) -> None:
        assert walk.covariance.form
        self.x, self.rng, self.rough, self.form = x, rng, False, walk.covariance.form
        self.threshold, climb = walk.barrier(x)
        self.nu = walk.height(x)
        fields = covariance_root(walk.covariance.field_matrix(x), _RANK_TOLERANCE)
        self.fields = np.pad(fields, ((0, 0), (0, 2)))

        found = level(walk.covariance, x, self.threshold, climb)
        square = (found.normals**2).sum(axis=0)
        drawn = found.log_rising + rng.gumbel(size=len(square))
        last = np.flatnonzero(np.diff(found.point, append=len(x)))
        nodes = np.concatenate([np.lexsort((key, found.point))[last] for key in (-square, drawn)])
        at, distance = found.point[nodes], np.sqrt(square[nodes])
        planes, triangles = np.linalg.qr(self.fields.reshape(len(x), 2, -1).transpose(0, 2, 1))
        signs = np.where(triangles.diagonal(axis1=1, axis2=2) < 0, -1, 1)
        self.factor = np.einsum(
            "nrf,nf->nr", planes[at], signs[at] * (found.normals[:, nodes] / distance).T
        )

        # Push where first crossings may be: past the peak of ν, only to where the walk still moves.
        rate = found.total(np.exp(found.log_rising)) * np.gradient(x)
        rate = np.minimum(rate, tail(self.nu)) + tail(self.nu[0]) * (x == x[0])
        shares = np.vstack([total_weights(x) * rate, self.nu < _REACHABLE])[:, at]
        # The curve bends away from the push's plane, so walks cross from further below it.
        up = 1 / np.maximum(distance, 1)
        self._start(distance, shares, up, 2 * up)
        self.pushes = np.bincount(at, self.mixture, len(x))

    def _heights(self, z: Array, y: Array) -> Array:
        fields = z @ self.fields.T
        return self.form.delta(fields[:, ::2], fields[:, 1::2]) / self.threshold
