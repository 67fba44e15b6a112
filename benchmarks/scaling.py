"""How the cost of `solve` grows with rarity, with the spectrum's width, and with a table's rows."""

import multiprocessing
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import peak_megabytes, seconds

import pbhwalk

KERNELS = (  # window, transfer, and the amplitude of a flat spectrum that gives P near 1e-15
    ("sharp_k", False, 0.06),
    ("sharp_k", True, 0.06),
    ("gaussian", False, 0.03),
    ("top_hat", True, 0.003),
    ("top_hat_cut", False, 0.002),
)


def cost(settings: dict) -> tuple[float, float]:
    return seconds(partial(pbhwalk.solve, settings), 3), peak_megabytes()


def alone(settings: dict) -> tuple[float, float]:
    """The time and the peak memory of a solve in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(cost, (settings,))


def main() -> None:
    for window in ("sharp_k", "gaussian"):
        for amplitude in (1, 0.03, 0.0045):
            spectrum = {"shape": "gaussian_bump", "amplitude": amplitude, "k_star": 8}
            work = partial(pbhwalk.solve, {"spectrum": spectrum, "window": window})
            print(f"{window}, P = {work().P_total:.0e}: {seconds(work, 31) * 1e3:.0f} ms")
    for window, transfer, amplitude in KERNELS:
        flat = {"shape": "flat", "amplitude": amplitude, "k_min": 1}
        (narrow, small), (wide, large) = (
            alone({"spectrum": flat | {"k_max": k_max}, "window": window, "transfer": transfer})
            for k_max in (1e2, 1e20)
        )
        print(
            f"{window}, transfer {transfer}, 2 to 20 decades: {narrow:.3f} to {wide:.3f} s "
            f"({wide / narrow:.1f} times), {small:.0f} to {large:.0f} MB"
        )
    with tempfile.TemporaryDirectory() as folder:
        path, k = Path(folder, "table.txt"), np.geomspace(1e-3, 1e22, 10**6)
        np.savetxt(path, np.c_[k, 2e-9 + 0.05 * np.exp(-(np.log(k / 1e13) ** 2) / 0.5)])
        for window in ("gaussian", "sharp_k", "top_hat_cut"):
            time, peak = alone({"spectrum": {"shape": "table", "path": path}, "window": window})
            print(f"a million rows, {window}, read and solved: {time:.1f} s, {peak:.0f} MB")
