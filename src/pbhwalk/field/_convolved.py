"""A covariance that is quick to make, and accurate only where the variance is high.

A kernel depends only on ln k − ln τ. So on an even lattice every equal-time covariance is the
convolution of the spectrum with a product of two kernels, and one Fourier transform of the spectrum
gives them all at every scale. Near a peak σ² is as accurate as the window's `variance_error` says.
Elsewhere it errs by up to 1e-5 of the peak's, which does no harm to rare crossings.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property
from math import ceil, log2
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from pbhwalk.field.covariance import CEILING_STEP, Covariance, Moments, _strong_range
from pbhwalk.field.power_panels import Power
from pbhwalk.field.prepared import Prepared
from pbhwalk.field.windows import Kernel, Response, curvature_kernel
from pbhwalk.numerics.arrays import Array, deposit, subdivide
from pbhwalk.numerics.lagrange import stencil

PATH_STEP = 0.05
"""The spacing in x and in ln k of `Convolved.loadings`."""

_STEP = 0.025
"""The lattice's spacing in ln k and in x. It follows the top-hat's ripples out to z = 20."""
_ORDER = 8
"""The number of lattice points among which a sample of the spectrum is shared."""
_FINER = 8
"""The kernels are sampled so many times more finely, so that faster ripples can be averaged."""
_SHORTEST = 7.0
"""The greatest ln z of a mode that is kept. Shorter ones add 2e-5 to the slope's variance."""
_LONGEST = 6.5
"""Modes so many e-folds outside the horizon add only a constant to ζ, and nothing to δ."""
_FADE = 0.1
"""The width in ln z over which the kernels are faded out at each end of their table."""
_DIFFERENCE = 1e-6
"""The step in ln z of the difference that gives a kernel's second derivative."""
_COVERED = 1e-3
"""The lattice covers every x at which the variance may reach this share of its peak."""
_LOCAL_COVERED = 1e-4
"""The share that it covers with non-Gaussianity, where a large ζ_G can magnify a small δ_G."""
_WIDEST = 40.0
"""The widest range of x that it may cover."""
_NEGLIGIBLE = 1e-16
"""Power below this share of the peak is lost in the transform's rounding."""
_MOST_PANELS = 50_000
"""The densest table whose samples are all held in memory."""
_PATH_REACH = 80
"""The steps of `PATH_STEP`, on each side of the horizon, within which a path feels the modes."""


class _Lattice(NamedTuple):
    """The equal-time covariances of a spectrum of unit amplitude."""

    prepared: Prepared
    """Its range of x, and its latest values."""
    products: Array
    """`Convolved.products` with x along the first axis, from `_ORDER` steps below the range."""
    u: Array
    weight: Array
    """Samples of the spectrum: ln k, and the weights in ∫ P dln k."""
    ceiling: tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Convolved(Covariance):
    """The process of a `Covariance` with a smooth window, for use only within `ends`."""

    _lattice: _Lattice = field(kw_only=True)

    @staticmethod
    def of(covariance: Covariance) -> "Convolved | None":
        """``covariance`` on a lattice; None for a cut window, a line, or too large a spectrum."""
        power, kernel = covariance.power, covariance.kernel
        if kernel.window.cut or power.is_line or len(power.edges) > _MOST_PANELS:
            return None
        if not (lattice := covariance.of_shape(_convolve)):
            return None
        form, prepared = covariance.form, lattice.prepared
        return Convolved(
            power, kernel, form, covariance.extra_curvature, prepared, _lattice=lattice
        )

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest x that it serves."""
        return self._lattice.prepared.low, self._lattice.prepared.high

    @cached_property
    def ceiling(self) -> tuple[Array, Array]:
        x, variance = self._lattice.ceiling
        return x, self.power.amplitude * variance

    def products(self, x: Array) -> Array:
        """The covariances of δ, δ′ and δ″ (rows) with δ and δ′ (columns), at each x (last axis).

        With a form the columns are δ_G, δ_G′, ζ_G and ζ_G′, and the rows go on with δ_G″ and ζ_G″.
        """
        products = self.power.amplitude * self._at_unit_amplitude(Convolved._interpolated, x)
        if self.form:
            products[2, 2] += self.extra_curvature
        return products

    @property
    def _prepared_unit(self) -> Self:
        return self  # its lattice is that of unit amplitude

    def _interpolated(self, x: Array) -> Array:
        table = self._lattice.products
        at, share = stencil((x - self.ends[0]) / _STEP + _ORDER, len(table), _ORDER)
        found = share[:, None] @ table.reshape(len(table), -1).take(at, axis=0)
        return np.ascontiguousarray(found[:, 0].T).reshape(*table.shape[1:], -1)

    def joint(self, x: Array) -> Array:
        return self.products(x)[:4]

    def moments(self, x: Array) -> Moments:
        fields = self.products(x)
        variance, cross, slopes = np.abs(fields[0, 0]) + 1e-300, fields[0, 1], fields[1, 1]
        drift = cross / variance
        return Moments(variance, drift, np.sqrt(np.abs(slopes - drift * cross)), np.zeros(len(x)))

    def loadings(self, start: float, count: int) -> tuple[Array, Array]:
        """Matrices A and A′ such that A z is a path of the fields, and A′ z that of their slopes.

        Each has the shape (fields, points, modes), with δ alone or else ζ_G and δ_G, at ``count``
        points `PATH_STEP` apart from x = ``start``. The paths' covariance is good to about 1e-3.
        """
        u, weight, modes = self._lattice.u, self._lattice.weight, count + 2 * _PATH_REACH
        # The first mode stands for all longer ones, and two bins at the end take the shorter.
        areas = deposit((u - start) / PATH_STEP + _PATH_REACH, weight, modes + 2)[:modes]
        kernels = _shifted_kernels(self.kernel, bool(self.form))[..., :count, :modes]
        value, slope = kernels * np.sqrt(self.power.amplitude * areas)
        return value, slope


def _convolve(unit: Covariance) -> _Lattice | None:
    """The lattice of a process of ``unit`` amplitude, or None if it would be too wide."""
    power, (x, ceiling) = unit.power, unit.ceiling
    covered = x[ceiling >= (_LOCAL_COVERED if unit.form else _COVERED) * ceiling.max()]
    low, high = float(covered[0] - CEILING_STEP), float(covered[-1] + CEILING_STEP)
    first, last = low - _LONGEST, high + _SHORTEST
    endless = np.array([first < power.edges[0], last > power.edges[-1]]) & power.open_ends
    if high - low > _WIDEST or endless.any():
        return None
    u, weight = _samples(power, first, last)
    margin = _ORDER * _STEP
    origin, points = first - 2 * margin, ceil((high - low) / _STEP) + 2 * _ORDER
    count = ceil((last - origin) / _STEP) + _ORDER
    # The transform is circular, and ζ's kernel never decays, so it needs as much room again.
    size = 2 ** ceil(log2(count + 12 * _FADE / _STEP) + bool(unit.form))
    at, share = stencil((u - origin) / _STEP, count, _ORDER)
    areas = np.bincount(at.ravel(), (share * weight[:, None]).ravel(), size)
    products = np.fft.irfft(np.fft.rfft(areas) * _transforms(unit.kernel, bool(unit.form), size))
    start = round((low - margin - origin + _SHORTEST) / _STEP)
    products = products[..., start : start + points]
    if unit.form and first > power.edges[0]:
        long_variance = power.area_below(first)
        products[2, 2] += long_variance
        u, weight = np.append(first, u), np.append(long_variance, weight)
    table = products.transpose(2, 0, 1).copy()
    return _Lattice(Prepared(low, high), table, u, weight, unit.ceiling)


def _samples(power: Power, low: float, high: float) -> tuple[Array, Array]:
    """Nodes in ln k from ``low`` to ``high``, two or more to a step, and their weights."""
    start, end = _strong_range(power, _NEGLIGIBLE)
    low, high = max(low, start), min(high, end)
    first, last = power.edges.searchsorted([low, high])
    edges = power.edges[max(first - 1, 0) : last + 1].clip(low, high)
    edges = subdivide(edges, np.diff(edges) / (power.order * _STEP / 2))
    u, log_weight = power.samples(edges[:-1], edges[1:])
    return u.ravel(), np.exp(log_weight).ravel()


def _responses(kernel: Kernel, with_curvature: bool) -> list[Response]:
    return [kernel, curvature_kernel] if with_curvature else [kernel]


@cache
def _transforms(kernel: Kernel, with_curvature: bool, size: int) -> Array:
    """The Fourier transforms of the kernels' products, against descending ln z from `_SHORTEST`."""
    depth = _STEP / _FINER * np.arange(size * _FINER)
    lag, responses = _SHORTEST - depth, _responses(kernel, with_curvature)
    columns = np.vstack([response(lag) for response in responses])
    seconds = [
        (response(lag - _DIFFERENCE)[1] - response(lag + _DIFFERENCE)[1]) / (2 * _DIFFERENCE)
        for response in responses
    ]
    fade = ndtr(np.minimum(depth, depth[-1] / len(responses) - depth) / _FADE - 6)
    products = np.vstack([columns, seconds])[:, None] * columns * fade
    # Ripples that the lattice cannot follow are filtered out, which leaves their mean.
    passed = ndtr(20 * (0.75 - np.linspace(0, 1, size // 2 + 1)))
    return np.fft.rfft(products)[..., : len(passed)] * passed / _FINER


@cache
def _shifted_kernels(kernel: Kernel, with_curvature: bool) -> Array:
    """A view of shape (2, fields, points, modes): the kernels and their slopes at every lag."""
    points = ceil(_WIDEST / PATH_STEP) + 1
    modes = points + 2 * _PATH_REACH
    steps = np.arange(1 - points, modes) - _PATH_REACH
    responses = _responses(kernel, with_curvature)[::-1]
    table = np.stack([response(PATH_STEP * steps) for response in responses], axis=1)
    return sliding_window_view(table * (steps <= _PATH_REACH), modes, axis=-1)[:, :, ::-1]
