"""The barrier b(x) that the linear density contrast δ must reach, at x = ln τ.

A threshold δc may depend on the horizon mass, be lowered by the QCD crossover, and apply to the
nonlinear compaction and not to δ. All of these only move the level at which the linear δ collapses,
so the solvers need to know nothing of them but that level, b(x), and its slope.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.threshold_curve import ThresholdCurve, _constant
from pbhwalk.numerics.arrays import Array

TYPE_II = 4 / 3
"""The δ at which the compaction C = δ − (3/8) δ² is largest."""
LARGEST_COMPACTION = 2 / 3

_QCD_DIPS = ((0.0564, 2.92, 0.71), (0.0170, 1.84, 2.59), (0.0138, 78.6, 1.45))
"""(depth, M_H/M☉, width in ln M_H) of three Gaussians. They are our fit, good to 0.002, to the
simulations that fastPTA tabulates (arXiv:2503.10805)."""
_QCD_DEPTH = np.array([depth for depth, _, _ in _QCD_DIPS])
_QCD_CENTRE = np.log([[mass] for _, mass, _ in _QCD_DIPS])
_QCD_WIDTH = np.array([[width] for _, _, width in _QCD_DIPS])
_QCD_STEEPNESS = _QCD_DEPTH / _QCD_WIDTH[:, 0]
_QCD_LOWEST = 1 - _QCD_DEPTH.sum()
_MAX_BREAKS = 200
"""The most kinks at which a solver's quadrature is cut. A noisy table may have thousands."""
_CORNER = 0.05
"""A kink is a corner if d ln δc/d ln M_H jumps there by more than this."""


def qcd_factor(log_mass: Array) -> tuple[Array, Array]:
    """The factor by which the QCD crossover lowers the threshold, and its slope in ln M_H."""
    log_mass = np.asarray(log_mass)
    distance = (log_mass.ravel() - _QCD_CENTRE) / _QCD_WIDTH  # a row for each dip
    dips = np.exp(-0.5 * distance * distance)
    factor, slope = 1 - _QCD_DEPTH.dot(dips), _QCD_STEEPNESS.dot(dips * distance)
    return factor.reshape(log_mass.shape), slope.reshape(log_mass.shape)


@dataclass(frozen=True, eq=False)
class Barrier:
    """A threshold δc(M_H), on δ itself or, if ``nonlinear``, on C = δ − (3/8) δ².

    In the second case b = (4/3)(1 − √(1 − 3δc/2)).
    """

    curve: ThresholdCurve
    nonlinear: bool = False
    qcd: bool = False
    convention: MassConvention = field(default_factory=MassConvention)

    @staticmethod
    def of(threshold: "Barrier | float") -> "Barrier":
        """The given barrier or, for a number, the paper's constant barrier on the linear δ."""
        if isinstance(threshold, Barrier):
            return threshold
        return Barrier(_constant(threshold))

    @property
    def moves(self) -> bool:
        """Whether b depends on the scale."""
        return self.qcd or len(self.curve.knots) > 1

    @property
    def ceiling(self) -> float:
        """The δ beyond which a higher walk makes no heavier black hole."""
        return TYPE_II if self.nonlinear else np.inf

    @cached_property
    def lowest(self) -> float:
        """A lower bound on b over all scales."""
        return float(self.linear(np.exp(self.curve.value.min()) * _QCD_LOWEST**self.qcd))

    def compaction(self, delta: Array) -> Array:
        """The quantity that is compared with δc: C if collapse is nonlinear, and else δ itself."""
        return delta - 3 / 8 * delta**2 if self.nonlinear else delta

    def linear(self, compaction: Array) -> Array:
        """The inverse of `compaction`, up to the ceiling."""
        if not self.nonlinear:
            return compaction
        share = np.minimum(compaction / LARGEST_COMPACTION, 1)
        return TYPE_II * share / (1 + np.sqrt(1 - share))

    def threshold(self, x: Array) -> tuple[Array, Array]:
        """δc and d ln δc/dx."""
        if not self.moves:
            return np.full(np.shape(x), np.exp(self.curve.value[0])), np.zeros(np.shape(x))
        log_mass, mass_slope = self.convention._log_mass_and_slope(x)
        if len(self.curve.knots) > 1:
            log_threshold, slope = self.curve(log_mass)
        else:
            log_threshold, slope = self.curve.value[0], self.curve.slope[0]
        threshold = np.exp(log_threshold)
        if self.qcd:
            factor, factor_slope = qcd_factor(log_mass)
            threshold, slope = threshold * factor, slope + factor_slope / factor
        return threshold, -slope * mass_slope

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """b and its logarithmic slope, d ln b/dx."""
        threshold, climb = self.threshold(x)
        if not self.nonlinear:
            return threshold, climb
        barrier = self.linear(threshold)
        return barrier, climb * threshold / (barrier * (1 - barrier / TYPE_II))

    @cached_property
    def _kinks(self) -> tuple[Array, Array]:
        log_mass, size = self.curve.kinks
        return self.convention.log_scale(log_mass[::-1]), size[::-1]

    def breaks(self, low: float, high: float, least: float = 0.0) -> Array:
        """The x of the barrier's kinks between ``low`` and ``high``, at which to cut an integral.

        Only the sharpest are given, and only if the slope changes by more than ``least``.
        """
        if len(self.curve.knots) == 1:
            return np.empty(0)
        x, size = self._kinks
        inside = (x > low) & (x < high) & (size > least)
        return np.sort(x[inside][np.argsort(-size[inside])[:_MAX_BREAKS]])

    def corners(self, low: float, high: float) -> Array:
        """The x of the kinks so sharp that a grid for sampling walks needs a point on each."""
        return self.breaks(low, high, _CORNER)

    def is_noisy(self, low: float, high: float) -> bool:
        """Whether the barrier has too many corners in this range to cut an integral at each."""
        return len(self.corners(low, high)) == _MAX_BREAKS

    def rounded(self, width: float, low: float, high: float) -> "Barrier":
        """The barrier from x = ``low`` to ``high``, its kinks spread over about ``width`` in x."""
        if len(self.curve.knots) == 1:
            return self
        lightest, heaviest = np.log(self.convention.horizon_mass(np.exp([high, low])))
        most = (
            (self.curve.value.max() + np.log(LARGEST_COMPACTION)) / 2 if self.nonlinear else np.inf
        )
        return replace(self, curve=self.curve.rounded(2 * width, lightest, heaviest, most))
