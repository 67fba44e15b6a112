"""Gather a sweep's batches into its summary table and its folder of curves."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.sweep import Sweep, digest

COLUMNS = (
    *("P_total", "P_total_error", "f_pbh", "f_pbh_error", "peak_mass_msun", "mean_mass_msun"),
    *("amplitude", "method", "status", "reason", "warnings", "curves"),
)


def gather(batches: Sequence[str], curves: Path) -> dict[str, dict[str, Any]]:
    """Each point's row. Its curves are checked, and linked into ``curves``."""
    rows: dict[str, dict[str, Any]] = {}
    for batch in map(Path, batches):
        for name, row in store.read_json(batch)["rows"].items():
            if row["status"] == "ok":
                table = batch.with_name("curves") / f"{name}.csv"
                try:
                    store.verified(table)
                except PbhwalkError:
                    raise PbhwalkError(
                        f"{table} is damaged; delete {batch} and run again"
                    ) from None
                for file in (table, store.companion(table)):
                    _link(file, curves / file.name)
                row |= {"warnings": " | ".join(row["warnings"]), "curves": f"curves/{table.name}"}
            rows[name] = row
    return rows


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # a file system without links
        shutil.copyfile(source, target)


def tabulate(sweep: Sweep, folder: Path, rows: dict[str, dict[str, Any]]) -> dict[str, list[Any]]:
    """A row for each point, in the order of the grid."""
    table: dict[str, list[Any]] = {column: [] for column in (*sweep.grid, *COLUMNS)}
    for values in sweep.combinations():
        row = rows[digest(sweep.settings(values, folder))] | values
        for name, column in table.items():
            cell = row.get(name)
            column.append(json.dumps(cell) if isinstance(cell, dict) else cell)
    return table


def closing_words(summary: str, name: str, table: dict[str, list[Any]]) -> list[str]:
    """Lines on the points that have no answer or have warnings."""
    axes = [column for column in table if column not in COLUMNS]
    failed = [index for index, status in enumerate(table["status"]) if status != "ok"]
    warned = sum(map(bool, table["warnings"]))
    lines = [
        f"sweep {name!r}: {len(table['status'])} points, {len(failed)} with no answer, "
        f"{warned} with warnings; see {summary}"
    ]
    for index in failed[:5]:
        where = ", ".join(f"{axis} = {table[axis][index]}" for axis in axes)
        lines.append(f"  {where}: {table['reason'][index]}")
    return lines + [f"  and {len(failed) - 5} more"] * (len(failed) > 5)
