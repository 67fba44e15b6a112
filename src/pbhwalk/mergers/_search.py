"""The lowest amplitude at which any limit is reached, limits on mergers included.

f_PBH and the ordinary bounds rise with the amplitude, so their search gives an upper end. The rate
with no disruption rises too, and gives a lower end. In between, a limit on mergers may be broken
and then obeyed again, so the amplitudes are cleared from below. Little solving is needed for that:
the mass function's shape changes slowly, and one shape gives the ratio at every f_PBH.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from pbhwalk import progress
from pbhwalk.abundance.amplitude import Found, search
from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.mass_function import mass_function
from pbhwalk.collapse.rule import CollapseRule
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.mergers._limits import Exposure, Limit
from pbhwalk.mergers._pairs import LOG_CLUSTERING, Pairs
from pbhwalk.model import Physics
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.dispatch import first_crossing

_MOST_SOLVES = 60
"""Beyond those of the ordinary search."""
_CLOSEST = 2e-4
"""The least distance in ln ratio, below a limit, at which a trial is said to have reached it."""
_LOOSEST = 0.05
"""The most such distance. Between the two it is half the relative error of f_PBH."""
_MARGIN = 0.2
"""A step towards the lower end aims so much beyond it, in ln f_PBH."""
_SPACING = 0.1
"""In ln f_PBH, of the points at which the ratio is estimated between two trials."""
_PLACES = (17, 300)
"""The fewest and the most of them."""
_ALIKE = log(2)
"""Two shapes are blended only where they agree this well in ln ratio."""
_BULGE = 0.02
"""Two shapes that agree may both differ from those between. This allows for that, per squared
e-fold of f_PBH; it is three times what the far tail of a wide lognormal needs."""
_CAUTION = 0.1
"""A trial that rests on no blend keeps this share of its interval away from both ends."""


class _Trial:
    """A solve with the spectrum multiplied by ``scale``, and what the limits make of it."""

    def __init__(
        self, crossing: FirstCrossing, scale: float, model: Physics, limits: Sequence[Limit]
    ) -> None:
        masses = mass_function(crossing, model.mass)
        pairs = Pairs.of(masses)
        self.crossing, self.scale = crossing, scale
        self.exposures = [Exposure(pairs, limit) for limit in limits] if pairs else []
        self.log_f = log(pairs.f if pairs else TINY)
        self.close = float(np.clip(masses.relative_error / 2, _CLOSEST, _LOOSEST))
        self.miss = float(self.log_ratio(np.array([self.log_f]))[0])
        """ln of the largest ratio."""
        self.excess = self.log_f - log(min((each.safe_f for each in self.exposures), default=1))
        """If this is negative, no limit would be reached even with no pair disrupted."""

    def log_ratio(self, log_f: Array) -> Array:
        """ln of the largest ratio, if a mass function of this shape had these ln f_PBH."""
        ratios = [each.ratio(np.exp(log_f)) for each in self.exposures]
        return np.log(np.max([np.zeros_like(log_f), *ratios], axis=0) + TINY)


def lowest_limit(
    covariance: Covariance,
    rule: CollapseRule,
    model: Physics,
    bounds: Sequence[Bound],
    limits: Sequence[Limit],
) -> Found:
    """The crossings just below the first amplitude at which f_PBH, a bound or a limit is at 1."""
    covariance = covariance.with_cache(covariance)
    top = search(covariance, rule, model, "allowed", bounds)
    solves = top.solves

    def trial(scale: float) -> _Trial:
        nonlocal solves
        if (solves := solves + 1) > top.solves + _MOST_SOLVES:
            raise NoAnswerError(
                "no amplitude was found that just meets the limits on mergers; lower "
                "`solver.tolerance`, or sweep `spectrum.amplitude` to see the ratio"
            )
        progress.report(f"amplitude search, trial {solves}: {model.spectrum.amplitude * scale:.4g}")
        crossing = first_crossing(
            covariance.scaled(scale), rule.barrier, model.solver, rule.scaling
        )
        return _Trial(crossing, scale, model, limits)

    low, above = _Trial(top.crossing, top.scale, model, limits), []
    while low.excess > 0:  # ln f_PBH, like ln P, is nearly proportional to −1/scale
        above.append(low)
        low = trial(low.scale / (1 + (low.excess + _MARGIN) / (1 - log(low.crossing.P_total))))
    while above and low.miss < -low.close:  # nothing up to `low` is excluded
        high = above[-1]
        if (share := _first_doubt(low, high)) is not None:
            above.append(trial(1 / ((1 - share) / low.scale + share / high.scale)))
        elif high.miss > 0:  # the two differ by less than the solver's error
            break
        else:
            low = above.pop()
    return Found(low.crossing, low.scale, solves)


def _first_doubt(low: _Trial, high: _Trial) -> float | None:
    """Where to solve next, as a share of the way from ``low`` to ``high``; None if nowhere."""
    span = high.log_f - low.log_f
    if span < low.close:
        return None
    kink = np.clip((LOG_CLUSTERING - low.log_f) / span, 0, 1)
    share = np.union1d(np.linspace(0, 1, int(np.clip(span / _SPACING, *_PLACES))), kink)
    below, above = (each.log_ratio(low.log_f + share * span) for each in (low, high))
    blend, gap = below + share * (above - below), np.abs(above - below)
    if blend.max() > 0 and gap.max() < _ALIKE:
        return float(np.interp(-low.close / 2, np.maximum.accumulate(blend), share))
    most = np.where(gap < _ALIKE, blend + share * (1 - share) * gap, np.maximum(below, above))
    most += share * (1 - share) * _BULGE * span**2
    if not len(doubtful := share[1:][most[1:] > 0]):
        return None
    return float(np.clip(np.median(doubtful), _CAUTION, 1 - _CAUTION))
