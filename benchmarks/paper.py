"""The paper's two cases: its dense Monte Carlo against the ensembles, `solve` and the pipeline."""

from functools import partial

import numpy as np
from measure import seconds, snakemake

import pbhwalk
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw

WALKS, TAU = 100_000, 0.01 * np.arange(1, 2001)
SPECTRUM = {"shape": "gaussian_bump", "amplitude": 1, "k_star": 8}


def dense_monte_carlo(factor: np.ndarray) -> None:
    """Plain NumPy, with the factor given free and no moments kept."""
    rng = np.random.default_rng(0)
    counts = np.zeros((2, len(TAU)))
    for _ in range(WALKS // 1000):
        above = np.cumsum(rng.standard_normal((1000, len(TAU))) @ factor.T, axis=1) > 0.45
        counts += above.sum(axis=0), np.logical_or.accumulate(above, axis=1).sum(axis=0)


def main() -> None:
    both = 0.0
    for window, structured in (("sharp_k", factors.markov), ("gaussian", factors.low_rank)):
        model = pbhwalk.Model(spectrum=SPECTRUM, window=window)
        matrix = model.covariance().matrix(np.log(TAU))
        dense = seconds(partial(dense_monte_carlo, factors.dense(matrix.copy()).matrix))
        fast = seconds(partial(draw, structured(matrix), 0.45, WALKS, 20, 0), 5)
        direct = seconds(partial(pbhwalk.solve, model), 31)
        both += dense
        print(
            f"{window}: dense {dense:.1f} s; structured {fast:.3f} s, {dense / fast:.1f} times "
            f"faster; solve {direct * 1e3:.1f} ms, {dense / direct:.0f} times faster"
        )
    for target in ("paper", "all"):
        wall, peak, _ = snakemake(target, {"sweeps": []})
        print(
            f"cold `{target}`: {wall:.1f} s, {wall / both:.2f} of dense; largest job {peak:.0f} MB"
        )
    for settings in ({"walks": 10**7}, {"step": 0.005}, {"method": "dense", "tau_max": 30}):
        wall, peak, _ = snakemake("paper", {"ensemble": settings})
        print(f"cold `paper` with {settings}: {wall:.0f} s; largest job {peak:.0f} MB")
