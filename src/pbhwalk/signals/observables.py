"""The signals of a spectrum as they are observed today, and what to doubt about them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from pbhwalk._observable import Observable
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre, peak
from pbhwalk.signals.distortion import FIRAS_LIMIT, FIRAS_SCALES, WINDOW_DOUBT, mu_distortion
from pbhwalk.signals.induced_waves import LINE_RESONANCE, WaveSpectrum, evaluate, wave_spectrum
from pbhwalk.signals.options import SignalOptions
from pbhwalk.signals.outline import outline
from pbhwalk.signals.sensitivity import QUANTITY_NAMES, Sensitivity, read_sensitivities

HZ_MPC = 299_792_458 / (2 * pi * 3.0856775814913673e22)
"""Today's frequency in Hz of a wave with k = 1/Mpc."""
NEUTRINO_H2 = 7 / 8 * (4 / 11) ** (4 / 3) * 2.473e-5
"""Ω h² of one massless neutrino species today, from that of photons at 2.7255 K."""
K_EQUALITY = 0.0104
"""The mode that enters the horizon when matter equals radiation, in 1/Mpc."""
_LISTED = 2
"""The most sensitivity curves whose readings are printed one by one."""
_LATE_SHARE = 1e-6
"""Waves that enter after equality are left out if they are all below this share of the peak."""
_MATTERS, _CHANGE, _PROBES = 1e-3, 0.05, 40
"""Another reading of a table earns a warning if it changes Ω or μ by `_CHANGE`. Ω is compared at
about `_PROBES` values of k. Values below `_MATTERS` of Ω's peak, or of the limit on μ, are
ignored."""


@dataclass(frozen=True, eq=False)
class Signals(Observable):
    """The induced gravitational waves, at ascending ``k`` in 1/Mpc, and the μ-distortion."""

    k: Array
    frequency_hz: Array
    omega: Array
    """The waves' share of the density per ln k in the radiation era."""
    omega_h2: Array
    """The same today, times h²."""
    omega_h2_error: Array
    """Its absolute numerical error."""
    peak_frequency_hz: float
    peak_omega_h2: float | None
    """None for a monochromatic spectrum, whose resonance is infinite."""
    delta_n_eff: float
    mu: float
    sensitivities: tuple[Sensitivity, ...] = ()
    warnings: tuple[str, ...] = ()
    reaches_firas: bool = True
    """False for a table that lacks most of the scales that FIRAS tests."""

    @property
    def firas_allowed(self) -> bool | None:
        """Whether μ is below the limit of FIRAS; None if that is only for want of data."""
        if self.mu >= FIRAS_LIMIT:
            return False
        return True if self.reaches_firas else None

    def table(self) -> dict[str, Array]:
        """The columns of signals.csv."""
        names = ("k", "frequency_hz", "omega", "omega_h2", "omega_h2_error")
        return {name: getattr(self, name) for name in names}

    def summary(self) -> dict[str, Any]:
        """The headline numbers, as plain JSON values."""
        names = ("mu", "firas_allowed", "delta_n_eff", "peak_frequency_hz", "peak_omega_h2")
        return {name: getattr(self, name) for name in names}

    def lines(self) -> dict[str, str]:
        """The headline numbers for a terminal, by label."""
        height = self.peak_omega_h2
        top = "an infinite resonance" if height is None else f"peak h^2 Omega = {height:.3g}"
        verdict = {
            True: f"allowed by FIRAS (limit {FIRAS_LIMIT:g})",
            False: f"excluded by FIRAS, by a factor of {self.mu / FIRAS_LIMIT:.3g} "
            f"(limit {FIRAS_LIMIT:g})",
            None: "untested, as the table does not reach the scales that FIRAS tests",
        }[self.firas_allowed]
        lines = {
            "waves": f"{top} at {self.peak_frequency_hz:.3g} Hz",
            "Delta N_eff": f"{self.delta_n_eff:.3g}",
            "mu": f"{self.mu:.3g}; {verdict}",
        }
        return lines | ({"curves": readings} if (readings := self._readings()) else {})

    def _entries(self) -> dict[str, Any]:
        return self.summary()

    def _tables(self) -> dict[str, dict[str, Any]]:
        return {"signals": self.table()}

    def _readings(self) -> str:
        """How each sensitivity curve was read or, for many, how many hold each quantity."""
        if len(self.sensitivities) <= _LISTED:
            return "; ".join(curve.reading for curve in self.sensitivities if curve.reading)
        counts = Counter(QUANTITY_NAMES[curve.quantity] for curve in self.sensitivities)
        return ", ".join(f"{count} read as {name}" for name, count in counts.items())


def signals(
    power: Power, convention: MassConvention, options: SignalOptions, gaussian: bool = True
) -> Signals:
    """The signals of ``power``, at its own amplitude. ``gaussian`` says whether ζ is Gaussian."""
    sensitivities, curve_warnings = read_sensitivities(options.sensitivities)
    waves = _without_faint_late_waves(wave_spectrum(power))
    k, mu = np.exp(waves.log_k), mu_distortion(power)
    redshift = convention.radiation_h2(k)
    omega_h2 = redshift * waves.omega
    if power.is_line:
        peak_k, height = LINE_RESONANCE * np.exp(power.edges[0]), None
    else:
        peak_k, height = np.exp(_summit(waves.log_k, omega_h2)), float(omega_h2.max())
    unreached = tuple(beyond_the_table(power, FIRAS_SCALES, "FIRAS", "mu"))
    return Signals(
        k=k,
        frequency_hz=HZ_MPC * k,
        omega=waves.omega,
        omega_h2=omega_h2,
        omega_h2_error=redshift * waves.error,
        peak_frequency_hz=float(HZ_MPC * peak_k),
        peak_omega_h2=height,
        delta_n_eff=_area_before_equality(waves.log_k, omega_h2) / NEUTRINO_H2,
        mu=mu,
        sensitivities=sensitivities,
        warnings=(
            *waves.warnings,
            *_limits_of_physics(waves, mu, gaussian),
            *_open_ends(power, waves),
            *_rival_readings(power, waves, mu),
            *unreached,
            *curve_warnings,
        ),
        reaches_firas=not unreached,
    )


def beyond_the_table(
    power: Power, scales: tuple[float, float], observation: str, result: str
) -> Iterator[str]:
    """Warn if a table lacks most of the ``scales``, in 1/Mpc, that an ``observation`` tests."""
    if (share := power.unknown_share(*scales)) > 1 / 2:
        yield (
            f"the table does not reach {'' if share > 0.999 else 'most of '}the scales that "
            f"{observation} tests (k = {scales[0]:.2g} to {scales[1]:.2g}/Mpc), so {result} leaves "
            "out any power there; extend the table, or set k_min and k_max if there is none"
        )


def _without_faint_late_waves(waves: WaveSpectrum) -> WaveSpectrum:
    first = np.searchsorted(waves.log_k, np.log(K_EQUALITY))
    if waves.omega[:first].max(initial=0) >= _LATE_SHARE * waves.omega.max():
        return waves
    rows = slice(first, None)
    return WaveSpectrum(waves.log_k[rows], waves.omega[rows], waves.error[rows], waves.warnings)


def _summit(log_k: Array, values: Array) -> float:
    """The ln k of the peak; on a plateau, where no parabola fits, that of the highest row."""
    with np.errstate(invalid="ignore"):
        found = peak(log_k, values)
    return found if np.isfinite(found) else float(log_k[values.argmax()])


def smooth_curve(x: Array, values: Array) -> PchipInterpolator:
    """ln ``values`` as a cubic in x, for integrals: chords would lose a part in 1,000."""
    return PchipInterpolator(x, np.log(values + TINY))


def _area_before_equality(log_k: Array, values: Array) -> float:
    """∫ dln k over k > k_eq."""
    if not values.any():
        return 0.0
    nodes, weights = gauss_legendre(4)
    edges = np.unique(np.maximum(log_k, np.log(K_EQUALITY)))
    step = np.diff(edges)
    curve = smooth_curve(log_k, values)
    return float(np.exp(curve(edges[:-1, None] + step[:, None] * nodes)) @ weights @ step)


def _limits_of_physics(waves: WaveSpectrum, mu: float, gaussian: bool) -> Iterator[str]:
    if not gaussian:
        yield (
            "only the Gaussian part of the signals is given: non-Gaussianity adds to the waves, "
            "Delta N_eff and mu, and that is left out"
        )
    if waves.omega[waves.log_k < np.log(K_EQUALITY)].any():
        yield (
            f"waves with k below {K_EQUALITY}/Mpc enter after equality, where the radiation-era "
            "formula fails, so disregard those rows (Delta N_eff leaves them out); check that k is "
            "in 1/Mpc, or set k_min"
        )
    if waves.omega.max() > 1:
        yield (
            "the induced waves outweigh the radiation, so the perturbation theory behind the "
            "signals fails; lower the amplitude, or limit the spectrum with k_min and k_max"
        )
    if 1 / WINDOW_DOUBT < mu / FIRAS_LIMIT < WINDOW_DOUBT:
        yield (
            f"mu is within a factor of {WINDOW_DOUBT} of the FIRAS limit, and its window is only "
            "about that accurate; take the verdict as marginal"
        )


def _open_ends(power: Power, waves: WaveSpectrum) -> Iterator[str]:
    for is_open, row, key in zip(power.open_ends, (0, -1), ("k_min", "k_max"), strict=True):
        if is_open and waves.omega[row] > _MATTERS * waves.omega.max():
            yield (
                f"the waves have not died away at k = {np.exp(waves.log_k[row]):.3g}, where their "
                f"table ends, so the signals can depend on that end; set {key}"
            )


def _rival_readings(power: Power, waves: WaveSpectrum, mu: float) -> Iterator[str]:
    """Warn of each other reading of a table that would change the signals."""
    floor = _MATTERS * waves.omega.max()
    bright = np.flatnonzero(waves.omega >= floor)
    rows = np.union1d(bright[:: len(bright) // _PROBES + 1], bright[-1])
    omega, error = waves.omega[rows], waves.error[rows]
    for warning, rival in power.rivals():
        other, other_error = evaluate(outline(rival), waves.log_k[rows])
        moves = {
            "the waves": np.any(np.abs(other - omega) > _CHANGE * omega + error + other_error),
            "mu": abs(mu_distortion(rival) - mu) > _CHANGE * max(mu, _MATTERS * FIRAS_LIMIT),
        }
        if moved := [name for name, does in moves.items() if does]:
            yield f"{warning} (it could move {' and '.join(moved)} by over {_CHANGE:.0%})"
