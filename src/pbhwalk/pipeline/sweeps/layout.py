"""What a sweep's axes and its `points` come to, once globs are matched and files are read."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

Row = dict[str, Any]
WEIGHT = "weight"
"""The carried column by which each point counts in the figure and the closing lines."""


@dataclass(frozen=True)
class PointList:
    """A sweep's `points`, row by row."""

    keys: list[str]
    rows: list[Row]
    """The settings of each point. One that it lacks keeps the model's value."""
    carried: dict[str, list[Any]]
    """The other columns, as they were given."""
    places: list[str] = field(default_factory=list)
    """Where each row stands, for messages."""
    notes: list[str] = field(default_factory=list)
    """How a chain was read, for the closing lines."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """Each of the ``listed`` points meets every combination of the values on the ``axes``."""

    axes: dict[str, list[Any]]
    listed: PointList | None

    def combinations(self) -> Iterator[Row]:
        """What each point sets. The last axis varies fastest, and the listed points slowest."""
        rows = self.listed.rows if self.listed else [{}]
        for row, *values in itertools.product(rows, *self.axes.values()):
            yield row | dict(zip(self.axes, values, strict=True))

    def record(self) -> dict[str, Any]:
        """All that the summary depends on, as JSON values."""
        return {"axes": self.axes, "listed": self.listed and vars(self.listed) | {"places": []}}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(record["axes"], record["listed"] and PointList(**record["listed"]))
