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


def compare(name: str, kernels: dict, count: int, curves: bool) -> float:
    amplitudes = count // (10 * len(kernels["window"]) * len(kernels["transfer"]))
    grid = kernels | {
        "spectrum.amplitude": np.geomspace(0.05, 0.2, amplitudes).tolist(),
        "spectrum.width": np.linspace(0.2, 2, 10).tolist(),
    }

    def loop() -> None:
        with multiprocessing.get_context("spawn").Pool(CORES) as pool:
            pool.map(point, itertools.product(*grid.values()), chunksize=10)

    sweep = {"name": "benchmark", "model": {"spectrum": SPECTRUM}, "grid": grid, "curves": curves}
    config = {"sweeps": [sweep]}
    runs = [(*snakemake("sweeps", config), seconds(loop)) for _ in range(5 if count <= 1000 else 2)]
    wall, peak, disk, plain = np.median(runs, axis=0)
    ratios = np.array([run[0] / run[-1] for run in runs])
    print(
        f"{count} {name} points, curves {curves}: {wall:.1f} s, largest job {peak:.0f} MB, "
        f"{disk:.1f} MB on disk; bare loop {plain:.1f} s; ratio {np.median(ratios):.2f} "
        f"({ratios.min():.2f} to {ratios.max():.2f})",
        flush=True,
    )
    return wall


def main() -> None:
    compare("mixed", MIXED, 1000, curves=True)
    compare("cheapest", CHEAPEST, 1000, curves=True)
    small, large = (compare("cheapest", CHEAPEST, count, curves=False) for count in (1000, 10_000))
    print(f"ten times the points take {large / small:.1f} times as long")
