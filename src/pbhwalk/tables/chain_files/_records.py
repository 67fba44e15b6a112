"""A text file of named columns, such as a chain of settings, with its cells left as text."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.chain_files._last_line import is_unfinished
from pbhwalk.tables.delimiters import delimiters, split
from pbhwalk.tables.numerals import to_number
from pbhwalk.tables.text import read_text
from pbhwalk.tables.text_sheet import SPREADSHEET_ERROR

_HEAD = 200
"""The header must stand within this many lines, comments apart."""
_FILLER = ' \t,;"\f\n'
_MONTEPYTHON = "-LogLkl"
"""MontePython's header starts with this name, and leaves the weights before it unnamed."""
_LABELS = "labels"
"""Under its names, anesthetic writes a line of labels in LaTeX that starts with this word."""
_WEIGHTS = "weights"
"""The word that anesthetic writes alone on a third line, in the column of the weights."""


class Records(NamedTuple):
    names: list[str]
    rows: dict[int, list[str]]
    """The cells of each row, by the number of its line."""


class _Line(NamedTuple):
    """One of the first lines, split at its own delimiter."""

    number: int
    cells: list[str]
    delimiter: str | None

    @property
    def numeric(self) -> list[bool]:
        return [to_number(cell) is not None for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The line's number of cells, without any empty ones at its end."""
        return max((index for index, cell in enumerate(self.cells, 1) if cell), default=0)


def unnamed(number: int) -> str:
    """What a column with no name is called, counting from 1."""
    return f"unnamed {number}"


def read_records(
    path: Path,
    is_known: Callable[[str], bool],
    names_beside: Callable[[int], list[str] | None] = lambda width: None,
    warn: Callable[[str], None] = lambda warning: None,
) -> Records:
    """The file's columns. ``is_known`` says which names tell its header from a title.

    A file with no header asks ``names_beside`` for so many names. A last line that a sampler has
    not finished is left out, and ``warn`` is told.
    """
    lines = read_text(path).split("\n")
    if not any(line.strip(_FILLER) for line in lines):
        return Records([], {})
    names, start, delimiter = _header(lines, is_known, names_beside)
    header = lines[start - 1] if start else None  # joined files repeat it
    # A comment may hold a stray quote.
    body = ["" if line == header or _is_remark(line) else line for line in lines[start:]]
    try:
        rows = {line: cells for line, cells in _rows(body, delimiter, start + 1) if any(cells)}
    except csv.Error as error:
        raise PbhwalkError(f"{path}: not a table ({error}); is a quote left open?") from None
    if len(lines) in rows and is_unfinished(list(rows.values()), len(names)):  # it has no newline
        del rows[len(lines)]
        warn(
            f"{path}, line {len(lines)}: it looks unfinished, as if the file were still being "
            "written, and is left out; if it is whole, end it with a newline"
        )
    if delimiter is None and _has_bare_index(names, rows):
        names = ["", *names]
    return _one_header(_squared(path, names, rows))


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith("#")


def _is_remark(line: str) -> bool:
    """Whether the line is a comment, and not a row that starts with a spoilt cell such as #N/A."""
    return "#" in line and _is_comment(line) and not SPREADSHEET_ERROR.match(line.lstrip(' \t"'))


def _parsed(index: int, text: str) -> _Line:
    text = text.strip(" ").lstrip("# ")
    delimiter = next((mark for mark in delimiters(text) if len(split(text, mark)) > 1), ",")
    if delimiter == "\t" and re.search(r"  |\d +[\d+-]", text):  # aligned by eye, with both
        delimiter = None
    cells = [cell.strip() for cell in split(text, delimiter)]
    cells[0] = cells[0].lstrip("# ")  # a spreadsheet may have quoted the comment's mark
    cells = ["weight", "like", *cells[1:]] if cells[0] == _MONTEPYTHON else cells
    return _Line(index + 1, cells, delimiter)


def _is_sample(line: _Line, following: _Line | None) -> bool:
    """Whether the line is mostly numbers, or has numbers wherever the following line has them."""
    counting = [str(number) for number in range(len(line.numeric))]
    if len(counting) > 1 and [cell for cell in line.cells if cell] == counting:
        return False  # the names that pandas gives by default
    like_the_next = following is not None and line.numeric == following.numeric
    return any(line.numeric) and (2 * sum(line.numeric) > len(line.numeric) or like_the_next)


def _header(
    lines: list[str],
    is_known: Callable[[str], bool],
    names_beside: Callable[[int], list[str] | None],
) -> tuple[list[str], int, str | None]:
    """The columns' names, the number of lines above the rows, and the rows' delimiter."""
    filled = ((index, line) for index, line in enumerate(lines) if line.strip(_FILLER))
    uncommented = (_parsed(*each) for each in filled if not _is_remark(each[1]))
    head = list(islice(uncommented, _HEAD))
    for line in head:
        if any(map(is_known, line.cells)):
            return line.cells, line.number, line.delimiter

    above = enumerate(lines[: head[0].number - 1] if head else lines)
    comments = [_parsed(index, line) for index, line in above if line.strip(_FILLER + "#")][::-1]
    known = [line for line in comments if any(map(is_known, line.cells))]
    if not head:
        return [*known, *comments, _Line(0, [], None)][0].cells, len(lines), None
    pairs = zip(head, [*head[1:], None], strict=True)
    first = next((line for line, following in pairs if _is_sample(line, following)), head[0])
    for line in known:  # a comment is the header only if it has a name for each column
        if line.width in (head[0].width, first.width):
            fits = len(split(lines[head[0].number - 1], line.delimiter)) >= line.width
            return line.cells, line.number, line.delimiter if fits else head[0].delimiter
    if not any(first.numeric):
        return first.cells, first.number, first.delimiter
    for line in reversed(head[: head.index(first)]):
        if _LABELS in line.cells and line is not head[0]:
            continue
        if line.width == first.width and {line.delimiter, first.delimiter} != {None, ","}:
            return line.cells, line.number, first.delimiter
    named = [line.cells for line in comments if line.width == first.width and not any(line.numeric)]
    names = names_beside(first.width) or next(iter(named), [""] * first.width)
    return names, first.number - 1, first.delimiter


def _rows(lines: list[str], delimiter: str | None, first: int) -> Iterator[tuple[int, list[str]]]:
    """The cells of each of ``lines``, with its number. A quoted cell may span several."""
    if not any('"' in line for line in lines):  # as in every long chain, and much the faster
        for line, text in enumerate(lines, first):
            yield line, [*map(str.strip, text.split(delimiter))] if delimiter else text.split()
        return
    if delimiter is None:
        lines, delimiter = [line.replace("\t", " ").strip() for line in lines], " "
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    line = first
    for cells in reader:
        if any(delimiter in cell.strip().partition("\n")[2] for cell in cells):
            raise csv.Error(f"the row of line {line} runs on into the next ones")
        yield line, [cell.strip() for cell in cells]
        line = first + reader.line_num


def _has_bare_index(names: list[str], rows: dict[int, list[str]]) -> bool:
    """Whether each row starts with a number of its own that the header leaves out, as in pandas."""
    starts = {row[0] for row in rows.values() if len(row) == len(names) + 1 and row[0].isdecimal()}
    return len(starts) == len(rows) > 0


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
        del cells[len(names) :]
    names = [name or unnamed(number) for number, name in enumerate(names, 1)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise PbhwalkError(f"{path}: two columns are called {twice[0]!r}; rename one")
    return Records(names, rows)


def _one_header(records: Records) -> Records:
    """The table without anesthetic's two further lines of header, which fill the first's blanks."""
    names, rows = records
    for line, cells in list(islice(rows.items(), 2)):
        blanks = {cells[i]: i for i, name in enumerate(names) if name == unnamed(i + 1)}
        if _WEIGHTS in blanks:
            names[blanks[_WEIGHTS]] = _WEIGHTS
        if _WEIGHTS in blanks or _LABELS in blanks:
            del rows[line]
    return records
