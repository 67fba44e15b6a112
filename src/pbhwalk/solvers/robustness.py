"""Warn when the answer depends on something that the user may not have meant.

A table may end while P(k) is still high, or be too coarse, and `tau_max` may stop walks that are
still crossing. So we try the other reading too: the table continued, say. Solving again would be
slow, so the two readings are compared by ∫ P1 dln τ and ∫ τ P1 dln τ, which respond to a change
much as P and f_PBH do.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.walks._rare_range import rare_range
from pbhwalk.solvers.walks.crossing_range import UNDERFLOW, crossing_range

_TABLE_CHANGE = 0.05
"""The change in ln P or ln f_PBH, from another reading of the spectrum, that earns a warning."""
_RANGE_CHANGE = 1e-3
"""The loss in ln P or ln f_PBH, from stopping at `tau_max`, that earns a warning."""
_FURTHER = 2.0
"""The e-folds by which a spectrum's long-wavelength end is continued, to see if that matters."""
_FAINT = 1e-6
"""An end this far below the peak cannot matter."""


def robustness_warnings(
    covariance: Covariance, threshold: Barrier | float, tau_max: float | None
) -> Iterator[str]:
    """The warnings of the spectrum itself, and one for each other reading that moves the result."""
    end = None if tau_max is None else float(np.log(tau_max))

    def exposure(process: Covariance, end: float | None) -> Array:
        """ln of the two integrals of P1, on the quicker range if the crossings are rare."""
        rare = rare_range(process, Barrier.of(threshold)) if end is None else None
        try:
            span = rare.span if rare else crossing_range(process, threshold, end=end)
        except NoAnswerError:
            return np.full(2, 1e3)
        return np.maximum(span.log_exposure(), -UNDERFLOW)

    yield from covariance.power.warnings
    yield from covariance.form.warnings if covariance.form else ()
    ours = None
    for warning, rival in _rivals(covariance):
        ours = exposure(covariance, end) if ours is None else ours
        change = np.abs(exposure(rival, end) - ours).max()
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


def _rivals(covariance: Covariance) -> Iterator[tuple[str, Covariance]]:
    """Other readings of the model, each with the warning to give if it changes the result."""
    power = covariance.power
    for warning, rival in power.rivals():
        yield warning, Covariance(rival, covariance.kernel, covariance.form)
    if covariance.form and not power.is_line:
        middles = (power.edges[1:] + power.edges[:-1]) / 2
        begins = power.edges[np.isfinite(power.log_density(middles)).argmax()]
        level = float(power.at(np.array([begins + 1e-9]))[0])
        if level > _FAINT * power.areas(1.0).max():
            yield (
                "with non-Gaussianity every longer mode counts, so the result depends on where "
                f"the spectrum begins, at k = {np.exp(begins):.3g}; make sure that your model's "
                "does so too",
                replace(covariance, extra_curvature=_FURTHER * level),
            )
