"""What each window costs, and a hard amplitude search, and non-Gaussianity."""

from functools import partial

import numpy as np
from measure import seconds

import pbhwalk

SPECTRUM = {"shape": "lognormal", "amplitude": 0.012, "k_star": 1e6, "width": 1}
KERNELS = {  # window, transfer, and an amplitude that gives P near 1e-12
    "Gaussian": ("gaussian", False, 0.16),
    "sharp-k": ("sharp_k", False, 0.3),
    "sharp-k with transfer": ("sharp_k", True, 0.3),
    "top-hat with transfer": ("top_hat", True, 0.012),
    "cut top-hat": ("top_hat_cut", False, 0.012),
}
WIDTHS = (0.1, 0.5, 1)
FORMS = {
    "f_nl = 1": {"form": "quadratic", "f_nl": 1},
    "f_nl = -2": {"form": "quadratic", "f_nl": -2},
    "mu = 5/6": {"form": "logarithmic", "mu": 5 / 6},
    "r_dec = 0.5": {"form": "curvaton", "r_dec": 0.5},
}


def times(models: list[dict], rounds: int) -> np.ndarray:
    """Each model's time in each round. The models take turns, so that their ratios hold."""
    return np.array([[seconds(partial(pbhwalk.solve, m)) for m in models] for _ in range(rounds)])


def over_the_first(found: np.ndarray) -> np.ndarray:
    return np.median(found / found[:, :1], axis=0)


def windows() -> None:
    models = [
        {"spectrum": SPECTRUM | {"amplitude": amplitude}, "threshold": 0.55}
        | {"window": window, "transfer": transfer}
        for window, transfer, amplitude in KERNELS.values()
    ]
    found = times(models, 31)
    for name, own, ratio in zip(KERNELS, found.T, over_the_first(found), strict=True):
        print(f"{name}: {np.median(own) * 1e3:.0f} ms, {ratio:.1f} times the Gaussian's")


def hard_search() -> None:
    """Crossings are common on this spectrum, so the search starts from a poor guess."""
    flat = {"shape": "arrays", "k": [1e-6, 10], "values": [3.3e-9, 1.8e-9]}
    for target in (1, 1e-2, 1e-4):
        work = partial(
            pbhwalk.solve, {"spectrum": flat, "window": "gaussian", "target_f_pbh": target}
        )
        print(
            f"search for {target:g} on seven flat decades: P = {work().P_total:.1g}, "
            f"{seconds(work, 7):.2f} s"
        )


def slowdowns(form: dict) -> str:
    """The range over the widths of the preset's time with this ``form``, over that without."""
    ratios = []
    for width in WIDTHS:
        spectrum = SPECTRUM | {"amplitude": 0.015, "k_star": 1e7, "width": width}
        model = {"spectrum": spectrum, "preset": "compaction"}
        ratios.append(over_the_first(times([model, model | {"non_gaussianity": form}], 5))[1])
    return f"{min(ratios):.1f} to {max(ratios):.1f}"


def non_gaussianity() -> None:
    for name, form in FORMS.items():
        print(f"{name} multiplies the preset's time by {slowdowns(form)}", flush=True)


def main() -> None:
    windows()
    hard_search()
    non_gaussianity()
