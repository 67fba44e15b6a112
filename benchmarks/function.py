"""A user's function beside the built-in shape that it copies: `python benchmarks/function.py`."""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import pbhwalk

BINS_HZ = np.arange(1, 15) / (16.03 * 365.25 * 86400)
"""NANOGrav's 14 frequencies."""
FUNCTIONS = """
import numpy as np

def lognormal(k, k_star, width):
    return np.exp(-np.log(k / k_star) ** 2 / (2 * width**2)) / (np.sqrt(2 * np.pi) * width)

def broken_power_law(k, k_star, n_rise, n_fall, smoothness=0.0):
    x, a, b, s = k / k_star, n_rise, n_fall, smoothness
    if not s:
        return np.where(x < 1, x**a, x**-b)
    return ((a + b) / (b * x ** (-a / s) + a * x ** (b / s))) ** s
"""
SHAPES = [
    ("lognormal", {"width": 0.1}),
    ("lognormal", {"width": 0.5}),
    ("lognormal", {"width": 2}),
    ("broken_power_law", {"n_rise": 4, "n_fall": 3}),
    ("broken_power_law", {"n_rise": 4, "n_fall": 3, "smoothness": 1}),
]


def compare(work: Callable[[dict], object], file: Path, rounds: int) -> None:
    """The two take turns. k★ moves in every round, as in a sampler, so nothing can be reused."""
    for shape, fixed in SHAPES:
        times, off = [], 0.0
        for k_star in np.geomspace(5e6, 5e7, rounds):
            parameters = fixed | {"k_star": k_star}
            own = {"shape": "function", "function": f"{file}:{shape}", "parameters": parameters}
            clock, results = [time.process_time()], []
            for spectrum in ({"shape": shape} | parameters, own):
                results.append(work(spectrum | {"amplitude": 0.02}))
                clock.append(time.process_time())
            times.append(np.diff(clock))
            built_in, ours = np.atleast_2d(*results)
            off = max(off, np.abs(ours / built_in - 1)[built_in > 1e-12 * built_in.max()].max())
        built_in, ours = np.median(times, axis=0)
        ratio = np.median([second / first for first, second in times])
        print(
            f"  {shape} {fixed}: {1e3 * built_in:.1f} ms built in, {1e3 * ours:.1f} ms as a "
            f"function, {ratio:.2f} times; they differ by {off:.0e}",
            flush=True,
        )


def main() -> None:
    warnings.simplefilter("ignore", pbhwalk.PbhwalkWarning)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "shapes.py")
        file.write_text(FUNCTIONS)
        print(f"omega_h2, from a dict to {len(BINS_HZ)} values")
        compare(lambda spectrum: pbhwalk.omega_h2({"spectrum": spectrum}, BINS_HZ), file, 61)
        print("f_PBH with the preset")
        compare(
            lambda each: pbhwalk.solve({"spectrum": each, "preset": "compaction"}).f_pbh, file, 9
        )


if __name__ == "__main__":
    main()
