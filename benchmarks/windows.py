"""Every window beside release 0.1.0, and what the physics beyond the paper costs."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import ROOT, seconds

import pbhwalk

RELEASE = "f8df785"
SPECTRUM = {"shape": "lognormal", "amplitude": 0.012, "k_star": 1e6, "width": 1}
KERNELS = {  # window, transfer, and an amplitude that gives P near 1e-12
    "Gaussian": ("gaussian", False, 0.16),
    "sharp-k": ("sharp_k", False, 0.3),
    "sharp-k with transfer": ("sharp_k", True, 0.3),
    "top-hat with transfer": ("top_hat", True, 0.012),
    "cut top-hat": ("top_hat_cut", False, 0.012),
}
FORMS = {
    "f_nl = 1": {"form": "quadratic", "f_nl": 1},
    "f_nl = -2": {"form": "quadratic", "f_nl": -2},
    "mu = 5/6": {"form": "logarithmic", "mu": 5 / 6},
    "r_dec = 0.5": {"form": "curvaton", "r_dec": 0.5},
}
PLAIN = {"spectrum": SPECTRUM | {"amplitude": 0.1}, "window": "gaussian"}
PRESET = {"spectrum": SPECTRUM | {"amplitude": 0.03}, "preset": "compaction"}

_TIMER = """
import json, statistics, sys, time, warnings, pbhwalk
warnings.simplefilter("ignore")
model, repeats, times = json.loads(sys.argv[1]), int(sys.argv[2]), []
for _ in range(repeats):
    start = time.perf_counter()
    solution = pbhwalk.solve(model)
    times.append(time.perf_counter() - start)
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
print(json.dumps([statistics.median(times), solution.P_total, solution.P_total_error, peak]))
"""


def timed(source: Path, model: dict, repeats: int) -> list[float]:
    """The median time, P, its error and the peak memory, with the package under ``source``."""
    command = [sys.executable, "-c", _TIMER, json.dumps(model), str(repeats)]
    environment = os.environ | {"PYTHONPATH": str(source / "src")}
    return json.loads(
        subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    )


def ratios(models: list[dict], rounds: int) -> tuple[float, np.ndarray]:
    """The first model's time, and each other's over it: medians of rounds that take turns."""
    times = np.array([[seconds(partial(pbhwalk.solve, m)) for m in models] for _ in range(rounds)])
    return float(np.median(times[:, 0])), np.median(times[:, 1:] / times[:, :1], axis=0)


def beside_the_release(release: Path) -> None:
    models = [
        {"spectrum": SPECTRUM | {"amplitude": amplitude}, "threshold": 0.55}
        | {"window": window, "transfer": transfer}
        for window, transfer, amplitude in KERNELS.values()
    ]
    over_gaussian = [1, *ratios(models, 15)[1]]
    for name, model, ratio in zip(KERNELS, models, over_gaussian, strict=True):
        runs = np.array([[timed(code, model, 7) for code in (release, ROOT)] for _ in range(3)])
        (old, old_P, old_error, _), (new, P, error, _) = np.median(runs, axis=0)
        print(
            f"{name}: {new * 1e3:.1f} ms, {ratio:.1f} times the Gaussian's; the release "
            f"{old * 1e3:.1f} ms, {old / new:.1f} times as long; P differs by "
            f"{P / old_P - 1:.1e}, with errors {error / P:.1e} and {old_error / old_P:.1e}",
            flush=True,
        )
    table = release / "flat.txt"
    table.write_text("1e-6 3.3e-9\n10 1.8e-9\n")
    search = {"spectrum": {"shape": "table", "path": str(table)}, "window": "gaussian"}
    old, new = (timed(code, search | {"target_f_pbh": 1}, 3)[0] for code in (release, ROOT))
    print(f"amplitude search on seven flat decades: {new:.1f} s, {new / old:.3f} of {old:.0f} s")


def physics() -> None:
    plain, (ratio,) = ratios([PLAIN, PRESET], 21)
    print(f"the preset: {ratio:.1f} times the plain Gaussian window's {plain * 1e3:.1f} ms")
    for critical in (False, True):
        for width in (0.1, 0.5, 1):
            spectrum = SPECTRUM | {"amplitude": 0.015, "k_star": 1e7, "width": width}
            model = PRESET | {"spectrum": spectrum, "collapse": {"critical": critical}}
            models = [model, *(model | {"non_gaussianity": form} for form in FORMS.values())]
            gaussian, found = ratios(models, 7)
            memory = max(timed(ROOT, model, 1)[3] for model in models[1:])
            listed = ", ".join(
                f"{name} {ratio:.1f}" for name, ratio in zip(FORMS, found, strict=True)
            )
            print(
                f"critical {critical}, width {width}: Gaussian {gaussian * 1e3:.0f} ms; "
                f"times that: {listed}; at most {memory:.0f} MB",
                flush=True,
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "src"])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        beside_the_release(Path(release))
    physics()
