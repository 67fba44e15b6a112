"""Run every benchmark, or those named: `make benchmark ONLY="paper peer"`."""

import importlib
import os
import platform
import sys

NAMES = (
    "paper",
    "windows",
    "preset",
    "scaling",
    "peer",
    "sweeps",
    "accuracy",
    "function",
    "mergers",
    "fits",
    "non_gaussian_waves",
    "waves",
)
"""SIGWAY, in the last, starts threads, after which no process may be spawned safely."""

if __name__ == "__main__":
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.machine()}, {os.cpu_count()} cores, one thread to a process")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        importlib.import_module(name).main()
