"""Does the reported error cover the true one? And what does sharp-k's Markov treatment cost?"""

import multiprocessing
import sys

import numpy as np
from measure import CORES, ROOT
from scipy.integrate import cumulative_trapezoid

import pbhwalk
from pbhwalk.solvers.importance import Sampler
from pbhwalk.solvers.survey import survey

sys.path.append(str(ROOT / "tests"))
from random_models import random_model

MODELS = 112


def coverage(seed: int) -> tuple[float, float]:
    """The default answer's distance from two better ones, in units of the errors reported."""
    model = random_model(seed, heights=(1.3, 21))
    usual = pbhwalk.solve(model)
    sampled = pbhwalk.solve(model, method="importance", seed=seed + 1)
    tight = pbhwalk.solve(model, method=usual.method, tolerance=1e-4, seed=seed + 1)
    return (
        abs(usual.P_total - tight.P_total) / np.hypot(usual.P_total_error, tight.P_total_error),
        abs(usual.P_total - sampled.P_total) / np.hypot(usual.P_total_error, sampled.P_total_error),
    )


def markov_error(spectrum: dict) -> tuple[float, float, float]:
    """P, and the true P over the Markov walk's less one, with its error, from shared normals."""
    covariance = pbhwalk.Model(spectrum=spectrum, window="sharp_k", transfer=True).covariance()
    x = survey(covariance, 0.45).panels.split(4).edges
    fine = np.interp(np.arange(8 * len(x) - 7) / 8, np.arange(len(x)), x)
    moments = covariance.moments(fine)
    barrier = cumulative_trapezoid(-moments.drift, fine, initial=0)[::8]
    upper = np.triu(moments.variance[::8, None] * np.exp(-np.abs(barrier[:, None] - barrier)))
    totals = np.empty((2, 5))
    for row, matrix in enumerate((covariance.matrix(x), upper + np.triu(upper, 1).T)):
        for seed in range(totals.shape[1]):
            sampler = Sampler(x, matrix.copy(), 0.45, True, np.random.default_rng(seed))
            # An unpivoted factor gives each normal the same role in both processes.
            jitter = 1e-6 * np.eye(len(x))
            sampler.factor = np.linalg.cholesky(sampler.correlation + jitter)
            sampler.draw(10_000)
            totals[row, seed] = sampler.result().P[-1]
    ratios = totals[0] / totals[1] - 1
    return totals[0].mean(), ratios.mean(), ratios.std(ddof=1) / np.sqrt(len(ratios))


def main() -> None:
    spectra = [
        {"shape": "flat", "amplitude": amplitude, "k_min": 1, "k_max": k_max}
        for amplitude in (0.05, 0.2, 0.4, 0.8, 2)
        for k_max in (2, 30, 1e5)
    ]
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        for spectrum, (P, ratio, error) in zip(
            spectra, pool.map(markov_error, spectra), strict=True
        ):
            print(
                f"sharp-k + transfer, A = {spectrum['amplitude']}, k_max = {spectrum['k_max']:g}: "
                f"P = {P:.1e}, Markov error {ratio:+.2%} ± {error:.2%}",
                flush=True,
            )
        distances = np.array(pool.map(coverage, range(MODELS), chunksize=1))
    for name, column in zip(("a tighter solve", "importance sampling"), distances.T, strict=True):
        print(
            f"against {name}: {np.sum(column <= 1)} of {MODELS} within the errors; "
            f"the worst is {column.max():.2f} of them (seed {column.argmax()})"
        )
