"""Fits through Snakemake, beside the grid that they replace; and a fit over f_NL in Python.

Set PULSARS to a folder of real data, such as NANOGrav's. Without it the invented data are used.
"""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import ROOT, released, seconds, snakemake

import pbhwalk
from pbhwalk.observations.invented import invented_files

GRID_RELEASE = "1e53c64"
"""The last release whose fits were sums over a grid."""
ROUNDS = 3
TURNS = 15
"""The fits in Python take so many turns, as a machine's speed drifts."""
K, WIDTH = "spectrum.k_star", "spectrum.width"
WIDE = {K: {"start": 6.467e3, "stop": 6.467e9, "scale": "log"}, WIDTH: {"start": 0.1, "stop": 3}}
"""NANOGrav's priors, with peak frequencies from 1e-11 to 1e-5 Hz."""
NEAR = {K: {"start": 1e6, "stop": 1e9, "scale": "log"}}
SMOOTH = {
    "spectrum.n_fall": {"start": 1, "stop": 5},
    "spectrum.smoothness": {"start": 0.5, "stop": 3},
}


def compare(pulsars: str) -> None:
    def config(spectrum: dict, **sweep: object) -> dict:
        model = {"spectrum": spectrum, "preset": "compaction", "target_f_pbh": 1}
        model["signals"] = {"pulsars": pulsars}
        return {"sweeps": [{"name": "benchmark", "model": model, **sweep}]}

    lognormal, up_to_10 = {"shape": "lognormal"}, {"amplitude": {"start": 1e-3, "stop": 10}}
    grid = {K: WIDE[K] | {"num": 61}, WIDTH: WIDE[WIDTH] | {"num": 15}}
    six = {"amplitude": {"start": 1e-3, "stop": 1}, "priors": NEAR | SMOOTH, "binaries": True}
    on_a_grid = config(lognormal, fit=up_to_10, grid=grid)
    fits = {
        "the same, with priors": config(lognormal, fit=up_to_10 | {"priors": WIDE}),
        "the same, with the grid's 915 searches": on_a_grid,
        "six parameters": config({"shape": "broken_power_law", "n_rise": 4}, fit=six),
    }
    with released(GRID_RELEASE) as release:
        runs = [(on_a_grid, release), *((each, ROOT) for each in fits.values())]
        times = np.array(
            [[snakemake("sweeps", *run, watch=False)[0] for run in runs] for _ in range(ROUNDS)]
        )
    walls, gains = np.median(times, axis=0), np.median(times[:, :1] / times, axis=0)
    print(f"A, k_star and width, summed on a grid of 61 by 15 at {GRID_RELEASE}: {walls[0]:.1f} s")
    for (name, each), wall, gain in zip(fits.items(), walls[1:], gains[1:], strict=True):
        peak = snakemake("sweeps", each)[1]
        print(f"{name}: {wall:.1f} s, {gain:.2f} times faster, largest job {peak:.0f} MB")

    model = {"spectrum": lognormal | {"width": 0.5}, "signals": {"pulsars": pulsars}}
    skewed = model | {"non_gaussianity": {"form": "quadratic"}}
    f_nl = NEAR | {"non_gaussianity.f_nl": {"start": -10, "stop": 10}}
    works = [
        partial(pbhwalk.fit, model, six["amplitude"], NEAR),
        partial(pbhwalk.fit, skewed, six["amplitude"], f_nl),
    ]
    plain, both = np.array([[*map(seconds, works)] for _ in range(TURNS)]).T
    ratio = np.median(both / plain)
    print(f"A and k_star, with no black holes, in Python: {np.median(plain):.2f} s")
    print(f"the same with f_NL: {np.median(both):.2f} s, {ratio:.2f} times as long")


def main() -> None:
    if "PULSARS" in os.environ:
        compare(str(Path(os.environ["PULSARS"]).resolve()))
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, content in invented_files().items():
            Path(folder, name).write_bytes(content)
        compare(folder)
