"""Gather a sweep's batches into its summary table and its folder of curves."""

import json
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.freshness import snapshots
from pbhwalk.pipeline.freshness.digests import canonical, digest
from pbhwalk.pipeline.freshness.receipts import EmptyResultError
from pbhwalk.pipeline.freshness.user_files import takes_path
from pbhwalk.pipeline.sweeps.chains.options import Chain
from pbhwalk.pipeline.sweeps.closing_words import (
    BETWEEN_WARNINGS,
    Columns,
    chain_lines,
    closing_words,
    column_warnings,
    given_columns,
)
from pbhwalk.pipeline.sweeps.layout import Layout
from pbhwalk.pipeline.sweeps.summary_columns import COLUMNS, is_result, result_columns
from pbhwalk.pipeline.sweeps.sweep import Sweep

__all__ = ["COLUMNS", "closing_words", "gather", "planned_layout", "tabulate", "write_summary"]

Rows = dict[str, dict[str, Any]]

_COPIERS = 4
"""The batches whose curves are copied at once, since a copy mostly waits for the file system."""


def gather(batches: Sequence[str], curves: Path | None, verify: bool = True) -> Rows:
    """Each point's row. Its curves are copied into ``curves``, if that is given.

    There is no need to ``verify`` them first where a batch's receipt vouches for their content.
    """
    with ThreadPoolExecutor(_COPIERS) as pool:
        found = pool.map(partial(_take_batch, curves=curves, verify=verify), map(Path, batches))
        return {name: row for rows in found for name, row in rows.items()}


def _take_batch(batch: Path, curves: Path | None, verify: bool) -> Rows:
    rows: Rows = store.read_json(batch)["rows"]
    for name, row in rows.items():
        if curves and row["status"] == "ok":
            _copy_curves(batch, name, curves, verify)
            row["curves"] = f"curves/{name}.csv"
    return rows


def _copy_curves(batch: Path, name: str, curves: Path, verify: bool) -> None:
    """A copy, and no link, so that an edit to the result cannot reach the cache."""
    table = batch.with_name("curves") / f"{name}.csv"
    try:
        if verify:
            store.verified(table)
        for file in (table, store.companion(table)):  # so small that `copyfile` is slower
            (curves / file.name).write_bytes(file.read_bytes())
    except (PbhwalkError, FileNotFoundError):
        raise PbhwalkError(f"{table} is damaged; delete {batch} and run again") from None


def planned_layout(summary: str, listing: str) -> Layout:
    """The points as the run planned them, whatever has happened to their files since.

    ``listing`` is their digest in the job's recipe, and ``summary`` is the file to be written.
    """
    record = snapshots.read(snapshots.of_sweep(Path(summary).parent)).get("layout")
    if record is None or digest(record) != listing:
        raise PbhwalkError(f"another run has planned other points for {summary}; run again")
    return Layout.from_record(record)


def tabulate(sweep: Sweep, folder: Path, rows: Rows, layout: Layout | None = None) -> Columns:
    """A row for each point, in order: its settings, any carried columns, and its results."""
    layout = layout or sweep.layout(folder)
    listed = layout.listed
    keys = [*(listed.keys if listed else ()), *sweep.grid]
    settings = list(layout.combinations())
    points = [sweep.settings(values, folder) for values in settings]
    try:
        results = [rows[digest(point)] for point in points]
    except KeyError:  # the scripts of earlier releases pass no layout, so the files were read again
        raise PbhwalkError(
            f"the points of sweep {sweep.name!r} changed during the run; run again, or run "
            "`pbhwalk init --update` for a workflow that keeps to the points that it planned"
        ) from None

    table = {
        key: [
            values[key] if key in values else _in_effect(key, sweep.model, point)
            for values, point in zip(settings, points, strict=True)
        ]
        for key in keys
    }
    repeats = math.prod(map(len, layout.axes.values()))
    names = result_columns(name for row in results for name in row)
    for name, cells in listed.carried.items() if listed else ():
        while is_result(name) or name in names or name in table:
            name = f"given_{name}"
        table[name] = [cell for cell in cells for _ in range(repeats)]
    for name in names:
        table[name] = [row.get(name) for row in results]
    table["warnings"] = [BETWEEN_WARNINGS.join(cell or ()) for cell in table["warnings"]]
    return {name: [*map(_cell, cells)] for name, cells in table.items()}


def _in_effect(key: str, model: dict[str, Any], point: dict[str, Any]) -> Any:
    """A setting that a point leaves to its model, to a preset or to the default."""
    from pbhwalk.pipeline.sweeps.point import Point  # on use: a grid's summary does without it

    if takes_path(key):  # as it was written, not as it was resolved
        return _value_at(key, model)
    with suppress(PbhwalkError):  # then its row has the reason
        point = point if _value_at(key, point) is not None else Point.parse(point).resolved()
    return canonical(_value_at(key, point), key)


def _value_at(key: str, block: Any) -> Any:
    for name in key.split("."):
        block = block.get(name) if isinstance(block, dict) else None
    return block


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict) else value


def write_summary(
    path: str, sweep: Sweep, folder: Path, rows: Rows, layout: Layout | None = None
) -> str:
    """Write the table and its record, and return the closing words."""
    layout = layout or sweep.layout(folder)
    table, listed = tabulate(sweep, folder, rows, layout), layout.listed
    point_axes = listed.keys if listed else []
    carried = given_columns(table)[len(point_axes) + len(sweep.grid) :]
    words = closing_words(path, sweep.name, table, carried)
    if listed and not sweep.fit:
        words += chain_lines(sweep, listed, table)
    words += column_warnings(sweep, table)
    record = {
        "settings": sweep.model_dump(mode="json", exclude={"batch_size", "points"}),
        "point_axes": point_axes,
        "closing_words": words,
    }
    if isinstance(sweep.points, Chain):
        record["chain"] = sweep.points.resolved()
    store.write_table(path, table, record)
    if "ok" not in table["status"]:
        raise EmptyResultError(f"no point of sweep {sweep.name!r} has an answer; see {path}")
    return "\n".join(words)
