"""The threshold that the shape of a peak sets (arXiv:2011.03014, with arXiv:1907.13311).

We know these formulas through public codes that cite those papers. The typical profile of a high
peak is the correlation function. With y = k r, and P multiplied by T²(y) for a model with the
transfer function, its compaction is largest at the least r_m with

    ∫ dln k P [(y² − 1) sin y / y + cos y] = 0.

Its sharpness α there, and the threshold on the compaction, solve

    F (1 + F) α = −½ [1 + ∫ dln k P y² cos y / ∫ dln k P y sin y],    F = √(1 − 3δc/2),
    δc = (4/15) e^(−1/α) α^(1 − 5/2α) / γ(5/2α, 1/α).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import hyp1f1

from pbhwalk.errors import NoAnswerError
from pbhwalk.field.power_panels import Power
from pbhwalk.field.quadrature import modes
from pbhwalk.field.windows import top_hat
from pbhwalk.numerics.arrays import Array

_BIN = 0.02
"""The step in ln k and ln r of the first, rough search."""
_ROUGH_REACH, _REACH = 60.0, 600.0
"""The y at which the oscillating integrals are faded out, in that search and in the answer."""
_BLUR = 0.35
"""Features closer than about twice this in ln k count as one peak."""
_RIVAL, _MINOR = 1 / 3, 0.05
"""The height of a second peak that leaves no answer, and of one that earns a warning."""
_VALLEY = 0.7
"""Between two peaks, the blurred spectrum falls below this share of the lower one."""
_LEVEL, _PLATEAU = 0.9, 2.0
"""A plateau stays above this share of its height for so many e-folds."""
_OWN_ROOT = 0.4
"""A root belongs to the peak, not to its floor, if the compaction is this share of its largest."""
_FAINT_EDGE = 0.02
"""The most that cutting the spectrum's tail at some k may change the curvature, relatively."""
_STABLE = 2e-3
"""The most that δc may depend on modes far inside the peak."""
_LEAST_ALPHA = 0.1
"""No simulated profile is broader."""


class Shape(NamedTuple):
    """The typical profile of a peak, and its threshold."""

    radius: float
    """r_m, in the units of 1/k."""
    alpha: float
    threshold: float
    warnings: tuple[str, ...] = ()


def _no_answer(reason: str) -> NoAnswerError:
    return NoAnswerError(
        f"the threshold cannot come from the shape, as {reason}; give a number instead, such as "
        "`threshold: 0.55` (simulations find 0.4 to 2/3)"
    )


def threshold_of(alpha: float) -> float:
    """δc(α). Written with Kummer's function, its large factors cancel."""
    return 2 / 3 / float(hyp1f1(1, 1 + 2.5 / alpha, 1 / alpha))


def shape(power: Power, transfer: bool) -> Shape:
    """The profile of the spectrum's one peak. It does not depend on the amplitude."""
    areas = power.areas(_BIN)
    areas = areas / areas.max()
    warnings = _one_peak(areas, transfer)
    rough = _rough_radius(areas, transfer) - power.edges[0]

    # Eight nodes resolve one period of the integrands, or a fifth of an e-fold.
    near, far = np.exp(np.arange(-6, np.log(20), 0.2)), np.arange(20, 1.7 * _REACH, 4)
    u, log_weight = modes(power, np.log(np.append(near, far)) - rough, 8)
    weight = np.exp(log_weight - log_weight.max())
    found, faded = (_profile(u, weight, rough, transfer, reach) for reach in (_REACH, _ROUGH_REACH))
    if abs(found.threshold - faded.threshold) > _STABLE or _slow_tail(power, found, transfer):
        cure = "" if transfer else " (`transfer: true` damps them)"
        raise _no_answer(f"it would depend on modes far smaller than the peak's{cure}")
    return found._replace(warnings=warnings)


def _one_peak(areas: Array, transfer: bool) -> tuple[str, ...]:
    """Refuse several peaks, or a plateau that has no size of its own; warn of a lesser peak."""
    offset = np.arange(-4 * _BLUR, 4 * _BLUR, _BIN)
    blurred = np.convolve(areas, np.exp(-((offset / _BLUR) ** 2) / 2))
    blurred /= blurred.max()
    top, second = int(blurred.argmax()), 0.0
    for side in (blurred[top:], blurred[top::-1]):
        apart = np.minimum.accumulate(side) < _VALLEY * side
        second = max(second, side[apart].max(initial=0))
    if second > _RIVAL:
        raise _no_answer("the spectrum has several peaks, and the prescription describes one")
    if transfer and _BIN * np.sum(blurred > _LEVEL) > _PLATEAU:
        raise _no_answer("the spectrum is a plateau, which has no typical profile with `transfer`")
    if second > _MINOR:
        return (
            f"the threshold is that of the spectrum's highest peak; another, {second:.0%} as "
            "high, would have its own",
        )
    return ()


def _damping(y: Array, transfer: bool, reach: float) -> Array:
    """T²(y), faded smoothly so that the oscillations beyond ``reach`` cancel."""
    fade = np.exp(-np.minimum((y / reach) ** 8, 700))
    return fade * top_hat(y / np.sqrt(3))[0] ** 2 if transfer else fade


def _rough_radius(areas: Array, transfer: bool) -> float:
    """ln(r_m k) for the first bin's k, to about a per cent."""
    log_y = np.arange(-8, np.log(_ROUGH_REACH), _BIN)
    y = np.exp(log_y)
    damping = _damping(y, transfer, _ROUGH_REACH / 2)
    compaction, growth = (
        np.convolve(areas[::-1], damping * term)
        for term in (np.sin(y) / y - np.cos(y), (y - 1 / y) * np.sin(y) + np.cos(y))
    )
    roots = np.flatnonzero((growth[:-1] > 0) & (growth[1:] <= 0))
    roots = roots[compaction[roots] > _OWN_ROOT * compaction.max()]
    if not len(roots):
        raise _no_answer("the typical profile's compaction has no maximum near the peak")
    return float(log_y[0] + _BIN * (roots[0] + 0.5 - (len(areas) - 1)))


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """By false position, in the Illinois form. SciPy's root finders take 0.3 s to load."""
    at_low, at_high = function(low), function(high)
    if at_low * at_high > 0:
        return None
    while abs(high - low) > 1e-11 and at_high:
        new = high - at_high * (high - low) / (at_high - at_low)
        at_new = function(new)
        low, at_low = (high, at_high) if at_new * at_high < 0 else (low, at_low / 2)
        high, at_high = new, at_new
    return high


def _profile(u: Array, weight: Array, rough: float, transfer: bool, reach: float) -> Shape:
    """The prescription for modes at u = ln k, given ln r_m roughly."""
    felt = u + rough < np.log(2 * reach)
    u, weight = u[felt], weight[felt]

    def integrals(log_radius: float) -> tuple[float, float]:
        """That which vanishes at r_m, and the right side of the equation for α."""
        y = np.exp(u + log_radius)
        damped, sin, cos = weight * _damping(y, transfer, reach), np.sin(y), np.cos(y)
        growth = damped @ ((y - 1 / y) * sin + cos)
        return growth, -(1 + damped @ (y * y * cos) / (damped @ (y * sin))) / 2

    def excess(log_alpha: float) -> float:
        F = np.sqrt(1 - 1.5 * threshold_of(np.exp(log_alpha)))
        return F * (1 + F) * np.exp(log_alpha) - sharpness

    log_radius = _root(lambda at: integrals(at)[0], rough - 3 * _BIN, rough + 3 * _BIN)
    if log_radius is None:
        raise _no_answer("the typical profile's compaction has no clear maximum")
    sharpness = integrals(log_radius)[1]
    log_alpha = _root(excess, np.log(_LEAST_ALPHA), np.log(1e4))
    if log_alpha is None:
        raise _no_answer("the typical profile is broader than any that has been simulated")
    alpha = float(np.exp(log_alpha))
    return Shape(float(np.exp(log_radius)), alpha, threshold_of(alpha))


def _slow_tail(power: Power, found: Shape, transfer: bool) -> bool:
    """Whether modes beyond the fade could matter: an end at y adds P T² y to the curvature."""
    log_y = power.edges + np.log(found.radius)
    near = np.linspace(-2, 2, 81) - np.log(found.radius)
    level = power.areas(4.0).max() if power.is_line else power.at(near).mean()
    far = log_y > np.log(_REACH / 2)
    # T² falls as 81/y⁴.
    log_edge = power.log_density(power.edges[far]) + log_y[far] + transfer * (4.4 - 4 * log_y[far])
    return bool(np.exp(np.minimum(log_edge, 700)).max(initial=0) > _FAINT_EDGE * level > 0)
