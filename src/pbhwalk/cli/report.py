"""What `pbhwalk solve` does with a model, and what it prints."""

from pathlib import Path
from typing import Any

from pbhwalk import progress
from pbhwalk.abundance.bounds import NO_LIMIT, describe
from pbhwalk.model import Model
from pbhwalk.solution import Solution, read_and_solve

_MOST_PEAKS = 4
"""How many peaks are printed; summary.json has them all."""


def solve_and_save(model: Model, folder: Path | None) -> Solution:
    """Solve ``model``, and write its files if there is a ``folder`` for them."""
    with progress.watching():
        solution = read_and_solve(model)
        if folder:
            solution.save(folder)
    return solution


def run(model: Model, folder: Path) -> dict[str, Any]:
    """Solve ``model``, write its files to ``folder``, and return the summary."""
    solution = solve_and_save(model, folder)
    return solution.summary() | solution.provenance()


def lines(summary: dict[str, Any], solution: Solution | None = None) -> list[str]:
    """The summary, for a terminal. Given its ``solution``, each observable adds its lines."""
    rows = {"table": summary["reading"]} if summary.get("reading") else {}
    if "threshold" in summary:
        rows["threshold"] = f"{summary['threshold']:.5g}, from the shape of the spectrum"
    if peaks := summary.get("thresholds"):
        rows["threshold"] += ", at the peak with most of f_PBH"
        rows["peaks"] = _peaks(peaks)
    rows["P_total"] = "{P_total:.6g} +- {P_total_error:.1e} ({method})".format(**summary)
    rows["f_PBH"] = "{f_pbh:.5g} +- {f_pbh_error:.1e}".format(**summary)
    if summary["solves"] > 1 or summary.get("model", {}).get("target_f_pbh"):
        solves = f"{summary['solves']} solve{'s' * (summary['solves'] > 1)}"
        rows["amplitude"] = f"{summary['amplitude']:.6g} (found in {solves})"
    if summary.get("limited_by") == NO_LIMIT:
        rows["amplitude"] += (
            "; no bound given limits these holes, and f_PBH = 1 means nothing once they evaporate"
        )
    elif "limited_by" in summary:
        rows["amplitude"] += f"; the largest allowed, set by {summary['limited_by']}"
    if "limited_by" in summary and solution:
        tighter = getattr(solution.signals, "broken_limits", {})
        for name, limit in list(tighter.items())[:1]:
            rows["amplitude"] += f"; but {name} is tighter, at {limit:.3g}"
    if summary["f_pbh"]:
        rows["mass"] = "peak {peak_mass_msun:.4g} Msun, mean {mean_mass_msun:.4g} Msun".format(
            **summary
        )
        if "type_ii_share" in summary:
            rows["type II"] = f"{summary['type_ii_share']:.2g} of f_PBH"
    rows["convention"] = summary["convention"]
    for name, totals in summary.get("estimates", {}).items():
        if name != "excursion_set":
            rows[name] = f"f_PBH = {totals['f_pbh']:.5g}"
    if "bounds" in summary:
        rows["bounds"] = describe(summary["bounds"])
    for observable in solution._observables if solution else ():
        rows |= observable.lines()
    width = max(map(len, rows))
    return [f"{name:{width}}  {text}" for name, text in rows.items()]


def _peaks(peaks: list[dict[str, float]]) -> str:
    """Each peak's threshold, place and share of f_PBH, the largest share first."""
    ranked = sorted(peaks, key=lambda peak: -peak["share"])
    text = "; ".join(
        "{threshold:.4g} at k = {k:.3g} ({share:.1%})".format(**peak)
        for peak in ranked[:_MOST_PEAKS]
    )
    return text + f"; and {len(peaks) - _MOST_PEAKS} more" * (len(peaks) > _MOST_PEAKS)
