"""A text file of named columns, such as a chain of settings, with its cells left as text."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.text import read_text
from pbhwalk.tables.text_sheet import SPREADSHEET_ERROR

_HEAD = 200
"""The header must stand within this many lines."""
_FILLER = ' \t,;"\f\n'


class Records(NamedTuple):
    names: list[str]
    rows: dict[int, list[str]]
    """The cells of each row, by the number of its line."""


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith("#")


def _delimiter(header: str) -> str:
    """The commonest mark outside quotes; else spaces, if there are several names."""
    bare = re.sub(r'"[^"]*"', "x", header.strip())
    mark = max("\t;,|", key=bare.count)
    if mark == "\t" and "  " in bare:  # aligned by eye, with both
        return " "
    return mark if mark in bare else " " if " " in bare else ","


def _rows(lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    for cells in reader:
        if any(delimiter in cell.strip().partition("\n")[2] for cell in cells):
            raise csv.Error(f"the row of line {line} runs on into the next ones")
        yield line, [cell.strip() for cell in cells]
        line = first + reader.line_num


def _names(line: str) -> tuple[list[str], str]:
    header = line.strip(" \n").lstrip("# ")
    delimiter = _delimiter(header)
    return next(_rows([header], delimiter, 1), (1, []))[1], delimiter


def _header(lines: list[str], is_known: Callable[[str], bool]) -> int:
    """The first line with a known name. A comment counts only if no other line has one."""
    filled = [index for index, line in enumerate(lines[:_HEAD]) if line.strip(_FILLER)]
    plain = [index for index in filled if not _is_comment(lines[index])]
    above = [index for index in filled if not plain or index < plain[0]]
    candidates = [*plain, *reversed(above)]
    known = (index for index in candidates if any(map(is_known, _names(lines[index])[0])))
    return next(known, candidates[0])


def read_records(path: Path, is_known: Callable[[str], bool]) -> Records:
    """The file's columns. ``is_known`` says which names tell its header from a title."""
    lines = re.findall(r"[^\n]*\n", read_text(path) + "\n")
    if not "".join(lines[:_HEAD]).strip(_FILLER):
        raise PbhwalkError(f"{path}: it is empty; give it a header, and a row for each point")
    try:
        start = _header(lines, is_known)
        names, delimiter = _names(lines[start])
        # A comment may hold a stray quote, and joined files repeat their header.
        body = [
            "\n" if line == lines[start] or _is_remark(line) else line
            for line in lines[start + 1 :]
        ]
        rows = {line: cells for line, cells in _rows(body, delimiter, start + 2) if any(cells)}
    except csv.Error as error:
        raise PbhwalkError(f"{path}: not a table ({error}); is a quote left open?") from None
    return _squared(path, names, rows)


def _is_remark(line: str) -> bool:
    """Whether it is a comment, and no row that starts with a spoilt cell such as #N/A."""
    return _is_comment(line) and not SPREADSHEET_ERROR.match(line.lstrip(' \t"'))


def _squared(path: Path, names: list[str], rows: dict[int, list[str]]) -> Records:
    """Every row as wide as the header, and every column with a name of its own."""
    while names and not names[-1] and not any(any(r[len(names) - 1 :]) for r in rows.values()):
        names = names[:-1]
    for line, cells in rows.items():
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise PbhwalkError(
                f"{path}, line {line}: {len(cells)} values where the header has {len(names)} "
                "names; mend the line, or start it with #"
            )
    names = [name or f"unnamed {number}" for number, name in enumerate(names, 1)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise PbhwalkError(f"{path}: two columns are called {twice[0]!r}; rename one")
    return Records(names, {line: cells[: len(names)] for line, cells in rows.items()})
