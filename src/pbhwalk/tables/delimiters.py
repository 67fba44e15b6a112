"""What separates the cells of a line of text, be they names or numbers. None stands for spaces."""

import csv
import re

_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_COMMA_BETWEEN_CELLS = re.compile(r',\s|\s,|",|,"')


def delimiters(line: str) -> list[str | None]:
    """The delimiters that the line may have, the likeliest first.

    The marks outside quotes go by how often they occur. A comma between digits may be a decimal
    mark, so it is tried only after spaces.
    """
    bare = _DECIMAL_COMMA.sub("", _QUOTED.sub("x", line))
    marks = sorted((mark for mark in ";\t|," if mark in bare), key=bare.count, reverse=True)
    if marks[:1] == [";"]:
        return [";"]
    spaces = [] if _COMMA_BETWEEN_CELLS.search(line) else [None]
    return [*dict.fromkeys([*marks, *spaces, ","])]


def split(line: str, delimiter: str | None) -> list[str]:
    """The line's cells, of which a quoted one may hold the delimiter."""
    if '"' not in line:
        return line.split(delimiter)
    line = line if delimiter else line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:  # a cell too long to be a number or a name
        return [line]
