"""A model's whole rule of collapse: the barrier, and the mass of what reaches it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pbhwalk.collapse.barrier import LARGEST_COMPACTION, Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.options import AnyThreshold, Collapse, ThresholdTable
from pbhwalk.collapse.peaks import Peak
from pbhwalk.collapse.shape import Shape, peaks
from pbhwalk.collapse.shape_report import ShapeReport, shape_report
from pbhwalk.collapse.threshold_curve import _constant
from pbhwalk.collapse.user_thresholds import read_threshold, sample_threshold, second_dip
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.windows import WINDOWS

if TYPE_CHECKING:
    from pbhwalk.solvers.crossing import FirstCrossing

_FELT = 1e-6
"""A threshold function is sampled wherever the variance may reach this share of its peak."""
_FORMING = 0.1
"""Black holes may form wherever the variance may reach this share of its peak."""
TOO_HIGH = (
    "with `collapse.nonlinear` the threshold is on the compaction, which never exceeds 2/3, so "
    "a threshold of {:.4g} is never reached; lower it"
)


@dataclass(frozen=True, eq=False)
class CollapseRule:
    """The barrier and the law of masses for one spectrum. Neither depends on its amplitude."""

    barrier: Barrier
    scaling: Scaling | None = None
    """The law of masses, if collapse is critical."""
    shape: Shape | None = None
    """The typical profile of the highest peak, if δc comes from the shape."""
    reading: str = ""
    """Which columns of the threshold's table were used."""
    warnings: tuple[str, ...] = ()
    peaks: tuple[Peak, ...] = ()
    """The spectrum's separate peaks by ascending k, if the threshold comes from the shape."""

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The typical profile and the threshold of each of the `peaks`."""
        return tuple(peak.shape for peak in self.peaks)

    def report(self, covariance: Covariance, crossing: "FirstCrossing") -> ShapeReport:
        """Which peak's threshold counts, and how certain it is, for the model as solved."""
        if not self.peaks:
            return ShapeReport(self.shape.threshold if self.shape else None, [])
        return shape_report(self.peaks, self.barrier, self.scaling, covariance, crossing)


def collapse_rule(
    covariance: Covariance, threshold: AnyThreshold, collapse: Collapse, convention: MassConvention
) -> CollapseRule:
    """Read the threshold's table, sample its function, or find it from the spectrum's shape."""
    profile, reading = None, ""
    each: tuple[Peak, ...] = ()
    warnings: tuple[str, ...] = ()
    if isinstance(threshold, ThresholdTable):
        curve, reading, warnings = read_threshold(threshold)
    elif callable(threshold):
        curve = sample_threshold(threshold, *_masses(covariance, convention, _FELT))
    elif isinstance(threshold, str):
        found = peaks(covariance.power, covariance.kernel.transfer)
        curve, profile, each = found.curve(convention), found.highest.shape, found.each
        warnings = profile.warnings + _unsuited(covariance, collapse)
    else:
        curve = _constant(threshold)
    if collapse.qcd and (isinstance(threshold, ThresholdTable) or callable(threshold)):
        warnings += second_dip(threshold, curve, _masses(covariance, convention, _FORMING))
    if collapse.nonlinear and (highest := np.exp(curve.value.max())) >= LARGEST_COMPACTION:
        raise NoAnswerError(TOO_HIGH.format(highest))
    if collapse.critical and convention.gamma != 1:
        warnings += ("with critical collapse `mass.gamma` plays no part; K sets the masses",)
    barrier = Barrier(curve, collapse.nonlinear, collapse.qcd, convention)
    scaling = Scaling(barrier, collapse.critical) if collapse.critical else None
    return CollapseRule(barrier, scaling, profile, reading, warnings, each)


def _masses(
    covariance: Covariance, convention: MassConvention, share: float
) -> tuple[float, float]:
    """The least and the greatest M_H/M☉ at which the variance may reach a share of its peak."""
    x, variance = covariance.ceiling
    smallest, largest = np.exp(x[variance >= share * variance.max()][[-1, 0]])
    return convention.horizon_mass(smallest), convention.horizon_mass(largest)


def _unsuited(covariance: Covariance, collapse: Collapse) -> tuple[str, ...]:
    """A warning if the threshold from the shape is applied to anything but the compaction."""
    top_hat = covariance.kernel.window in (WINDOWS["top_hat"], WINDOWS["top_hat_cut"])
    if top_hat and collapse.nonlinear:
        return ()
    return (
        "the threshold from the shape is one on the nonlinear compaction in a top-hat, and was "
        "applied to another quantity; use `collapse: {nonlinear: true}` with a top-hat window",
    )
