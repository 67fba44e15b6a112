"""A spectrum's separate peaks, each with its own threshold, and the threshold between them.

With the transfer function a peak barely feels a distant one, so the mass function of two distant
peaks must be the sum of theirs. We therefore divide the spectrum at its valleys, give each part its
own threshold, and pass smoothly from one to the next inside the valley, where nothing collapses.
This is our own extension of the prescription.

A valley's depth is measured against the lower of its two sides. Any one depth at which to divide
would make the threshold jump as two peaks merge, so the result is averaged over a range of depths.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.one_peak import Estimate, estimate, smooth_step
from pbhwalk.collapse.profile import PEAK_Y, STEP, Profiles, Shape, shape_with
from pbhwalk.collapse.threshold_curve import ThresholdCurve, _constant
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.lagrange import stencil

_SHALLOW = 0.8
"""Two peaks begin to part once their valley falls to this share of the lower one."""
_DEEP = 0.5
"""They are wholly separate once it falls to this share."""
_FLOOR = 0.01
"""What lies below this share of the highest peak is a floor. It is ten times as many σ from the
threshold, so it makes no black holes and has no peaks of its own."""
_DIGITS = 6
"""Heights are rounded to so many decimals, so that a level stretch has no valleys."""
_PLATEAU_DOUBT = 0.015
"""The uncertainty of δc where no profile is typical: a plateau's edge gives 0.542, and a very broad
peak gives 0.527."""
_NOTICEABLE = 1e-3
"""A range of δc below this is no doubt: the relation between α and δc is not known as well."""
_MASS_STEP = 0.05
"""The spacing in ln M_H of the curve that passes between peaks."""


class Peak(NamedTuple):
    """One separate peak of a spectrum."""

    shape: Shape
    k: float
    """The middle of its top."""
    height: float
    """The blurred spectrum's height, relative to the highest peak's."""
    span: tuple[float, float]
    """The x = ln τ of the valleys on either side, or ±∞."""
    limits: tuple[float, float]
    """The least and the greatest δc that the prescription could be taken to give."""
    doubt: str = ""
    """Why those differ, if they do."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """A spectrum's peaks by ascending k, and δc at evenly spaced, ascending ln r = −ln τ."""

    each: tuple[Peak, ...]
    log_radius: Array
    threshold: Array

    @property
    def highest(self) -> Peak:
        return max(self.each, key=lambda peak: peak.height)

    def curve(self, convention: MassConvention) -> ThresholdCurve:
        """The threshold against horizon mass."""
        changes = np.flatnonzero(self.threshold[1:] != self.threshold[:-1])
        if not len(changes):
            return _constant(self.threshold[0])
        ends = np.exp(-self.log_radius[changes[[0, -1]]])
        first, last = np.rint(np.log(convention.horizon_mass(ends)) / _MASS_STEP)
        log_mass = _MASS_STEP * np.arange(first - 3, last + 4)
        place = (-convention.log_scale(log_mass) - self.log_radius[0]) / STEP
        index, weight = stencil(place, len(self.threshold), 4)
        return ThresholdCurve.following(log_mass, np.log(np.vecdot(self.threshold[index], weight)))


def valleys(height: Array) -> tuple[Array, Array]:
    """The index of each local minimum, and its height over that of its lower side.

    A side is the highest point before the curve falls lower still, so that the ripples in a valley
    are shallow, and only its deepest point is measured against the peaks.
    """
    change = np.diff(height.round(_DIGITS))
    steps = np.flatnonzero(change)
    turns = np.flatnonzero((change[steps[:-1]] < 0) & (change[steps[1:]] > 0))
    if not len(turns):
        return turns, np.empty(0)
    places = (steps[turns] + steps[turns + 1] + 1) // 2
    bottoms, tops = height[places], np.maximum.reduceat(height, np.append(0, places))
    ratios = np.empty(len(places))
    for i, bottom in enumerate(bottoms):
        left = np.flatnonzero(bottoms[:i] <= bottom).max(initial=-1) + 1
        right = np.append(bottoms[i + 1 :] < bottom, True).argmax() + i + 2
        ratios[i] = max(bottom, _FLOOR) / min(tops[left : i + 1].max(), tops[i + 1 : right].max())
    return places, ratios


def find_peaks(profiles: Profiles) -> Peaks:
    """The peaks of a spectrum with the transfer function."""
    height, size = profiles.height, len(profiles.height)
    places, ratios = valleys(height)
    if not (ratios < _SHALLOW).any():
        peak = _peak([estimate(profiles, 0, size)], np.ones(1), 1.0, (-np.inf, np.inf))
        return Peaks((peak,), profiles.log_radius, np.full(size, peak.shape.threshold))
    separation = 1 - smooth_step(ratios, _DEEP, _SHALLOW)
    places, separation = places[separation > 0], separation[separation > 0]
    between = cache(partial(estimate, profiles))

    # Each division of the spectrum holds for a share of the range of depths.
    levels = np.unique(np.append(separation, [0, 1]))
    shares, threshold = np.diff(levels), np.zeros(size)
    divisions = []
    for level, share in zip(levels[1:], shares, strict=True):
        edges = [0, *places[separation >= level].tolist(), size]
        estimates = [between(*part) for part in pairwise(edges)]
        threshold += share * _joined(height, edges, [found.threshold for found in estimates])
        owners = np.searchsorted(edges, np.append(0, places), side="right") - 1
        divisions.append([estimates[owner] for owner in owners])

    valley_x = [np.inf, *(-profiles.log_radius[places]).tolist(), -np.inf]
    tops = np.maximum.reduceat(height, np.append(0, places))
    each = [
        _peak([division[i] for division in divisions], shares, top, (valley_x[i + 1], valley_x[i]))
        for i, top in enumerate(tops.tolist())
    ]
    return Peaks(tuple(each[::-1]), profiles.log_radius, threshold)


def _joined(height: Array, edges: list[int], thresholds: list[float]) -> Array:
    """δc at every point. Between two peaks it changes fastest where the valley is deepest."""
    joined = np.full(len(height), thresholds[0])
    tops = [start + int(height[start:end].argmax()) for start, end in pairwise(edges)]
    for (left, right), change in zip(pairwise(tops), np.diff(thresholds), strict=True):
        rim = _SHALLOW * min(height[left], height[right])
        progress = np.cumsum(np.maximum(rim - height[left:right], 0) ** 2)
        joined[left:right] += change * (progress / progress[-1])
        joined[right:] += change
    return joined


def _peak(
    estimates: list[Estimate], shares: Array, height: float, span: tuple[float, float]
) -> Peak:
    """Average a peak's estimates, of which the first has it apart from all its neighbours."""
    log_radius, threshold = shares @ [(found.log_radius, found.threshold) for found in estimates]
    own = estimates[0]
    rivals = [value for found in estimates for value in (found.threshold, *found.rivals)]
    doubt = ""
    if max(rivals) - min(rivals) > _NOTICEABLE:
        merging = len(set(estimates)) > 1
        doubt = "merges with another peak" if merging else "has several typical profiles"
    if own.flat:
        rivals += [threshold - _PLATEAU_DOUBT, threshold + _PLATEAU_DOUBT]
        doubt = doubt or "is too flat to have one typical profile"
    limits = (float(min(rivals)), float(max(rivals))) if doubt else (float(threshold),) * 2
    k = PEAK_Y * float(np.exp(-own.log_centre))
    return Peak(shape_with(log_radius, threshold), k, height, span, limits, doubt)
