"""A column of a sweep's summary, ready to be drawn: a setting that varies, or a result."""

import ast
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import Term, digits_apart, number, setting, told_apart

MOST_LISTED = 12
"""The most points of a list that are named one by one; more are scattered."""
_WIDE = 15
"""Positive values that differ by this factor get a log axis."""
_MARGIN = 0.06
"""The share of its span that an axis adds at each end."""
_LEAST_SPAN = 0.01
"""A result's axis covers this share of its value, so that numerical noise is not magnified."""


class Limit(NamedTuple):
    """A value above which a result is ruled out, and the look of its line."""

    value: float
    label: str
    colour: str
    dashes: str


@dataclass(frozen=True, eq=False)
class Quantity:
    """A value for each row, or NaN. If it has ``names``, each value is an index into them."""

    term: Term
    values: Array
    log: bool = False
    names: tuple[str, ...] = ()

    @classmethod
    def named(cls, term: Term, codes: Sequence[float] | Array, names: Sequence[str]) -> Self:
        return cls(term, np.array(codes, dtype=float), names=tuple(names))

    @cached_property
    def at(self) -> Array:
        """Where each row lies on this quantity's axis, which is linear in the log if ``log``."""
        return np.log10(self.values) if self.log else self.values

    @cached_property
    def levels(self) -> Array:
        """The distinct places, ascending."""
        return np.unique(self.at[np.isfinite(self.at)])

    @cached_property
    def _digits(self) -> int:
        return digits_apart(10**self.levels if self.log else self.levels)

    def name(self, level: float) -> str:
        """The value at a place."""
        if self.names:
            return self.names[int(level)]
        return number(10**level if self.log else level, self._digits)

    def stating(self, level: float) -> str:
        """The value at a place, after the quantity's own name, as in "w = 0.5"."""
        name = self.name(level)
        return f"{self.term.symbol}: {name}" if self.names else self.term.stating(name)

    @property
    def ends(self) -> tuple[float, float]:
        """The first and last level, kept apart."""
        if self.names:
            return -0.5, len(self.names) - 0.5
        low, high = self.levels[[0, -1]]
        least = _LEAST_SPAN * (np.log10(np.e) if self.log else abs(high) or 1)
        spare = max(least - (high - low), 0) / 2
        return low - spare, high + spare

    @property
    def view(self) -> tuple[float, float]:
        """The limits of an axis."""
        low, high = self.ends
        margin = 0 if self.names else _MARGIN * (high - low)
        return low - margin, high + margin


def numbers(cells: Sequence[Any]) -> Array:
    """Cells of text or of numbers, with NaN for the empty."""
    return np.array([cell if text(cell) else np.nan for cell in cells], dtype=float)


def text(cell: Any) -> str:
    """A cell as the CSV has it, whether or not pandas has read it."""
    return "" if cell is None or cell != cell else str(cell)


def is_wide(values: Array) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() / _WIDE > values.min())


def _is_geometric(values: Array) -> bool:
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < 2 * levels[0]:
        return False
    return bool(np.allclose(steps := np.diff(np.log(levels)), steps[0], rtol=1e-3))


def value_of(key: str, cell: str) -> Any:
    """A setting from its cell: a number, a switch, a block, a list, or text."""
    if cell and not key.endswith("path"):
        for read in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError):
                return read(cell)
    return cell or None


def varied(key: str, cells: Sequence[Any], shape: object) -> Quantity:
    """The setting ``key``: numbers if all its cells are, and otherwise names.

    An empty cell stands for the model's own value. In a column of few values it becomes one more
    name, and in a column of many numbers it becomes NaN.
    """
    texts, term = [text(cell) for cell in cells], setting(key, shape)
    if not key.endswith("path"):
        with suppress(ValueError):
            values = numbers(texts)
            if not np.isinf(values).any() and (all(texts) or len(set(texts)) > MOST_LISTED):
                return Quantity(term, values, is_wide(values) or _is_geometric(values))
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(texts))}
    names = told_apart(key, [value_of(key, cell) for cell in codes], shape)
    return Quantity.named(Term(term.symbol), [codes[cell] for cell in texts], names)


def combined(quantities: Sequence[Quantity]) -> Quantity:
    """One quantity, whose names state each combination of the others."""
    places, codes = np.unique([each.at for each in quantities], axis=1, return_inverse=True)
    names = [
        "\n".join(each.stating(at) for each, at in zip(quantities, place, strict=True))
        for place in places.T
    ]
    return Quantity.named(Term(""), codes.ravel(), names)


def spread(items: Any, most: int) -> Any:
    """At most so many of an array's ``items``, evenly from the first to the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]
