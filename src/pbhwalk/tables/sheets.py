"""Open a text, .npy or .npz file as a sheet: named or numbered columns, not yet chosen."""

import csv
import re
import zipfile
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pbhwalk.arrays import Array
from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.numerals import GROUPED, to_number
from pbhwalk.tables.text import MAX_BYTES, check_file, read_text

MAX_ROWS = 2_000_000
_COMMENT = re.compile(r"#|!|//|^\s*%")
_FILLER = ' \t,;"|\f'

Line = tuple[int, str]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table whose columns can be read on demand."""

    width: int
    names: list[str]
    """One for each column, or empty if the file has no header."""
    read: Callable[[tuple[int, int]], tuple[Array, Array, Array]]
    """Two columns by index, and the line (or row) number of each value."""
    unit: str = "line"


def open_sheet(path: Path, decimal: str | None) -> Sheet:
    """Recognise the file's form from its content."""
    check_file(path)
    try:
        with path.open("rb") as file:
            magic = file.read(6)
    except OSError as error:
        raise PbhwalkError(f"{path}: {error.strerror}; check its permissions") from None
    if magic == b"\x93NUMPY" or magic.startswith(b"PK\x03\x04"):
        return _numpy_sheet(path)
    text = read_text(path)
    _check_rows(path, text.count("\n") - 1000)  # allowing for a header and comments
    return _text_sheet(path, text, decimal)


def _check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise PbhwalkError(f"{path}: more than the limit of {MAX_ROWS:,} rows; thin it out")


def _numpy_sheet(path: Path) -> Sheet:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError("too large")
            with np.load(path, allow_pickle=False) as stored:
                arrays = {name: stored[name] for name in stored if stored[name].size > 1}
        else:
            arrays = {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        if len(arrays) == 1:
            (table,) = arrays.values()
            if table.dtype.names:
                arrays = {name: table[name] for name in table.dtype.names}
        kinds = {values.dtype.kind for values in arrays.values()}
    except Exception:  # NumPy and zipfile raise a dozen types for damaged files
        kinds = set()
    if not kinds or not kinds <= set("fiu"):
        raise PbhwalkError(
            f"{path}: not a NumPy file of plain real arrays under {MAX_BYTES // 10**6} MB (pickled "
            "objects and spreadsheets are never loaded); save it as text or with numpy.savez"
        )
    names, columns = list(arrays), list(arrays.values())
    if len(columns) == 1 and columns[0].ndim == 2:
        table = columns[0]
        names, columns = [], list(table.T if table.shape[0] >= table.shape[1] else table)

    def read(chosen: tuple[int, int]) -> tuple[Array, Array, Array]:
        first, second = (np.squeeze(columns[index]) for index in chosen)
        if first.ndim != 1 or first.shape != second.shape:
            shapes = f"{first.shape} and {second.shape}"
            raise PbhwalkError(f"{path}: arrays of shapes {shapes}; choose two of one length")
        _check_rows(path, len(first))
        return np.array(first, float), np.array(second, float), np.arange(1, len(first) + 1)

    return Sheet(len(columns), names, read, "row")


def _lines(text: str) -> Iterator[Line]:
    return enumerate((match.group() for match in re.finditer(r"(?m)^.*", text)), 1)


def _mathematica_rows(text: str) -> Iterator[Line]:
    """Each innermost {…} as a row, with the line on which it starts."""
    line, seen = 1, 0
    for match in re.finditer(r"\{([^{}]*)\}", text):
        line += text.count("\n", seen, match.start())
        seen = match.start()
        yield line, match.group(1).replace("\\\n", "").replace("\n", " ")


def _content(lines: Iterator[Line]) -> Iterator[Line]:
    for number, line in lines:
        if comment := _COMMENT.search(line):
            line = line[: comment.start()]
        if line.strip(_FILLER):
            yield number, line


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
        for delimiter in (";", "\t", "|", None, ","):
            if delimiter is None and re.search(r',\s|\s,|",|,"', line):
                continue
            numeric = _numeric(line, delimiter)
            repeats = any(
                _numeric(next_, delimiter) == numeric for _, next_ in head[index + 1 :][:1]
            )
            if sum(numeric) >= 2 and (all(numeric) or repeats):
                return index, None if delimiter == "\t" and all(numeric) else delimiter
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


def _text_sheet(path: Path, text: str, decimal: str | None) -> Sheet:
    if "(*" in text:
        text = re.sub(r"(?s)\(\*.*?\*\)", lambda match: "\n" * match.group().count("\n"), text)
    braces = re.search(r"(?m)^\s*(\w+\s*=\s*)?\{\s*[{\d.+-]", text[:100_000])
    if braces:
        text = re.sub(r"(?m)^\s*#.*", lambda match: "\n" * match.group().count("\n"), text)
        if text.count("{") != text.count("}"):
            raise PbhwalkError(
                f"{path}: its braces do not match, so it is cut short; export it again"
            )
    lines = _content(_mathematica_rows(text) if braces else _lines(text))
    head = list(islice(lines, 200))
    found = _first_row(head)
    if found is None:
        raise PbhwalkError(
            f"{path}: no rows of two or more numbers were found; is it the right file?"
        )
    start, delimiter = found
    first_number, first_line = head[start]
    width = len(_split(first_line, delimiter))

    above = [line for _, line in head[:start]][-2:][::-1]
    if above and any(
        re.search(r"\d[.,eE]", cell) and to_number(cell) is not None
        for cell in _split(above[0], delimiter)[:1] + _split(above[0], delimiter)[1:width]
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
        return _read_rows(path, rows, delimiter, width, chosen, decimal)

    return Sheet(width, names, read)


def _read_rows(
    path: Path,
    rows: Iterator[Line],
    delimiter: str | None,
    width: int,
    chosen: tuple[int, int],
    decimal: str | None,
) -> tuple[Array, Array, Array]:
    values, numbers = array("d"), array("q")
    seen: dict[str, Line] = {}  # the first cell with a point, a decimal comma, or a doubtful comma
    for number, line in rows:
        cells = _split(line, delimiter)
        if len(cells) != width and (delimiter is None or not max(chosen) < len(cells) < width):
            raise PbhwalkError(
                f"{path}, line {number}: {len(cells)} values where the first row has {width}; "
                "mend the line, or start it with #"
            )
        for index in chosen:
            cell = cells[index]
            if decimal == "," and "." in cell:
                cell = cell.replace(".", "") if re.match(r"\s*\d+(\.\d{3})+(,|$)", cell) else "?"
            if "," in cell:
                grouped = GROUPED.fullmatch(cell.strip())
                if decimal == ".":
                    cell = cell.replace(",", "") if grouped else "?"
                seen.setdefault("doubtful" if grouped else "comma", (number, cell))
            elif "point" not in seen and "." in cell:
                seen["point"] = number, cell
            value = to_number(cell)
            if value is None:
                raise PbhwalkError(
                    f"{path}, line {number}: {cells[index].strip()[:40]!r} is not a number; mend "
                    "it (with no thousands marks, or with `decimal` set), or start the line with #"
                )
            values.append(value)
        numbers.append(number)
    unclear = seen.get("doubtful") if "comma" not in seen else seen.get("point")
    if unclear and decimal is None:
        raise PbhwalkError(
            f"{path}, line {unclear[0]}: the mark in {unclear[1].strip()!r} could be decimal or "
            "separate thousands; set `decimal: ','` or `decimal: '.'`"
        )
    _check_rows(path, len(numbers))
    return np.array(values[0::2]), np.array(values[1::2]), np.array(numbers)
