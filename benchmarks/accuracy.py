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
from random_models import random_collapse, random_model, random_preset, random_quick

OTHERS = ("a tighter solve", "importance sampling")
FAMILIES = {  # how many, and how each is made
    "the paper's collapse": (112, partial(random_model, heights=(1.3, 21))),
    "today's collapse": (112, random_collapse),
    "non-Gaussian": (48, partial(random_collapse, heights=(6, 14), local=True)),
    "the preset on broad spectra": (24, partial(random_preset, common=False)),
    "the preset at high amplitude": (32, partial(random_preset, common=True)),
}


def distances(one: pbhwalk.Solution, other: pbhwalk.Solution) -> list[float]:
    """The differences in P and in f_PBH, over the two stated errors added in quadrature."""
    return [
        abs(getattr(one, name) - getattr(other, name))
        / np.hypot(getattr(one, f"{name}_error"), getattr(other, f"{name}_error"))
        for name in ("P_total", "f_pbh")
    ]


def coverage(case: tuple[str, int]) -> list[float]:
    """The distances of P and f_PBH from two better answers, in units of the errors reported;
    and whether the default solve missed its tolerance."""
    family, seed = case
    model = FAMILIES[family][1](seed)
    usual = pbhwalk.solve(model)
    tolerance = 5e-4 if model.non_gaussianity else 2.5e-4
    if model.collapse.critical and usual.f_pbh > ABSURD:
        tolerance = 2.5e-3  # a quarter of the default there, as it is elsewhere
    method = "rice" if usual.method == "closed_form" else usual.method  # which would not change
    tight = pbhwalk.solve(model, method=method, tolerance=tolerance, seed=seed + 1)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.02, seed=seed + 1)
    missed = any("missed" in warning for warning in usual.warnings)
    return [*distances(usual, tight), *distances(usual, sampled), missed]


def loose_coverage(seed: int) -> list[float]:
    """At a tolerance of 0.01: the distances of P and f_PBH from sampled walks, in units of the
    errors reported, and the relative error of f_PBH. They are NaN unless the closed form serves."""
    model = random_quick(seed)
    quick = pbhwalk.solve(model, tolerance=0.01)
    if quick.method != "closed_form":
        return [np.nan] * 3
    tolerance = max(
        quick.P_total_error / quick.P_total / 4, 1e-3 if model.non_gaussianity else 3e-4
    )
    tight = pbhwalk.solve(model, method="rice", tolerance=tolerance)
    return [*distances(quick, tight), quick.abundance_error]


def loose(seeds: range = range(120)) -> None:
    """The closed form, on broad, narrow and two-peaked spectra, the QCD dip and high amplitudes."""
    rows = np.array([loose_coverage(seed) for seed in seeds])
    P, f_pbh, error = rows[~np.isnan(rows[:, 0])].T
    print(
        f"tolerance 0.01: {len(error)} of {len(rows)} models take the closed form, with an error "
        f"in f_PBH of {np.median(error):.2%} (at most {error.max():.1%}); the worst differences "
        f"from a tight solve are {P.max():.2f} of the errors in P, and {f_pbh.max():.2f} in f_PBH",
        flush=True,
    )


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
    loose()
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
            *columns, missed = np.array(pool.map(coverage, cases, chunksize=1)).T
            print(
                f"{family}, {count} models, of which {missed.sum():.0f} warn of a missed tolerance"
            )
            names = [f"{total} against {other}" for other in OTHERS for total in ("P", "f_PBH")]
            for name, column in zip(names, columns, strict=True):
                print(
                    f"  {name}: {np.sum(column <= 1)} within the errors; the worst is "
                    f"{column.max():.2f} of them (seed {column.argmax()})",
                    flush=True,
                )
