"""A threshold against horizon mass: ln δc as a function of m = ln(M_H/M☉)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pbhwalk.numerics.arrays import Array

_NOTICEABLE = 1e-3
"""A knot counts as a kink, at which integrals are cut, if d ln δc/dm changes by more than this."""


@dataclass(frozen=True, eq=False)
class ThresholdCurve:
    """From each knot to the next, value + slope · d + curvature · d²/2 at a distance d in m.

    Outside its knots the curve keeps its end values.
    """

    knots: Array
    value: Array
    slope: Array
    curvature: Array

    @classmethod
    def joining(cls, log_mass: Array, log_threshold: Array) -> Self:
        """Straight lines between ascending rows; a single row is a constant."""
        slope = np.append(np.diff(log_threshold) / np.diff(log_mass), 0)
        return cls(log_mass, log_threshold, slope, np.zeros_like(slope))

    @classmethod
    def following(cls, log_mass: Array, log_threshold: Array) -> Self:
        """The quadratic B-spline of evenly spaced samples, whose slope has no jumps."""
        step = log_mass[1] - log_mass[0]
        padded = np.pad(log_threshold, 1, mode="edge")
        slope = np.diff(padded) / step
        knots = np.append(log_mass - step / 2, log_mass[-1] + step / 2)
        return cls(knots, (padded[1:] + padded[:-1]) / 2, slope, np.diff(slope, append=0) / step)

    def __call__(self, log_mass: Array) -> tuple[Array, Array]:
        """ln δc and its slope in m."""
        if len(self.knots) == 1:
            return np.full(np.shape(log_mass), self.value[0]), np.zeros(np.shape(log_mass))
        at = np.maximum(np.searchsorted(self.knots, log_mass, side="right") - 1, 0)
        distance = np.clip(log_mass, self.knots[0], self.knots[-1]) - self.knots[at]
        bend = self.curvature[at] * distance
        slope = (self.slope[at] + bend) * (log_mass >= self.knots[0])
        return self.value[at] + (self.slope[at] + bend / 2) * distance, slope

    @cached_property
    def kinks(self) -> tuple[Array, Array]:
        """The knots at which the slope or the curvature jumps, and each one's change of slope.

        A jump in the curvature counts by what it does to the slope over one interval.
        """
        length = np.diff(self.knots, append=self.knots[-1])
        turn = self.curvature * length
        jump = self.slope - np.append(0, (self.slope + turn)[:-1])
        size = np.abs(jump) + np.abs(np.diff(turn, prepend=0))
        return self.knots[size > _NOTICEABLE], size[size > _NOTICEABLE]

    def rounded(
        self, width: float, low: float, high: float, most: float = np.inf
    ) -> "ThresholdCurve":
        """The curve from ``low`` to ``high``, with its kinks spread over about ``width`` in m.

        The filter is a Gaussian with its second moment removed, so a smooth curve stays put.
        It overshoots beside a kink, but not beyond the value ``most``.
        """
        offset = np.linspace(-6, 6, 97)
        weights = np.exp(-(offset**2) / 2) * (3 - offset**2)
        step, margin = width * (offset[1] - offset[0]), len(offset) // 2
        log_mass = low + step * np.arange(-margin, (high - low) / step + margin + 2)
        filtered = np.convolve(self(log_mass)[0], weights / weights.sum(), "valid")
        return self.following(log_mass[margin:-margin], np.minimum(filtered, most))


def _constant(threshold: float) -> ThresholdCurve:
    """The same δc at every mass."""
    return ThresholdCurve(np.zeros(1), np.log([threshold]), np.zeros(1), np.zeros(1))
