"""A spectrum's signals set against each observation, and the amplitudes at which those bite.

Ω grows as the square of the amplitude A, and μ as A itself, so the signals at one amplitude give
the limit of every observation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite, sqrt
from typing import Any

from pbhwalk.field.power_panels import Power
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations.detectors import Detector, read_detectors
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.observations.waves import waves_today
from pbhwalk.signals.distortion import FIRAS_LIMIT
from pbhwalk.signals.observables import HZ_MPC, Signals, beyond_the_table, signals
from pbhwalk.signals.options import SignalOptions
from pbhwalk.signals.sensitivity import read_sensitivities

DELTA_N_EFF_LIMIT = 0.3
"""The largest ΔN_eff that Planck allows (arXiv:1807.06209)."""
DETECTION_SNR = 10.0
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
    snr: dict[str, float]
    amplitude_reach: dict[str, float | None]
    """The amplitude at which each detector's SNR is 10; None if it sees nothing of the model."""
    pulsars: Pulsars | None = None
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
            bins = f"{len(self.pulsars.frequency_hz)} bins of {self.pulsars.name}"
            lines["pulsars"] = f"ln L = {self.ln_likelihood:.3f}, from {bins}"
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
    for array in options.arrays:
        Pulsars(array.path, array.bins, array.analysis)


def observe(power: Power, model: Model, options: SignalOptions) -> ObservedSignals:
    """The signals of ``power``, which is ``model``'s spectrum, against the data in ``options``."""
    detectors, warnings = read_detectors(options.detectors)
    found = signals(power, model.mass, options, gaussian=not model.non_gaussianity)
    amplitude = model.spectrum.amplitude
    snr = {each.name: each.snr(found.frequency_hz, found.omega_h2) for each in detectors}
    for each in detectors:
        warnings += tuple(beyond_the_table(power, _scales(*each.band_hz), each.name, "its SNR"))
    observed = ObservedSignals(
        **vars(replace(found, warnings=(*found.warnings, *warnings))),
        amplitude=amplitude,
        amplitude_limits={
            "firas": _finite(amplitude * _ratio(FIRAS_LIMIT, found.mu)),
            "delta_n_eff": _finite(amplitude * sqrt(_ratio(DELTA_N_EFF_LIMIT, found.delta_n_eff))),
        },
        detectors=detectors,
        snr=snr,
        amplitude_reach={
            name: _finite(amplitude * sqrt(_ratio(DETECTION_SNR, ratio)))
            for name, ratio in snr.items()
        },
    )
    if not options.pulsars:
        return observed
    (array,) = options.arrays
    pulsars = Pulsars(array.path, array.bins, array.analysis)
    omega_h2 = waves_today(power, model, pulsars.frequency_hz)
    limit = _finite(amplitude * sqrt(pulsars.largest_factor(omega_h2)))
    return replace(
        observed,
        pulsars=pulsars,
        pulsar_omega_h2=omega_h2,
        ln_likelihood=float(pulsars.ln_likelihood(omega_h2)),
        amplitude_limits=observed.amplitude_limits | {"pulsars": limit},
        warnings=(*observed.warnings, *_doubts_about_the_fit(power, pulsars, omega_h2)),
    )


def _doubts_about_the_fit(power: Power, pulsars: Pulsars, omega_h2: Array) -> Iterator[str]:
    frequency = pulsars.frequency_hz
    yield from beyond_the_table(power, _scales(*frequency[[0, -1]]), "pulsar timing", "ln L")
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


def _ratio(wanted: float, found: float) -> float:
    return wanted / found if found > 0 else inf


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if isfinite(value) else None
