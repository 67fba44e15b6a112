"""Every window beside release 0.2.0, and what non-Gaussianity costs."""

from functools import partial
from pathlib import Path

import numpy as np
from measure import RELEASE, ROOT, Worker, faster, peak_megabytes, released, seconds

import pbhwalk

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


def ratios(models: list[dict], rounds: int) -> tuple[float, np.ndarray]:
    """The first model's time, and each other's over it: medians of rounds that take turns."""
    times = np.array([[seconds(partial(pbhwalk.solve, m)) for m in models] for _ in range(rounds)])
    return float(np.median(times[:, 0])), np.median(times[:, 1:] / times[:, :1], axis=0)


def beside_the_release(old: Worker, new: Worker, folder: Path) -> None:
    models = [
        {"spectrum": SPECTRUM | {"amplitude": amplitude}, "threshold": 0.55}
        | {"window": window, "transfer": transfer}
        for window, transfer, amplitude in KERNELS.values()
    ]
    over_gaussian = [1, *ratios(models, 15)[1]]
    for name, model, ratio in zip(KERNELS, models, over_gaussian, strict=True):
        time, gain = faster(old, new, model, 41)
        print(
            f"{name}: {time * 1e3:.1f} ms, {ratio:.1f} times the Gaussian's; "
            f"{gain:.2f} times faster than the release",
            flush=True,
        )
    table = folder / "flat.txt"
    table.write_text("1e-6 3.3e-9\n10 1.8e-9\n")
    search = {"spectrum": {"shape": "table", "path": str(table)}, "window": "gaussian"}
    for target in (1, 1e-2, 1e-4):
        time, gain = faster(old, new, search | {"target_f_pbh": target}, 7)
        print(f"search for {target:g} on seven flat decades: {time:.2f} s, {gain:.2f} times faster")


def non_gaussianity(old: Worker, new: Worker) -> None:
    for critical in (False, True):
        for width in (0.1, 0.5, 1):
            spectrum = SPECTRUM | {"amplitude": 0.015, "k_star": 1e7, "width": width}
            model = {
                "spectrum": spectrum,
                "preset": "compaction",
                "collapse": {"critical": critical},
            }
            models = [model | {"non_gaussianity": form} for form in FORMS.values()]
            gaussian, found = ratios([model, *models], 5)
            listed = ", ".join(
                f"{name} {ratio:.1f} ({faster(old, new, model, 5)[1]:.2f} times faster)"
                for name, ratio, model in zip(FORMS, found, models, strict=True)
            )
            print(
                f"critical {critical}, width {width}: Gaussian {gaussian * 1e3:.0f} ms; "
                f"times that: {listed}; at most {peak_megabytes(new.pid):.0f} MB so far",
                flush=True,
            )


def main() -> None:
    with released(RELEASE) as release:
        with Worker(release) as old, Worker(ROOT) as new:
            beside_the_release(old, new, release)
        with Worker(release) as old, Worker(ROOT) as new:
            non_gaussianity(old, new)
