"""Choose two columns of a sheet, by name or number, and say which."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from pbhwalk.errors import PbhwalkError, explained_by
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables import labels
from pbhwalk.tables.header import Recogniser, find_header
from pbhwalk.tables.numpy_sheet import numpy_sheet
from pbhwalk.tables.sheet import Sheet
from pbhwalk.tables.text import WrongKindError, read_bytes
from pbhwalk.tables.text_sheet import text_sheet

_MOST_COLUMNS = 20
"""A table wider than this, and four times as wide as it is long, must have been saved as rows."""


def _column(value: Any) -> int | str:
    if isinstance(value, str):
        value = int(value) if value.isdecimal() else value
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"should be a column's name, or its number counted from 1, not {value!r}")


Column = Annotated[int | str, PlainValidator(_column)]


@dataclass(frozen=True)
class Role:
    """What a reader wants one column for, such as k or P, and how it finds that column."""

    setting: str
    """The name of the setting with which the user chooses the column."""
    choice: int | str | None
    quantity: labels.Quantity
    suits: Recogniser | None = None
    """Recognises its label in place of ``quantity``, for a quantity that `labels` does not know."""
    presumed: bool = False
    """Whether, among many columns with no names, the first may serve with no warning."""


class Plausibility(IntEnum):
    """How well two columns of numbers suit their roles."""

    IMPOSSIBLE = 0
    UNUSUAL = 1
    TYPICAL = 2


Fit = Plausibility  # its name in 0.2.0
Judge = Callable[[Array, Array], Plausibility]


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
    places: tuple[str, str] = ("column 1", "column 2")
    prose: tuple[str, ...] = ()
    """The file's titles and opening comments."""

    def refuse(self, bad: Array, cause: str) -> None:
        """Raise, naming the first row that is ``bad``, if any is."""
        if bad.any():
            row = f"{self.unit} {self.numbers[bad.argmax()]}"
            with explained_by(self.warnings):
                raise PbhwalkError(f"{self.source}, {row}: {cause}")

    def origin(self, which: int) -> str:
        """Where the first (0) or second (1) column came from, as in "column 2 (P_zeta)"."""
        name = self.names[which]
        return f"{self.places[which]} ({name})" if name else self.places[which]

    def warn(self, text: str) -> "Pair":
        """The same columns, with one more warning."""
        return replace(self, warnings=(*self.warnings, f"{Path(self.source).name}: {text}"))

    def check_logarithms(self, logged: tuple[bool, bool], keys: tuple[str, str]) -> None:
        """Refuse a column whose name announces a logarithm that the settings ``keys`` do not."""
        for name, is_logged, key in zip(self.names, logged, keys, strict=True):
            kind = labels.logarithm(name)
            if kind == "ln" or (kind and not is_logged):
                raise PbhwalkError(
                    f"{self.source}: the column {name!r} seems to hold a logarithm; for base 10 "
                    f"set `{key}: true`, and for another base convert it"
                )


def read_pair(
    path: Path,
    roles: tuple[Role, Role],
    decimal: str | None = None,
    judge: Judge = lambda first, second: Plausibility.TYPICAL,
) -> Pair:
    """Unchosen columns are found by their headers, or else are the first two.

    ``judge`` decides between rows and columns, and checks a header that reverses the usual order.
    """
    binary = read_bytes(path, 6).startswith((b"\x93NUMPY", b"PK\x03\x04"))
    sheet = _named(numpy_sheet(path) if binary else text_sheet(path, decimal), roles)
    if sheet.width < 2:
        raise WrongKindError(path, "it holds one column", "two are needed")
    if sheet.transposed is None or sheet.names:
        return _choose(path, sheet, roles, judge)
    return _rows_or_columns(path, sheet, _named(sheet.transposed, roles), roles, judge)


def _named(sheet: Sheet, roles: tuple[Role, Role]) -> Sheet:
    chosen = [role.choice for role in roles if isinstance(role.choice, str)]
    wanted = [role.suits for role in roles if role.suits]
    names, prose = find_header(sheet.preamble, sheet.width, chosen, wanted)
    return replace(sheet, names=sheet.names or names, preamble=prose)


def _rows_or_columns(
    path: Path, sheet: Sheet, turned: Sheet, roles: tuple[Role, Role], judge: Judge
) -> Pair:
    """Read a table that is wider than long, and has no header across it, the way it makes sense."""
    wide = sheet.width > max(_MOST_COLUMNS, 4 * turned.width)
    if wide or turned.names:
        rows = _choose(path, turned, roles, judge)
        if wide and np.ptp(rows.first) == 0:
            raise PbhwalkError(
                f"{path}, line {sheet.read((0, 1))[2][0]}: {sheet.width} values in a row, which "
                "are all equal; save the table with a line for each point"
            )
        return rows
    try:
        rows = _choose(path, turned, roles, judge)
    except PbhwalkError:
        return _choose(path, sheet, roles, judge)
    by_rows, by_columns = judge(rows.first, rows.second), judge(*sheet.read((0, 1))[:2])
    if by_rows > by_columns:
        return rows
    columns = _choose(path, sheet, roles, judge)
    if by_rows < by_columns or by_rows == Plausibility.IMPOSSIBLE or roles[1].choice is not None:
        return columns
    pair = min(columns, rows, key=_largest_step)
    return pair.warn("it could be read by rows or by columns; give it a header to settle that")


def _largest_step(pair: Pair) -> float:
    """The largest change in the logarithm between neighbouring values.

    It is small along a curve, and large if the table was read across its quantities instead.
    """
    values = np.abs([pair.first, pair.second])
    return float(np.abs(np.diff(np.log(np.clip(values, 1e-300, 1e300)))).max())


def _choose(path: Path, sheet: Sheet, roles: tuple[Role, Role], judge: Judge) -> Pair:
    found = [_find(path, sheet, role) for role in roles]
    taken = [matches[0] if matches else None for matches in found]
    for which, role in enumerate(roles):  # the user's choice of a column outranks its name
        if role.choice is None and taken[which] == taken[1 - which]:
            taken[which] = None
    free = (index for index in range(sheet.width) if index not in taken)
    first, second = (next(free) if index is None else index for index in taken)
    if first == second:
        raise PbhwalkError(f"{path}: column {first + 1} cannot serve twice; choose two columns")
    x, y, numbers = sheet.read((first, second))
    pair = Pair(
        str(path),
        x,
        y,
        numbers,
        sheet.unit,
        (sheet.names[first], sheet.names[second]) if sheet.names else ("", ""),
        places=(f"{sheet.series} {first + 1}", f"{sheet.series} {second + 1}"),
        prose=tuple(sheet.preamble),
    )
    settings = " and ".join(f"`{role.setting}`" for role in roles if role.choice is None)
    if second < first and all(role.choice is None for role in roles):
        pair = _borne_out(pair, judge, settings)
    if sheet.width > 2 and any(len(matches) != 1 for matches in found):
        if not found[0] and len(x) > 2 and x[0] in (0, 1) and np.all(np.diff(x) == 1):
            raise PbhwalkError(f"{path}: {pair.places[0]} counts the rows; set {settings}")
        if roles[0].presumed and first == 0 and len(found[1]) == 1:
            return pair
        used = [pair.origin(which).removeprefix(f"{sheet.series} ") for which in (0, 1)]
        doubt = (
            f"{path.name} has {sheet.width} {sheet.series}s, and {used[0]} and {used[1]} were "
            f"used; set {settings} to confirm or change that"
        )
        pair = replace(pair, warnings=(*pair.warnings, doubt))
    return pair


def _borne_out(pair: Pair, judge: Judge, settings: str) -> Pair:
    """Check against the numbers a header that reverses the usual order of the columns."""
    as_named, as_usual = judge(pair.first, pair.second), judge(pair.second, pair.first)
    if as_named >= as_usual or as_usual < Plausibility.TYPICAL:
        return pair
    header = f"the header {pair.names[1]!r}, {pair.names[0]!r}"
    fix = f"mend it, or set {settings}"
    if as_named > Plausibility.IMPOSSIBLE:
        return pair.warn(f"{header} was followed, but the numbers suggest the other order; {fix}")
    usual = replace(
        pair, first=pair.second, second=pair.first, names=("", ""), places=pair.places[::-1]
    )
    return usual.warn(f"{header} was ignored, as the numbers fit only the other order; {fix}")


def _find(path: Path, sheet: Sheet, role: Role) -> list[int]:
    """The column that the user chose for ``role``, or else all whose names suit it."""
    if role.choice is None and role.suits:
        ranks = [*map(role.suits, sheet.names)]
        return [i for i, rank in enumerate(ranks) if rank and rank == max(ranks)]
    if role.choice is None:
        return [i for i, name in enumerate(sheet.names) if labels.quantity(name) == role.quantity]
    if isinstance(role.choice, int):
        matches = [role.choice - 1] * (role.choice <= sheet.width)
    else:
        matches = [i for i, name in enumerate(sheet.names) if name == role.choice]
    if len(matches) != 1:
        named = f", named {', '.join(sheet.names)}" if sheet.names else " and no header"
        raise PbhwalkError(
            f"{path}: `{role.setting}: {role.choice}` does not pick one column; the file has "
            f"{sheet.width} {sheet.series}s{named}"
        )
    return matches
