"""A sweep's point from the counts of its ensemble."""

from dataclasses import replace
from typing import Any

import numpy as np

from pbhwalk.abundance._peak import find_peak
from pbhwalk.abundance.bound_files import BoundSet, read_bounds
from pbhwalk.errors import explained_by
from pbhwalk.field.covariance import Covariance
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.sampling.counting import probabilities
from pbhwalk.sampling.ensemble import Tally, bin_ends
from pbhwalk.sampling.options import Sampling
from pbhwalk.solution import Solution
from pbhwalk.solvers.critical.counted import SummitCount
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.robustness import robustness_warnings
from pbhwalk.solvers.walks.panels import SIGMAS


def counted(
    tally: Tally,
    covariance: Covariance,
    point: Point,
    sampling: Sampling,
    bounds: BoundSet | None = None,
) -> tuple[Solution, dict[str, Any]]:
    """The binned curves, and a summary in which only the peak mass depends on the bins."""
    with explained_by(covariance.power.warnings):
        step, rule = sampling.step, point.collapse_rule(covariance)
    crossing = probabilities(tally, step, sampling.bin_steps)
    warnings = [
        *crossing.warnings,
        *robustness_warnings(covariance, rule.barrier, sampling.tau_max),
    ]
    window, busiest = covariance.kernel.window, crossing.tau[crossing.variance.argmax()]
    if window.rough or step > window.step * busiest:
        warnings.append(
            f"walks watched every {step:g} miss crossings between steps, which the error "
            "leaves out; the direct solvers give the continuum"
        )
    if rule.scaling:
        count = SummitCount(rule.scaling, np.log(step), np.log(sampling.tau_max))
        count.add(*tally.summits)
        crossing = replace(crossing, summits=count.result(1 / int(tally.walks), sigmas=1))
    unbinned = replace(
        crossing, dP_dtau=np.diff(crossing.P, prepend=0) / step, warnings=tuple(warnings)
    )
    # The usual estimates stop where the walks do.
    watched = point.model_copy(update={"solver": SolverOptions(tau_max=sampling.tau_max)})
    solution = Solution.of(unbinned, covariance, rule, watched, bounds or read_bounds(point.bounds))
    summary = solution.summary()
    binned = replace(solution, model=point, dP_dtau=crossing.dP_dtau)
    if not summary["f_pbh"]:
        return binned, summary
    masses = binned.masses
    mass, f, error = masses.mass_msun, masses.f, masses.f_error
    if not rule.scaling:  # the rows of a bin repeat one count, so take its middle row alone
        ends = bin_ends(sampling.steps, sampling.bin_steps)
        middles = (ends - (np.diff(ends, prepend=-1) - 1) / 2)[::-1]
        rows = np.arange(len(mass))
        mass, f, error = (np.interp(middles, rows, each[::-1]) for each in (mass, f, error))
    log_mass = np.log(mass)
    peak = find_peak(log_mass, f, SIGMAS * error)
    summary["peak_mass_msun"] = float(np.exp(peak.log_mass))
    others = [text for text in summary["warnings"] if text not in solution.masses._peak.warnings]
    summary["warnings"] = [*others, *peak.warnings]
    tau = np.exp(point.mass.log_scale(peak.log_mass - np.log(point.mass.gamma)))
    if not rule.scaling and (blur := 2 * sampling.bin_steps * step / tau) > 0.3:
        summary["warnings"].append(
            f"a bin spans {blur:.2g} in ln M, which blurs the peak mass; lower bin_steps"
        )
    return binned, summary
