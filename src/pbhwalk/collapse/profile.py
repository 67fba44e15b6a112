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

from pbhwalk.field.covariance import _strong_range
from pbhwalk.field.power_panels import Power
from pbhwalk.field.windows import top_hat
from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.numerics.lagrange import stencil

STEP = 0.0125
"""The spacing in ln k and ln r, which resolves the integrands' oscillations up to `_REACH`."""
_ORDER = 6
"""The number of points from which a value between them is interpolated."""
_TO_POLYNOMIAL = np.linalg.inv(np.vander(np.arange(_ORDER)))
"""From so many values a step apart, to the coefficients of the polynomial through them."""
_NEWTON_STEPS = 2
"""From the chord's root, these find a maximum's radius to rounding."""
_REACH = 150.0
"""The y at which the integrands are faded out, if they have the transfer function."""
ROUGH_REACH = 30.0
"""The y at which they are faded out without it, when they do not decay."""
_LOG_Y = np.arange(-9, np.log(1.6 * _REACH), STEP)
"""The ln y at which the integrands are sampled."""
_FAINT = 1e-4
"""Power below this share of its largest value is faint."""
_MARGIN = 5.0
"""Power is left out this many e-folds after it has become faint for good."""
_NIL = 1e-16
"""It is left out at once where it stays below this share, which rounding would lose."""
_BLUR = 0.35
"""The width in ln k of the main lobe of the top-hat's response to one mode."""
PEAK_Y = 2.5
"""The y at the middle of that lobe."""
LEAST_ALPHA = 0.1
"""No simulated profile is broader than that of this α."""
GREATEST_ALPHA = 1e4
"""At this α, δc is 2/3 to four digits."""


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
        place = (log_radius - self.log_radius[0]) / STEP
        first, polynomials = self._around(int(place))
        return np.array([_value_and_slope(each, place - first)[0] for each in polynomials])

    def maxima(self) -> Array:
        """The indices after which C′ falls through zero."""
        slope = self.compaction[1]
        return np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))

    def radius_of(self, maximum: int) -> float:
        """ln r_m for one of the `maxima`."""
        return self._at_maximum(maximum)[0]

    def _at_maximum(self, maximum: int) -> tuple[float, float, float]:
        """For one of the `maxima`: ln r_m, the sharpness, and how fast C′/C falls per e-fold."""
        first, (C, C1, C2) = self._around(maximum)
        before, after = self.compaction[1, maximum : maximum + 2].tolist()
        low = maximum - first
        place = low + before / (before - after)
        for _ in range(_NEWTON_STEPS):
            value, slope = _value_and_slope(C1, place)
            if slope < 0:  # else the maximum is so flat that any place in the step will do
                place = min(max(place - value / slope, low), low + 1)
        height = _value_and_slope(C, place)[0]
        return (
            float(self.log_radius[first]) + STEP * place,
            -_value_and_slope(C2, place)[0] / height / 2,
            max(-slope / STEP / height, 0.0),
        )

    def _around(self, index: int) -> tuple[int, list[list[float]]]:
        """The first point of those around a step, and C, C′ and C″ as polynomials from there."""
        first = max(min(index - (_ORDER - 1) // 2, len(self.log_radius) - _ORDER), 0)
        return first, (self.compaction[:, first : first + _ORDER] @ _TO_POLYNOMIAL.T).tolist()


def _value_and_slope(coefficients: list[float], place: float) -> tuple[float, float]:
    """Horner's rule in plain floats, which for one place is far quicker than NumPy's."""
    value = slope = 0.0
    for coefficient in coefficients:
        value, slope = value * place + coefficient, slope * place + value
    return value, slope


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
    last, areas = _areas(power)
    length = len(areas) + len(_LOG_Y) - 1
    size = min(factor << (length // factor).bit_length() for factor in (4, 5, 6))  # quick sizes
    curves = np.fft.irfft(np.fft.rfft(areas, size) * _responses(transfer, size))[:, :length]
    log_radius = _LOG_Y[0] - last + STEP * np.arange(length)
    return Profiles(log_radius, curves[:3], curves[3] / curves[3].max())


def _areas(power: Power) -> tuple[float, Array]:
    """A last ln k, and the weights in ∫ dln k P, up to a factor, of points a `STEP` apart below."""
    if power.is_line:
        return _shared(power.edges, np.ones(1))
    (first, last), (start, end) = _strong_range(power, _FAINT), _strong_range(power, _NIL)
    low = max(first - _MARGIN, start, power.edges[0])
    high = min(last + _MARGIN, end, power.edges[-1])
    if not len(power.breaks) and np.diff(power.edges).min() > 2 * STEP:
        log_power = power.log_density(np.arange(high, low, -STEP))
        areas = np.exp(log_power - log_power.max())
        if max(areas[0], areas[-1]) < _FAINT:
            return high, areas  # the trapezoidal rule is exact for a smooth P that dies away
    edges = power.between(low, high).edges
    edges = subdivide(edges, np.diff(edges) / (0.4 * STEP * power.order))
    u, log_weight = power.samples(edges[:-1], edges[1:])
    return _shared(u.ravel(), np.exp(log_weight - log_weight.max()).ravel())


def _shared(u: Array, weight: Array) -> tuple[float, Array]:
    """`_areas` from any nodes, by Lagrange's weights, which interpolate what P multiplies."""
    last = u.max() + _ORDER * STEP
    count = int((last - u.min()) / STEP) + _ORDER
    index, share = stencil((last - u) / STEP, count, _ORDER)
    return last, np.bincount(index.ravel(), (share * weight[:, None]).ravel(), count)
