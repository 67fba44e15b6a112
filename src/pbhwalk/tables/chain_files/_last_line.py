"""Tell a last line that was cut short from one that only lacks its newline.

A sampler that is still running may have written `2.5e+0` of `2.5e+07`, which reads as a number all
the same. But a program writes a whole column in one format, so a last cell that is only the start
of that format was cut. Numbers typed by hand show no such format, and are left alone.
"""

import re
from typing import NamedTuple

from pbhwalk.tables.numerals import to_number

_NUMBER = re.compile(r"[+-]?(\d*)[.,]?(\d*)(?:[ed]([+-]?\d+))?", re.IGNORECASE)
_COMPARED = 100
"""The number of rows before the last that are compared to learn a column's format."""
_MACHINE_DECIMALS = 4
"""A column whose numbers all have at least this many decimals was written by a program."""
_AMPLE_DECIMALS = 10
"""A number with this many decimals is accurate enough even if it was cut short."""
_SHORTEST_SPREAD = 4
"""The most by which the lengths of floats, each in its shortest form, usually differ."""


class _Digits(NamedTuple):
    whole: str
    decimals: str
    exponent: str


def _digits(cell: str) -> _Digits | None:
    match = _NUMBER.fullmatch(cell)
    return _Digits(*match.groups("")) if match and to_number(cell) is not None else None


def is_unfinished(rows: list[list[str]], width: int) -> bool:
    """Whether the last of ``rows``, which should have ``width`` cells, was cut short."""
    *earlier, last = rows[-_COMPARED - 1 :]
    if not earlier or len(last) < min(width, *map(len, earlier)):
        return bool(earlier)
    column = min(len(last), *map(len, earlier)) - 1
    others = [_digits(row[column]) for row in earlier]
    if not all(others) or any(last[column + 1 :]):
        return False
    if (cell := _digits(last[column])) is None:  # such as `2.5e+`, a lone sign, or nothing
        return bool(re.fullmatch(r"[+-]?\.?|[+-]?[\d.]+[ed][+-]?", last[column], re.IGNORECASE))
    return _starts_their_format(cell, [other for other in others if other])


def _starts_their_format(cell: _Digits, others: list[_Digits]) -> bool:
    exponents = [other.exponent for other in others if other.exponent]
    padded = bool(exponents) and all(re.fullmatch(r"[+-]\d\d+", each) for each in exponents)
    if cell.exponent:
        starts = {"+0", "-0", *(each[:2] for each in exponents)}
        return padded and cell.exponent in starts
    decimals = [len(other.decimals) for other in others]
    if len(exponents) == len(others):  # then it may be a mantissa
        alike = len(cell.whole) == 1 and (cell.whole == "0") == (others[-1].whole == "0")
        return padded and alike and len(cell.decimals) <= max(decimals)
    least = min(decimals) - (0 if len(set(decimals)) == 1 else _SHORTEST_SPREAD)
    return (
        len(others) > 1
        and least >= _MACHINE_DECIMALS
        and len(cell.decimals) < min(least, _AMPLE_DECIMALS)
    )
