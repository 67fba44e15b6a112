"""The amplitude at which a signal reaches a given size, and the tails that a detector hears."""

from collections.abc import Callable, Iterator
from math import exp, inf, log

import numpy as np

from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.observations.detectors import Detector
from pbhwalk.signals._orders import LARGEST_VARIANCE, Waves
from pbhwalk.signals.observables import HZ_MPC, K_EQUALITY, Signals

_PERTURBATIVE = 0.1
"""While 3|G|σ² is below this, every signal rises with the amplitude."""
_LEAST_STRIDE = 0.1
"""The least step in ln A while a limit is bracketed."""
_HEARD = 1e-9
"""If the waves are above this share of their peak where a detector is best, their table will do."""
_TAIL_STEP = 0.25
"""Otherwise they are followed beyond it, at this spacing in ln k."""
_TAIL_FLOOR = 1e-40
"""There an error of this size, in units of their peak, earns no further work."""
_FARTHEST = 1e-9
"""Below this share of the peak's frequency, the integrals no longer reach the peak's modes."""


def least_factor(
    waves: Waves, signal: Callable[[float], float], found: float, wanted: float, degree: int = 2
) -> float:
    """The least factor on the spectrum at which ``signal`` of that factor is as ``wanted``.

    ``found`` is the signal at a factor of 1. Its Gaussian part grows as the factor to the power
    ``degree``, and the rest at most as the cube of that.
    """
    if not waves.form:
        return (wanted / found) ** (1 / degree) if found > 0 else inf
    from scipy.optimize import brentq  # slow to load, and Gaussian waves do not need it

    def shortfall(ln_factor: float) -> float:
        return log(wanted) - log(signal(exp(ln_factor)) + TINY)

    # A negative G can make the signal fall again, so the search comes from below.
    low = min(log(_PERTURBATIVE / (3 * abs(waves.expansion[2]) * waves.variance + TINY)), 0)
    while (short := shortfall(low)) <= 0:
        low += short / degree - _LEAST_STRIDE
    end = log(LARGEST_VARIANCE) - log(waves.variance + TINY)
    while (high := low + max(short / (3 * degree), _LEAST_STRIDE)) < end:
        if (short := shortfall(high)) <= 0:
            return exp(brentq(shortfall, low, high, xtol=1e-10))
        low = high
    return inf


def with_tails(
    waves: Waves, found: Signals, detector: Detector, convention: MassConvention
) -> tuple[Array, Array]:
    """Frequencies and the orders of h²Ω: the table's, and any beyond it that ``detector`` needs."""
    log_k, orders = np.log(found.k), np.asarray(found._orders)
    at_best = np.interp(_best_hz(detector), found.frequency_hz, found.omega_h2, left=0, right=0)
    band = np.log(np.maximum(detector.frequency_hz[[0, -1]] / HZ_MPC, K_EQUALITY))
    new = subdivide(band, np.diff(band) / _TAIL_STEP)
    new = np.unique(new[(new < log_k[0] - _TAIL_STEP / 2) | (new > log_k[-1] + _TAIL_STEP / 2)])
    if at_best >= _HEARD * found.omega_h2.max() or not len(new):
        return found.frequency_hz, orders
    tails = convention.radiation_h2(np.exp(new)) * waves.orders(new, floor=_TAIL_FLOOR)[0]
    new, tails = new[tails.any(axis=0)], tails[:, tails.any(axis=0)]
    at = np.searchsorted(log_k, new)
    return HZ_MPC * np.exp(np.insert(log_k, at, new)), np.insert(orders, at, tails, axis=1)


def beyond_the_tail(found: Signals, detector: Detector) -> Iterator[str]:
    """Warn if ``detector`` listens so far below the peak that even `with_tails` falls short."""
    if _best_hz(detector) < min(_FARTHEST * found.peak_frequency_hz, found.frequency_hz[0]):
        yield (
            f"{detector.name} listens over nine decades below the waves' peak, where their tail is "
            "cut, so its SNR may be too low; take it only as negligible"
        )


def _best_hz(detector: Detector) -> float:
    return float(detector.frequency_hz[detector.omega_h2.argmin()])
