"""A spectrum's signals set against each observation, and the amplitudes at which those bite.

Ω and μ are polynomials in the amplitude A: A² and A alone if ζ is Gaussian. So the orders at one
amplitude give the limit of every observation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import exp, inf, isfinite, log
from typing import Any

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.observations._pulsar_limit import largest_amplitude
from pbhwalk.observations.detectors import Detector, read_detectors
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.observations.waves import _orders_today
from pbhwalk.signals._orders import LARGEST_VARIANCE, Waves
from pbhwalk.signals.distortion import FIRAS_LIMIT
from pbhwalk.signals.observables import HZ_MPC, K_EQUALITY, Signals, beyond_the_table, signals
from pbhwalk.signals.options import SignalOptions
from pbhwalk.signals.sensitivity import read_sensitivities

DELTA_N_EFF_LIMIT = 0.3
"""The largest ΔN_eff that Planck allows (arXiv:1807.06209)."""
DETECTION_SNR = 10.0
"""The signal-to-noise ratio that counts as a detection."""
LIMIT_NAMES = {"firas": "FIRAS", "delta_n_eff": "Delta N_eff", "pulsars": "pulsar timing"}
_FAR = 1e6
"""An amplitude above this, and this many times the model's, is saved but not printed."""
_HEARD = 1e-9
"""If the waves are above this share of their peak where a detector is best, their table will do."""
_TAIL_STEP = 0.25
"""Otherwise they are followed beyond it, at this spacing in ln k."""
_TAIL_FLOOR = 1e-40
"""There an error of this size, in units of their peak, earns no further work."""
_FARTHEST = 1e-9
"""Below this share of the peak's frequency, the integrals no longer reach the peak's modes."""
_PERTURBATIVE = 0.1
"""While 3Gσ² is below this, every signal rises with the amplitude."""
_LEAST_STRIDE = 0.1
"""The least step in ln A while a limit is bracketed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservedSignals(Signals):
    """The signals, and what each observation makes of them."""

    amplitude: float
    """The spectrum's, at which the signals are given."""
    amplitude_limits: dict[str, float | None]
    """The largest amplitude that each observation allows; None if it sees nothing of the model."""
    detectors: tuple[Detector, ...]
    """The noise curves that were given."""
    snr: dict[str, float]
    """The signal-to-noise ratio in each, by its name."""
    amplitude_reach: dict[str, float | None]
    """The amplitude at which each detector's SNR is 10; None if it sees nothing of the model."""
    pulsars: Pulsars | JointPulsars | None = None
    """The pulsar timing array that was given, or several taken together."""
    pulsar_omega_h2: Array | None = None
    """h²Ω at the pulsars' frequencies."""
    ln_likelihood: float | None = None
    """None without pulsars, and −∞ if the waves lie above their grid."""

    def summary(self) -> dict[str, Any]:
        """The headline numbers, as plain JSON values, for the data that were given."""
        summary = super().summary() | {"amplitude_limits": dict(self.amplitude_limits)}
        if self.ln_likelihood is not None:
            summary["ln_likelihood"] = _finite(self.ln_likelihood)
        if self.detectors:
            summary |= {"snr": dict(self.snr), "amplitude_reach": dict(self.amplitude_reach)}
        return summary

    def lines(self) -> dict[str, str]:
        """The headline numbers for a terminal, by label."""
        lines = super().lines()
        if self.pulsars:
            data = (
                JointPulsars([self.pulsars]) if isinstance(self.pulsars, Pulsars) else self.pulsars
            )
            lines["pulsars"] = f"ln L = {self.ln_likelihood:.3f}, from {data.describe()}"
        for detector in self.detectors:
            text = f"{self.snr[detector.name]:.4g} in {detector.years:g} years"
            if self._is_near(reach := self.amplitude_reach[detector.name]):
                text += f"; {DETECTION_SNR:g} at an amplitude of {reach:.3g}"
            lines[f"SNR {detector.name}"] = "; ".join(filter(None, [text, detector.reading]))
        if limits := [f"{limit:.3g} ({LIMIT_NAMES[key]})" for limit, key in self._tightest_first()]:
            lines["limits"] = f"the amplitude may reach {', '.join(limits)}"
        return lines

    @property
    def broken_limits(self) -> dict[str, float]:
        """The limits that the amplitude exceeds, by the observation's name, the tightest first."""
        limits = self._tightest_first()
        return {LIMIT_NAMES[key]: limit for limit, key in limits if limit < self.amplitude}

    def _is_near(self, amplitude: float | None) -> bool:
        return amplitude is not None and amplitude < _FAR * max(self.amplitude, 1)

    def _tightest_first(self) -> list[tuple[float, str]]:
        limits = self.amplitude_limits.items()
        return sorted((limit, key) for key, limit in limits if limit and self._is_near(limit))


def check_files(options: SignalOptions) -> None:
    """Read every file that ``options`` name, so that a bad one is refused before a long solve."""
    read_sensitivities(options.sensitivities)
    read_detectors(options.detectors)
    if options.pulsars:
        JointPulsars.read(options)


def observe(power: Power, model: Model, options: SignalOptions) -> ObservedSignals:
    """The signals of ``power``, which is ``model``'s spectrum, against the data in ``options``."""
    detectors, warnings = read_detectors(options.detectors)
    waves = Waves(power, None if options.gaussian_only else model.non_gaussianity)
    found, amplitude = signals(waves, model.mass, options), model.spectrum.amplitude
    orders = np.asarray(found._orders)

    def where(measure: Callable[[Array], float], orders: Array, wanted: float) -> float:
        """The factor on the spectrum at which a ``measure`` of h²Ω is as ``wanted``."""
        return _least_factor(waves, lambda factor: measure(waves.total(orders, factor)), wanted, 2)

    limits = {
        "firas": _least_factor(waves, waves.mu, FIRAS_LIMIT, 1),
        "delta_n_eff": where(found._delta_n_eff_of, orders, DELTA_N_EFF_LIMIT),
    }
    snr, reach, rough = {}, {}, []
    for each in detectors:
        frequency, heard = _with_tails(waves, found, each, model)
        snr[each.name] = each.snr(frequency, waves.total(heard))
        reach[each.name] = where(partial(each.snr, frequency), heard, DETECTION_SNR)
        warnings += tuple(_doubts_about_the_snr(power, found, each))
        rough += [f"the reach of {each.name}"] * waves.is_rough(heard, reach[each.name])
    timing: dict[str, Any] = {}
    if options.pulsars:
        data = JointPulsars.read(options)
        in_bins = _orders_today(waves, model, data.frequency_hz)
        omega_h2 = waves.total(in_bins)
        limits["pulsars"] = largest_amplitude(data, partial(waves.total, in_bins))
        warnings += (*data.warnings, *_doubts_about_the_fit(power, data, omega_h2))
        rough += ["the limit of pulsar timing"] * waves.is_rough(in_bins, limits["pulsars"])
        timing = {
            "pulsars": data.arrays[0] if len(data.arrays) == 1 else data,
            "pulsar_omega_h2": omega_h2,
            "ln_likelihood": float(data.ln_likelihood(omega_h2)),
        }
    if rough:
        warnings += (
            f"take {' and '.join(rough)} as rough: at that amplitude the waves need this form of "
            "non-Gaussianity beyond third order in zeta_G",
        )
    return ObservedSignals(
        **vars(replace(found, warnings=(*found.warnings, *warnings))),
        amplitude=amplitude,
        amplitude_limits={key: _finite(amplitude * factor) for key, factor in limits.items()},
        detectors=detectors,
        snr=snr,
        amplitude_reach={name: _finite(amplitude * factor) for name, factor in reach.items()},
        **timing,
    )


def _least_factor(
    waves: Waves, signal: Callable[[float], float], wanted: float, degree: int
) -> float:
    """The least factor on the spectrum at which ``signal`` of that factor is as ``wanted``.

    The signal's Gaussian part grows as the factor to the power ``degree``, and the rest at most as
    the cube of that. A negative G can make it fall again, so the search comes from below.
    """
    if not waves.form:
        found = signal(1.0)
        return (wanted / found) ** (1 / degree) if found > 0 else inf
    from scipy.optimize import brentq  # slow to load, and Gaussian waves do not need it

    def shortfall(ln_factor: float) -> float:
        return log(wanted) - log(signal(exp(ln_factor)) + TINY)

    low = min(log(_PERTURBATIVE / (3 * abs(waves.expansion[2]) * waves.variance + TINY)), 0)
    while (short := shortfall(low)) <= 0:
        low += short / degree - _LEAST_STRIDE
    end = log(LARGEST_VARIANCE / (waves.variance + TINY))
    while (high := low + max(short / (3 * degree), _LEAST_STRIDE)) < end:
        if (short := shortfall(high)) <= 0:
            return exp(brentq(shortfall, low, high, xtol=1e-10))
        low = high
    return inf


def _with_tails(
    waves: Waves, found: Signals, detector: Detector, model: Model
) -> tuple[Array, Array]:
    """Frequencies and the orders of h²Ω: the table's, and any beyond it that ``detector`` needs."""
    log_k, orders = np.log(found.k), np.asarray(found._orders)
    if _is_heard(found, detector):
        return found.frequency_hz, orders
    band = np.log(np.maximum(detector.frequency_hz[[0, -1]] / HZ_MPC, K_EQUALITY))
    new = subdivide(band, np.diff(band) / _TAIL_STEP)
    new = np.unique(new[(new < log_k[0] - _TAIL_STEP / 2) | (new > log_k[-1] + _TAIL_STEP / 2)])
    if not len(new):  # the table spans the band
        return found.frequency_hz, orders
    tails = model.mass.radiation_h2(np.exp(new)) * waves.orders(new, floor=_TAIL_FLOOR)[0]
    new, tails = new[tails.any(axis=0)], tails[:, tails.any(axis=0)]
    at = np.searchsorted(log_k, new)
    return HZ_MPC * np.exp(np.insert(log_k, at, new)), np.insert(orders, at, tails, axis=1)


def _best_hz(detector: Detector) -> float:
    return float(detector.frequency_hz[detector.omega_h2.argmin()])


def _is_heard(found: Signals, detector: Detector) -> bool:
    at_best = np.interp(_best_hz(detector), found.frequency_hz, found.omega_h2, left=0, right=0)
    return bool(at_best >= _HEARD * found.omega_h2.max())


def _doubts_about_the_snr(power: Power, found: Signals, detector: Detector) -> Iterator[str]:
    yield from beyond_the_table(power, _scales(*detector.band_hz), detector.name, "its SNR")
    if _best_hz(detector) < min(_FARTHEST * found.peak_frequency_hz, found.frequency_hz[0]):
        yield (
            f"{detector.name} listens over nine decades below the waves' peak, where their tail is "
            "cut, so its SNR may be too low; take it only as negligible"
        )


def _doubts_about_the_fit(power: Power, pulsars: JointPulsars, omega_h2: Array) -> Iterator[str]:
    frequency = pulsars.frequency_hz
    scales = _scales(frequency.min(), frequency.max())
    yield from beyond_the_table(power, scales, "pulsar timing", "ln L")
    if pulsars.ln_likelihood(omega_h2) == -inf:
        yield "the waves lie above the whole range of the pulsar data, so their likelihood is zero"
    elif count := pulsars.on_floor(omega_h2).sum():
        yield (
            f"in {count} of {len(frequency)} pulsar bins the waves lie where the posterior has no "
            "samples, so ln L rests on its floor; it says that they alone do not fit, but not by "
            "how much"
        )


def _scales(low_hz: float, high_hz: float) -> tuple[float, float]:
    return low_hz / HZ_MPC, high_hz / HZ_MPC


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if isfinite(value) else None
