"""Numbers as Fortran, Mathematica and spreadsheets spell them."""

import re

_NUMBER = re.compile(
    r"""([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:`+[\d.]*)?         # digits, and a precision mark
        (?: (?:[edq]|\*\^|\s*[*x×]\s*10\^\(?)([+-]?\d+)\)?  # 1d-3, 1*^-3, 1*10^-3
          | ([+-]\d{3})                                     # Fortran's 1.0-100
          | /([1-9]\d*) )?                                  # Mathematica's 1/1000""",
    re.VERBOSE | re.IGNORECASE,
)
_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([.,]\d*)?") for mark in ",. "
}


def _plain(cell: str, mark: str) -> str | None:
    """The cell without ``mark``, if that could be separating its thousands."""
    match = _THOUSANDS[mark].fullmatch(cell)
    return cell.replace(mark, "") if match and mark not in (match[2] or "") else None


def _ungrouped(cell: str) -> str:
    """Drop thousands marks that can be nothing else: 1 000, 1,000.5 and 1.000,5."""
    both = "," in cell and "." in cell
    return _plain(cell, " ") or (both and (_plain(cell, ",") or _plain(cell, "."))) or cell


def to_number(cell: str) -> float | None:
    """The cell's value, or None if it is no number. A lone comma is a decimal mark."""
    try:
        return float(cell)
    except ValueError:
        match = _NUMBER.fullmatch(_ungrouped(cell.strip().strip("'")))
    if not match:
        return None
    digits, exponent, bare_exponent, denominator = match.groups()
    value = float(f"{digits.replace(',', '.')}e{exponent or bare_exponent or 0}")
    return value / float(denominator or 1)


class Numerals:
    """Reads one file's cells, and notes whether its commas and points leave any doubt."""

    def __init__(self, decimal: str | None) -> None:
        self._grouping = {".": ",", ",": ".", None: None}[decimal]
        self._first: dict[str, tuple[int, str]] = {}

    def read(self, cell: str, line: int) -> float | None:
        if self._grouping:
            plain = _plain(cell.strip(), self._grouping) if self._grouping in cell else cell
            return to_number(plain or "")
        if "," in cell:
            plain = _ungrouped(cell.strip())
            kind = "point" if "," not in plain else "doubt" if _plain(plain, ",") else "comma"
            self._first.setdefault(kind, (line, cell))
        elif "point" not in self._first and "." in cell:
            self._first["point"] = line, cell
        return to_number(cell)

    def unclear(self) -> tuple[int, str] | None:
        """The first line and cell that could be read in two ways."""
        return self._first.get("point" if "comma" in self._first else "doubt")
