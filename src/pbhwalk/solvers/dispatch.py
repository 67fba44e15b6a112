"""Choose a method of first crossing, run it, and complete its answer.

Each method says when it applies, and `_methods.METHODS` orders them. A method gives the rate dP/dx
at x = ln τ. This module sets its aim, and adds P1, the error of the covariance, the masses of
critical collapse, and the warnings.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY
from pbhwalk.numerics.normal import tail
from pbhwalk.solvers._methods import METHODS, ROUGH, Aim, GivesWay, Method, Problem
from pbhwalk.solvers.critical import summits
from pbhwalk.solvers.crossing import FirstCrossing, Summits
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.walks.crossing_range import CrossingRange, crossing_range
from pbhwalk.solvers.walks.panels import CRITICAL_SLACK, Rate, total_weights

SMALLEST = 1e-296
"""An upper limit on a probability that is reported as zero."""
ABSURD = 1e3
"""The f_PBH above which, with critical collapse, the default aim is rough. Critical collapse is
slow when crossings are common, and such a model is excluded whatever its digits."""
_MOST_REPEATS = 100
"""All scales together make at most so many times the black holes of the busiest one."""
_POOR = 0.03
"""The relative error above which `auto` tries importance sampling as well as a direct method."""


def first_crossing(
    covariance: Covariance,
    threshold: Barrier | float,
    options: SolverOptions,
    scaling: Scaling | None = None,
) -> FirstCrossing:
    """The continuum first-crossing probabilities of δ through its barrier.

    With the ``scaling`` of critical collapse they come with the masses of the walks' summits.
    """
    problem = Problem(covariance, Barrier.of(threshold), options, scaling)
    if scaling and not options.tolerance and _abundance_roughly(problem, scaling) > ABSURD:
        crossing = _solved(problem, Aim(ROUGH / CRITICAL_SLACK, ROUGH, ROUGH))
        if crossing.summits and crossing.summits.f_pbh > (1 + ROUGH) * ABSURD:
            return crossing
    return _solved(problem, None)


def tolerance_of(covariance: Covariance, options: SolverOptions) -> float:
    """The user's tolerance, or else one that the method of ``options`` meets quickly."""
    return options.tolerance or _default_tolerance(covariance, options.method)


def _default_tolerance(covariance: Covariance, method: str) -> float:
    if method in ("importance", "splitting"):
        return 1e-2
    if covariance.form:
        return 2e-3
    kernel = covariance.kernel
    return 2e-2 if kernel.window.rough and not (kernel.markov or covariance.power.is_line) else 1e-3


def _abundance_roughly(problem: Problem, scaling: Scaling) -> float:
    """f_PBH if each up-crossing made a black hole, from the typical height of b/ν² above b.

    It is zero if a glance at P1 shows that it is far from absurd.
    """
    span = problem.rare.span if problem.rare else problem.span
    edges = span.panels.edges
    if (tail(span.nu) * scaling.share(edges, np.ones_like(edges))).max() < ABSURD / _MOST_REPEATS:
        return 0.0
    x = span.panels.x.ravel()
    upcrossings = span.walk.upcrossings(x) * span.panels.weight.ravel() * (x > span.start)
    delta = span.barrier(x)[0] * (1 + np.maximum(span.walk.height(x), 1) ** -2)
    return float(upcrossings @ scaling.share(x, scaling.excess(x, delta)))


def _solved(problem: Problem, aim: Aim | None) -> FirstCrossing:
    """The crossings by the first method that gives them, to this ``aim`` or else the tolerance."""
    for method in _candidates(problem, aim or _aim(problem, problem.options.method)):
        with suppress(GivesWay):
            return _checked(method, problem, aim or _aim(problem, method.name))
    raise AssertionError("the last method never gives way")


def _aim(problem: Problem, method: str) -> Aim:
    tolerance = problem.options.tolerance or _default_tolerance(problem.covariance, method)
    return Aim.of(tolerance, problem.scaling)


def _candidates(problem: Problem, aim: Aim) -> Iterable[Method]:
    """The method that the user named or, for `auto`, those that apply and suit, in order."""
    usable = (each for each in METHODS.values() if not each.obstacle(problem))
    if problem.options.method == "auto":
        return (each for each in usable if each.suits(problem, aim))
    method = METHODS[problem.options.method]
    if obstacle := method.obstacle(problem):
        others = ", ".join(each.name for each in usable)
        raise NoAnswerError(
            f"the {method.name} method does not apply here: {obstacle}; use {others} or auto"
        )
    return [method]


def _checked(method: Method, problem: Problem, aim: Aim) -> FirstCrossing:
    """The crossings with their warnings. If the method does poorly, `auto` may also sample."""
    span = method.span(problem)
    if span.underflows:
        return _nothing(span, method, problem.scaling)
    crossing = _by(method, problem, aim)
    poor = _worst_error(crossing) > max(_POOR, CRITICAL_SLACK * aim.tolerance)
    free = problem.options.method == "auto" and method.name != "importance"
    if poor and free and _may_be_jagged(span):
        crossing = min(crossing, _sampled_instead(problem, aim), key=_worst_error)
    warnings = _caveats(span, crossing, aim)
    return replace(crossing, warnings=warnings) if warnings else crossing


def _by(method: Method, problem: Problem, aim: Aim) -> FirstCrossing:
    """The crossings by one method and then, with critical collapse, the summits."""
    span, scaling = method.span(problem), problem.scaling
    answer = method.rate(problem, span, aim)
    crossing = _complete(span, answer, method.name)
    if not scaling:
        return crossing
    masses, end = answer.summits, span.reach if span.stops else np.inf
    if not masses and span.stops:  # summits are checked against P, which needs whole excursions
        start = span.start if span.start > -np.inf else None
        try:
            whole = crossing_range(span.covariance.scaled(1), span.barrier, start)
        except NoAnswerError:
            return _sampled_instead(problem, aim)
        if whole.panels.edges[-1] > end:
            span, answer = whole, method.rate(problem, whole, aim)
    masses = masses or summits.solve(span, answer, scaling, aim.f_pbh, problem.options.seed, end)
    return replace(crossing, summits=masses, abundance_error=masses.relative_error)


def _sampled_instead(problem: Problem, aim: Aim) -> FirstCrossing:
    """The crossings by importance sampling, when it stands in for another method."""
    looser = Aim.of(max(aim.tolerance, _POOR / 2), problem.scaling)
    return _by(METHODS["importance"], problem, looser)


def _may_be_jagged(span: CrossingRange) -> bool:
    """Whether a poor error could come from the barrier's own shape, which sampling ignores."""
    return not span.walk.is_gaussian if span.covariance.form else len(span.barrier.curve.knots) > 1


def _worst_error(crossing: FirstCrossing) -> float:
    return max(crossing.P_total_error / crossing.P_total, crossing.abundance_error)


def _complete(span: CrossingRange, answer: Rate, method: str) -> FirstCrossing:
    """Add P1 and the covariance's own error, and keep the rows that were asked for."""
    x = answer.x
    P1, slope = np.array(answer.above or span.walk.above(x)) * (not span.underflows)
    # P ∝ exp(−ν²/2) magnifies the quadrature's error in σ² by ν²/2, which is about −ln P1.
    blur = (1 - np.log(P1 + TINY)) * span.covariance.kernel.window.variance_error
    P = np.minimum(np.maximum.accumulate(np.maximum(answer.P, P1)), 1)
    P_error = answer.P_error + (P - answer.P) + P * np.minimum.accumulate(blur)
    rate_error = answer.rate_error + answer.rate * blur
    rows = slice(np.searchsorted(x, span.start), None)
    tau = np.exp(x[rows])
    return FirstCrossing(
        tau=tau,
        weight=answer.weight[rows],
        variance=span.covariance.moments(x).variance[rows],
        P1=P1[rows],
        P=P[rows],
        dP1_dtau=slope[rows] / tau,
        dP_dtau=answer.rate[rows] / tau,
        P1_error=(P1 * blur)[rows],
        P2_error=(P_error + P1 * blur)[rows],
        P_error=P_error[rows],
        dP1_dtau_error=np.abs(slope * blur)[rows] / tau,
        dP2_dtau_error=(rate_error + np.abs(slope * blur))[rows] / tau,
        dP_dtau_error=rate_error[rows] / tau,
        abundance_error=_abundance_error(answer, rows) + float(blur[rows].min()),
        method=method,
    )


def _caveats(span: CrossingRange, crossing: FirstCrossing, aim: Aim) -> tuple[str, ...]:
    warnings = []
    if crossing.method == "exact" and span.covariance.kernel.window.rough:
        warnings.append(
            "every black hole has the same mass: the tables show that delta function as a "
            "narrow triangle of the right area; a peak of finite width, however narrow, "
            "gives twice this P"
        )
    if span.unfinished:
        warnings.append(
            f"walks were left at k = {crossing.tau[-1]:.3g}, where the spectrum has fallen to a "
            "faint floor; with the logarithmic form even that makes far lighter black holes, which "
            "could add to P and f_PBH; set `solver.tau_max` to follow them further (slowly)"
        )
    for name, error, allowed in (
        ("P", crossing.P_total_error / crossing.P_total, aim.P),
        ("f_PBH", crossing.abundance_error, aim.f_pbh),
    ):
        if error > allowed:
            warnings.append(
                f"the tolerance {aim.P:g} was missed: the relative error of {name} is "
                f"{error:.2g}, the best that the {crossing.method} method reaches on this model"
            )
            break
    return tuple(warnings)


def _abundance_error(answer: Rate, rows: slice) -> float:
    """The relative error of ∫ τ dP over ``rows``: the whole's error, or else the rows' own."""
    tilt = answer.weight * total_weights(answer.x)[1]
    kept = tilt[rows] @ answer.rate[rows]
    if kept > 0.5 * (whole := tilt @ answer.rate):
        return float(answer.abundance_error * whole / kept)
    own = tilt[rows] @ answer.rate_error[rows] / kept if kept else 0
    return float(answer.abundance_error + own)


def _nothing(span: CrossingRange, method: Method, scaling: Scaling | None) -> FirstCrossing:
    """The result where every probability underflows."""
    x = np.append(span.panels.x, span.panels.edges[-1])
    zero = np.zeros_like(x)
    rate = Rate(x, np.append(span.panels.weight, 0), zero, zero, zero, zero + SMALLEST, 0.0)
    warning = (
        f"the threshold is {span.nu.min():.0f} or more standard deviations high, so P is "
        f"below {SMALLEST:g}, the end of float64, and is given as zero"
    )
    none = Summits.none(scaling, *span.panels.edges[[0, -1]]) if scaling else None
    return replace(_complete(span, rate, method.name), warnings=(warning,), summits=none)
