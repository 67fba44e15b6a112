"""From a chain's cells to settings and weights."""

import difflib
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.freshness.digests import canonical
from pbhwalk.pipeline.freshness.user_files import map_paths, names_code, takes_text
from pbhwalk.pipeline.sweeps.chains.options import ChainColumn
from pbhwalk.pipeline.sweeps.chains.rows import ChainRows, Sample
from pbhwalk.tables.chain_files import montepython_scales
from pbhwalk.tables.numerals import Numerals
from pbhwalk.tables.spectrum_file import K_UNITS
from pbhwalk.yaml_text import parse_yaml

_WAVENUMBERS = ("spectrum.k_star", "spectrum.k_min", "spectrum.k_max")
_WEIGHT = re.compile(
    r"((?P<log10>log10)|(?P<ln>log|ln))?[ _-]?"
    r"(((importance|posterior|sample)[ _-]?)?weights?|wts?|(?(ln)w|mult(iplicity)?))",
    re.IGNORECASE,
)
_SCALE_IN_HEADER = re.compile(r"^[\d.]+(e[+-]\d+)?")
"""MontePython's header puts the inverse of a scale before the name, as in 1e+02omega_b."""
_LISTED = 12
"""The most names of columns that a message spells out."""


def some_names(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(names[:_LISTED]) + more


def column_name(key: str, source: ChainColumn, rows: ChainRows) -> str:
    """The name of the column that `columns` gives for ``key``, by name or by number."""
    names, where = rows.names, f"{rows.files[0].path}: columns.{key}"
    if source.unit and source.unit not in K_UNITS:
        raise PbhwalkError(f"{where}: unit {source.unit!r} is unknown; use {', '.join(K_UNITS)}")
    if source.unit and key not in _WAVENUMBERS:
        raise PbhwalkError(f"{where}: `unit` is only for {', '.join(_WAVENUMBERS)}; remove it")
    if isinstance(source.column, int):
        if source.column > len(names):
            raise PbhwalkError(f"{where}: there are only {len(names)} columns; count them from 1")
        return names[source.column - 1]
    for name in (source.column, source.column.rstrip("*"), f"{source.column}*"):
        if name in names:
            return name
    close = [name for name in names if name.casefold() == source.column.casefold()]
    close += difflib.get_close_matches(source.column, names, n=1)
    fix = f"did you mean {close[0]}?" if close else f"use a number, or one of {some_names(names)}"
    raise PbhwalkError(f"{where}: no column is called {source.column!r}; {fix}")


def weight_column(names: list[str]) -> ChainColumn | None:
    """The column that is called weight, or log_weight or the like, if there is one."""
    found = [match for match in map(_WEIGHT.fullmatch, names) if match]
    best = min(found, key=lambda match: match[0] != "weight", default=None)
    return best and ChainColumn(column=best[0], ln=bool(best["ln"]), log10=bool(best["log10"]))


class CellReader:
    """Reads a chain's columns, and notes whether its commas and points leave any doubt."""

    def __init__(self, warn: Callable[[str], None], folder: Path) -> None:
        """A path in a cell starts from its file's folder, and is returned from ``folder``."""
        self._warn, self._folder = warn, folder
        self._numerals: dict[Path, Numerals] = {}

    def _number(self, cell: str, sample: Sample) -> float | None:
        if (path := sample.file.path) not in self._numerals:
            self._numerals[path] = Numerals(None)
        return self._numerals[path].read(cell, sample.file.lines[sample.row])

    def require_clear_marks(self) -> None:
        for path, numerals in self._numerals.items():
            if unclear := numerals.unclear():
                raise PbhwalkError(
                    f"{path}, line {unclear[0]}: the mark in {unclear[1]!r} could be decimal or "
                    "separate thousands; save the file with decimal points and no grouping"
                )

    def weights(self, rows: ChainRows, name: str, source: ChainColumn) -> list[float]:
        """Each row's weight. Logarithms are taken relative to the largest, lest they overflow."""
        logarithmic, values = source.ln or source.log10, []
        for cell, sample in zip(rows.column(name), rows.samples, strict=True):
            value = self._number(cell, sample)
            if value is None or not (-math.inf if logarithmic else 0) <= value < math.inf:
                raise PbhwalkError(f"{sample.place}: {cell!r} is no weight; mend it")
            values.append(value)
        if logarithmic:
            base, largest = (10 if source.log10 else math.e), max(values)
            values = [base ** (value - largest) for value in values]
        if not sum(values) > 0:
            raise PbhwalkError(f"{rows.files[0].path}: every weight is zero; check the column")
        return values

    def settings(self, rows: ChainRows, key: str, name: str, source: ChainColumn) -> dict[int, Any]:
        """The value of ``key`` in each row, by index. A row whose cell is empty has none."""
        scales = montepython_scales(rows.files[0].path)
        scale = scales.get(name) or scales.get(_SCALE_IN_HEADER.sub("", name), 1.0)
        if math.isnan(scale):
            raise PbhwalkError(
                f"{rows.files[0].path}: the scale of {name} in MontePython's log.param cannot be "
                "read; write it there as a number"
            )
        if scale != 1:
            self._warn(f"{name} was multiplied by {scale:g}, its scale in MontePython's log.param")
        converts = source.log10 or source.ln or source.unit or scale != 1
        values, empty = {}, []
        for index, (cell, sample) in enumerate(zip(rows.column(name), rows.samples, strict=True)):
            if not cell:
                empty.append(sample)
                continue
            if converts:
                value = canonical(self._converted(cell, sample, source, scale), key)
            else:
                value = self._as_written(cell, sample, key)
            # The points are kept as JSON, which has neither NaN nor infinity.
            values[index] = (
                value if type(value) is not float or math.isfinite(value) else str(value)
            )
        if empty:
            more = f", and in {len(empty) - 1} more" * (len(empty) > 1)
            self._warn(f"{empty[0].place}: {name} is empty{more}, so {key} keeps the model's value")
        return values

    def _converted(self, cell: str, sample: Sample, source: ChainColumn, scale: float) -> float:
        number = self._number(cell, sample)
        if number is None:
            raise PbhwalkError(f"{sample.place}: {cell!r} is not a number; mend it")
        number *= scale
        try:
            number = 10**number if source.log10 else math.exp(number) if source.ln else number
        except OverflowError:
            raise PbhwalkError(
                f"{sample.place}: {cell} is too large for a logarithm; check `columns`"
            ) from None
        return number * K_UNITS[source.unit or "1/Mpc"]

    def _as_written(self, cell: str, sample: Sample, key: str) -> Any:
        if cell[0] in "{[" or cell == "null":
            value = canonical(parse_yaml(cell, f"{sample.place}: {key}"), key)
        elif not takes_text(key) and not cell.isdecimal() and cell[-1].isdigit():
            number = self._number(cell, sample)
            return canonical(cell if number is None else number, key)
        else:
            value = canonical(cell, key)
        if names_code(value, key):  # a chain may be anyone's, and parsing a model runs its code
            raise PbhwalkError(
                f"{sample.place}: {key} names Python code, which a file of points may never do; "
                "name the function in the sweep's `model` or `grid`"
            )
        beside = sample.file.path.parent
        if beside.is_relative_to(self._folder):
            beside = beside.relative_to(self._folder)
        return map_paths(value, lambda file: str(beside / Path(file).expanduser()), key)
