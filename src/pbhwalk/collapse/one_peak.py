"""The threshold of one peak of a spectrum with the transfer function.

The prescription of `profile` takes the least radius at which the compaction has a maximum. Nearly
always there is one clear maximum, and its threshold is the answer. But as a spectrum's parameters
change, a maximum can appear before the others, or vanish, and a threshold that followed the least
one would jump. So three rules of our own keep it smooth:

- Rival maxima are averaged. A maximum has no weight when it first appears, and takes all the weight
  from later ones once the compaction clearly falls behind it.
- A peak may have no maximum at all, if it rises more slowly than k^0.49 or leans on a neighbour.
  Then the threshold is extrapolated from the radius at which C′/C is nearest to zero.
- Between those cases, as for a rise near k^0.49, the compaction has a shelf: it is nearly level
  over a range of radii. The least change then sends the maximum along the shelf, through ripples
  from the top-hat's side lobes, and its threshold has a cusp. So there the threshold passes over to
  the mean of the whole shelf.
"""

from typing import NamedTuple

import numpy as np

from pbhwalk.collapse.profile import STEP, Profiles, threshold_at
from pbhwalk.numerics.arrays import Array

_FLANK = (0.4, 0.8)
"""On the way up to the peak, radii begin to count between these shares of the climb."""
_TAIL = (0.01, 0.03)
"""Beyond the peak, they cease to count between these shares of its height."""
_CLEAR_FALL = 0.15
"""Once C′/C has been this far below zero, no later maximum counts."""
_FIRM = 0.01
"""A maximum at which C′/C falls more slowly than this, per e-fold, is about to vanish."""
_NEAR = 0.01
"""Without a maximum, the radii are averaged at which |C′/C| is within about this of its least."""
_EXTRAPOLATION = 0.1
"""−dδc/d(C′/C). With it, a power law that never ends has the threshold that the prescription gives
at the edge of one that ends at some long wavelength, to 0.001 for slopes from 0 to 0.49."""
_RIVAL = 0.4
"""A maximum where the peak has this share of its height is a rival, whatever its weight."""
_LEVEL = 0.9
"""A peak's top is where it has this share of its height."""
_PLATEAU = 2.0
"""A top that is this many e-folds wide is a plateau."""
_SHELF = 0.2
"""A radius counts towards a shelf as |C′/C| falls below this."""
_SLOPE = 0.5
"""It counts towards the slopes around a shelf as |C′/C| falls below this."""
_LINGERS = (0.47, 0.72)
"""A shelf appears as its length grows between these shares of its slopes'. Where C′/C falls
steadily through zero, the share is `_SHELF`/`_SLOPE`."""
_SHORTEST = 0.02
"""The e-folds added to the slopes' length, so that a shelf fades with the power on it."""
_TILT = 0.1
"""A shelf counts in full if its mean C′/C is zero, and not at all once that reaches this."""
_RIPPLE = 0.00262
"""How far the first ripple lies below a shelf's mean threshold. It is set so that a spectrum which
rises and falls as k^0.5 keeps the prescription's own threshold, 0.5232."""


class Estimate(NamedTuple):
    """What the prescription gives for one peak."""

    log_radius: float
    threshold: float
    rivals: tuple[float, ...]
    """The thresholds of the maxima that could be the peak's own, and that without any shelf."""
    flat: bool
    """Whether the peak is a plateau, or has a shelf or no firm maximum: no profile is typical."""
    log_centre: float
    """The ln r at the middle of the peak's top."""


def smooth_step(value: Array, start: float, end: float) -> Array:
    """0 up to ``start`` and 1 from ``end`` on, with no kink at either."""
    t = np.minimum(np.maximum((value - start) / (end - start), 0), 1)
    return t * t * (3 - 2 * t)


def estimate(profiles: Profiles, start: int, end: int) -> Estimate:
    """The threshold of the peak that lies between two indices of ``profiles``."""
    height = profiles.height[start:end] / profiles.height[start:end].max()
    valley, next_valley = height[0], height[-1]
    low = max(int((height > valley + _FLANK[0] * (1 - valley)).argmax()) - 1, 0)
    high = min(len(height) + 1 - int((height[::-1] > _TAIL[0]).argmax()), len(height))
    height, start, end = height[low:high], start + low, start + high  # no other radius counts
    log_radius, (C, C1, C2) = profiles.log_radius[start:end], profiles.compaction[:, start:end]
    # Each radius counts from 0 to 1, and `fallen` is how far C′/C has yet been below zero.
    climb = (np.maximum.accumulate(height) - valley) / (1 - valley)
    counts = smooth_step(height, *_TAIL) * smooth_step(climb, *_FLANK) * (C > 0)
    C = np.where(counts > 0, C, 1)
    growth = np.minimum(np.maximum(C1 / C, -1), 1)
    fallen = -np.minimum.accumulate(counts * growth)

    maxima = np.flatnonzero((C1[:-1] > 0) & (C1[1:] <= 0) & (counts[:-1] > 0))
    maxima = maxima[(fallen[maxima] < _CLEAR_FALL) | (height[maxima] > _RIVAL)]
    at_maxima = [profiles._at_maximum(start + index) for index in maxima.tolist()]
    radii, sharpness, fall = np.array(at_maxima).reshape(-1, 3).T
    thresholds = threshold_at(sharpness)

    # The maxima decide as far as they are firm, and the extrapolation and any shelf do the rest.
    unrivalled = 1 - smooth_step(fallen[maxima], 0, _CLEAR_FALL)
    claim = np.interp(radii, log_radius, counts) * unrivalled
    firmness = min(float(claim @ smooth_step(fall, 0, _FIRM)), 1.0)
    heights = np.interp(radii, log_radius, height)
    found, rivals = np.zeros(2), thresholds[heights > _RIVAL].tolist()
    if firmness > 0:
        found += firmness * _mean(np.array([radii, thresholds]), claim * (fall * heights) ** 2)
    before_the_fall = 1 - smooth_step(fallen, _SHELF, _SLOPE)
    shelf, on_shelf = _shelf(growth, counts * before_the_fall * np.maximum(height - next_valley, 0))
    if firmness < 1 or shelf:
        extrapolated = threshold_at((growth**2 - C2 / C) / 2) + _EXTRAPOLATION * growth
        distance = np.abs(growth) + 2 * (1 - counts)
        weights = np.exp((distance.min() - distance) / _NEAR)
        found += (1 - firmness) * _mean(np.array([log_radius, extrapolated]), weights)
        if shelf:
            rivals.append(float(found[1]))
            found[1] += shelf * (_mean(extrapolated, on_shelf) - _RIPPLE - found[1])

    top = np.maximum(height - _LEVEL, 0)
    return Estimate(
        log_radius=float(found[0]),
        threshold=float(found[1]),
        rivals=tuple(rivals),
        flat=bool(firmness < 0.5 or shelf > 0.5 or STEP * np.count_nonzero(top) > _PLATEAU),
        log_centre=float(_mean(log_radius, top)),
    )


def _shelf(growth: Array, weights: Array) -> tuple[float, Array]:
    """How fully C′/C = ``growth`` lingers near zero, from 0 to 1, and the weights on that shelf."""
    distance = np.abs(growth)
    on_shelf = weights * (1 - smooth_step(distance, 0, _SHELF))
    slopes = weights @ (1 - smooth_step(distance, 0, _SLOPE)) + _SHORTEST / STEP
    if (share := on_shelf.sum() / slopes) <= _LINGERS[0]:
        return 0.0, on_shelf
    level = 1 - smooth_step(np.abs(_mean(growth, on_shelf)), 0, _TILT)
    return float(smooth_step(share, *_LINGERS) * level), on_shelf


def _mean(values: Array, weights: Array) -> Array:
    return values @ weights / weights.sum()
