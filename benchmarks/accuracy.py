"""Does the reported error cover the true one? And what does sharp-k's Markov treatment cost?"""

import multiprocessing
import sys
from functools import partial

import numpy as np
from measure import CORES, ROOT
from scipy.integrate import cumulative_trapezoid

import pbhwalk
from pbhwalk.solvers.dispatch import ABSURD
from pbhwalk.solvers.importance import Sampler
from pbhwalk.solvers.walks.crossing_range import crossing_range

sys.path.append(str(ROOT / "tests"))
from random_models import random_collapse, random_model, random_preset

OTHERS = ("a tighter solve", "importance sampling")
FAMILIES = {  # how many, and how each is made
    "the paper's collapse": (112, partial(random_model, heights=(1.3, 21))),
    "today's collapse": (112, random_collapse),
    "non-Gaussian": (48, partial(random_collapse, heights=(6, 14), local=True)),
    "the preset on broad spectra": (24, partial(random_preset, common=False)),
    "the preset at high amplitude": (32, partial(random_preset, common=True)),
}


def coverage(case: tuple[str, int]) -> list[float]:
    """The distances of P and f_PBH from two better answers, in units of the errors reported;
    and whether the default solve missed its tolerance."""
    family, seed = case
    model = FAMILIES[family][1](seed)
    usual = pbhwalk.solve(model)
    tolerance = 5e-4 if model.non_gaussianity else 2.5e-4
    if model.collapse.critical and usual.f_pbh > ABSURD:
        tolerance = 2.5e-3  # a quarter of the default there, as it is elsewhere
    tight = pbhwalk.solve(model, method=usual.method, tolerance=tolerance, seed=seed + 1)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.02, seed=seed + 1)
    distances = [
        abs(getattr(usual, name) - getattr(other, name))
        / np.hypot(getattr(usual, f"{name}_error"), getattr(other, f"{name}_error"))
        for other in (tight, sampled)
        for name in ("P_total", "f_pbh")
    ]
    return [*distances, any("missed" in warning for warning in usual.warnings)]


def markov_error(spectrum: dict) -> tuple[float, float, float]:
    """P, and the true P over the Markov walk's less one, with its error, from shared normals."""
    covariance = pbhwalk.Model(spectrum=spectrum, window="sharp_k", transfer=True).covariance()
    x = crossing_range(covariance, 0.45).panels.split(4).edges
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
        for family, (count, _) in FAMILIES.items():
            cases = [(family, seed) for seed in range(count)]
            *distances, missed = np.array(pool.map(coverage, cases, chunksize=1)).T
            print(
                f"{family}, {count} models, of which {missed.sum():.0f} warn of a missed tolerance"
            )
            names = [f"{total} against {other}" for other in OTHERS for total in ("P", "f_PBH")]
            for name, column in zip(names, distances, strict=True):
                print(
                    f"  {name}: {np.sum(column <= 1)} within the errors; the worst is "
                    f"{column.max():.2f} of them (seed {column.argmax()})",
                    flush=True,
                )
