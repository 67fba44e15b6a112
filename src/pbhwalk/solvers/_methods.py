"""The methods of first crossing. Each says when it applies, and `METHODS` orders them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import ClassVar, NamedTuple

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY
from pbhwalk.solvers import _closed_form, importance, monochromatic, splitting, volterra
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.smooth import rice
from pbhwalk.solvers.walks._rare_range import RareRange, rare_range
from pbhwalk.solvers.walks.bands import banded_range
from pbhwalk.solvers.walks.crossing_range import LOOSE, CrossingRange, crossing_range
from pbhwalk.solvers.walks.panels import ABUNDANCE_SLACK, CRITICAL_SLACK, Rate, total_weights

ROUGH = 0.05
"""The relative error of an f_PBH that is wanted only roughly."""
_LAST_STRETCH = 1 / 30
"""A walk that never returns to zero still crosses, ever more rarely, after the range has ended. Its
last rate is the mean over this share of the range."""
_REMAINDER = 1.4
"""The e-folds of x, at that last rate, that count as an error. The true decay would give 0.9."""


class Aim(NamedTuple):
    """The relative errors to reach."""

    tolerance: float
    """The tolerance to pass to a method that derives both of its aims from one number."""
    P: float
    f_pbh: float

    @staticmethod
    def of(tolerance: float, scaling: Scaling | None) -> "Aim":
        """The aims that a user's ``tolerance`` stands for."""
        slack = CRITICAL_SLACK if scaling else ABUNDANCE_SLACK
        return Aim(tolerance, tolerance, slack * tolerance)


class GivesWay(Exception):
    """A method that `auto` chose has found that it cannot reach the aim, so the next is tried."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One walk and its barrier, with the law of masses if collapse is critical."""

    covariance: Covariance
    barrier: Barrier
    options: SolverOptions
    scaling: Scaling | None

    @cached_property
    def span(self) -> CrossingRange:
        """The range of the crossings, within the user's ``tau_min`` and ``tau_max``."""
        limits = self.options.tau_min, self.options.tau_max
        if any(limits):
            start, end = (log(tau) if tau else None for tau in limits)
            return crossing_range(self.covariance, self.barrier, start, end)
        return banded_range(self.covariance, self.barrier)

    @cached_property
    def rare(self) -> RareRange | None:
        """The range of the closed form, if the crossings are rare and it is to be tried."""
        tried = tries_closed_form(self.covariance, self.options, self.scaling)
        return rare_range(self.covariance, self.barrier) if tried else None

    @property
    def is_one_number(self) -> bool:
        """Whether the whole walk is one normal number times a known function."""
        return self.covariance.power.is_line and not self.covariance.form

    @property
    def is_rough(self) -> bool:
        """Whether the walk has white noise, and so no slope."""
        return self.covariance.kernel.window.rough and not self.is_one_number

    @property
    def has_noisy_barrier(self) -> bool:
        """Whether the barrier has too many corners, where walks cross, for any quadrature."""
        live = self.span.panels.x[self.span.panels.live]
        return self.barrier.is_noisy(live.min(), live.max())


def tries_closed_form(
    covariance: Covariance, options: SolverOptions, scaling: Scaling | None
) -> bool:
    """Whether the settings call for the closed form, should it apply.

    Where most up-crossings are second ones, in the far tail of the rate, it gives only upper
    limits. Without critical collapse that is the tail of f(M) too, which `rice` follows accurately
    for a Gaussian walk. So `auto` gives that up only for a loose tolerance.
    """
    if options.tau_min or options.tau_max:
        return False
    if options.method != "auto":
        return options.method == "closed_form"
    return bool(scaling or covariance.form or (options.tolerance or 0) >= LOOSE)


class Method(ABC):
    """One way to find the first-crossing rate."""

    name: ClassVar[str]

    @abstractmethod
    def obstacle(self, problem: Problem) -> str | None:
        """Why the method cannot take this problem, in words for the user; None if it can."""

    def suits(self, problem: Problem, aim: Aim) -> bool:
        """Whether `auto` should take the method, for a problem that it has no obstacle to."""
        return True

    def span(self, problem: Problem) -> CrossingRange:
        """The range in which the method follows the crossings."""
        return problem.span

    @abstractmethod
    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        """The crossing rate over ``span``, which is the method's own or a longer one."""


class ClosedForm(Method):
    name = "closed_form"

    def obstacle(self, problem: Problem) -> str | None:
        rare, scaling = problem.rare, problem.scaling
        if rare and (not scaling or _closed_form.has_masses(rare, scaling)):
            return None
        return (
            "it needs rare crossings, an uncut smooth window, a spectrum that is not very narrow "
            "and a threshold with no corners, and cannot take the logarithmic form, tau_min or "
            "tau_max"
        )

    def span(self, problem: Problem) -> CrossingRange:
        assert problem.rare
        return problem.rare.span

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        """The closed form's answer. Only that shows whether it reaches the aim, or `GivesWay`."""
        assert problem.rare
        free = problem.options.method == "auto"
        answer = _closed_form.rate(problem.rare)
        if free and not answer.P_error[-1] <= aim.P * answer.P[-1]:
            raise GivesWay
        if problem.scaling:
            answer = _closed_form.with_masses(problem.rare, answer, problem.scaling, aim.f_pbh)
        if free and not answer.abundance_error <= aim.f_pbh:
            raise GivesWay
        return answer


class Exact(Method):
    name = "exact"

    def obstacle(self, problem: Problem) -> str | None:
        return None if problem.is_one_number else "it is for a Gaussian monochromatic spectrum"

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        return monochromatic.solve(span)


class Volterra(Method):
    name = "volterra"

    def obstacle(self, problem: Problem) -> str | None:
        if not problem.is_rough:
            return "it is for the sharp-k window on a spectrum of some width"
        if not (problem.span.underflows or volterra.applies(problem.span)):
            return "the threshold falls faster than a sharp-k walk decays"
        return None

    def suits(self, problem: Problem, aim: Aim) -> bool:
        accurate = problem.covariance.kernel.markov or aim.tolerance > volterra.MEMORY_ERROR
        return accurate and not problem.has_noisy_barrier

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        return volterra.solve(span, aim.tolerance)


class Splitting(Method):
    name = "splitting"

    def obstacle(self, problem: Problem) -> str | None:
        if splitting.applies(problem.span):
            return None
        return (
            "it counts plain walks, so it needs a smooth window and a P above about 1e-3, and "
            "cannot take the logarithmic form"
        )

    def suits(self, problem: Problem, aim: Aim) -> bool:
        """Splitting's curves are noisy, so it suits only an f_PBH that is wanted roughly."""
        span = problem.span
        whole = span.start == -np.inf and not span.stops
        plain = not (span.covariance.kernel.window.cut or problem.has_noisy_barrier)
        rough = aim.f_pbh >= ROUGH
        return rough and whole and plain and splitting.suits(span, bool(problem.scaling))

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        return splitting.solve(span, (aim.P, aim.f_pbh), problem.options.seed, problem.scaling)


class Rice(Method):
    name = "rice"

    def obstacle(self, problem: Problem) -> str | None:
        if problem.is_rough or problem.is_one_number:
            return "it is for smooth windows, on a spectrum of some width"
        return None

    def suits(self, problem: Problem, aim: Aim) -> bool:
        return not problem.has_noisy_barrier

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        return _with_remainder(span, rice.solve(span, aim.tolerance, problem.options.seed))


class Importance(Method):
    name = "importance"

    def obstacle(self, problem: Problem) -> str | None:
        return None

    def rate(self, problem: Problem, span: CrossingRange, aim: Aim) -> Rate:
        answer = importance.solve(span, aim.tolerance, problem.options.seed, problem.scaling)
        return _with_remainder(span, answer)


METHODS = {
    each.name: each
    for each in (ClosedForm(), Exact(), Volterra(), Splitting(), Rice(), Importance())
}
"""`auto` takes the first of these that applies and suits. The last always does."""


def _with_remainder(span: CrossingRange, answer: Rate) -> Rate:
    """Count as an error the crossings after the range, of a walk that never returns to zero."""
    if span.stops or span.walk.returns_to_zero:
        return answer
    weighted = total_weights(answer.x)[1] * answer.rate * answer.weight
    stretch = _LAST_STRETCH * np.ptp(answer.x)
    last_rate = weighted[answer.x > answer.x[-1] - stretch].sum() / stretch
    error = answer.abundance_error + _REMAINDER * last_rate / (weighted.sum() + TINY)
    masses = answer.summits and replace(answer.summits, relative_error=error)
    return answer._replace(abundance_error=error, summits=masses)
