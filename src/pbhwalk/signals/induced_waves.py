"""The induced wave spectrum Ω(k) in the radiation era, at given k or on a grid that suits it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import log

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import PbhwalkError, warn
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.signals import cubature, kernel
from pbhwalk.signals._orders import ROUNDING, Waves, evaluate
from pbhwalk.signals.outline import Outline, outline

DEPTH = 1e-15
"""The grid covers Ω down to this share of its peak, which includes the CMB's plateau."""
INTERPOLATION = 5e-3
"""The relative error of log–log interpolation on the grid."""
LINE_RESONANCE = 2 / kernel.RESONANCE
"""The k/k★ at which a monochromatic spectrum's Ω is infinite."""
_AIM = INTERPOLATION / 4
"""The grid aims this low, since beside a cusp the true error is up to three times its estimate."""
_FIRST_STEP = 0.5
"""The grid's first spacing in ln k."""
_LEAST_STEP = 1e-7
"""Its least spacing, which is reached at zeros and singularities. A peak that is narrower still is
followed down to a tenth of its width."""
_MOST_PARTS = 4
"""An interval is cut into at most this many in one round."""
_MOST_ROWS = 5000
"""Refinement stops at this many rows."""
_MOST_PAIRED = 30
"""Each pair of steps in P makes a cusp in Ω, which gets a row of its own, unless P has more steps
than this."""
_INFRARED = 22.0
"""How far in ln k below all power the slowest tail, k² ln²k, takes to fall by `DEPTH`."""
_OPEN_END = 6.0
"""How far in ln k the artificial end of an endless spectrum makes itself felt."""


@dataclass(frozen=True, eq=False)
class WaveSpectrum:
    """Ω and its absolute error at ascending ln k."""

    log_k: Array
    omega: Array
    error: Array
    warnings: tuple[str, ...] = ()
    _orders: Array | None = None
    """The orders of Ω, as `Waves` has them."""

    def _cut(self, rows: slice) -> "WaveSpectrum":
        names = ("log_k", "omega", "error", "_orders")
        return replace(self, **{name: getattr(self, name)[..., rows] for name in names})


def induced_omega(power: Power, k: ArrayLike) -> tuple[Array, Array]:
    """The Gaussian Ω in the radiation era and its absolute error, at each k in 1/Mpc.

    It warns if the error is above 1e-3 of Ω, unless Ω is some 15 decades below its peak.
    """
    k = np.asarray(k, dtype=float)
    if not np.all(np.isfinite(k) & (k > 0)):
        raise PbhwalkError("k should be positive and finite, in 1/Mpc")
    shape, log_k = outline(power), np.log(k).ravel()
    omega, error = evaluate(shape, log_k)
    warn(_missed(shape, log_k, omega, error))
    return omega.reshape(k.shape), error.reshape(k.shape)


def wave_spectrum(power: Power | Waves) -> WaveSpectrum:
    """Ω on a grid that is refined wherever ln Ω curves too much for straight lines to follow.

    A bare spectrum stands for its Gaussian waves.
    """
    waves = power if isinstance(power, Waves) else Waves(power)
    shape, log_k = waves.shape, _first_grid(waves.shape)
    found = evaluate(shape, log_k)
    if not DEPTH * found[0].max() > np.finfo(float).tiny:
        zero, note = np.zeros((waves.count, len(log_k))), "the induced waves are zero to float64"
        return WaveSpectrum(log_k, zero[0], zero[0], (note,), zero)
    log_k, found, sag = _refined(shape, log_k, found, lambda at: evaluate(shape, at), lambda x: [x])

    def curves(found: Array) -> list[Array]:
        """The whole, and the orders that it tends to at low and at high amplitudes."""
        return [waves.total(found.swapaxes(0, 1)), *found.swapaxes(0, 1)[::2]]

    if waves.count == 1:
        found = found[:, None]
    else:
        if log_k[-1] > shape.edges[-1]:  # four modes reach twice as far as two
            tail = log_k[-1] + log(2) * np.linspace(0, 1, _MOST_PARTS + 1)[1:]
            log_k, found = np.append(log_k, tail), np.hstack([found, evaluate(shape, tail)])
        log_k, found, sag = _refined(
            shape, log_k, waves.completed(log_k, found), waves.orders, curves
        )

    bright = [values > DEPTH * values.max() for values, _ in curves(found)]
    first, last = np.flatnonzero(np.any(bright, axis=0))[[0, -1]]
    log_k, found = log_k[first : last + 1], found[..., first : last + 1]
    omega, error = curves(found)[0]
    notes = list(_missed(shape, log_k, *found[:, 0]))
    if sag:
        notes.append(
            f"the wave spectrum has too much structure for {_MOST_ROWS} rows, so interpolation "
            f"between them may be off by {sag:.1%}; smooth P(k)"
        )
    return WaveSpectrum(log_k, omega, error, tuple(notes), found[0])


def _refined(
    shape: Outline,
    log_k: Array,
    found: Array,
    find: Callable[[Array], Array],
    curves: Callable[[Array], list[Array]],
) -> tuple[Array, Array, float]:
    """A grid that follows each of the ``curves``, what is ``found`` on it, and any sag left over.

    ``find`` gives that at new ln k, and ``curves`` turns it into pairs of values and errors.
    """
    narrowest = np.diff(shape.edges).min(initial=np.inf)
    least_step = max(min(_LEAST_STEP, narrowest / 10), 100 * ROUNDING)
    while True:
        sag = np.max([_sag(log_k, *curve) for curve in curves(found)], axis=0)
        coarse = (sag > _AIM) & (np.diff(log_k) > least_step)
        if not coarse.any() or len(log_k) > _MOST_ROWS:
            return log_k, found, sag[coarse].max(initial=0)
        parts = np.minimum(np.sqrt(sag / _AIM), _MOST_PARTS) * coarse
        new = np.setdiff1d(subdivide(log_k, parts), log_k)
        at = np.searchsorted(log_k, new)
        log_k, found = np.insert(log_k, at, new), np.insert(found, at, find(new), axis=-1)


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
