"""First crossing of a smooth walk: Rice's up-crossing rate times the chance of being first.

With ν = δc/σ, and δ′ at δ = δc normal with mean μ and standard deviation ς,

    dP/dx = chance(x) · φ(ν)/σ · ς [φ(w) − w Q(w)],    w = −μ/ς    (Durbin 1985).
"""

import numpy as np

from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import density, height, tail
from pbhwalk.solvers.first_chance import first_chance, turns
from pbhwalk.solvers.panels import Converged, Panels, Rate, converge
from pbhwalk.solvers.survey import DEPTH, Survey, relevance


def upcrossing_rate(covariance: Covariance, threshold: float, x: Array) -> Array:
    """The mean number of up-crossings per unit ln τ."""
    variance, drift, scatter, _ = (m.reshape(x.shape) for m in covariance.moments(x.ravel()))
    nu = height(threshold, variance)
    mean, spread = drift * nu, scatter * nu / threshold  # of δ′/σ
    least = np.clip(-mean / (spread + 1e-100), -40, 40)
    return density(nu) * np.maximum(spread * density(least) + mean * tail(least), 0)


def solve(survey: Survey, tolerance: float, seed: int) -> Rate:
    """The crossing rate; zero where even the up-crossing rate is negligible."""
    covariance, threshold = survey.covariance, survey.threshold
    panels, rice, mean_error, live = _upcrossings(survey, survey.panels, tolerance / 8)
    if len(marks := turns(covariance, threshold, panels, rice, live)):
        finer = survey.panels.cut(marks)
        panels, rice, mean_error, live = _upcrossings(survey, finer, tolerance / 8)
    slope_error = covariance.kernel.window.slope_error / 2
    spent = slope_error + np.sum(mean_error * panels.weight) / np.sum(rice * panels.weight)
    left = max(0.95 * tolerance - spent, tolerance / 2)
    sampling = first_chance(covariance, threshold, panels, rice, live, left, seed)
    chance = sampling.chance
    # Rice's rate is exact at a node, so the panels' error enters only the integrals. It counts in
    # full where the rate has vanished, since the kink at which it does so lies just before.
    return Converged(
        panels,
        rice * chance,
        rice * (sampling.error + chance * 4 * slope_error),
        mean_error * np.where(live, chance, 1) + rice * (sampling.bias + chance * slope_error),
    ).finish(float(tail(survey.nu[0])), sampling.noise, sampling.tilted_noise)


def _upcrossings(
    survey: Survey, panels: Panels, tolerance: float
) -> tuple[Panels, Array, Array, Array]:
    """Panels that resolve Rice's rate; the rate, its error in integrals, and where it matters."""
    panels, rice, _, mean_error = converge(
        panels,
        lambda p: upcrossing_rate(survey.covariance, survey.threshold, p.x),
        tolerance,
        continuous=True,
    )
    live = relevance(panels.x, log(rice + TINY)) > -DEPTH
    if survey.start > -np.inf:
        live |= panels.live[:, None] & (rice > TINY)
    return panels, rice, mean_error, live
