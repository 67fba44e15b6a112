"""A text file as a sheet: find its first row of numbers and its separator."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.delimiters import delimiters, split
from pbhwalk.tables.labels import quantity
from pbhwalk.tables.numerals import Numerals, to_number
from pbhwalk.tables.sheet import Sheet, check_rows
from pbhwalk.tables.text import WrongKindError, read_text

_COMMENT = re.compile(r"#|!|//|^\s*%")
SPREADSHEET_ERROR = re.compile(r"#(DIV/0|VALUE|REF|NUM|NULL)!|#NAME\?|#N/A\b")
"""A spoilt cell, which must not hide its row as a comment would."""
_TITLE_WORD = re.compile(r"(?!(null|none|missing|error)\b)[^\W\d]{3}\D*", re.IGNORECASE)
_FILLER = ' \t,;"|\f'
_HEAD = 200
"""The numbers must start within this many lines, comments apart."""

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
    if "(*" in text:  # Mathematica's comment, unless it is within one of another kind
        text = re.sub(
            r"(?ms)(?:#|^ *[%!])[^\n]*|\(\*.*?\*\)",
            lambda found: "\n" * found[0].count("\n") if found[0][0] == "(" else found[0],
            text,
        )
    if not re.search(r"(?m)^ *(\w+ *= *)?\{\s*[{\d.+-]", text[:100_000]):
        return _lines(text)
    text = re.sub(r"(?m)^ *#.*", "", text)
    if text.count("{") != text.count("}"):
        raise PbhwalkError(f"{path}: its braces do not match, so it is cut short; export it again")
    check_rows(path, text.count("{") - 1)
    return _mathematica_rows(text)


def _content(lines: Iterator[Line]) -> Iterator[Line]:
    for number, line in lines:
        if _COMMENT.search(line):
            line = _COMMENT.split(SPREADSHEET_ERROR.sub("ERROR", line), maxsplit=1)[0]
        if line.strip(_FILLER):
            yield number, line.rstrip("; \t")


def _split(line: str, delimiter: str | None) -> list[str]:
    cells = split(line, delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _numeric(line: str, delimiter: str | None) -> list[bool]:
    return [to_number(cell) is not None for cell in _split(line, delimiter)]


def _is_labelled_row(numeric: list[bool], below: Iterator[list[bool]]) -> bool:
    """Whether a line of words and numbers starts a table with a column of text, or is a title."""
    if next(below, None) != numeric:
        return False
    return numeric[0] or not any(all(row) and 2 <= len(row) != len(numeric) for row in below)


def _first_row(head: list[Line]) -> tuple[int, str | None] | None:
    """Which of the lines starts the numbers, and what separates its cells."""
    for index, (_, line) in enumerate(head):
        for delimiter in delimiters(line):
            numeric = _numeric(line, delimiter)
            below = (_numeric(other, delimiter) for _, other in head[index + 1 :])
            if sum(numeric) >= 2 and (all(numeric) or _is_labelled_row(numeric, below)):
                aligned = delimiter == "\t" and len(line.split()) == sum(numeric)
                return index, None if aligned else delimiter
    return None


def _is_damaged_row(line: str, delimiter: str | None, width: int) -> bool:
    """Whether the line above the numbers is a spoilt first row, not a title like "Figure 3.2"."""
    cells = _split(line, delimiter)
    numbers = [cell for cell in cells if to_number(cell) is not None]
    if len(cells) > 2 and numbers[:2] == cells[:2]:
        return True
    if not any(re.search(r"\d[.,eE]", cell) for cell in numbers):
        return False
    if len(cells) > width:  # a stray word among a full row's numbers
        return len(numbers) == width == len(cells) - 1
    return not _TITLE_WORD.fullmatch(cells[0].strip())


def is_mostly_words(path: Path) -> bool:
    """Whether the file is text of which few lines, comments apart, start with a number."""
    lines = [line for _, line in islice(_content(_lines(read_text(path))), _HEAD)]
    numeric = sum(bool(re.match(r'[\s"{|]*[+-]?[.,]?\d', line)) for line in lines)
    return 2 * numeric < len(lines)


def text_sheet(path: Path, decimal: str | None) -> Sheet:
    text = read_text(path)
    check_rows(path, text.count("\n") - 1000)  # allowing for a header and comments
    head = list(islice(_content(_rows(path, text)), _HEAD))
    found = _first_row(head)
    if found is None:
        raise WrongKindError(
            path, "no rows of two or more numbers were found", "is it the right file?"
        )
    start, delimiter = found
    first_number, first_line = head[start]
    width = len(_split(first_line, delimiter))
    if start and _is_damaged_row(head[start - 1][1], delimiter, width):
        raise PbhwalkError(
            f"{path}, line {head[start - 1][0]}: neither a header nor a full row of numbers; "
            "mend it, or start it with #"
        )
    preamble = [line for _, line in islice(_lines(text), first_number - 1)]
    above = {line for _, line in head[:start]}  # joined files repeat their header

    def read(chosen: tuple[int, int]) -> tuple[Array, Array, Array]:
        lines = islice(_content(_rows(path, text)), start, None)
        rows = (row for row in lines if row[1] not in above)
        values, numbers = _read_rows(path, rows, delimiter, width, chosen, Numerals(decimal))
        return values[:, 0], values[:, 1], numbers

    transposed = None
    if len(head) < _HEAD and 2 <= len(head) - start < width:
        transposed = _transposed(path, head[start:], delimiter, decimal, preamble)
    return Sheet(width, [], read, preamble=preamble, transposed=transposed)


def _transposed(
    path: Path, lines: list[Line], delimiter: str | None, decimal: str | None, preamble: list[str]
) -> Sheet:
    """A sheet whose columns are ``lines``, each of which may start with its name."""
    rows = [_split(line, delimiter) for _, line in lines]
    starts = [row[0].strip() if row else "" for row in rows]
    named = len(set(starts)) == len(rows) and all(to_number(cell) is None for cell in starts)
    named = named and any(map(quantity, starts))

    def read(chosen: tuple[int, int]) -> tuple[Array, Array, Array]:
        numerals, width = Numerals(decimal), len(rows[0])
        check_rows(path, width)
        first, second = (
            _read_rows(path, iter([lines[i]]), delimiter, width, range(named, width), numerals)
            for i in chosen
        )
        return first[0][0], second[0][0], np.arange(1, width + 1 - named)

    return Sheet(len(rows), starts if named else [], read, "point", "row", preamble)


def _read_rows(
    path: Path,
    rows: Iterator[Line],
    delimiter: str | None,
    width: int,
    chosen: Sequence[int],
    numerals: Numerals,
) -> tuple[Array, Array]:
    """The ``chosen`` cells of each row, and each row's line number."""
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
    return np.array(values).reshape(-1, len(chosen)), np.array(numbers)
