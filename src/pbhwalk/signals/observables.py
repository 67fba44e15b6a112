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
from pbhwalk.signals._orders import Waves, evaluate
from pbhwalk.signals.distortion import FIRAS_LIMIT, FIRAS_SCALES, WINDOW_DOUBT, mu_distortion
from pbhwalk.signals.induced_waves import LINE_RESONANCE, WaveSpectrum, wave_spectrum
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
_CHANGE = 0.05
"""Another reading of a table earns a warning if it changes Ω or μ by this share."""
_MATTERS = 1e-3
"""Values below this share of Ω's peak, or of the limit on μ, are then ignored."""
_PROBES = 40
"""The two readings' Ω are compared at about this many values of k."""


@dataclass(frozen=True, eq=False)
class Signals(Observable):
    """The induced gravitational waves, at ascending ``k`` in 1/Mpc, and the μ-distortion."""

    k: Array
    """The waves' wavenumbers."""
    frequency_hz: Array
    """Their frequencies today."""
    omega: Array
    """The waves' share of the density per ln k in the radiation era."""
    omega_h2: Array
    """Their share today, times h²."""
    omega_h2_error: Array
    """The absolute numerical error of ``omega_h2``."""
    peak_frequency_hz: float
    """The frequency at which h²Ω is highest."""
    peak_omega_h2: float | None
    """The highest h²Ω; None for a monochromatic spectrum, whose resonance is infinite."""
    delta_n_eff: float
    """The waves' density, in units of that of one neutrino species."""
    mu: float
    """The μ-distortion of the CMB."""
    sensitivities: tuple[Sensitivity, ...] = ()
    """The curves that are drawn over the waves."""
    warnings: tuple[str, ...] = ()
    """What to doubt about these signals."""
    reaches_firas: bool = True
    """False for a table that lacks most of the scales that FIRAS tests."""
    omega_h2_gaussian: Array | None = None
    """What h²Ω would be if ζ were ζ_G; None if the waves are Gaussian."""
    _orders: Array | None = None
    """The orders of h²Ω, as `Waves` has them."""

    @property
    def firas_allowed(self) -> bool | None:
        """Whether μ is below the limit of FIRAS; None if that is only for want of data."""
        if self.mu >= FIRAS_LIMIT:
            return False
        return True if self.reaches_firas else None

    def table(self) -> dict[str, Array]:
        """The columns of signals.csv."""
        names = ("k", "frequency_hz", "omega", "omega_h2", "omega_h2_error", "omega_h2_gaussian")
        return {name: column for name in names if (column := getattr(self, name)) is not None}

    def summary(self) -> dict[str, Any]:
        """The headline numbers, as plain JSON values."""
        names = ("mu", "firas_allowed", "delta_n_eff", "peak_frequency_hz", "peak_omega_h2")
        return {name: getattr(self, name) for name in names}

    def lines(self) -> dict[str, str]:
        """The headline numbers for a terminal, by label."""
        height = self.peak_omega_h2
        top = "an infinite resonance" if height is None else f"peak h^2 Omega = {height:.3g}"
        kind = "" if self.omega_h2_gaussian is None else ", with non-Gaussianity"
        verdict = {
            True: f"allowed by FIRAS (limit {FIRAS_LIMIT:g})",
            False: f"excluded by FIRAS, by a factor of {self.mu / FIRAS_LIMIT:.3g} "
            f"(limit {FIRAS_LIMIT:g})",
            None: "untested, as the table does not reach the scales that FIRAS tests",
        }[self.firas_allowed]
        lines = {
            "waves": f"{top} at {self.peak_frequency_hz:.3g} Hz{kind}",
            "Delta N_eff": f"{self.delta_n_eff:.3g}",
            "mu": f"{self.mu:.3g}; {verdict}",
        }
        return lines | ({"curves": readings} if (readings := self._readings()) else {})

    def _delta_n_eff_of(self, omega_h2: Array) -> float:
        """ΔN_eff of other waves on the same rows."""
        return _delta_n_eff(np.log(self.k), omega_h2)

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
    power: Power | Waves, convention: MassConvention, options: SignalOptions, gaussian: bool = True
) -> Signals:
    """The signals of a spectrum, at its own amplitude.

    A bare ``power`` gives those of ζ_G, with a warning unless ζ is ``gaussian``. `signals_of` takes
    a model, and includes its non-Gaussianity.
    """
    sensitivities, curve_warnings = read_sensitivities(options.sensitivities)
    source = power if isinstance(power, Waves) else Waves(power)
    power, waves = source.power, _without_faint_late_waves(wave_spectrum(source))
    k, mu, orders = np.exp(waves.log_k), source.mu(), np.asarray(waves._orders)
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
        delta_n_eff=_delta_n_eff(waves.log_k, omega_h2),
        mu=mu,
        sensitivities=sensitivities,
        warnings=(
            *waves.warnings,
            *source.doubts(orders),
            *_limits_of_physics(waves, mu, gaussian),
            *_open_ends(power, waves),
            *_rival_readings(power, waves.log_k, orders[0]),
            *unreached,
            *curve_warnings,
        ),
        reaches_firas=not unreached,
        omega_h2_gaussian=redshift * orders[0] if source.form else None,
        _orders=redshift * orders,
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
    return waves._cut(slice(first, None))


def _summit(log_k: Array, values: Array) -> float:
    """The ln k of the peak; on a plateau, where no parabola fits, that of the highest row."""
    with np.errstate(invalid="ignore"):
        found = peak(log_k, values)
    return found if np.isfinite(found) else float(log_k[values.argmax()])


def smooth_curve(x: Array, values: Array) -> PchipInterpolator:
    """ln ``values`` as a cubic in x, for integrals: chords would lose a part in 1,000."""
    return PchipInterpolator(x, np.log(values + TINY))


def _delta_n_eff(log_k: Array, values: Array) -> float:
    """ΔN_eff of the ``values`` of h²Ω, from their ∫ dln k over k > k_eq."""
    if not values.any():
        return 0.0
    nodes, weights = gauss_legendre(4)
    edges = np.unique(np.maximum(log_k, np.log(K_EQUALITY)))
    step = np.diff(edges)
    curve = smooth_curve(log_k, values)
    area = np.exp(curve(edges[:-1, None] + step[:, None] * nodes)) @ weights @ step
    return float(area) / NEUTRINO_H2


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


def _rival_readings(power: Power, log_k: Array, omega: Array) -> Iterator[str]:
    """Warn of each other reading of a table that would change the Gaussian Ω, or its μ."""
    bright = np.flatnonzero(omega >= _MATTERS * omega.max())
    rows = np.union1d(bright[:: len(bright) // _PROBES + 1], bright[-1])
    for warning, rival in power.rivals():
        (other, error), mu = evaluate(outline(rival), log_k[rows]), mu_distortion(power)
        moves = {
            "the waves": np.any(np.abs(other - omega[rows]) > _CHANGE * omega[rows] + 2 * error),
            "mu": abs(mu_distortion(rival) - mu) > _CHANGE * max(mu, _MATTERS * FIRAS_LIMIT),
        }
        if moved := [name for name, does in moves.items() if does]:
            yield f"{warning} (it could move {' and '.join(moved)} by over {_CHANGE:.0%})"
