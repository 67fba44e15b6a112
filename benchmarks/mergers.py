"""What mergers cost, beside the solve and the induced waves of the same model."""

import time

import numpy as np
from measure import ROOT

import pbhwalk
from pbhwalk.mergers._background import Background
from pbhwalk.mergers._limits import LimitSet, read_limits
from pbhwalk.mergers._result import mergers_of
from pbhwalk.solution import signals_of

LIMITS = {"limits": str(ROOT / "workflow/examples/invented_merger_rates.txt")}
SPECTRA = {
    "monochromatic": {"shape": "monochromatic", "k_star": 1e7},
    "lognormal 0.5": {"shape": "lognormal", "k_star": 1e7, "width": 0.5},
    "lognormal 2": {"shape": "lognormal", "k_star": 1e7, "width": 2},
    "flat, 3 decades": {"shape": "flat", "k_min": 1e5, "k_max": 1e8},
}
ROUNDS = 9


def milliseconds(*works) -> np.ndarray:
    """The median CPU time of each, taken in turns."""
    times = np.zeros((ROUNDS, len(works)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        works[index]()
        times[turn, index] = time.process_time() - start
    return 1e3 * np.median(times, axis=0)


def row(spectrum: dict) -> str:
    """The preset's costs at f_PBH = 0.01, and those of a search for the allowed amplitude."""
    settings = {"spectrum": spectrum | {"amplitude": 0.02}, "preset": "compaction"}
    found = pbhwalk.solve(settings | {"target_f_pbh": 0.01, "mergers": LIMITS})
    plain = pbhwalk.Model(**settings | {"spectrum": spectrum | {"amplitude": found.amplitude}})
    with_waves = pbhwalk.Model(**dict(plain) | {"signals": True})
    allowed = settings | {"target_f_pbh": "allowed"}
    solve, rate, verdict, waves, background, search, limited = milliseconds(
        lambda: pbhwalk.solve(plain),
        lambda: mergers_of(found.masses, LimitSet()),
        lambda: mergers_of(found.masses, read_limits(found.model.mergers)),
        lambda: signals_of(with_waves),
        lambda: Background.of(found.mergers._pairs),
        lambda: pbhwalk.solve(allowed),
        lambda: pbhwalk.solve(allowed | {"mergers": LIMITS}),
    )
    solves = pbhwalk.solve(allowed | {"mergers": LIMITS}).solves
    return (
        f"{solve:5.1f} | {rate:4.1f} ({rate / solve:.2f}) | {verdict:4.1f} | {waves:5.1f} | "
        f"{background:4.1f} ({background / waves:.2f}) | {search:5.0f} | {limited:4.0f} ({solves})"
    )


def main() -> None:
    print(
        "ms: solve | rate (over a solve) | with a table read and judged | induced waves | "
        "background (over those) | search for f_PBH = 1 | with the table (solves)"
    )
    for name, spectrum in SPECTRA.items():
        print(f"{name:16} {row(spectrum)}", flush=True)


if __name__ == "__main__":
    main()
