"""The inverse question: which amplitude gives a target f_PBH, or just meets the bounds?

With the spectrum scaled by s, ln f_PBH is nearly linear in 1/s for rare events, so the secant
method needs few solves. For a smooth walk a `Forecast` gives it a start, so good that one solve is
usually enough if the walk is Gaussian. Solves that are still far from the answer are made roughly,
and all of them share the work that depends on the spectrum's shape alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pbhwalk import progress
from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.bounds import ALL_DARK_MATTER, confront
from pbhwalk.abundance.mass_function import MassFunction, mass_function
from pbhwalk.collapse.rule import CollapseRule
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.model import Physics
from pbhwalk.numerics.arrays import TINY
from pbhwalk.solvers._methods import tries_closed_form
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.dispatch import first_crossing, tolerance_of
from pbhwalk.solvers.forecast import Forecast
from pbhwalk.solvers.walks._rare_range import quick_covariance
from pbhwalk.solvers.walks.crossing_range import MAX_RANGE, possible_range
from pbhwalk.solvers.walks.non_gaussian import walk_of
from pbhwalk.solvers.walks.walk import GaussianWalk

_MAX_SOLVES = 24
"""The trials after which the search gives up."""
_HEADROOM = 2.0
"""The covariance is prepared for amplitudes up to so many times the first guess."""
_ROUGH = 0.02
"""The tolerance of the early trials."""
_NEAR = 0.3
"""After a miss of less than this in ln f_PBH, the next trial is likely to be the last."""
_CLOSEST = 1e-5
"""A trial is accepted within half its own error of the target, and always within this."""
_LOOSEST = 0.05
"""No trial is accepted that misses by more than this in ln f_PBH."""
_LONGEST_STEP = 4.0
"""The most that one step multiplies the amplitude by."""
_FELT = 1e-6
"""The first guess looks only where the variance may reach this share of its peak."""
_LOWEST_RARITY = 0.02
"""The ν²/2 at which the search gives up: nearly every walk has long crossed."""


class Found(NamedTuple):
    """The last trial of a search."""

    crossing: FirstCrossing
    scale: float
    """The factor s on the spectrum."""
    solves: int


@dataclass
class _Secant:
    """Seeks the zero of a miss that falls with ``inverse`` = 1/s, and never leaves its bracket."""

    inverse: float
    least: float
    low: float = 0.0
    high: float = np.inf
    last: tuple[float, float] | None = None
    slope: float | None = None

    def advance(self, miss: float, noise: float, guess: float) -> None:
        """Take in a trial's ``miss`` ± ``noise``; ``guess`` is a slope for want of a better."""
        if miss > noise:
            self.low = self.inverse
        elif miss < -noise:
            self.high = self.inverse
        if self.last and np.isfinite(miss):
            rise, run = miss - self.last[1], self.inverse - self.last[0]
            if rise * run < 0 and abs(rise) > 4 * noise:
                self.slope = rise / run
        step = self.low  # nothing formed, so halve the bracket
        if np.isfinite(miss):
            self.last = self.inverse, miss
            step = self.inverse - miss / (self.slope or guess)
            step = max(step, self.inverse / _LONGEST_STEP, self.least)
        self.inverse = step if self.low < step < self.high else (self.low + self.high) / 2


def search(
    covariance: Covariance,
    rule: CollapseRule,
    model: Physics,
    target: float | Literal["allowed"],
    bounds: Sequence[Bound] = (),
) -> Found:
    """The crossings at the amplitude that meets ``target``.

    "allowed" is the largest one at which f_PBH and every bound's ratio are at most 1.
    """
    allowed = isinstance(target, str)
    wanted = 1.0 if isinstance(target, str) else target
    measure: Callable[[MassFunction], float] = (
        (lambda masses: binding(masses, bounds)[1]) if allowed else (lambda masses: masses.f_pbh)
    )
    secant = _Secant(*_first_guess(covariance, rule, model, wanted))
    covariance, start = _start(
        covariance.with_cache(covariance), rule, model, secant.inverse, wanted
    )
    near = False
    if start:
        secant.inverse, secant.slope = start.inverse, start.slope
        near = start.accurate and not (allowed and bounds)
    tolerance = tolerance_of(covariance, model.solver)
    rough = {"tolerance": max(_ROUGH, tolerance)}
    for solves in range(1, _MAX_SOLVES + 1):
        scale = 1 / secant.inverse
        progress.report(f"amplitude search, trial {solves}: {model.spectrum.amplitude * scale:.4g}")
        options = model.solver if near else model.solver.model_copy(update=rough)
        trial = covariance.scaled(scale, prepared=True)
        crossing = first_crossing(trial, rule.barrier, options, rule.scaling)
        masses = mass_function(crossing, model.mass)
        close = min(max(masses.relative_error / 2, _CLOSEST), _LOOSEST)
        # An allowed amplitude is approached from below, so that its verdict is "allowed".
        miss = (
            np.log(measure(masses) / wanted + TINY) + allowed * close if masses.f_pbh else -np.inf
        )
        if near and abs(miss) < close:
            return Found(crossing, scale, solves)
        if miss < 0 and secant.inverse <= secant.least:
            break
        near |= abs(miss) < _NEAR
        rarity = -np.log(crossing.P1.max() + TINY)
        secant.advance(miss, min(masses.relative_error, _NEAR), -(rarity + 1) * scale)
    goal = "meets a bound or gives f_PBH = 1" if allowed else f"gives f_PBH = {target:g}"
    raise NoAnswerError(
        f"no amplitude was found that {goal} (the last trial gave {masses.f_pbh:.3g}, with P = "
        f"{crossing.P_total:.2g}); lower `target_f_pbh`, or check that k is in 1/Mpc"
    )


def binding(masses: MassFunction, bounds: Sequence[Bound]) -> tuple[str, float]:
    """The limit that is nearest to being broken, and its ratio: a bound, or f_PBH ≤ 1."""
    test = confront(masses, bounds) if bounds else None
    if test and test.binding and test.ratio > masses.f_pbh:
        return test.binding, test.ratio
    return ALL_DARK_MATTER, masses.f_pbh


def fit(covariance: Covariance, model: Physics, target: float) -> Found:
    """`search`, for a model whose rule of collapse is not yet at hand."""
    return search(covariance, model.collapse_rule(covariance), model, target)


class _Start(NamedTuple):
    """A forecast's answer."""

    inverse: float
    slope: float
    """d ln f_PBH/d(1/s)."""
    accurate: bool


def _start(
    covariance: Covariance, rule: CollapseRule, model: Physics, guess: float, target: float
) -> tuple[Covariance, _Start | None]:
    """The covariance, made ready for the trials, and a better start than the ``guess`` of 1/s."""
    if tries_closed_form(covariance, model.solver, rule.scaling):
        start = _quick_start(covariance, rule, model, guess, target)
        if start and covariance.form and abs(np.log(start.inverse / guess)) > _NEAR:
            start = _quick_start(covariance, rule, model, start.inverse, target)
        if covariance.form or (start and start.accurate):
            return covariance, start
    limited = model.solver.tau_min or model.solver.tau_max
    if limited or covariance.form or covariance.kernel.window.rough:
        return covariance, None
    ends = possible_range(covariance.scaled(_HEADROOM / guess), rule.barrier)
    if np.ptp(ends) > MAX_RANGE:  # the first solve will say what is wrong
        return covariance, None
    covariance = covariance.over(ends).with_cache(covariance)
    walk = GaussianWalk(covariance.scaled(1 / guess, prepared=True), rule.barrier)
    forecast = Forecast.of(walk, ends[0], ends[1], model.mass, rule.scaling)
    return covariance, _from(forecast, guess, target)


def _quick_start(
    covariance: Covariance, rule: CollapseRule, model: Physics, guess: float, target: float
) -> _Start | None:
    """The start from the closed form's own covariance, which the trials will then share."""
    if not (convolved := quick_covariance(covariance.scaled(1 / guess), rule.barrier)):
        return None
    walk = walk_of(convolved, rule.barrier)
    return _from(Forecast.of(walk, *convolved.ends, model.mass, rule.scaling), guess, target)


def _from(forecast: Forecast, guess: float, target: float) -> _Start | None:
    """The start from a ``forecast`` that was made at the ``guess``, and is relative to it."""
    found = forecast.inverse_for(target)
    return found and _Start(guess * found[0], found[1] / guess, forecast.is_accurate(found[0]))


def _first_guess(
    covariance: Covariance, rule: CollapseRule, model: Physics, target: float
) -> tuple[float, float]:
    """1/s from the Gaussian's leading exponential, and the least 1/s worth trying."""
    x, ceiling = covariance.ceiling
    ceiling = ceiling * (x <= np.log(2 * (model.solver.tau_max or np.inf)))
    if not ceiling.max() > 1e-200:
        raise NoAnswerError("the spectrum has no power within the range of tau; widen it")
    felt = ceiling > _FELT * ceiling.max()
    x, ceiling = x[felt].clip(-300, 300), ceiling[felt]
    # P is about a twelfth of exp(−ν²/2), and the ceiling overstates σ² by about a third.
    rarity = np.log(model.mass.gamma * model.mass.dilution(np.exp(x)) / 12) - np.log(target)
    per_rarity = 2 * ceiling / rule.barrier(x)[0] ** 2
    guess = 0.75 * (rarity.clip(0.5, 600) * per_rarity).max()
    return float(guess), float(_LOWEST_RARITY * per_rarity.max())
