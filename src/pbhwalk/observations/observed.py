"""A spectrum's signals set against each observation, and the amplitudes at which those bite.

Ω and μ are polynomials in the amplitude A: A² and A alone if ζ is Gaussian. So the orders at one
amplitude give the limit of every observation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isfinite
from typing import Any

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.observations._pulsar_limit import largest_amplitude
from pbhwalk.observations._reach import beyond_the_tail, least_factor, with_tails
from pbhwalk.observations.detectors import Detector, read_detectors
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.observations.waves import _orders_today
from pbhwalk.signals._orders import Waves
from pbhwalk.signals.distortion import FIRAS_LIMIT
from pbhwalk.signals.observables import HZ_MPC, Signals, beyond_the_table, signals
from pbhwalk.signals.options import SignalOptions
from pbhwalk.signals.sensitivity import read_sensitivities

DELTA_N_EFF_LIMIT = 0.3
"""The largest ΔN_eff that Planck allows (arXiv:1807.06209)."""
DETECTION_SNR = 10.0
"""The signal-to-noise ratio that counts as a detection."""
LIMIT_NAMES = {"firas": "FIRAS", "delta_n_eff": "Delta N_eff", "pulsars": "pulsar timing"}
_FAR = 1e6
"""An amplitude above this, and this many times the model's, is saved but not printed."""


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
    form = None if options.gaussian_only else model.non_gaussianity
    waves = Waves(power, form)
    found, amplitude = signals(waves, model.mass, options), model.spectrum.amplitude

    def scaled(measure: Callable[[Array], float], orders: Any) -> Callable[[float], float]:
        return lambda factor: measure(waves.total(orders, factor))

    n_eff = scaled(found._delta_n_eff_of, found._orders)
    limits = {
        "firas": least_factor(waves, waves.mu, found.mu, FIRAS_LIMIT, degree=1),
        "delta_n_eff": least_factor(waves, n_eff, found.delta_n_eff, DELTA_N_EFF_LIMIT),
    }
    snr, reach = {}, {}
    rough = [
        f"the limit of {LIMIT_NAMES[key]}"
        for key, factor in limits.items()
        if amplitude * factor < _FAR and waves.is_rough(np.asarray(found._orders), factor)
    ]
    for each in detectors:
        frequency, heard = with_tails(waves, found, each, model.mass)
        ratio = scaled(partial(each.snr, frequency), heard)
        snr[each.name] = ratio(1.0)
        reach[each.name] = least_factor(waves, ratio, snr[each.name], DETECTION_SNR)
        unreached = beyond_the_table(power, _scales(*each.band_hz), each.name, "its SNR")
        warnings += (*unreached, *beyond_the_tail(found, each))
        rough += [f"the reach of {each.name}"] * waves.is_rough(heard, reach[each.name])
    timing: dict[str, Any] = {}
    if options.pulsars:
        data = JointPulsars.read(options)
        # Apart from the table's nodes, the bins get the very numbers that `omega_h2` gives.
        in_bins = _orders_today(Waves(power, form), model, data.frequency_hz)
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
