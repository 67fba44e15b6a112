"""Pick a solver, run it, and complete its answer."""

from math import log

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.solvers import importance, monochromatic, rice, volterra
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.panels import ABUNDANCE_SLACK, Rate, tilts
from pbhwalk.solvers.survey import Survey, survey

SMALLEST = 1e-296
"""An upper limit on a probability that is reported as zero."""


def first_crossing(
    covariance: Covariance, threshold: Barrier | float, options: SolverOptions
) -> FirstCrossing:
    """The continuum first-crossing probabilities of δ through ``threshold``."""
    method, tolerance = _choose(covariance, options)
    start, end = (log(tau) if tau else None for tau in (options.tau_min, options.tau_max))
    found = survey(covariance, threshold, start, end)
    warnings = []
    if found.underflows:
        answer = _zero(found)
        warnings.append(
            f"the threshold is {found.nu.min():.0f} or more standard deviations high, so P is "
            f"below {SMALLEST:g}, the end of float64, and is given as zero"
        )
    elif method == "exact":
        answer = monochromatic.solve(found)
        if covariance.kernel.window.rough:
            warnings.append(
                "every black hole has the same mass: the tables show that delta function as a "
                "narrow triangle of the right area; a peak of finite width, however narrow, "
                "gives twice this P"
            )
    elif method == "volterra":
        answer = volterra.solve(found, tolerance)
    else:
        solver = rice if method == "rice" else importance
        answer = solver.solve(found, tolerance, options.seed)

    x = answer.x
    nu = found.walk.height(x)
    P1, slope = np.array(found.walk.above(x)) * (not found.underflows)
    # P ∝ exp(−ν²/2) magnifies the quadrature's error in σ².
    blur = (1 + nu**2 / 2) * covariance.kernel.window.variance_error
    P = np.minimum(np.maximum.accumulate(np.maximum(answer.P, P1)), 1)
    P_error = answer.P_error + P * np.minimum.accumulate(blur)
    rate_error = answer.rate_error + answer.rate * blur
    rows = slice(np.searchsorted(x, found.start), None)
    abundance_error = _abundance_error(answer, rows) + float(blur[rows].min())
    if not found.underflows:
        for name, error, slack in (
            ("P", P_error[-1] / P[-1], 1),
            ("f_PBH", abundance_error, ABUNDANCE_SLACK),
        ):
            if error > slack * tolerance:
                warnings.append(
                    f"the tolerance {tolerance:g} was missed: the relative error of {name} is "
                    f"{error:.2g}, the best that the {method} method reaches on this model"
                )
                break

    tau = np.exp(x[rows])
    return FirstCrossing(
        tau=tau,
        weight=answer.weight[rows],
        variance=found.covariance.moments(x).variance[rows],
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
        abundance_error=abundance_error,
        method=method,
        warnings=tuple(warnings),
    )


def _choose(covariance: Covariance, options: SolverOptions) -> tuple[str, float]:
    """The method, and the tolerance: the user's, or one that the method meets quickly."""
    kernel = covariance.kernel
    fitting = "exact" if covariance.power.is_line else "volterra" if kernel.window.rough else "rice"
    method = fitting if options.method == "auto" else options.method
    if method not in (fitting, "importance"):
        raise NoAnswerError(
            f"the {method} method does not apply here (exact is for a monochromatic spectrum, "
            f"volterra for sharp-k, rice for smooth windows); use {fitting}, importance or auto"
        )
    approximate = method == "volterra" and not kernel.markov
    tolerance = options.tolerance or (
        2e-2 if approximate else 1e-2 if method == "importance" else 1e-3
    )
    if approximate and options.method == "auto" and tolerance <= volterra.MEMORY_ERROR:
        method = "importance"
    return method, tolerance


def _abundance_error(answer: Rate, rows: slice) -> float:
    """The relative error of ∫ τ dP over ``rows``: the whole's error, or else the rows' own."""
    tilt = answer.weight * tilts(answer.x)[1]
    kept = tilt[rows] @ answer.rate[rows]
    if kept > 0.5 * (whole := tilt @ answer.rate):
        return float(answer.abundance_error * whole / kept)
    own = tilt[rows] @ answer.rate_error[rows] / kept if kept else 0
    return float(answer.abundance_error + own)


def _zero(found: Survey) -> Rate:
    x = np.append(found.panels.x, found.panels.edges[-1])
    zero = np.zeros_like(x)
    return Rate(x, np.append(found.panels.weight, 0), zero, zero, zero, zero + SMALLEST, 0.0)
