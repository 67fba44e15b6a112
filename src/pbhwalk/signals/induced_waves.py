"""The induced wave spectrum Ω(k) in the radiation era, at given k or on a grid that suits it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import PbhwalkError, warn
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.signals import cubature, kernel
from pbhwalk.signals.outline import Outline, outline

DEPTH = 1e-15
"""The grid covers Ω down to this share of its peak, which includes the CMB's plateau."""
INTERPOLATION = 5e-3
"""The relative error of log–log interpolation on the grid."""
LINE_RESONANCE = 2 / kernel.RESONANCE
"""The k/k★ at which a monochromatic spectrum's Ω is infinite."""
_AIM = INTERPOLATION / 4
"""The grid aims this low, since beside a cusp the true error is up to three times its estimate."""
_FIRST_STEP, _LEAST_STEP = 0.5, 1e-7
"""The grid's first spacing in ln k, and its least, which is reached at zeros and singularities. A
peak that is narrower still is followed down to a tenth of its width."""
_MOST_PARTS, _MOST_ROWS = 4, 5000
_MOST_PAIRED = 30
"""Each pair of steps in P makes a cusp in Ω, which gets a row of its own, unless P has more steps
than this."""
_INFRARED = 22.0
"""How far in ln k below all power the slowest tail, k² ln²k, takes to fall by `DEPTH`."""
_OPEN_END = 6.0
"""How far in ln k the artificial end of an endless spectrum makes itself felt."""
_ROUNDING = 1e-12
"""Covers the rounding of ln k, which matters beside a monochromatic spectrum's zeros and pole."""


@dataclass(frozen=True, eq=False)
class WaveSpectrum:
    """Ω and its absolute error at ascending ln k."""

    log_k: Array
    omega: Array
    error: Array
    warnings: tuple[str, ...] = ()


def induced_omega(power: Power, k: ArrayLike) -> tuple[Array, Array]:
    """Ω in the radiation era and its absolute error, at each k in 1/Mpc.

    It warns if the error is above 1e-3 of Ω, unless Ω is some 15 decades below its peak.
    """
    k = np.asarray(k, dtype=float)
    if not np.all(np.isfinite(k) & (k > 0)):
        raise PbhwalkError("k should be positive and finite, in 1/Mpc")
    shape, log_k = outline(power), np.log(k).ravel()
    omega, error = evaluate(shape, log_k)
    warn(_missed(shape, log_k, omega, error))
    return omega.reshape(k.shape), error.reshape(k.shape)


def evaluate(shape: Outline, log_k: Array, tolerance: float = cubature.TOLERANCE) -> Array:
    """Two rows: Ω and its absolute error at each ln k."""
    if not shape.power.is_line:
        return shape.level**2 * np.array(cubature.integrate(shape, log_k, tolerance))
    y = np.exp(log_k - shape.edges[0])
    omega, shifted = kernel.monochromatic(y), kernel.monochromatic(y * (1 + _ROUNDING))
    return shape.level**2 * np.array([omega, np.abs(shifted - omega) + _ROUNDING * omega])


def wave_spectrum(power: Power) -> WaveSpectrum:
    """Ω on a grid that is refined wherever ln Ω curves too much for straight lines to follow."""
    shape = outline(power)
    log_k = _first_grid(shape)
    omega, error = evaluate(shape, log_k)
    if not DEPTH * omega.max() > np.finfo(float).tiny:
        zero = np.zeros_like(log_k)
        return WaveSpectrum(log_k, zero, zero, ("the induced waves are zero to float64",))
    least_step = _LEAST_STEP if power.is_line else min(_LEAST_STEP, np.diff(shape.edges).min() / 10)
    while True:
        sag = _sag(log_k, omega, error)
        coarse = (sag > _AIM) & (np.diff(log_k) > max(least_step, 100 * _ROUNDING))
        if not coarse.any() or len(log_k) > _MOST_ROWS:
            break
        parts = np.minimum(np.sqrt(sag / _AIM), _MOST_PARTS) * coarse
        new = np.setdiff1d(subdivide(log_k, parts), log_k)
        at = np.searchsorted(log_k, new)
        omega, error = np.insert([omega, error], at, evaluate(shape, new), axis=1)
        log_k = np.insert(log_k, at, new)

    first, last = np.flatnonzero(omega > DEPTH * omega.max())[[0, -1]]
    rows = slice(first, last + 1)
    notes = list(_missed(shape, log_k[rows], omega[rows], error[rows]))
    if coarse.any():
        notes.append(
            f"the wave spectrum has too much structure for {_MOST_ROWS} rows, so interpolation "
            f"between them may be off by {sag[coarse].max():.1%}; smooth P(k)"
        )
    return WaveSpectrum(log_k[rows], omega[rows], error[rows], tuple(notes))


def _first_grid(shape: Outline) -> Array:
    """Even steps over all the waves, and the resonance of each feature or pair of steps."""
    low, high = shape.edges[[0, -1]]
    (start, stop), (open_start, open_stop) = shape.power.edges[[0, -1]], shape.power.open_ends
    ends = np.array(
        [
            low + _OPEN_END if open_start and low == start else low - _INFRARED,
            high - _OPEN_END if open_stop and high == stop else high + log(2),
        ]
    )
    if ends[1] <= ends[0]:  # all the power lies beside an open end
        ends = np.array([low - _INFRARED, high + log(2)])
    steps = shape.power.breaks[(shape.power.breaks >= low) & (shape.power.breaks <= high)]
    steps = steps if len(steps) <= _MOST_PAIRED else steps[:0]
    sums = np.append(shape.edges + log(2), np.logaddexp.outer(steps, steps))
    # Just beside each resonance, which is infinite for a line.
    resonances = sums - log(kernel.RESONANCE) + _LEAST_STEP / 3
    marks = np.unique(np.clip(np.append(ends, resonances), *ends).round(10))  # merges twins
    return subdivide(marks, np.diff(marks) / _FIRST_STEP)


def _sag(log_k: Array, omega: Array, error: Array) -> Array:
    """How far ln Ω may stray from its chord on each interval: h²/8 times the ends' curvature."""
    floor, step = DEPTH * omega.max(), np.diff(log_k)
    lifted = np.maximum(omega, floor / 1e3)  # low enough not to bend the curve at the floor
    bend = np.abs(np.diff(np.diff(np.log(lifted)) / step))
    # Noise is no curvature. The true error is a small part of the stated one.
    jitter = np.maximum(error / lifted - cubature.TOLERANCE, 0) * (omega > floor)
    bend = np.maximum(bend - jitter[1:-1] * (1 / step[1:] + 1 / step[:-1]), 0)
    curvature = np.pad(2 * bend / (step[1:] + step[:-1]), 1, mode="edge")
    sag = step**2 / 8 * np.maximum(curvature[1:], curvature[:-1])
    return sag * (np.maximum(omega[1:], omega[:-1]) > floor)


def _missed(shape: Outline, log_k: Array, omega: Array, error: Array) -> Iterator[str]:
    missed = error > cubature.TOLERANCE * omega + 2 * cubature.FLOOR * shape.level**2
    if missed.any() and not shape.power.is_line:
        shares = error[missed] / np.maximum(omega, error)[missed]
        yield (
            f"the wave spectrum misses its accuracy of {cubature.TOLERANCE:.1%} at {missed.sum()} "
            f"of {len(omega)} values of k, with an error of up to {shares.max():.2%} at k = "
            f"{np.exp(log_k[missed][shares.argmax()]):.3g}, as P(k) is noisy or finely rippled; "
            "smooth it, or allow for the stated error"
        )
