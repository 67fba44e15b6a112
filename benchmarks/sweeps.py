"""A sweep through Snakemake, tables and plot included, against a loop that keeps nothing."""

import itertools
import math
import multiprocessing
from pathlib import Path

import numpy as np
from measure import CORES, RELEASE, released, seconds, snakemake

import pbhwalk

SPECTRUM = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}
WIDTHS = np.linspace(0.2, 2, 10).tolist()
KINDS = {  # the axes besides the spectrum's, and the range of amplitudes
    "cheapest": ({"window": ["sharp_k", "gaussian"], "transfer": [False]}, (0.05, 0.2)),
    "mixed": ({"window": ["sharp_k", "gaussian"], "transfer": [False, True]}, (0.05, 0.2)),
    "preset": ({"preset": ["compaction"]}, (0.01, 0.04)),
}


def point(values: dict) -> float:
    spectrum = SPECTRUM | {key: values.pop(f"spectrum.{key}") for key in ("amplitude", "width")}
    return pbhwalk.solve({"spectrum": spectrum, **values}).f_pbh


def compare(kind: str, count: int, curves: bool, rounds: int, release: Path | None = None) -> float:
    axes, amplitudes = KINDS[kind]
    steps = count // math.prod(map(len, [WIDTHS, *axes.values()]))
    grid = axes | {
        "spectrum.amplitude": np.geomspace(*amplitudes, steps).tolist(),
        "spectrum.width": WIDTHS,
    }
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]

    def loop() -> None:
        with multiprocessing.get_context("spawn").Pool(CORES) as pool:
            pool.map(point, points, chunksize=10)

    sweep = {"name": "benchmark", "model": {"spectrum": SPECTRUM}, "grid": grid, "curves": curves}
    config, runs, gains = {"sweeps": [sweep]}, [], []
    _, peak, disk = snakemake("sweeps", config)
    for _ in range(rounds):
        runs.append((snakemake("sweeps", config, watch=False)[0], seconds(loop)))
        if release:
            gains.append(snakemake("sweeps", config, release, watch=False)[0] / runs[-1][0])
    wall, plain = np.median(runs, axis=0)
    ratios = np.divide(*np.transpose(runs))
    print(
        f"{count} {kind} points, curves {curves}: {wall:.1f} s, largest job {peak:.0f} MB, "
        f"{disk:.1f} MB on disk; bare loop {plain:.1f} s; ratio {np.median(ratios):.2f} "
        f"({ratios.min():.2f} to {ratios.max():.2f})"
        + (f"; {np.median(gains):.2f} times faster than the release" if release else ""),
        flush=True,
    )
    return wall


def main() -> None:
    with released(RELEASE) as release:
        compare("mixed", 1000, curves=True, rounds=15, release=release)
    compare("preset", 1000, curves=True, rounds=3)
    compare("cheapest", 1000, curves=True, rounds=5)
    small = compare("cheapest", 1000, curves=False, rounds=5)
    large = compare("cheapest", 10_000, curves=False, rounds=2)
    print(f"ten times the points take {large / small:.1f} times as long")
