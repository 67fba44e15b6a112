"""The inverse question: which amplitude gives a target f_PBH?

Scaling P(k) by s is the same as scaling the threshold by 1/√s, so one covariance serves every
trial. For rare events ln f_PBH is nearly linear in 1/s, and the secant method needs few solves.
"""

from dataclasses import replace

import numpy as np

from pbhwalk.abundance.mass_function import mass_function
from pbhwalk.errors import NoAnswerError
from pbhwalk.field.covariance import Covariance
from pbhwalk.model import Physics
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.dispatch import first_crossing

_MAX_SOLVES = 16


def fit(covariance: Covariance, model: Physics, target: float) -> tuple[FirstCrossing, float, int]:
    """The solution with f_PBH = ``target``, the factor s on the amplitude, and the solves used."""
    inverse, least = _first_guess(covariance, model, target)
    trials: list[tuple[float, float]] = []
    low, high = 0.0, np.inf  # 1/s that gave too much, and too little
    for solves in range(1, _MAX_SOLVES + 1):
        threshold = model.threshold * np.sqrt(inverse)
        crossing = first_crossing(covariance, threshold, model.solver)
        masses = mass_function(crossing, model.mass)
        if not masses.f_pbh:
            high, inverse = inverse, (low + inverse) / 2
            continue
        excess = np.log(masses.f_pbh) - np.log(target)
        if abs(excess) < np.clip(masses.relative_error / 2, 1e-5, 0.05):
            return replace(crossing, variance=crossing.variance / inverse), 1 / inverse, solves
        if excess < 0 and inverse <= least:
            break
        low, high = (inverse, high) if excess > 0 else (low, inverse)
        variance = crossing.variance[np.argmax(crossing.dP_dtau * crossing.tau**2)]
        slope = -(threshold**2 / (variance + 1e-300) + 1) / (2 * inverse)
        if trials and (excess - trials[-1][1]) * (inverse - trials[-1][0]) < 0:
            slope = (excess - trials[-1][1]) / (inverse - trials[-1][0])
        trials.append((inverse, excess))
        step = max(inverse - excess / slope, inverse / 4, least)
        inverse = step if low < step < high else (low + high) / 2
    raise NoAnswerError(
        f"no amplitude was found that gives f_PBH = {target:g} (the last trial gave "
        f"{masses.f_pbh:.3g}, with P = {crossing.P_total:.2g}); lower `target_f_pbh`, or check "
        "that k is in 1/Mpc"
    )


def _first_guess(covariance: Covariance, model: Physics, target: float) -> tuple[float, float]:
    """1/s from the leading exponential, and the 1/s at which σ is several times the threshold."""
    x, ceiling = covariance.ceiling
    tau = np.exp(np.clip(x, -300, 300))
    ceiling = ceiling * (tau <= 2 * (model.solver.tau_max or np.inf))
    if not ceiling.max() > 1e-200:
        raise NoAnswerError("the spectrum has no power within the range of tau; widen it")
    rarity = np.log(model.mass.gamma * model.mass.dilution(tau)) - np.log(target) - 2.5
    scale = 2 * ceiling / model.threshold**2
    return float(0.75 * (np.clip(rarity, 0.5, 600) * scale).max()), float(scale.max() / 50)
