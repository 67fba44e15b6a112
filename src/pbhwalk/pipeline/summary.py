"""Gather a sweep's batches into its summary table and its folder of curves."""

import json
import math
import re
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.job import EmptyResultError
from pbhwalk.pipeline.summary_columns import COLUMNS, is_result, result_columns
from pbhwalk.pipeline.sweep import Sweep, digest

__all__ = ["COLUMNS", "closing_words", "gather", "tabulate", "write_summary"]

Rows = dict[str, dict[str, Any]]
Table = dict[str, list[Any]]
_LISTED = 5
"""The failures, and the warnings, that the closing lines spell out."""
_BETWEEN_WARNINGS = " | "


def gather(batches: Sequence[str], curves: Path | None) -> Rows:
    """Each point's row. Its curves are checked, and linked into ``curves``, if that is given."""
    rows: Rows = {}
    for batch in map(Path, batches):
        for name, row in store.read_json(batch)["rows"].items():
            if curves and row["status"] == "ok":
                _link_curves(batch, name, curves)
                row["curves"] = f"curves/{name}.csv"
            rows[name] = row
    return rows


def _link_curves(batch: Path, name: str, curves: Path) -> None:
    table = batch.with_name("curves") / f"{name}.csv"
    try:
        store.verified(table)
    except PbhwalkError:
        raise PbhwalkError(f"{table} is damaged; delete {batch} and run again") from None
    for file in (table, store.companion(table)):
        _link(file, curves / file.name)


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # a file system without links
        shutil.copyfile(source, target)


def tabulate(sweep: Sweep, folder: Path, rows: Rows) -> Table:
    """A row for each point, in order: its settings, any carried columns, and its results."""
    listed = sweep.point_list(folder)
    keys = [*(listed.keys if listed else ()), *sweep.grid]
    settings = list(sweep.combinations(folder))
    results = [rows[digest(sweep.settings(values, folder))] for values in settings]

    table = {key: [values.get(key, _own(sweep.model, key)) for values in settings] for key in keys}
    repeats = math.prod(map(len, sweep.axes(folder).values()))
    for name, cells in listed.carried.items() if listed else ():
        while is_result(name) or name in table:
            name = f"given_{name}"
        table[name] = [cell for cell in cells for _ in range(repeats)]
    for name in result_columns(name for row in results for name in row):
        table[name] = [row.get(name) for row in results]
    table["warnings"] = [_BETWEEN_WARNINGS.join(cell or ()) for cell in table["warnings"]]
    return {name: [*map(_cell, cells)] for name, cells in table.items()}


def _own(model: Any, key: str) -> Any:
    """The value that the model itself gives ``key``, if any."""
    for name in key.split("."):
        model = model.get(name) if isinstance(model, dict) else None
    return model


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict) else value


def closing_words(summary: str, name: str, table: Table, carried: Sequence[str] = ()) -> list[str]:
    """Lines on the verdicts, the points that have no answer, and the commonest warnings."""
    axes = [column for column in table if not is_result(column) and column not in carried]
    failed = [index for index, status in enumerate(table["status"]) if status != "ok"]
    warned = [cell.split(_BETWEEN_WARNINGS) for cell in table["warnings"] if cell]
    lines = [
        f"sweep {name!r}: {len(table['status'])} points, {len(failed)} with no answer, "
        f"{len(warned)} with warnings; see {summary}"
    ]
    if carried:
        lines.append(f"  carried through, and not set: {', '.join(carried)}")
    if verdicts := Counter(filter(None, table.get("verdict", ()))):
        lines.append(f"  bounds: {', '.join(f'{n} {v}' for v, n in sorted(verdicts.items()))}")
    if excluded := table.get("firas_allowed", []).count(False):
        lines.append(f"  mu-distortion: {excluded} excluded by FIRAS")
    for index in failed[:_LISTED]:
        where = ", ".join(f"{axis} = {table[axis][index]}" for axis in axes)
        lines.append(f"  {where}: {table['reason'][index]}")
    lines += [f"  and {len(failed) - _LISTED} more"] * (len(failed) > _LISTED)
    return lines + _commonest(warned)


def _commonest(warned: list[list[str]]) -> list[str]:
    """Warnings that differ only in their numbers count as one."""
    kinds: dict[str, list[str]] = {}
    for warning in (warning for warnings in warned for warning in warnings):
        kinds.setdefault(re.sub(r"\d[\d.e+-]*", "", warning), []).append(warning)
    ranked = sorted(kinds.values(), key=len, reverse=True)
    lines = [f"  warning{f' ({len(k)} like it)' * (len(k) > 1)}: {k[0]}" for k in ranked[:_LISTED]]
    return lines + [f"  and {len(ranked) - _LISTED} other warnings"] * (len(ranked) > _LISTED)


def write_summary(path: str, sweep: Sweep, folder: Path, rows: Rows) -> str:
    """Write the table and its record, and return the closing words."""
    table, listed = tabulate(sweep, folder, rows), sweep.point_list(folder)
    point_axes = listed.keys if listed else []
    carried = [name for name in table if not is_result(name)][len(point_axes) + len(sweep.grid) :]
    words = closing_words(path, sweep.name, table, carried)
    record = {
        "settings": sweep.model_dump(mode="json", exclude={"batch_size", "points"}),
        "point_axes": point_axes,
        "closing_words": words,
    }
    store.write_table(path, table, record)
    if "ok" not in table["status"]:
        raise EmptyResultError(f"no point of sweep {sweep.name!r} has an answer; see {path}")
    return "\n".join(words)
