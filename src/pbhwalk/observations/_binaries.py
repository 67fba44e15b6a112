"""The waves of supermassive black-hole binaries: the rival explanation of the pulsars' signal.

They are a power law, with a characteristic strain A_b at a frequency of 1/yr,

    h²Ω = (2π²/3H₁₀₀²) A_b² f² (f · 1 yr)^(3 − γ),

and they add to the induced waves.
"""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from pbhwalk.numerics.arrays import Array
from pbhwalk.observations._binary_prior import FLAT_AMPLITUDE, FLAT_GAMMA, BinaryPrior
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.signals.curve_labels import YEAR
from pbhwalk.signals.sensitivity import H100

_BELOW_CEILING = 0.1
"""How far in log₁₀A_b below the data's ceiling the crowded draws are centred."""
_CROWDING = 0.08
"""The scale in log₁₀A_b of the logistic distribution of those draws."""
_INSIDE = 1e-12
"""Keeps a coordinate off the faces of the unit cube, where a quantile is infinite."""


def power_law(log10_amplitude: Array | float, gamma: Array, frequency_hz: Array) -> Array:
    """h²Ω, with a row for each frequency and a column for each A_b and γ."""
    f = frequency_hz[:, None]
    tilt = np.exp((3 - gamma) * np.log(f * YEAR))
    return 2 * pi**2 / (3 * H100**2) * f**2 * (100.0**log10_amplitude * tilt)


class Binaries(NamedTuple):
    """Draws of the power law. With their weights, they are a sample of its prior."""

    log10_amplitude: Array
    gamma: Array
    weight: Array

    def omega_h2(self, frequency_hz: Array) -> Array:
        return power_law(self.log10_amplitude, self.gamma, frequency_hz)


def draw_binaries(prior: BinaryPrior, data: JointPulsars, unit: Array) -> Binaries:
    """The binaries at points of the unit square, which are the columns of ``unit``.

    Only a thin strip of the prior fits the data. So half of the amplitudes follow the prior, half
    crowd just below the data's ceiling, and the weights undo that.
    """
    crowded, place = np.divmod(2 * unit[0], 1)
    place, across = (np.clip(each, _INSIDE, 1 - _INSIDE) for each in (place, unit[1]))
    if prior == "flat":
        gamma = np.interp(across, (0, 1), FLAT_GAMMA)
        plain = np.interp(place, (0, 1), FLAT_AMPLITUDE)
    else:
        (variance, cross), (_, gamma_variance) = prior.covariance
        offset = sqrt(gamma_variance) * ndtri(across)
        gamma, mean = prior.mean[1] + offset, prior.mean[0] + offset * cross / gamma_variance
        spread = sqrt(variance - cross**2 / gamma_variance)  # of log₁₀A_b at a given γ
        plain = mean + spread * ndtri(place)

    room = data.ceiling[:, None] / power_law(0, gamma, data.frequency_hz)
    centre = np.log10(room.min(axis=0)) / 2 - _BELOW_CEILING
    drawn = np.where(crowded, centre + _CROWDING * logit(place), plain)
    if prior == "flat":
        density = (drawn == np.clip(drawn, *FLAT_AMPLITUDE)) / np.ptp(FLAT_AMPLITUDE)
    else:
        density = np.exp(-(((drawn - mean) / spread) ** 2) / 2) / (sqrt(2 * pi) * spread)
    scaled = (drawn - centre) / _CROWDING
    crowding = expit(scaled) * expit(-scaled) / _CROWDING
    return Binaries(drawn, gamma, 2 * density / (density + crowding))
