"""The typical profile of a high peak, and the threshold that its sharpness sets.

A sharp peak has steep pressure gradients, so it must be higher to collapse. The typical profile of
a high peak is the correlation function (arXiv:2011.03014, with arXiv:1907.13311; we know their
formulas through public codes that cite them). With y = k r, and P multiplied by T²(y) for a model
with the transfer function, its compaction and the first two derivatives in ln r at fixed T are

    C  = ∫ dln k P [sin y / y − cos y],
    C′ = ∫ dln k P [(y² − 1) sin y / y + cos y],
    C″ = C + ∫ dln k P y² cos y.

The compaction has a maximum at a radius r_m where C′ falls through zero. The profile's parameter α
there, and the threshold on the compaction, solve

    F (1 + F) α = −½ (ln C)″,    F = √(1 − 3δc/2),
    δc = (4/15) e^(−1/α) α^(1 − 5/2α) / γ(5/2α, 1/α).

We call −½ (ln C)″ the sharpness. The integrals are convolutions in ln k, so one Fourier transform
gives them at every radius, and no root can be missed.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts only on use

from pbhwalk.field.power_panels import Power
from pbhwalk.field.windows import top_hat
from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.numerics.lagrange import stencil

STEP = 0.0125
"""The spacing in ln k and ln r, which resolves the integrands' oscillations up to `_REACH`."""
_ORDER = 6
"""The number of points from which a value between them is interpolated."""
_REACH, ROUGH_REACH = 150.0, 30.0
"""The y at which the integrands are faded out with T, and without it, when they do not decay."""
_LOG_Y = np.arange(-9, np.log(1.6 * _REACH), STEP)
_FAINT, _MARGIN = 1e-4, 5.0
"""Power is left out this many e-folds beyond where it last has this share of its largest value."""
_BLUR, PEAK_Y = 0.35, 2.5
"""The width in ln k, and the y, of the main lobe of the top-hat's response to one mode."""
LEAST_ALPHA, GREATEST_ALPHA = 0.1, 1e4
"""No simulated profile is broader than the first. At the second, δc is 2/3 to four digits."""


class Shape(NamedTuple):
    """The typical profile of a peak, and its threshold."""

    radius: float
    """r_m, in the units of 1/k."""
    alpha: float
    threshold: float
    warnings: tuple[str, ...] = ()


def threshold_of(alpha: float) -> float:
    """δc(α). Written with Kummer's function, its large factors cancel."""
    return 2 / 3 / float(scipy.special.hyp1f1(1, 1 + 2.5 / alpha, 1 / alpha))


@cache
def _relation() -> tuple[Array, Array, Array]:
    """A table of α, δc and the sharpness, in which linear interpolation gives δc to 1e-7."""
    alpha = np.geomspace(LEAST_ALPHA, GREATEST_ALPHA, 4000)
    threshold = np.array([threshold_of(value) for value in alpha])
    F = np.sqrt(1 - 1.5 * threshold)
    return alpha, threshold, F * (1 + F) * alpha


def threshold_at(sharpness: Array | float) -> Array:
    """δc for a given −½ (ln C)″, held at its end values beyond the range of α."""
    _, threshold, table = _relation()
    return np.asarray(np.interp(sharpness, table, threshold))


def shape_with(log_radius: float, threshold: float) -> Shape:
    """The profile that has this ln r_m and δc."""
    alpha, table, _ = _relation()
    return Shape(
        float(np.exp(log_radius)), float(np.interp(threshold, table, alpha)), float(threshold)
    )


def integrands(y: Array, reach: float) -> Array:
    """Those of C, C′ and C″, faded smoothly so that the oscillations beyond ``reach`` cancel."""
    sin, cos = np.sin(y), np.cos(y)
    compaction = sin / y - cos
    fade = np.exp(-np.minimum((y / reach) ** 8, 700))
    return fade * np.array([compaction, y * sin - compaction, compaction + y * y * cos])


@dataclass(frozen=True, eq=False)
class Profiles:
    """Curves against ascending ln r, for a spectrum of arbitrary amplitude."""

    log_radius: Array
    compaction: Array
    """C, C′ and C″, in three rows."""
    height: Array
    """The spectrum around k = 2.5/r, blurred as a window blurs it, over its largest value.

    It follows the variance at τ = 1/r, but lacks the top-hat's side lobes, which are no peaks.
    """

    def at(self, log_radius: float) -> Array:
        """C, C′ and C″ between the points."""
        place = np.array([(log_radius - self.log_radius[0]) / STEP])
        index, weight = stencil(place, len(self.log_radius), _ORDER)
        return self.compaction[:, index[0]] @ weight[0]

    def maxima(self) -> Array:
        """The indices after which C′ falls through zero."""
        slope = self.compaction[1]
        return np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))

    def radius_of(self, maximum: int) -> float:
        """ln r_m for one of the `maxima`."""
        from scipy.optimize import brentq  # slow to load

        # The bracket is a little wide, in case rounding changes the sign at one of its ends.
        low, high = self.log_radius[maximum : maximum + 2] + STEP * np.array([-1e-6, 1e-6])
        if self.at(low)[1] * self.at(high)[1] > 0:
            return float(low)
        return float(brentq(lambda at: self.at(at)[1], low, high, xtol=1e-9))


@cache
def _responses(transfer: bool, size: int) -> Array:
    """The Fourier transforms, of this length, of the three integrands and of the blur."""
    y = np.exp(_LOG_Y)
    terms = integrands(y, _REACH if transfer else ROUGH_REACH)
    if transfer:
        terms *= top_hat(y / np.sqrt(3))[0] ** 2
    blur = np.exp(-(((_LOG_Y - np.log(PEAK_Y)) / _BLUR) ** 2) / 2)
    return np.fft.rfft(np.vstack([terms, blur]), size)


def profiles(power: Power, transfer: bool) -> Profiles:
    """The curves of a spectrum, at every radius that its peaks can have."""
    u, weight = _samples(power)
    # Sharing a sample among the points by Lagrange's weights interpolates what it multiplies.
    last = u.max() + _ORDER * STEP
    count = int((last - u.min()) / STEP) + _ORDER
    index, share = stencil((last - u) / STEP, count, _ORDER)
    areas = np.bincount(index.ravel(), (share * weight[:, None]).ravel(), count)

    length = count + len(_LOG_Y) - 1
    size = 2 ** int(np.ceil(np.log2(length)))
    curves = np.fft.irfft(np.fft.rfft(areas, size) * _responses(transfer, size))[:, :length]
    log_radius = _LOG_Y[0] - last + STEP * np.arange(length)
    return Profiles(log_radius, curves[:3], curves[3] / curves[3].max())


def _samples(power: Power) -> tuple[Array, Array]:
    """Nodes in ln k, several to a `STEP`, and their weights in ∫ dln k P up to a factor."""
    if power.is_line:
        return power.edges, np.ones(1)
    coarse = power.areas(1.0)
    first, last = power.edges[0] + np.flatnonzero(coarse > _FAINT * coarse.max())[[0, -1]]
    edges = power.between(first - _MARGIN, last + _MARGIN).edges
    edges = subdivide(edges, np.diff(edges) / (0.4 * STEP * power.order))
    u, log_weight = power.samples(edges[:-1], edges[1:])
    return u.ravel(), np.exp(log_weight - log_weight.max()).ravel()
