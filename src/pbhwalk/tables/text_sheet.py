"""A text file as a sheet: find its first row of numbers, its separator and its header."""

import csv
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.numerals import Numerals, to_number
from pbhwalk.tables.sheet import Sheet, check_rows
from pbhwalk.tables.text import read_text

_COMMENT = re.compile(r"#|!|//|^\s*%")
_FILLER = ' \t,;"|\f'

Line = tuple[int, str]


def _lines(text: str) -> Iterator[Line]:
    return enumerate((match.group() for match in re.finditer(r"(?m)^.*", text)), 1)


def _mathematica_rows(text: str) -> Iterator[Line]:
    """Each innermost {…} as a row, with the line on which it starts."""
    line, seen = 1, 0
    for match in re.finditer(r"\{([^{}]*)\}", text):
        line += text.count("\n", seen, match.start())
        seen = match.start()
        yield line, match.group(1).replace("\\\n", "").replace("\n", " ")


def _rows(path: Path, text: str) -> Iterator[Line]:
    """The file's lines or, if it is a Mathematica list, its rows."""
    text = re.sub(r"(?s)\(\*.*?\*\)", lambda comment: "\n" * comment.group().count("\n"), text)
    if not re.search(r"(?m)^ *(\w+ *= *)?\{\s*[{\d.+-]", text[:100_000]):
        return _lines(text)
    text = re.sub(r"(?m)^ *#.*", "", text)
    if text.count("{") != text.count("}"):
        raise PbhwalkError(f"{path}: its braces do not match, so it is cut short; export it again")
    check_rows(path, text.count("{") - 1)
    return _mathematica_rows(text)


def _content(lines: Iterator[Line]) -> Iterator[Line]:
    for number, line in lines:
        if comment := _COMMENT.search(line):
            line = line[: comment.start()]
        if line.strip(_FILLER):
            yield number, line.rstrip("; \t")


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        line = line if delimiter else line.replace("\t", " ").strip()
        cells = next(
            csv.reader([line[:100_000]], delimiter=delimiter or " ", skipinitialspace=True)
        )
    else:
        cells = line.split(delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _numeric(line: str, delimiter: str | None) -> list[bool]:
    return [to_number(cell) is not None for cell in _split(line, delimiter)]


def _first_row(head: list[Line]) -> tuple[int, str | None] | None:
    """Which of the lines starts the numbers, and what separates its cells."""
    for index, (_, line) in enumerate(head):
        for delimiter in (";",) if ";" in line else ("\t", "|", None, ","):
            if delimiter is None and re.search(r',\s|\s,|",|,"', line):
                continue
            numeric = _numeric(line, delimiter)
            repeats = any(
                _numeric(next_, delimiter) == numeric for _, next_ in head[index + 1 :][:1]
            )
            if sum(numeric) >= 2 and (all(numeric) or repeats):
                aligned = delimiter == "\t" and len(line.split()) == sum(numeric)
                return index, None if aligned else delimiter
    return None


def _names(line: str, delimiter: str | None, width: int) -> list[str]:
    line = re.sub(
        r"^[\s#!%/]*(columns?\s*:)?" if _COMMENT.match(line.lstrip()) else "^", "", line, flags=re.I
    )
    spaced = re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])*", line)  # "k [1/Mpc]" is one name
    attempts = [_split(line, mark) for mark in (delimiter, "\t", ",") if mark]
    for cells in (*attempts, re.split(r"\s{2,}", line.strip()), spaced):
        if len(cells) == width:
            return [cell.strip().strip("\"'") for cell in cells]
    return []


def text_sheet(path: Path, decimal: str | None) -> Sheet:
    text = read_text(path)
    check_rows(path, text.count("\n") - 1000)  # allowing for a header and comments
    lines = _content(_rows(path, text))
    head = list(islice(lines, 200))
    found = _first_row(head)
    if found is None:
        raise PbhwalkError(
            f"{path}: no rows of two or more numbers were found; is it the right file?"
        )
    start, delimiter = found
    first_number, first_line = head[start]
    width = len(_split(first_line, delimiter))
    if width > max(20, 4 * (len(head) - start)) and len(head) < 200:
        raise PbhwalkError(
            f"{path}, line {first_number}: {width} values in a row, so it seems to be transposed; "
            "save it with a row for each point"
        )

    above = [line for _, line in head[:start]][-2:][::-1]
    if above and any(
        re.search(r"\d[.,eE]", cell) and to_number(cell) is not None
        for cell in _split(above[0], delimiter)
        if len(_split(above[0], delimiter)) <= width
    ):
        raise PbhwalkError(
            f"{path}, line {head[start - 1][0]}: neither a header nor a full row of numbers; "
            "mend it, or start it with #"
        )
    before = [
        line for _, line in islice(_lines(text), first_number - 1) if line.strip(_FILLER + "#-=")
    ]
    candidates = [line for line in above if not line.strip().startswith(("[", "("))] + before[-1:]
    names = next(filter(None, (_names(line, delimiter, width) for line in candidates)), [])

    def read(chosen: tuple[int, int]) -> tuple[Array, Array, Array]:
        rows = (row for row in chain(head[start:], lines) if row[1] not in above)
        return _read_rows(path, rows, delimiter, width, chosen, Numerals(decimal))

    return Sheet(width, names, read)


def _read_rows(
    path: Path,
    rows: Iterator[Line],
    delimiter: str | None,
    width: int,
    chosen: tuple[int, int],
    numerals: Numerals,
) -> tuple[Array, Array, Array]:
    values, numbers = array("d"), array("q")
    for number, line in rows:
        cells = _split(line, delimiter)
        # With a separator, empty cells after the chosen ones are harmless.
        if len(cells) != width and (delimiter is None or not max(chosen) < len(cells) < width):
            raise PbhwalkError(
                f"{path}, line {number}: {len(cells)} values where the first row has {width}; "
                "mend the line, or start it with #"
            )
        for index in chosen:
            value = numerals.read(cells[index], number)
            if value is None:
                raise PbhwalkError(
                    f"{path}, line {number}: {cells[index].strip()[:40]!r} is not a number; "
                    "mend it, or start the line with #"
                )
            values.append(value)
        numbers.append(number)
    if unclear := numerals.unclear():
        raise PbhwalkError(
            f"{path}, line {unclear[0]}: the mark in {unclear[1].strip()!r} could be decimal or "
            "separate thousands; set `decimal: ','` or `decimal: '.'`"
        )
    check_rows(path, len(numbers))
    return np.array(values[0::2]), np.array(values[1::2]), np.array(numbers)
