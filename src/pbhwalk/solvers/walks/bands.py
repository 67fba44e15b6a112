"""Give nearby amplitudes of one spectrum the same panels, so that they can share their work.

Sweeps and searches solve one shape at many amplitudes A and barriers b. Those enter only through
ν = b/σ, whose square goes as b²/A. But the panels follow ν, so each would have its own, and nothing
made on them could be reused. So A/b² is put in fixed bands, and each model takes the panels of its
band's top. Those reach as far as its own would, and the solver still halves any that prove coarse.

The bands depend on the model alone, so a result is the same whatever was solved before it.
"""

from contextlib import suppress
from dataclasses import replace
from math import ceil, inf, log, sqrt

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.solvers.walks.crossing_range import UNDERFLOW, CrossingRange, crossing_range

BAND = 2.0
"""The ratio of a band's highest amplitude to its lowest. At 4, a narrow peak's panels are so coarse
for the lowest that a solve takes up to a quarter longer."""
_RAREST = UNDERFLOW / 2
"""Beyond this ν²/2 the tails may underflow, and where they do depends on the very amplitude."""


def banded_range(covariance: Covariance, threshold: Barrier | float) -> CrossingRange:
    """`crossing_range`, on the panels of the amplitude's band if it has one.

    It has one if the barrier is constant and ζ is Gaussian, unless the window is a top-hat. A
    top-hat's time goes to sampling its walks, which equal panels would not save.
    """
    barrier = Barrier.of(threshold)
    plain = not (barrier.moves or covariance.form or covariance.power.is_line)
    if plain and not covariance.kernel.window.oscillates:
        with suppress(NoAnswerError):  # a refusal at the band's top need not hold below it
            if span := _from_top(covariance, barrier):
                return span
    return crossing_range(covariance, barrier)


def _from_top(covariance: Covariance, barrier: Barrier) -> CrossingRange | None:
    """The range of the band's top, brought down to this amplitude; None if walks are too rare."""
    amplitude, peak = covariance.power.amplitude, covariance.of_shape(_highest_variance)
    # Bands are fixed in the peak of σ²/b², however P is split between its shape and its amplitude.
    height = peak * amplitude / barrier.lowest**2
    if not 1 / (2 * _RAREST) < height < inf:
        return None
    top_height = BAND ** ceil(log(height, BAND))
    top, rarer = covariance.of_shape(_range_at, top_height / peak), top_height / height
    if rarer * top.nu.min() ** 2 / 2 > _RAREST:
        return None
    return replace(
        top,
        covariance=top.covariance.scaled(amplitude * peak / top_height, prepared=True),
        barrier=barrier,
        nu=top.nu * sqrt(rarer),
        top=top,
        rarer=rarer,
        kept=top.kept if covariance.has_cache else None,
    )


def _highest_variance(unit: Covariance) -> float:
    return float(unit.ceiling[1].max())


def _range_at(unit: Covariance, amplitude: float) -> CrossingRange:
    """The range of the walk with this amplitude and a barrier of 1."""
    return replace(crossing_range(unit.scaled(amplitude), 1.0), kept={})
