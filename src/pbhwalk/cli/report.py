"""What `pbhwalk solve` does with a model, and what it prints."""

from pathlib import Path
from typing import Any

from pbhwalk import progress
from pbhwalk._headlines import headlines
from pbhwalk.model import Model
from pbhwalk.solution import Solution, read_and_solve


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
    rows = headlines(summary, solution._observables if solution else ())
    width = max(map(len, rows))
    return [f"{name:{width}}  {text}" for name, text in rows.items()]
