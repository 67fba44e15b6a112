"""Choose a method of first crossing, run it, and complete its answer.

The window decides the method: sharp-k walks are rough and go to `volterra`, all others are smooth
and go to `rice`, and a single mode is solved exactly. Each returns the rate dP/dx at x = ln τ. This
module adds P1, the error of the covariance, the masses of critical collapse, and the warnings.
"""

from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY
from pbhwalk.numerics.normal import tail
from pbhwalk.solvers import importance, monochromatic, splitting, volterra
from pbhwalk.solvers.critical import summits
from pbhwalk.solvers.crossing import FirstCrossing, Summits
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.smooth import rice
from pbhwalk.solvers.walks.bands import banded_range
from pbhwalk.solvers.walks.crossing_range import CrossingRange, crossing_range
from pbhwalk.solvers.walks.panels import ABUNDANCE_SLACK, CRITICAL_SLACK, Rate, total_weights

SMALLEST = 1e-296
"""An upper limit on a probability that is reported as zero."""
_LAST_STRETCH, _REMAINDER = 1 / 30, 1.4
"""A walk that never returns to zero still crosses, ever more rarely, after the range has ended.
We average its rate over the last thirtieth of the range, and count this many e-folds of x at that
rate as an error. The rate's true decay would give 0.9, so this errs on the safe side."""
ABSURD, _ROUGH = 1e3, 0.05
"""Critical collapse is slow when crossings are common, and nobody needs an absurd f_PBH exactly.
So by default one above the first number is found only to the second."""
_MOST_REPEATS = 100
"""All scales together make at most so many times the black holes of the busiest one."""
_POOR = 0.03
"""If a direct method errs by more, `auto` tries importance sampling too."""


def first_crossing(
    covariance: Covariance,
    threshold: Barrier | float,
    options: SolverOptions,
    scaling: Scaling | None = None,
) -> FirstCrossing:
    """The continuum first-crossing probabilities of δ through its barrier.

    With the ``scaling`` of critical collapse they come with the masses of the walks' summits.
    """
    start, end = (log(tau) if tau else None for tau in (options.tau_min, options.tau_max))
    if start is None and end is None:
        span = banded_range(covariance, threshold)
    else:
        span = crossing_range(covariance, threshold, start, end)
    method = _method(span, options)
    if span.underflows:
        warning = (
            f"the threshold is {span.nu.min():.0f} or more standard deviations high, so P is "
            f"below {SMALLEST:g}, the end of float64, and is given as zero"
        )
        none = Summits.none(scaling, *span.panels.edges[[0, -1]]) if scaling else None
        return replace(_complete(span, _zero(span), method), warnings=(warning,), summits=none)
    if scaling and not options.tolerance and _abundance_roughly(span, scaling) > ABSURD:
        crossing = _solved(span, options, _Aim(_ROUGH / CRITICAL_SLACK, _ROUGH, _ROUGH), scaling)
        if crossing.summits and crossing.summits.f_pbh > (1 + _ROUGH) * ABSURD:
            return crossing
    tolerance = tolerance_of(covariance, options.model_copy(update={"method": method}))
    return _solved(span, options, _Aim.of(tolerance, scaling), scaling)


class _Aim(NamedTuple):
    """The relative errors to reach."""

    tolerance: float
    """That in P, for the methods that derive their other aims from it."""
    P: float
    f_pbh: float

    @staticmethod
    def of(tolerance: float, scaling: Scaling | None) -> "_Aim":
        slack = CRITICAL_SLACK if scaling else ABUNDANCE_SLACK
        return _Aim(tolerance, tolerance, slack * tolerance)


def _abundance_roughly(span: CrossingRange, scaling: Scaling) -> float:
    """f_PBH if each up-crossing made a black hole, from the typical height of b/ν² above b.

    It is zero if a glance at P1 shows that it is far from absurd.
    """
    edges = span.panels.edges
    if (tail(span.nu) * scaling.share(edges, np.ones_like(edges))).max() < ABSURD / _MOST_REPEATS:
        return 0.0
    x = span.panels.x.ravel()
    upcrossings = span.walk.upcrossings(x) * span.panels.weight.ravel() * (x > span.start)
    delta = span.barrier(x)[0] * (1 + np.maximum(span.walk.height(x), 1) ** -2)
    return float(upcrossings @ scaling.share(x, scaling.excess(x, delta)))


def _solved(
    span: CrossingRange, options: SolverOptions, aim: _Aim, scaling: Scaling | None
) -> FirstCrossing:
    """The crossings with their warnings. If a method does poorly, `auto` may try another."""
    method = _method(span, options)
    if options.method == "auto" and method == "rice" and _is_for_splitting(span, aim, scaling):
        method = "splitting"
    crossing = _by(method, span, aim, options.seed, scaling)
    poor = _worst_error(crossing) > max(_POOR, CRITICAL_SLACK * aim.tolerance)
    if poor and options.method == "auto" and method != "importance" and _may_be_jagged(span):
        sampled = _by("importance", span, _fallback(aim, scaling), options.seed, scaling)
        crossing = min(crossing, sampled, key=_worst_error)
    return replace(crossing, warnings=_caveats(span, crossing, aim))


def _is_for_splitting(span: CrossingRange, aim: _Aim, scaling: Scaling | None) -> bool:
    """It gives noisy curves, so it is chosen only for an f_PBH that is wanted roughly."""
    plain = splitting.applies(span) and not span.covariance.kernel.window.cut
    whole = span.start == -np.inf and not span.stops
    return plain and whole and aim.f_pbh >= _ROUGH and splitting.suits(span, bool(scaling))


def _fallback(aim: _Aim, scaling: Scaling | None) -> _Aim:
    """What importance sampling is asked for, when it stands in for another method."""
    return _Aim.of(max(aim.tolerance, _POOR / 2), scaling)


def _may_be_jagged(span: CrossingRange) -> bool:
    """Whether a poor error could come from the barrier's own shape, which sampling ignores."""
    return not span.walk.is_gaussian if span.covariance.form else len(span.barrier.curve.knots) > 1


def _worst_error(crossing: FirstCrossing) -> float:
    return max(crossing.P_total_error / crossing.P_total, crossing.abundance_error)


def _by(
    method: str, span: CrossingRange, aim: _Aim, seed: int, scaling: Scaling | None
) -> FirstCrossing:
    """The crossings by one method and then, with critical collapse, the summits."""
    answer = _solve(span, method, aim, seed, scaling)
    crossing = _complete(span, answer, method)
    if not scaling:
        return crossing
    masses, end = answer.summits, span.reach if span.stops else np.inf
    if not masses and span.stops:  # summits are checked against P, which needs whole excursions
        start = span.start if span.start > -np.inf else None
        try:
            whole = crossing_range(span.covariance.scaled(1), span.barrier, start)
        except NoAnswerError:
            return _by("importance", span, _fallback(aim, scaling), seed, scaling)
        if whole.panels.edges[-1] > end:
            span, answer = whole, _solve(whole, method, aim, seed, scaling)
    masses = masses or summits.solve(span, answer, scaling, aim.f_pbh, seed, end)
    return replace(crossing, summits=masses, abundance_error=masses.relative_error)


def tolerance_of(covariance: Covariance, options: SolverOptions) -> float:
    """The user's tolerance, or one that the method meets quickly."""
    if options.tolerance:
        return options.tolerance
    if options.method in ("importance", "splitting"):
        return 1e-2
    if covariance.form:
        return 2e-3
    kernel = covariance.kernel
    return 2e-2 if kernel.window.rough and not (kernel.markov or covariance.power.is_line) else 1e-3


def _method(span: CrossingRange, options: SolverOptions) -> str:
    covariance, kernel = span.covariance, span.covariance.kernel
    line = covariance.power.is_line and not covariance.form
    fitting = "exact" if line else "volterra" if kernel.window.rough else "rice"
    if options.method == "splitting":
        if not splitting.applies(span):
            raise NoAnswerError(
                "the splitting method counts plain walks, so it needs a smooth window and a P "
                "above about 1e-3, and cannot take the logarithmic form; "
                f"use {fitting}, importance or auto"
            )
        return options.method
    if options.method not in ("auto", fitting, "importance"):
        raise NoAnswerError(
            f"the {options.method} method does not apply here (exact is for a Gaussian "
            "monochromatic spectrum, volterra for sharp-k, rice for smooth windows); use "
            f"{fitting}, importance or auto"
        )
    method = fitting if options.method == "auto" else options.method
    live = span.panels.x[span.panels.live]
    if (
        options.method == "auto"
        and method != "exact"
        and span.barrier.is_noisy(live.min(), live.max())
    ):
        return "importance"
    if method != "volterra" or span.underflows:
        return method
    if not volterra.applies(span):
        if options.method == "volterra":
            raise NoAnswerError(
                "the threshold falls faster than a sharp-k walk decays, which the volterra "
                "method cannot follow; use importance or auto"
            )
        return "importance"
    too_fine = not kernel.markov and tolerance_of(covariance, options) <= volterra.MEMORY_ERROR
    return "importance" if too_fine and options.method == "auto" else method


def _solve(span: CrossingRange, method: str, aim: _Aim, seed: int, scaling: Scaling | None) -> Rate:
    if method == "exact":
        return monochromatic.solve(span)
    if method == "volterra":
        return volterra.solve(span, aim.tolerance)
    if method == "splitting":
        return splitting.solve(span, (aim.P, aim.f_pbh), seed, scaling)
    if method == "rice":
        answer = rice.solve(span, aim.tolerance, seed)
    else:
        answer = importance.solve(span, aim.tolerance, seed, scaling)
    if span.stops or span.walk.returns_to_zero:
        return answer
    # We stop following these walks while a few still cross, and count those as an error.
    weighted = total_weights(answer.x)[1] * answer.rate * answer.weight
    stretch = _LAST_STRETCH * np.ptp(answer.x)
    last_rate = weighted[answer.x > answer.x[-1] - stretch].sum() / stretch
    rest = _REMAINDER * last_rate / (weighted.sum() + TINY)
    masses = answer.summits and replace(
        answer.summits, relative_error=answer.abundance_error + rest
    )
    return answer._replace(abundance_error=answer.abundance_error + rest, summits=masses)


def _complete(span: CrossingRange, answer: Rate, method: str) -> FirstCrossing:
    """Add P1 and the covariance's own error, and keep the rows that were asked for."""
    x = answer.x
    P1, slope = np.array(span.walk.above(x)) * (not span.underflows)
    # P ∝ exp(−ν²/2) magnifies the quadrature's error in σ².
    blur = (1 + span.walk.height(x) ** 2 / 2) * span.covariance.kernel.window.variance_error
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


def _caveats(span: CrossingRange, crossing: FirstCrossing, aim: _Aim) -> tuple[str, ...]:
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


def _zero(span: CrossingRange) -> Rate:
    x = np.append(span.panels.x, span.panels.edges[-1])
    zero = np.zeros_like(x)
    return Rate(x, np.append(span.panels.weight, 0), zero, zero, zero, zero + SMALLEST, 0.0)
