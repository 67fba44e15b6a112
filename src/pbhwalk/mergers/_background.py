"""The stochastic background of waves from all past mergers.

With ν′ = ν(1 + z) and ρ_c for h = 1,

    h²Ω(ν) = (ν/ρ_c c²) ∫ dz ∫ dR(z) (dE/dν′) / [(1 + z) H(z)].

A merger's dE/dν is ν^(−1/3) times a function of η and νM, and every pair's rate has the same
history. So the sums over masses and over redshifts are convolutions in ln ν.
"""

from dataclasses import dataclass
from math import log, pi, sqrt
from typing import Any, Self

import numpy as np

from pbhwalk.mergers._pairs import Pairs, late_survival
from pbhwalk.numerics.arrays import Array, deposit

_OMEGA_M = 0.3111
"""Of a flat universe with no radiation."""
_HUBBLE = 0.6766
"""H₀ in units of 100 km/s/Mpc."""
EARLIEST = 1000.0
"""The highest redshift at which mergers are counted."""
_C = 299_792_458.0
"""The speed of light, in m/s."""
_SUN = 1.32712440018e20 / _C**3
"""G M☉/c³, in seconds."""
_GPC = 3.0856775814913673e25
"""In metres."""
_H_100 = 1e8 / _GPC
"""100 km/s/Mpc, in 1/s."""
_PER_GPC3_YEAR = (_C / _GPC) ** 3 / (365.25 * 86400)
"""1 Gpc⁻³ yr⁻¹ in 1/s⁴, with G = c = 1."""
_PHASES = (
    (0.29740, 0.044810, 0.095560),
    (0.59411, 0.089794, 0.19111),
    (0.84845, 0.12848, 0.27299),
    (0.50801, 0.077515, 0.022369),
)
"""πGMν/c³ as polynomials in η: where inspiral, merger and ringdown end, and the last's width."""
_ETAS = np.linspace(0, 1 / 4, 17)
"""Each pair is shared between the two of these that are nearest to its η."""
_REDSHIFTS = 700
"""Steps in ln(1 + z)."""
_STEP = log(1 + EARLIEST) / _REDSHIFTS
"""Of every lattice here, in the logarithm: about 0.01."""


def history(f: float, z: Any) -> Array:
    """The rate at redshift ``z`` over that today, for f_PBH = ``f``."""
    balance = sqrt((1 - _OMEGA_M) / _OMEGA_M)
    age = np.arcsinh(balance * (1 + z) ** -1.5) / np.arcsinh(balance)  # t/t₀
    return age ** (-34 / 37) * late_survival(f * age**0.44) / late_survival(f)


@dataclass(frozen=True, eq=False)
class Background:
    """h²Ω over (ν/Hz)^(2/3), at ascending ln ν. It is constant below them, and zero above."""

    log_hz: Array
    height: Array

    @classmethod
    def of(cls, pairs: Pairs) -> Self:
        """The background of ``pairs``, from today back to `EARLIEST`."""
        log_top, onsets = _onsets()
        by_mass = np.sum([*map(np.convolve, _sources(pairs), onsets)], axis=0)
        height = np.cumsum(np.convolve(by_mass, _redshift_weights(pairs.f)))
        log_hz = log_top - pairs.log_total.min() - _STEP * np.arange(len(height))
        critical_density = 3 * _H_100**2 / (8 * pi)
        return cls(log_hz[::-1], np.maximum(height[::-1], 0) / critical_density)

    def __call__(self, frequency_hz: Array) -> Array:
        """h²Ω at positive frequencies."""
        height = np.interp(np.log(frequency_hz), self.log_hz, self.height, right=0)
        return height * frequency_hz ** (2 / 3)


def _sources(pairs: Pairs) -> Array:
    """Σ R ν^(1/3) dE/dν of the inspiral, with a row for each η and a column for each ln M."""
    energy = pi ** (2 / 3) / 3 * (_SUN * np.exp(pairs.log_chirp)) ** (5 / 3)
    power = _PER_GPC3_YEAR * pairs.rates() * energy
    column = (pairs.log_total - pairs.log_total.min()) / _STEP
    width = int(column.max()) + 2
    row = np.exp(5 / 3 * (pairs.log_chirp - pairs.log_total)) / _ETAS[1]
    lower = np.minimum(row.astype(int), len(_ETAS) - 2)
    upper = power * np.minimum(row - lower, 1)
    place, size = lower * width + column, len(_ETAS) * width
    sources = deposit(place, power - upper, size) + deposit(place + width, upper, size)
    return sources.reshape(-1, width)


def _onsets() -> tuple[float, Array]:
    """How dE/dν, over the inspiral's, grows from 0 to 1 at each step down in ln ν, for each η.

    It comes after the ln ν in Hz, for M = 1 M☉, from which the steps start.
    """
    merge, ring, end, width = (np.polyval(phase, _ETAS[:, None]) for phase in _PHASES)
    y = np.arange(log(end.max()) + _STEP, log(merge.min()) - _STEP, -_STEP)
    nu = np.exp(y)
    ringdown = (nu / ring) ** (4 / 3) / (1 + (2 * (nu - ring) / width) ** 2) ** 2
    shape = np.maximum(nu / merge, 1) * np.where(nu > ring, ringdown, 1)
    shape *= np.clip((np.log(end) - y) / _STEP + 1 / 2, 0, 1)  # the share of a step before the end
    return y[0] - log(pi * _SUN), np.diff(shape, prepend=0)


def _redshift_weights(f: float) -> Array:
    """The trapezoid rule in ln(1 + z), times the history and (1 + z)^(−1/3)/H; in seconds."""
    stretch = np.exp(_STEP * np.arange(_REDSHIFTS + 1))
    hubble = _HUBBLE * _H_100 * np.sqrt(_OMEGA_M * stretch**3 + 1 - _OMEGA_M)
    weights = _STEP * history(f, stretch - 1) * stretch ** (-1 / 3) / hubble
    weights[[0, -1]] /= 2
    return weights
