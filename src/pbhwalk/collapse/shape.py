"""The threshold that the shape of a spectrum sets: `threshold: shape`.

`profile` has the equations. With the transfer function every spectrum has an answer, which `peaks`
finds. Without it the integrands do not decay, so this module sums them much further, for one peak
only, and refuses a spectrum whose answer would depend on where the sum stops.
"""

import numpy as np

from pbhwalk.collapse.peaks import Peak, Peaks, find_peaks, valleys
from pbhwalk.collapse.profile import (
    LEAST_ALPHA,
    ROUGH_REACH,
    Profiles,
    Shape,
    integrands,
    profiles,
    shape_with,
    threshold_at,
    threshold_of,
)
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.power_panels import Power
from pbhwalk.field.quadrature import modes
from pbhwalk.numerics.arrays import Array

__all__ = ["Shape", "peaks", "shape", "threshold_of"]

_REACH = 600.0
"""The y at which the undamped integrands are faded out in the answer."""
_BRACKET = 0.06
"""How far in ln r that moves the maximum, at most, from where a fade at `ROUGH_REACH` has it."""
_VALLEY = 0.7
"""Between two peaks, the blurred spectrum falls below this share of the lower one."""
_RIVAL = 1 / 3
"""A second peak with this share of the first's height leaves no answer."""
_MINOR = 0.05
"""A second peak with this share of it earns a warning."""
_OWN_ROOT = 0.4
"""A root belongs to the peak, not to its floor, if the compaction is this share of its largest."""
_FAINT_EDGE = 0.02
"""The most that cutting the spectrum's tail at some k may change the curvature, relatively."""
_STABLE = 2e-3
"""The most that δc may depend on modes far inside the peak."""


def shape(power: Power, transfer: bool) -> Shape:
    """The profile of the spectrum's highest peak. It does not depend on the amplitude."""
    return peaks(power, transfer).highest.shape


def peaks(power: Power, transfer: bool) -> Peaks:
    """Every peak that has a threshold of its own. Without ``transfer``, only the highest has."""
    curves = profiles(power, transfer)
    if transfer:
        return find_peaks(curves)
    found = _undamped(power, curves)
    peak = Peak(found, 1 / found.radius, 1.0, (-np.inf, np.inf), (found.threshold,) * 2)
    return Peaks((peak,), np.zeros(1), np.array([found.threshold]))


def _no_answer(reason: str) -> NoAnswerError:
    return NoAnswerError(
        f"without `transfer` the threshold cannot come from the shape, as {reason}; set "
        "`transfer: true`, with which every spectrum has one, or give a number from a simulation "
        "of this profile (0.01 in the threshold can be a factor of ten in f_PBH)"
    )


def _undamped(power: Power, curves: Profiles) -> Shape:
    warnings = _only_peak(curves.height)
    compaction, maxima = curves.compaction[0], curves.maxima()
    maxima = maxima[compaction[maxima] > _OWN_ROOT * compaction.max()]
    if not len(maxima):
        raise _no_answer("the typical profile's compaction has no maximum near the peak")
    rough = curves.radius_of(maxima[0])

    # Eight nodes resolve one period of the integrands, or a fifth of an e-fold.
    near, far = np.exp(np.arange(-6, np.log(20), 0.2)), np.arange(20, 1.7 * _REACH, 4)
    u, log_weight = modes(power, np.log(np.append(near, far)) - rough, 8)
    weight = np.exp(log_weight - log_weight.max())
    found, faded = (_summed(u, weight, rough, reach) for reach in (_REACH, 2 * ROUGH_REACH))
    if abs(found.threshold - faded.threshold) > _STABLE or _slow_tail(power, found):
        raise _no_answer("it would depend on modes far smaller than the peak's")
    return found._replace(warnings=warnings)


def _only_peak(height: Array) -> tuple[str, ...]:
    """Refuse several like peaks, and warn of a lesser one."""
    places, ratios = valleys(height)
    tops = np.maximum.reduceat(height, np.append(0, places[ratios < _VALLEY]))
    second = np.sort(tops)[:-1].max(initial=0)
    if second > _RIVAL:
        raise _no_answer("the spectrum has several peaks, and each would feel the others")
    if second > _MINOR:
        return (
            f"the threshold is that of the spectrum's highest peak; another, {second:.0%} as "
            "high, would have its own with `transfer: true`",
        )
    return ()


def _summed(u: Array, weight: Array, rough: float, reach: float) -> Shape:
    """The prescription as a sum over modes at u = ln k, given ln r_m roughly."""
    from scipy.optimize import brentq  # slow to load

    felt = u + rough < np.log(2 * reach)
    u, weight = u[felt], weight[felt]

    def compaction(log_radius: float) -> Array:
        return integrands(np.exp(u + log_radius), reach) @ weight

    low, high = rough - _BRACKET, rough + _BRACKET
    if compaction(low)[1] * compaction(high)[1] > 0:
        raise _no_answer("the typical profile's compaction has no clear maximum")
    log_radius = brentq(lambda at: compaction(at)[1], low, high)
    C, _, curvature = compaction(log_radius)
    found = shape_with(log_radius, float(threshold_at(-curvature / C / 2)))
    if found.alpha <= LEAST_ALPHA:
        raise _no_answer("the typical profile is broader than any that has been simulated")
    return found


def _slow_tail(power: Power, found: Shape) -> bool:
    """Whether modes beyond the fade could matter: an end at y adds P y to the curvature."""
    log_y = power.edges + np.log(found.radius)
    near = np.linspace(-2, 2, 81) - np.log(found.radius)
    level = power.areas(4.0).max() if power.is_line else power.at(near).mean()
    far = log_y > np.log(_REACH / 2)
    log_edge = power.log_density(power.edges[far]) + log_y[far]
    return bool(np.exp(np.minimum(log_edge, 700)).max(initial=0) > _FAINT_EDGE * level > 0)
