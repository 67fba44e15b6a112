"""Choose two columns of a sheet, by name or number, and never in silence."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.numpy_sheet import numpy_sheet
from pbhwalk.tables.sheet import Sheet
from pbhwalk.tables.text import read_bytes
from pbhwalk.tables.text_sheet import text_sheet


def _column(value: Any) -> int | str:
    if isinstance(value, str):
        value = int(value) if value.isdecimal() else value
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"should be a column's name, or its number counted from 1, not {value!r}")


Column = Annotated[int | str, PlainValidator(_column)]


@dataclass(frozen=True)
class Role:
    """What a column is wanted for."""

    setting: str
    """The key that chooses it."""
    choice: int | str | None
    usual_names: str
    """A regular expression for the start of its header."""


@dataclass(frozen=True, eq=False)
class Pair:
    """Two columns of a table, and where each row came from."""

    source: str
    first: Array
    second: Array
    numbers: Array
    unit: str = "line"
    names: tuple[str, str] = ("", "")
    warnings: tuple[str, ...] = ()

    def refuse(self, bad: Array, cause: str) -> None:
        """Raise, naming the first row that is ``bad``, if any is."""
        if bad.any():
            raise PbhwalkError(f"{self.source}, {self.unit} {self.numbers[bad.argmax()]}: {cause}")


def read_pair(path: Path, roles: tuple[Role, Role], decimal: str | None = None) -> Pair:
    """Unchosen columns are found by their headers, or else are the first two."""
    binary = read_bytes(path, 6).startswith((b"\x93NUMPY", b"PK\x03\x04"))
    sheet = numpy_sheet(path) if binary else text_sheet(path, decimal)
    if sheet.width < 2:
        raise PbhwalkError(f"{path}: it holds one column; two are needed")
    found = [_find(path, sheet, role) for role in roles]
    free = (index for index in range(sheet.width) if index not in found)
    first, second = (next(free) if index is None else index for index in found)
    settings = " and ".join(f"`{role.setting}`" for role in roles if role.choice is None)
    if first == second:
        raise PbhwalkError(f"{path}: column {first + 1} cannot serve twice; choose two columns")
    x, y, numbers = sheet.read((first, second))
    names = (sheet.names[first], sheet.names[second]) if sheet.names else ("", "")
    warnings = []
    if sheet.width > 2 and (roles[1].choice is None or found[0] is None):
        if found[0] is None and len(x) > 2 and x[0] in (0, 1) and np.all(np.diff(x) == 1):
            raise PbhwalkError(f"{path}: column {first + 1} counts the rows; set {settings}")
        used = [
            f"{i + 1} ({sheet.names[i]})" if sheet.names else f"{i + 1}" for i in (first, second)
        ]
        warnings.append(
            f"{path.name} has {sheet.width} columns, and {used[0]} and {used[1]} were used; "
            f"set {settings} to confirm or change that"
        )
    return Pair(str(path), x, y, numbers, sheet.unit, names, tuple(warnings))


def _find(path: Path, sheet: Sheet, role: Role) -> int | None:
    if role.choice is None:
        usual = [i for i, name in enumerate(sheet.names) if re.match(role.usual_names, name, re.I)]
        return usual[0] if usual else None
    if isinstance(role.choice, int):
        matches = [role.choice - 1] * (role.choice <= sheet.width)
    else:
        matches = [i for i, name in enumerate(sheet.names) if name == role.choice]
    if len(matches) != 1:
        named = f", named {', '.join(sheet.names)}" if sheet.names else " and no header"
        raise PbhwalkError(
            f"{path}: `{role.setting}: {role.choice}` does not pick one column; the file has "
            f"{sheet.width} columns{named}"
        )
    return matches[0]
