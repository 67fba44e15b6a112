"""Today's code beside the last release, to show that a change loses no speed.

It needs a clone, and is no part of `make benchmark`: run `python benchmarks/gains.py`.
"""

import json
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
from measure import ROOT, released
from preset import FORMS, giving, preset, reshaped

import pbhwalk

RELEASE = "1e53c64"
CALLS = 3
WIDTHS = (0.3, 0.5, 1, 1.5)
LOGNORMAL = {"shape": "lognormal", "amplitude": 0.16, "k_star": 1e6, "width": 1}
TOP_HAT = {"spectrum": LOGNORMAL | {"amplitude": 0.012}, "threshold": 0.55}
OTHERS = {
    "Gaussian window": {"spectrum": LOGNORMAL, "window": "gaussian", "threshold": 0.55},
    "its search": {"spectrum": LOGNORMAL, "window": "gaussian", "target_f_pbh": 1},
    "sharp-k": {"spectrum": LOGNORMAL, "window": "sharp_k"},
    "top-hat": TOP_HAT | {"window": "top_hat", "transfer": True},
    "cut top-hat": TOP_HAT | {"window": "top_hat_cut"},
    "the preset at width 0.005": preset(0.02, 0.005, 1e7),
    "at width 3": preset(0.08, 3, 1e7),
    "at A = 0.1": preset(0.1, 1, 1e7),
    "at A = 0.3": preset(0.3, 1, 1e7),
    "at A = 3": preset(3, 1, 1e7),
    "with mu = 5/6": preset(0.012, 0.5, 1e7, non_gaussianity={"form": "logarithmic", "mu": 5 / 6}),
    "with r_dec = 0.5": preset(0.03, 0.5, 1e7, non_gaussianity={"form": "curvaton", "r_dec": 0.5}),
}


class Worker(subprocess.Popen):
    """A process that solves with the package under ``source``, so that two can take turns.

    All share one core, since a virtual machine's cores can differ in speed for minutes at a time.
    """

    _SCRIPT = """
import json, sys, time, warnings, pbhwalk
warnings.simplefilter("ignore")
for line in sys.stdin:
    start = time.process_time()
    pbhwalk.solve(json.loads(line)).f_pbh
    print(time.process_time() - start, flush=True)
"""

    def __init__(self, source: Path) -> None:
        environment = os.environ | {"PYTHONPATH": str(source / "src")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, "-c", self._SCRIPT], env=environment, text=True, **pipes)
        os.sched_setaffinity(self.pid, {min(os.sched_getaffinity(0))})

    def time(self, model: dict) -> float:
        print(json.dumps(model), file=self.stdin, flush=True)
        return float(self.stdout.readline())


def gain(workers: tuple[Worker, Worker], model: dict, rounds: int) -> str:
    """The release's time over today's, and today's, with a new shape at every call.

    The two take turns. A turn is a few calls in a row, as in a sampler, and its quickest counts.
    """
    shapes = [
        [reshaped(model, CALLS * turn + call) for call in range(CALLS)] for turn in range(rounds)
    ]
    times = np.array([[min(map(worker.time, turn)) for worker in workers] for turn in shapes])
    return f"{np.median(times[:, 0] / times[:, 1]):.2f} ({np.median(times[:, 1]) * 1e3:.1f} ms)"


def main() -> None:
    with released(RELEASE) as release, Worker(release) as old, Worker(ROOT) as new:
        print(f"times faster than {RELEASE}, for the preset at widths {WIDTHS}")
        for (name, form), tolerance in product(FORMS.items(), (0.01, None)):
            settings = {"non_gaussianity": form, "solver": {"tolerance": tolerance}}
            works = {"f_PBH = 1": [giving(1, width, 1e7, **settings) for width in WIDTHS]}
            if tolerance:
                works["f_PBH = 1e-10"] = [giving(1e-10, width, 1e7, **settings) for width in WIDTHS]
                works["search"] = [model | {"target_f_pbh": 1} for model in works["f_PBH = 1"]]
            for work, models in works.items():
                gains = ", ".join(gain((old, new), model, 1 if form else 7) for model in models)
                print(f"{name}, tolerance {tolerance or 'default'}, {work}: {gains}", flush=True)
        for name, model in OTHERS.items():
            print(
                f"{name}: {gain((old, new), model, 3)}, {pbhwalk.solve(model).method}", flush=True
            )


if __name__ == "__main__":
    main()
