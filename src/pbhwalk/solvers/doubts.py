"""Warn when the answer depends on where the range or a table ends, or on a table's spacing."""

from collections.abc import Iterator

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.survey import UNDERFLOW, survey

_TABLE_CHANGE, _RANGE_CHANGE = 0.05, 1e-3
"""The changes in ln P or ln f_PBH that earn a warning."""


def doubts(
    covariance: Covariance, threshold: Barrier | float, tau_max: float | None
) -> Iterator[str]:
    """Compare the exposure ∫ P1 dln τ with that of each alternative."""
    end = None if tau_max is None else float(np.log(tau_max))

    def exposure(process: Covariance, end: float | None) -> Array:
        try:
            return np.maximum(survey(process, threshold, end=end).log_exposure(), -UNDERFLOW)
        except NoAnswerError:
            return np.full(2, 1e3)

    yield from covariance.power.warnings
    ours = None
    for warning, rival in covariance.power.rivals():
        ours = exposure(covariance, end) if ours is None else ours
        change = np.abs(exposure(Covariance(rival, covariance.kernel), end) - ours).max()
        if change > _TABLE_CHANGE:
            size = f"{np.expm1(change):.0%}" if change < 1 else f"{min(change, 700) / 2.3:.1f} dex"
            yield f"{warning} (it could move by about {size})"
    if (
        end is not None
        and (exposure(covariance, None) - exposure(covariance, end)).max() > _RANGE_CHANGE
    ):
        yield (
            f"walks stop at tau_max = {tau_max:g}, where they may still be crossing, so P and "
            "f_PBH can fall short of their totals; raise tau_max"
        )
