"""A sweep through Snakemake, tables and plot included, against a loop that keeps nothing."""

import itertools
import multiprocessing

import numpy as np
from measure import CORES, seconds, snakemake

import pbhwalk

SPECTRUM = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}
CHEAPEST = {"window": ["sharp_k", "gaussian"], "transfer": [False]}
MIXED = {"window": ["sharp_k", "gaussian"], "transfer": [False, True]}


def point(values: tuple[str, bool, float, float]) -> float:
    window, transfer, amplitude, width = values
    spectrum = SPECTRUM | {"amplitude": amplitude, "width": width}
    return pbhwalk.solve({"spectrum": spectrum, "window": window, "transfer": transfer}).f_pbh


def compare(name: str, kernels: dict, count: int) -> float:
    amplitudes = count // (10 * len(kernels["window"]) * len(kernels["transfer"]))
    grid = kernels | {
        "spectrum.amplitude": np.geomspace(0.05, 0.2, amplitudes).tolist(),
        "spectrum.width": np.linspace(0.2, 2, 10).tolist(),
    }

    def loop() -> None:
        with multiprocessing.get_context("spawn").Pool(CORES) as pool:
            pool.map(point, itertools.product(*grid.values()), chunksize=10)

    config = {"sweeps": [{"name": "benchmark", "model": {"spectrum": SPECTRUM}, "grid": grid}]}
    runs = [(*snakemake("sweeps", config), seconds(loop)) for _ in range(3 if count <= 1000 else 1)]
    wall, peak, plain = np.median(runs, axis=0)
    ratios = ", ".join(f"{run[0] / run[2]:.2f}" for run in runs)
    print(
        f"{count} {name} points: {wall:.1f} s, largest job {peak:.0f} MB; bare loop {plain:.1f} s; "
        f"ratios {ratios}",
        flush=True,
    )
    return wall


def main() -> None:
    compare("mixed", MIXED, 1000)
    small, large = (compare("cheapest", CHEAPEST, count) for count in (1000, 10_000))
    print(f"ten times the points take {large / small:.1f} times as long")
