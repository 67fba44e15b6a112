"""What `pbhwalk solve` writes and prints."""

from collections.abc import Callable
from contextlib import suppress
from math import log
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk import store
from pbhwalk.abundance.bounds import confront, describe, read_bound
from pbhwalk.abundance.estimates import ESTIMATES, Estimate, estimate
from pbhwalk.abundance.mass_function import MassFunction, mass_function
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.spectrum_shapes import Table
from pbhwalk.model import Comparison, CriticalCollapse, Model, Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.solution import solve_with
from pbhwalk.solvers.survey import survey

_OPTIONAL = ("comparison.csv", "comparison.png", "comparison.pdf")


def run(model: Model, folder: Path) -> dict[str, Any]:
    """Solve ``model``, write its files to ``folder``, and return the summary."""
    bounds = [read_bound(file) for file in model.bounds]
    covariance = model.covariance()
    solution = solve_with(covariance, model)
    scale = solution.model.spectrum.amplitude / model.spectrum.amplitude
    masses = mass_function(solution, model.mass)
    summary = solution.summary()
    summary |= {"convention": model.mass.describe(), "solves": solution.solves}
    tables = {"probabilities.csv": solution.table(), "mass_function.csv": masses.table()}
    if bounds:
        summary["bounds"] = confront(masses, bounds)
        summary["warnings"] += [warning for bound in bounds for warning in bound.warnings]
    if model.compare:
        summary["estimates"], tables["comparison.csv"] = _compare(
            covariance, model, model.compare, scale, masses
        )
    summary |= {"seed": model.solver.seed, "model": solution.model.resolved()}
    if isinstance(model.spectrum, Table):
        summary["table_sha256"] = store.checksum(model.spectrum.path.read_bytes())

    def write(staged: Path) -> None:
        from pbhwalk.plots import solution as plots  # slow to load, so bad input is refused first

        for name, columns in tables.items():
            (staged / name).write_bytes(store.csv_bytes(columns))
        plots.overview(staged / "solution", solution, covariance, scale, masses, bounds)
        if model.compare:
            plots.comparison(staged / "comparison", tables["comparison.csv"], summary)
        files = {file.name: store.checksum(file.read_bytes()) for file in sorted(staged.iterdir())}
        (staged / "summary.json").write_bytes(
            store.json_bytes(store.stamp(summary | {"files": files}))
        )

    _publish(folder, write)
    return summary


def _publish(folder: Path, write: Callable[[Path], None]) -> None:
    """Touch earlier results only once every new file is whole; summary.json marks a full set."""
    summary = folder / "summary.json"
    with store.scratch(summary) as staged:
        staged.mkdir()
        write(staged)
        earlier = b""
        with suppress(FileNotFoundError):
            earlier = summary.read_bytes()
            summary.unlink()
        for name in _OPTIONAL:  # an earlier run's, which would now mislead
            if (folder / name).is_file() and store.checksum(
                (folder / name).read_bytes()
            ).encode() in earlier:
                (folder / name).unlink()
        for file in sorted(staged.iterdir(), key=lambda file: file.name == summary.name):
            file.replace(folder / file.name)


def _compare(
    covariance: Covariance, model: Physics, options: Comparison, scale: float, ours: MassFunction
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The totals of each estimate, and their curves on one grid of masses."""
    limits = (log(tau) if tau else None for tau in (model.solver.tau_min, model.solver.tau_max))
    found = survey(covariance, model.threshold / scale**0.5, *limits)
    variants: dict[str, tuple[Estimate, CriticalCollapse | None]] = {
        n: (n, None) for n in ESTIMATES
    }
    if collapse := options.critical_collapse:
        # The survey's δ is smaller than the true one by √scale.
        collapse = collapse.model_copy(update={"K": collapse.K * scale ** (collapse.exponent / 2)})
        variants |= {f"{name}_critical": (name, collapse) for name in ESTIMATES}
    own = {key: estimate(name, found, model.mass, how) for key, (name, how) in variants.items()}

    masses = ours.mass_msun
    if collapse:
        wider = own["carr_critical"].mass_msun
        masses = np.concatenate([wider[wider < masses[0]], masses, wider[wider > masses[-1]]])
    table = {"mass_msun": masses, "excursion_set": np.interp(masses, ours.mass_msun, ours.f, 0, 0)}
    for key, (name, how) in variants.items():
        table[key] = estimate(name, found, model.mass, how, masses).f
    totals = {"excursion_set": ours} | own
    return {
        key: {"f_pbh": f.f_pbh, "peak_mass_msun": f.peak_mass} for key, f in totals.items()
    }, table


def lines(summary: dict[str, Any]) -> list[str]:
    """The summary, for a terminal."""
    rows = {
        "P_total": "{P_total:.6g} +- {P_total_error:.1e} ({method})".format(**summary),
        "f_PBH": "{f_pbh:.5g} +- {f_pbh_error:.1e}".format(**summary),
    }
    if summary["model"]["target_f_pbh"]:
        rows["amplitude"] = f"{summary['amplitude']:.6g} (found in {summary['solves']} solves)"
    if summary["f_pbh"]:
        rows["mass"] = "peak {peak_mass_msun:.4g} Msun, mean {mean_mass_msun:.4g} Msun".format(
            **summary
        )
    rows["convention"] = summary["convention"]
    for name, totals in list(summary.get("estimates", {}).items())[1:]:
        rows[name] = f"f_PBH = {totals['f_pbh']:.5g}"
    if "bounds" in summary:
        rows["bounds"] = describe(summary["bounds"])
    width = max(map(len, rows))
    return [f"{name:{width}}  {text}" for name, text in rows.items()]
