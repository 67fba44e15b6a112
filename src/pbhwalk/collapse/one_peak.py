"""The threshold of one peak of a spectrum with the transfer function.

The prescription of `profile` takes the least radius at which the compaction has a maximum. Nearly
always there is one clear maximum, and its threshold is the answer. But as a spectrum's parameters
change, a maximum can appear before the others, or vanish, and a threshold that followed the least
one would jump. So two rules of our own keep it continuous:

- Rival maxima are averaged. A maximum has no weight when it first appears, and takes all the weight
  from later ones once the compaction clearly falls behind it.
- A peak may have no maximum at all, if it rises more slowly than k^0.49 or leans on a neighbour.
  Then the threshold is extrapolated from the radius at which C′/C is nearest to zero.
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
_LEVEL, _PLATEAU = 0.9, 2.0
"""A plateau stays above this share of its height for so many e-folds."""


class Estimate(NamedTuple):
    """What the prescription gives for one peak."""

    log_radius: float
    threshold: float
    rivals: tuple[float, ...]
    """The thresholds of all the maxima that could be taken for the peak's own."""
    flat: bool
    """Whether the peak is a plateau or has no firm maximum, so that no profile is typical of it."""
    log_centre: float
    """The ln r at the middle of the peak's top."""


def smooth_step(value: Array, start: float, end: float) -> Array:
    """0 up to ``start`` and 1 from ``end`` on, with no kink at either."""
    t = np.minimum(np.maximum((value - start) / (end - start), 0), 1)
    return t * t * (3 - 2 * t)


def estimate(profiles: Profiles, start: int, end: int) -> Estimate:
    """The threshold of the peak that lies between two indices of ``profiles``."""
    height = profiles.height[start:end] / profiles.height[start:end].max()
    valley = height[0]
    low = max(int((height > valley + _FLANK[0] * (1 - valley)).argmax()) - 1, 0)
    high = min(len(height) + 1 - int((height[::-1] > _TAIL[0]).argmax()), len(height))
    height, start, end = height[low:high], start + low, start + high  # no other radius counts
    log_radius, (C, C1, C2) = profiles.log_radius[start:end], profiles.compaction[:, start:end]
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

    unrivalled = 1 - smooth_step(fallen[maxima], 0, _CLEAR_FALL)
    claim = np.interp(radii, log_radius, counts) * unrivalled
    firmness = min(float(claim @ smooth_step(fall, 0, _FIRM)), 1.0)
    heights = np.interp(radii, log_radius, height)
    found = np.zeros(2)
    if firmness > 0:
        found += firmness * _mean(np.array([radii, thresholds]), claim * (fall * heights) ** 2)
    if firmness < 1:
        distance = np.abs(growth) + 2 * (1 - counts)
        weights = np.exp((distance.min() - distance) / _NEAR)
        extrapolated = threshold_at((growth**2 - C2 / C) / 2) + _EXTRAPOLATION * growth
        found += (1 - firmness) * _mean(np.array([log_radius, extrapolated]), weights)

    top = np.maximum(height - _LEVEL, 0)
    return Estimate(
        log_radius=float(found[0]),
        threshold=float(found[1]),
        rivals=tuple(thresholds[heights > _RIVAL].tolist()),
        flat=bool(firmness < 0.5 or STEP * np.count_nonzero(top) > _PLATEAU),
        log_centre=float(_mean(log_radius, top)),
    )


def _mean(values: Array, weights: Array) -> Array:
    return values @ weights / weights.sum()
