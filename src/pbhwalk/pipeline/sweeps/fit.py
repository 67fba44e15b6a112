"""A sweep's fit: `pbhwalk.fit`, given the searches that the sweep's jobs have made."""

import os
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.inference._fit import fitted
from pbhwalk.inference._line import Search, name_of
from pbhwalk.pipeline.freshness.user_files import map_paths
from pbhwalk.pipeline.sweeps.fit_grid import FitGrid


def write_fit(grid: FitGrid, summary: str | None, fit: str, samples: str, densities: str) -> str:
    """Write the three files, and return the closing words.

    ``summary`` is the sweep's table of searched amplitudes, if its model has a target.
    """

    def from_the_table(path: str) -> str:
        """As in any chain, a path among the samples starts from their table's folder."""
        return os.path.relpath(grid.folder / Path(path).expanduser(), Path(samples).parent)

    def moved(key: str, value: Any) -> Any:
        return map_paths(value, from_the_table, key)

    searches, sweep = _searches(grid, summary) if summary else {}, grid.sweep
    found = fitted(
        grid.problem, searches, sweep.resolved(), f"fit {sweep.name!r}", fit, bool(grid.invented)
    )
    found._write(Path(fit), Path(samples), Path(densities), moved)
    return repr(found)


def _searches(grid: FitGrid, summary: str) -> dict[str, Search]:
    """The summary has a row for each of the fit's first points with each point of the grid."""
    columns = store.read_cells(summary)[0]
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return {
        name_of(values): Search.of(row)
        for values, row in zip(grid.layout.combinations(), rows, strict=True)
    }
