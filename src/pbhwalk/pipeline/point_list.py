"""A sweep's `points`: settings row by row, from a list or from a file such as an MCMC chain."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.layout import PointList, Row
from pbhwalk.pipeline.plain import plain
from pbhwalk.pipeline.setting_keys import is_key, is_logarithm, likely_key
from pbhwalk.pipeline.user_files import map_paths, takes_path
from pbhwalk.tables.numerals import Numerals
from pbhwalk.tables.records import read_records
from pbhwalk.yaml_text import parse_yaml


def read_points(points: str | list[Row], carry: Collection[str], folder: Path) -> PointList:
    """``carry`` names columns that are no settings, whatever they look like."""
    if isinstance(points, str):
        return _from_file(Path(points).expanduser(), carry, folder)
    names = list(dict.fromkeys(name for row in points for name in row))
    keys = _keys_among(names, map(tuple, points), carry, "points")
    return PointList(
        keys,
        [{key: plain(row[key], key) for key in keys if key in row} for row in points],
        {name: [row.get(name) for row in points] for name in names if name not in keys},
        [f"point {number}" for number in range(1, len(points) + 1)],
    )


def _keys_among(
    names: Sequence[str], rows: Iterable[tuple[str, ...]], carry: Collection[str], source: str
) -> list[str]:
    """The names that are settings. One that only looks like one would be ignored in silence.

    It may stand beside that setting, if each of the ``rows`` that has the one has the other.
    """
    keys, kinds = [name for name in names if is_key(name) and name not in carry], set(rows)
    for name in names:
        meant = None if name in keys or name in carry else likely_key(name)
        if meant and any(name in kind and meant not in kind for kind in kinds):
            convert = " Give its value, not its logarithm." * is_logarithm(name)
            raise PbhwalkError(
                f"{source}: {name!r} is no setting; did you mean {meant}?{convert} If it is only "
                "to be carried to the summary, list it under `carry`"
            )
    if not keys:
        raise PbhwalkError(
            f"{source}: no column is a setting; head each with its dotted key, such as "
            "spectrum.amplitude"
        )
    return keys


def _from_file(named: Path, carry: Collection[str], folder: Path) -> PointList:
    path = folder / named
    names, lines = read_records(path, is_key)
    filled = (tuple(compress(names, cells)) for cells in lines.values())
    keys = _keys_among(names, filled, carry, str(path))
    if not lines:
        raise PbhwalkError(f"{path}: it has a header and no rows; add a row for each point")
    numerals, places = Numerals(None), [f"{path}, line {line}" for line in lines]

    def value(key: str, cell: str, line: int) -> Any:
        if cell[0] in "{[" or cell == "null":
            found = plain(parse_yaml(cell, f"{path}, line {line}: {key}"), key)
        elif not takes_path(key) and not cell.isdecimal() and cell[-1].isdigit():
            number = numerals.read(cell, line)
            found = plain(cell if number is None else number, key)
        else:
            found = plain(cell, key)
        return map_paths(found, lambda file: str(named.parent / Path(file).expanduser()), key)

    columns = {name: column for column, name in enumerate(names)}
    rows = [
        {key: value(key, cell, line) for key in keys if (cell := cells[columns[key]])}
        for line, cells in lines.items()
    ]
    if unclear := numerals.unclear():
        raise PbhwalkError(
            f"{path}, line {unclear[0]}: the mark in {unclear[1]!r} could be decimal or separate "
            "thousands; save the file with decimal points and no grouping"
        )
    carried = {
        name: [cells[column] for cells in lines.values()]
        for name, column in columns.items()
        if name not in keys
    }
    return PointList(keys, rows, carried, places)
