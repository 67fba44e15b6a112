"""The preset as a likelihood: at each tolerance, in a search, across a prior and in a pool."""

import json
import os
import subprocess
import sys
from functools import partial
from itertools import product

import numpy as np
from measure import seconds

import pbhwalk

FORMS = {"Gaussian": None} | {f"f_nl = {f}": {"form": "quadratic", "f_nl": f} for f in (1, -2)}
TOLERANCES = {"default": {}, "0.01": {"tolerance": 0.01}, "rice": {"method": "rice"}}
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


def preset(amplitude: float, width: float, k_star: float, **settings: object) -> dict:
    spectrum = {"shape": "lognormal", "amplitude": amplitude, "k_star": k_star, "width": width}
    return {"spectrum": spectrum, "preset": "compaction", **settings}


def giving(f_pbh: float, width: float, k_star: float, **settings: object) -> dict:
    """The preset at the amplitude that gives ``f_pbh``."""
    found = pbhwalk.solve(preset(1, width, k_star, target_f_pbh=f_pbh, **settings), tolerance=0.01)
    return preset(found.amplitude, width, k_star, **settings)


def reshaped(model: dict, turn: int) -> dict:
    """``model`` with a slightly different width at each turn, so that no call can reuse work."""
    spectrum = model["spectrum"]
    return model | {"spectrum": spectrum | {"width": spectrum["width"] * (1 + 1e-4 * turn)}}


def over(model: dict, base: dict, rounds: int) -> float:
    """The median ratio of two models' times, in rounds that take turns."""
    solves = partial(pbhwalk.solve, model), partial(pbhwalk.solve, base)
    return float(np.median([seconds(solves[0]) / seconds(solves[1]) for _ in range(rounds)]))


def tolerances() -> None:
    print(f"ms at f_PBH = 1, solve/search, for each of: {', '.join(TOLERANCES)}")
    for (name, form), width in product(FORMS.items(), (0.3, 0.5, 1, 1.5)):
        model = giving(1, width, K_STARS[0], non_gaussianity=form)
        models = [
            model | {"solver": solver, "target_f_pbh": target}
            for solver in TOLERANCES.values()
            for target in (None, 1)
        ]
        times = [
            [seconds(partial(pbhwalk.solve, reshaped(each, turn))) for each in models]
            for turn in range(3 if form else 21)
        ]
        pairs = 1e3 * np.median(times, axis=0).reshape(-1, 2)
        found = pbhwalk.solve(model)
        print(
            f"{name}, width {width}: {', '.join(f'{a:.1f}/{b:.1f}' for a, b in pairs)}; by default "
            f"{found.method}, with an error of {found.abundance_error:.2%} in f_PBH",
            flush=True,
        )


def across_the_prior(k_star: float) -> None:
    for width in WIDTHS:
        base = giving(1, width, k_star)
        ratios = [over(preset(amplitude, width, k_star), base, 3) for amplitude in AMPLITUDES]
        print(
            f"k_star {k_star:g}, width {width}: the slowest, at A = "
            f"{AMPLITUDES[np.argmax(ratios)]}, takes {max(ratios):.0f} times the "
            f"{seconds(partial(pbhwalk.solve, base), 3) * 1e3:.1f} ms at f_PBH = 1",
            flush=True,
        )


def pool_over_loop() -> float:
    """How much faster two processes are than one, with no setting of threads."""
    models = [preset(amplitude, 1, K_STARS[0]) for amplitude in np.linspace(0.02, 0.04, 400)]
    environment = {key: text for key, text in os.environ.items() if "NUM_THREADS" not in key}
    command = [sys.executable, "-c", _POOL, json.dumps(models)]
    return float(subprocess.check_output(command, env=environment))


def main() -> None:
    tolerances()
    print(f"a pool of two is {pool_over_loop():.2f} times as fast as a loop")
    for k_star in K_STARS:
        across_the_prior(k_star)
