"""First crossing of a smooth walk: Rice's up-crossing rate times the chance of being first.

With ν = δc/σ, and δ′ at δ = δc normal with mean μ and standard deviation ς,

    dP/dx = chance(x) · φ(ν)/σ · ς [φ(w) − w Q(w)],    w = −μ/ς    (Durbin 1985).
"""

import numpy as np

from pbhwalk.arrays import TINY, Array, log
from pbhwalk.covariance import Covariance
from pbhwalk.normal import density, height, tail
from pbhwalk.solvers.first_chance import first_chance
from pbhwalk.solvers.panels import Converged, Rate, converge
from pbhwalk.solvers.survey import DEPTH, Survey, relevance


def upcrossing_rate(covariance: Covariance, threshold: float, x: Array) -> Array:
    """The mean number of up-crossings per unit ln τ."""
    variance, drift, scatter, _ = covariance.moments(x)
    nu = height(threshold, variance)
    mean, spread = drift * nu, scatter * nu / threshold  # of δ′/σ
    least = np.clip(-mean / (spread + 1e-100), -40, 40)
    return density(nu) * np.maximum(spread * density(least) + mean * tail(least), 0)


def solve(survey: Survey, tolerance: float, seed: int) -> Rate:
    """The crossing rate; zero where even the up-crossing rate is negligible."""
    covariance, threshold = survey.covariance, survey.threshold
    panels, rice, _, mean_error = converge(
        survey.panels,
        lambda p: upcrossing_rate(covariance, threshold, p.x.ravel()).reshape(p.x.shape),
        tolerance / 8,
    )
    x = panels.x.ravel()
    depth = relevance(x, log(rice.ravel() + TINY)).reshape(rice.shape)
    live = depth > -DEPTH
    if survey.start > -np.inf:
        live |= panels.live[:, None] & (rice > TINY)
    slope_error = covariance.kernel.window.slope_error / 2
    spent = slope_error + np.sum(mean_error * panels.weight) / np.sum(rice * panels.weight)
    left = max(0.95 * tolerance - spent, tolerance / 2)
    sampling = first_chance(covariance, threshold, panels, rice, live, left, seed)
    chance = sampling.chance
    # Rice's rate is exact at a node, so the panels' error enters only the integrals.
    return Converged(
        panels,
        rice * chance,
        rice * (sampling.error + chance * 4 * slope_error),
        mean_error * chance + rice * (sampling.bias + chance * slope_error),
    ).finish(float(tail(survey.nu[0])), sampling.noise, sampling.tilted_noise)
