"""The preset as a likelihood: beside release 0.2.0, across a prior, in a search and in a pool."""

import json
import os
import subprocess
import sys
from functools import partial
from itertools import product

import numpy as np
from measure import RELEASE, ROOT, Worker, faster, released, seconds

import pbhwalk

PLAIN = {"spectrum": {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}}
PLAIN["window"] = "gaussian"
K_STARS = (1e7, 1e5)
"""Peaks in the QCD dip, and on its shoulder."""
WIDTHS = (0.1, 0.3, 0.6, 1, 1.5, 2, 3)
AMPLITUDES = (1e-3, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, 5, 10)

_POOL = """
import json, multiprocessing, sys, time, warnings, pbhwalk
warnings.simplefilter("ignore")
models = json.loads(sys.argv[1])
def f_pbh(model):
    return pbhwalk.solve(model).f_pbh
f_pbh(models[0])
start = time.perf_counter()
list(map(f_pbh, models))
middle = time.perf_counter()
with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map(f_pbh, models, chunksize=1)
print((middle - start) / (time.perf_counter() - middle))
"""


def preset(amplitude: float, width: float, k_star: float) -> dict:
    spectrum = {"shape": "lognormal", "amplitude": amplitude, "k_star": k_star, "width": width}
    return {"spectrum": spectrum, "preset": "compaction"}


def all_dark_matter(width: float, k_star: float) -> dict:
    found = pbhwalk.solve(preset(1, width, k_star) | {"target_f_pbh": 1})
    return preset(found.amplitude, width, k_star)


def over(model: dict, base: dict, rounds: int) -> float:
    """The median ratio of two models' times, in rounds that take turns."""
    solves = partial(pbhwalk.solve, model), partial(pbhwalk.solve, base)
    return float(np.median([seconds(solves[0]) / seconds(solves[1]) for _ in range(rounds)]))


def beside_the_release(old: Worker, new: Worker) -> None:
    for k_star, width in product(K_STARS, (0.3, 0.5, 1, 1.5)):
        model = all_dark_matter(width, k_star)
        time, gain = faster(old, new, model, 31)
        print(
            f"k_star {k_star:g}, width {width}: {time * 1e3:.0f} ms, "
            f"{gain:.2f} times faster than the release, "
            f"{over(model, PLAIN, 15):.1f} Gaussian-window solves; the search takes "
            f"{over(model | {'target_f_pbh': 1}, model, 15):.2f} solves' time",
            flush=True,
        )


def across_the_prior(k_star: float) -> None:
    for width in WIDTHS:
        base = all_dark_matter(width, k_star)
        ratios = [over(preset(amplitude, width, k_star), base, 3) for amplitude in AMPLITUDES]
        print(
            f"k_star {k_star:g}, width {width}: the slowest, at A = "
            f"{AMPLITUDES[np.argmax(ratios)]}, takes {max(ratios):.1f} times the "
            f"{seconds(partial(pbhwalk.solve, base), 3) * 1e3:.0f} ms at f_PBH = 1",
            flush=True,
        )


def pool_over_loop(source: str) -> float:
    """How much faster two processes are than one, with no setting of threads."""
    models = [preset(amplitude, 1, K_STARS[0]) for amplitude in np.linspace(0.02, 0.04, 100)]
    environment = {key: text for key, text in os.environ.items() if "NUM_THREADS" not in key}
    command = [sys.executable, "-c", _POOL, json.dumps(models)]
    return float(subprocess.check_output(command, env=environment | {"PYTHONPATH": source}))


def main() -> None:
    with released(RELEASE) as release:
        with Worker(release) as old, Worker(ROOT) as new:
            beside_the_release(old, new)
        then, now = (pool_over_loop(str(code / "src")) for code in (release, ROOT))
    print(f"a pool of two is {now:.2f} times as fast as a loop; in the release, {then:.2f}")
    for k_star in K_STARS:
        across_the_prior(k_star)
