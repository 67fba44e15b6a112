"""A sweep through Snakemake, tables and plot included, against a loop that keeps nothing."""

import itertools
import multiprocessing

import numpy as np
from measure import CORES, seconds, snakemake

import pbhwalk

SPECTRUM = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}


def point(values: tuple[str, float, float]) -> float:
    window, amplitude, width = values
    spectrum = SPECTRUM | {"amplitude": amplitude, "width": width}
    return pbhwalk.solve({"spectrum": spectrum, "window": window}).f_pbh


def compare(amplitudes: int, bare: bool = True) -> float:
    grid = {
        "window": ["sharp_k", "gaussian"],
        "spectrum.amplitude": np.geomspace(0.05, 0.2, amplitudes).tolist(),
        "spectrum.width": np.linspace(0.2, 2, 20).tolist(),
    }
    points = list(itertools.product(*grid.values()))

    def loop() -> None:
        with multiprocessing.get_context("spawn").Pool(CORES) as pool:
            pool.map(point, points, chunksize=10)

    sweep = {"name": "benchmark", "model": {"spectrum": SPECTRUM}, "grid": grid}
    wall, peak = snakemake("sweeps", {"sweeps": [sweep]})
    text = f"{len(points)} points: {wall:.1f} s, largest job {peak:.0f} MB"
    if bare:
        plain = seconds(loop)
        text += f"; bare loop {plain:.1f} s; ratio {wall / plain:.2f}"
    print(text, flush=True)
    return wall


def main() -> None:
    small = np.median([compare(25) for _ in range(3)])
    print(f"ten times the points take {compare(250, bare=False) / small:.1f} times as long")
