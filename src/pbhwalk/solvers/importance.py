"""First crossing by importance sampling, for any window.

Each walk is pushed to about the threshold at one grid point i, picked with probability π_i, and
weighted by 1/Σ_j π_j q_j(y_j)/φ(y_j), where y = δ/σ and q_j is the density of the push (compare
Owen, Maximov and Chertkov 2019). A rough walk also crosses between points, with the chance of a
Brownian bridge. The same walks, watched at every second point, give the error of the grid.
"""

import numpy as np

from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import height, tail
from pbhwalk.sampling.factors import pivoted_cholesky
from pbhwalk.solvers.panels import Rate, tilts
from pbhwalk.solvers.survey import Survey, relevance

_MAX_CELLS = 2400
_BUDGET = 1e9
"""The most (walks × grid points) spent on one grid: about a minute."""
_PILOT = 10_000


def solve(survey: Survey, tolerance: float, seed: int) -> Rate:
    """Mean rates over the cells of a grid, placed at their centres."""
    covariance = survey.covariance
    pairs = _pairs_of_cells(survey)
    pairs = np.ceil(pairs * min(1, (_MAX_CELLS / 2 - len(pairs)) / pairs.sum())).astype(int)
    while True:
        x = survey.panels.split(2 * pairs).edges
        rng = np.random.default_rng([seed, len(x)])
        sampler = Sampler(
            x, covariance.matrix(x), survey.barrier(x)[0], covariance.kernel.window.rough, rng
        )
        sampler.draw(_PILOT)
        finest = 4 * pairs.sum() > _MAX_CELLS
        most = _BUDGET / (len(x) * (1 + sampler.factor.shape[1] / 1000))
        while True:
            noise, bias, bias_noise = sampler.relative_errors()
            too_coarse = not finest and bias - bias_noise > tolerance / 2
            allowed = max(tolerance - bias, tolerance / 3)
            if too_coarse or noise <= allowed or sampler.count >= most:
                break
            wanted = sampler.count * min(1.1 * (noise / allowed) ** 2, 4)
            sampler.draw(int(min(wanted, most + 1)) - sampler.count)
        if finest or (not too_coarse and (noise + bias <= tolerance or bias < tolerance / 2)):
            return sampler.result()
        pairs *= 2


def _pairs_of_cells(survey: Survey) -> Array:
    """For each panel, half the number of cells that resolve an excursion above the threshold."""
    covariance, panels, nu = survey.covariance, survey.panels, survey.nu
    lowest = np.maximum(np.minimum(nu[1:], nu[:-1]), 2)
    core = relevance(panels.x[:, 3], -(lowest**2) / 2) > -8
    if covariance.kernel.window.rough:
        gain = np.diff(np.maximum(covariance.log_clock(panels.edges), -1e4))
        cells = np.minimum(gain, 4) * np.maximum(lowest**2 / 8, 2 * lowest)
    else:
        cells = panels.width * lowest / (4 * covariance.kernel.window.step)
    pairs = np.where(core, np.maximum(cells / 2, 3), np.maximum(cells / 6, 2))
    return np.where(panels.live & (panels.width > 1e-8), np.ceil(pairs), 1)


class Sampler:
    """Weighted walks on the grid ``x``, and running sums of where they first cross."""

    def __init__(
        self, x: Array, matrix: Array, threshold: Array, rough: bool, rng: np.random.Generator
    ) -> None:
        """``matrix`` is the covariance on the grid, and is overwritten."""
        self.x, self.rng, self.rough = x, rng, rough
        sigma = np.sqrt(np.diag(matrix) + TINY)
        self.nu = nu = height(threshold, sigma**2)
        matrix /= sigma
        matrix /= sigma[:, None]
        self.correlation = matrix
        self.factor = pivoted_cholesky(matrix, 1e-11)

        # Push mostly where P and f_PBH arise, and a quarter of the time evenly, for the tails.
        arc = np.sqrt(np.maximum(2 - 2 * np.diag(matrix, 1), 0))
        reach = np.append(1, np.minimum(arc + np.maximum(-np.diff(nu), 0), 1) + 1e-9)
        shares = np.vstack([tilts(x) * tail(nu) * reach, nu < 38.5])
        self.mixture = np.array([0.45, 0.3, 0.25]) @ (shares / (shares.sum(axis=1)[:, None] + TINY))
        self.mixture /= self.mixture.sum()
        # The push is a two-sided exponential about ν; bridges cross from below the threshold.
        self.up = 1 / np.maximum(nu, 1)
        arc = np.maximum(np.append(arc, 0), np.append(0, arc))
        self.down = 0.02 * self.up + self.rough * np.minimum(arc / 2 + nu * arc**2 / 2, 1)
        self.unit = float(tail(nu.min()))
        """Weights are summed in this unit, so that their squares do not underflow."""
        scale = self.unit * np.sqrt(2 * np.pi) / (self.up + self.down)
        self.offset = log(self.mixture) + log(scale)

        self.count = 0
        self.tilt = tilts(np.append(x[0], (x[1:] + x[:-1]) / 2))
        self.cells, self.running = np.zeros((2, 2, len(x)))
        """Sums and sums of squares: of each cell's share (the first is x[0]), and of P so far."""
        self.totals = np.zeros((2, 3))
        """The same for ∫ τ dP, and for the changes in P and in ∫ τ dP on the coarse grid."""
        self.coarse = np.zeros(len(x) // 2 + 1)

    def draw(self, count: int) -> None:
        block = max(15_000 // len(self.x), 32)
        for done in range(0, count, block):
            self._add(min(block, count - done))
        self.count += count

    def _add(self, count: int) -> None:
        rng = self.rng
        at = rng.choice(len(self.x), count, p=self.mixture)
        up, down = self.up[at], self.down[at]
        push = rng.exponential(size=count) * np.where(
            rng.random(count) * (up + down) < up, up, -down
        )
        y = rng.standard_normal((count, self.factor.shape[1])) @ self.factor.T
        y += (self.nu[at] + push - y[np.arange(count), at])[:, None] * self.correlation[at]
        gap = self.nu - y
        exponent = 0.5 * y * y - np.maximum(gap / self.down, -gap / self.up) + self.offset
        top = exponent.max(axis=1, keepdims=True)
        terms = np.exp(np.maximum(exponent - top, -60).astype(np.float32))
        weight = np.exp(-top) / terms.sum(axis=1, keepdims=True)

        gap = np.maximum(gap, 0)
        so_far = self._crossed(gap, 1) * weight
        cells = np.diff(so_far, prepend=0)
        coarse = self._crossed(gap[:, ::2], 2) * weight
        change = np.diff(coarse - so_far[:, ::2], prepend=0)
        totals = np.c_[cells @ self.tilt[1], change @ self.tilt[:, ::2].T]
        for sums, values in ((self.cells, cells), (self.running, so_far), (self.totals, totals)):
            sums += values.sum(axis=0), np.einsum("ij,ij->j", values, values)
        self.coarse += change.sum(axis=0)

    def _crossed(self, gap: Array, stride: int) -> Array:
        """The chance of a crossing by each point, given the gaps max(ν − y, 0) at the points."""
        if not self.rough:
            return np.logical_or.accumulate(gap == 0, axis=1)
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
        return mean, 3 * np.sqrt(np.maximum(square - mean**2, 0) / self.count)

    def _errors(self) -> Array:
        """For P and ∫ τ dP, relative: the noise, the grid's bias, and the noise of that."""
        (P, P_noise), (totals, noise) = self._estimate(self.running), self._estimate(self.totals)
        # The bias falls as step², so it is a third of the change; count 0.6 of it.
        errors = [[P_noise[-1], noise[0]], 0.6 * np.abs(totals[1:]), 0.6 * noise[1:]]
        return np.array(errors) / (np.array([P[-1], totals[0]]) + TINY)

    def relative_errors(self) -> Array:
        return self._errors().max(axis=1)

    def result(self) -> Rate:
        x, width = self.x, np.diff(self.x)
        mass, noise = (values[1:] * self.unit for values in self._estimate(self.cells))
        P, P_noise = (values * self.unit for values in self._estimate(self.running))
        # A cell in which few walks cross may hide the weight of a few more.
        pushes = self.count * self.mixture[1:]
        noise += 3 * tail(self.nu[1:]) / np.maximum(pushes, 1)
        noise += np.abs(self.coarse[1:]).repeat(2) * self.unit / self.count / 2
        rate = mass / width
        # A mean over the cell exceeds the central value by (Δ ln rate)²/24; P1 sets the slope.
        steep = np.minimum(np.abs(np.diff(self.nu**2 / 2)) + 0.5, 5)
        rate_error = noise / width + rate * steep**2 / 12
        middle = np.sqrt(P[1:]) * np.sqrt(P[:-1])
        middle = np.where(P[:-1] > 0, middle, P[1:] / 2)
        bias = 0.6 * np.abs(np.cumsum(self.coarse)) * self.unit / self.count
        P_error = P_noise + np.interp(x, x[::2], bias) + tail(self.nu[0])
        errors = self._errors()
        return Rate(
            np.append(x[:-1] + width / 2, x[-1]),
            np.append(width, 0),
            np.append(rate, rate[-1]),
            np.append(rate_error, rate_error[-1] + rate[-1]),
            np.append(middle, P[-1]),
            np.append(P_error[1:] + mass / 4, P_error[-1]),
            float(errors[:2, 1].sum()),
        )
