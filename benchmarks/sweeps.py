"""A sweep through Snakemake, tables and plot included, against a loop that keeps nothing."""

import itertools
import math
import multiprocessing

import numpy as np
from measure import CORES, seconds, snakemake

import pbhwalk

SPECTRUM = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}
WIDTHS = np.linspace(0.2, 2, 10).tolist()
KINDS = {  # the axes besides the spectrum's, and the range of amplitudes
    "cheapest": ({"window": ["sharp_k", "gaussian"]}, (0.05, 0.2)),
    "preset": ({"preset": ["compaction"]}, (0.01, 0.04)),
}


def point(values: dict) -> float:
    spectrum = SPECTRUM | {key: values.pop(f"spectrum.{key}") for key in ("amplitude", "width")}
    return pbhwalk.solve({"spectrum": spectrum, **values}).f_pbh


def compare(kind: str, count: int, curves: bool, rounds: int) -> None:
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
    config = {"sweeps": [sweep]}
    _, peak, disk = snakemake("sweeps", config)
    runs = [(snakemake("sweeps", config, watch=False)[0], seconds(loop)) for _ in range(rounds)]
    wall, plain = np.median(runs, axis=0)
    ratios = np.divide(*np.transpose(runs))
    print(
        f"| {count:,} {kind} | {str(curves).lower()} | {wall:.1f} s | {plain:.1f} s | "
        f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f}) | "
        f"{disk:.1f} MB | {peak:.0f} MB |",
        flush=True,
    )


def main() -> None:
    print("| points | `curves` | sweep | bare loop | ratio | on disk | largest job |")
    compare("preset", 1000, curves=True, rounds=3)
    compare("cheapest", 1000, curves=True, rounds=5)
    compare("cheapest", 1000, curves=False, rounds=5)
    compare("cheapest", 10_000, curves=False, rounds=2)
