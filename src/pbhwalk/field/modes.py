"""The walk as a finite sum over the spectrum's modes, each with its own normal number."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pbhwalk.field.windows import Kernel, curvature_kernel, look_up, look_up_value
from pbhwalk.numerics.arrays import TINY, Array

BLOCK = 48
"""The points that share one choice of modes."""
_CELL = 2.0
"""The width in x of a cell, within which the moments of all points sum over the same modes."""
_ROWS = 96
"""The points whose moments are summed at once, so that their loadings stay in the cache."""
_EXACT = 28.0
"""The e-folds below the variance at which modes are left out, for an error of 1e-12."""
_QUICK = 18.0
"""The depth at which they are left out for sampling, for an error of 1e-8."""
NEGLIGIBLE = 60.0
"""A mode so many e-folds below the strongest moves no walk that could reach a barrier."""
_CHUNK = 256
"""The modes added to a matrix at once."""
_FAINT = 400.0
"""The z beyond which the kernels are below 1e-4."""
_LOG_SLOPE_BOUND = 7.0
"""ln of 30², rounded up: every kernel has |K′| < 30/z."""


@dataclass(frozen=True, eq=False)
class Modes:
    """δ(x) = Σ_j √w_j K(k_j/τ) z_j with independent standard normals z_j, at ascending u = ln k."""

    kernel: Kernel
    u: Array
    log_weight: Array
    long_variance: float = 0.0
    """The area of the spectrum below the first mode, which only ζ feels."""

    def scaled(self, factor: float) -> "Modes":
        """The modes of ``factor`` times the spectrum."""
        log_weight = self.log_weight + np.log(factor)
        return Modes(self.kernel, self.u, log_weight, factor * self.long_variance)

    @cached_property
    def _log_below(self) -> Array:
        """ln Σ w k⁴ up to each mode: with K ∝ z², it bounds what the long modes add."""
        return np.logaddexp.accumulate(self.log_weight + 4 * self.u)

    @cached_property
    def _log_above(self) -> Array:
        """ln Σ w/k² from each mode on, which bounds what the short modes add to the slope."""
        return np.logaddexp.accumulate((self.log_weight - 2 * self.u)[::-1])[::-1]

    def felt(self, low: float, high: float, quick: bool = False) -> slice:
        """The modes that matter for low ≤ x ≤ high."""
        outside = np.searchsorted(self.u, low) - 1  # the last mode with z < 1
        depth = _QUICK if quick else _EXACT
        floor = self._log_below[outside] - depth if outside >= 0 else -np.inf
        stop = min(
            np.searchsorted(self.u, high + np.log(self.kernel.window.reach) + 1e-9),
            np.searchsorted(-self._log_above, 6 * high + _LOG_SLOPE_BOUND - floor),
        )
        return slice(min(np.searchsorted(self._log_below, floor), stop), stop)

    def blocks(self, x: Array, quick: bool = False) -> Iterator[tuple[slice, slice, Array, Array]]:
        """Blocks (rows, modes, loadings of δ, loadings of δ′), without the modes not felt."""
        for start in range(0, len(x), BLOCK):
            rows = slice(start, start + BLOCK)
            used = self.felt(x[rows][0], x[rows][-1], quick)
            yield rows, used, *self.loadings(x[rows], used, quick)

    def moments(self, x: Array) -> Array:
        """The variance, drift and scatter (rows) at each x, from sums in which nothing cancels.

        A point's cell decides its modes, so its result is the same whatever other points are asked
        for. That lets it be kept and reused without changing any digit.
        """
        result, cells = np.empty((3, len(x))), np.floor(x / _CELL)
        starts = np.flatnonzero(cells[1:] != cells[:-1]) + 1
        for start, stop in pairwise([0, *starts, len(x)]):
            used = self.felt(_CELL * cells[start], _CELL * (cells[start] + 1))
            for first in range(start, stop, _ROWS):
                rows = slice(first, min(first + _ROWS, stop))
                value, slope = self.loadings(x[rows], used)
                variance = np.vecdot(value, value)
                drift = np.vecdot(value, slope) / (variance + TINY)
                slope -= drift[:, None] * value
                result[:, rows] = variance, drift, np.sqrt(np.vecdot(slope, slope))
        return result

    def loadings(
        self, x: Array, used: slice = slice(None), quick: bool = False
    ) -> tuple[Array, Array]:
        """The matrices A and A′, of shape (len(x), modes), with δ = A z and δ′ = A′ z.

        ``quick`` ones are good to 1e-6 of the kernel's peak, which is ample for sampling.
        """
        value, slope = (self.kernel.quick if quick else self.kernel)(self.u[used] - x[:, None])
        amplitude = np.exp(self.log_weight[used] / 2)
        value *= amplitude
        slope *= amplitude
        return value, slope

    def curvature_loadings(self, x: Array, used: slice = slice(None)) -> tuple[Array, Array]:
        """Quick loadings of ζ and ζ′, which leave out ``long_variance``."""
        value, slope = look_up(
            curvature_kernel, self.kernel.window.reach, self.u[used] - x[:, None]
        )
        amplitude = np.exp(self.log_weight[used] / 2)
        return value * amplitude, slope * amplitude

    def field_matrix(self, x: Array, with_curvature: bool) -> Array:
        """The covariance of quick walks: of δ at each x or, interleaved, of ζ and δ."""
        fields = 1 + with_curvature
        result = np.zeros((fields * len(x), fields * len(x)))
        reach = np.log(min(self.kernel.window.reach, _FAINT))
        felt = self.log_weight > self.log_weight.max() - NEGLIGIBLE
        felt &= self.u < x[-1] + reach
        u, amplitude = self.u[felt], np.exp(self.log_weight[felt] / 2)
        responses = [curvature_kernel] * with_curvature + [self.kernel]
        for start in range(0, len(u), _CHUNK):
            used, first = slice(start, start + _CHUNK), np.searchsorted(x, u[start] - reach)
            lag = u[used] - x[first:, None]
            if self.kernel.window.oscillates:
                values = [look_up_value(each, self.kernel.window.reach, lag) for each in responses]
            else:
                values = [self.kernel(lag)[0]]
            loadings = np.hstack(values) if with_curvature else values[0]
            loadings *= np.tile(amplitude[used], fields)
            loadings = loadings.reshape(fields * (len(x) - first), -1)
            loadings[np.abs(loadings) < 1e-150] = 0  # their products would be slow denormals
            corner = result[fields * first :, fields * first :]
            for row in range(0, len(corner), 1024):
                corner[row : row + 1024] += loadings[row : row + 1024] @ loadings.T
        if with_curvature:
            result[::2, ::2] += self.long_variance
        return result
