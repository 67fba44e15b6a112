"""Numbers as Fortran, Mathematica and spreadsheets spell them."""

import re

_NUMBER = re.compile(
    r"""([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:`+[\d.]*)?         # digits, and a precision mark
        (?: (?:[edq]|\*\^|\s*[*x×]\s*10\^\(?)([+-]?\d+)\)?  # 1d-3, 1*^-3, 1*10^-3
          | ([+-]\d{3})                                     # Fortran's 1.0-100
          | /([1-9]\d*) )?                                  # Mathematica's 1/1000""",
    re.VERBOSE | re.IGNORECASE,
)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
"""What a comma between thousands would look like."""


def to_number(cell: str) -> float | None:
    """The cell's value, or None if it is no number. A comma is a decimal mark."""
    try:
        return float(cell)
    except ValueError:
        match = _NUMBER.fullmatch(cell.strip().strip("'"))
    if not match:
        return None
    digits, exponent, bare_exponent, denominator = match.groups()
    value = float(f"{digits.replace(',', '.')}e{exponent or bare_exponent or 0}")
    return value / float(denominator or 1)
