"""A table that is open, but whose columns are not yet chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array

MAX_ROWS = 1_500_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table whose columns can be read on demand."""

    width: int
    names: list[str]
    """The columns' names, if the format itself has them. A text file's are in `preamble`."""
    read: Callable[[tuple[int, int]], tuple[Array, Array, Array]]
    """Reads two columns by their indices, with the number of each value's line or row."""
    unit: str = "line"
    """What a message calls the place of a value: a line or a row."""
    series: str = "column"
    """What the file's user would call one of the columns."""
    preamble: Sequence[str] = ()
    """The titles, comments and header above the numbers."""
    transposed: "Sheet | None" = None
    """The same numbers with each line as a column, if there are fewer lines than columns."""


def check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise PbhwalkError(f"{path}: more than the limit of {MAX_ROWS:,} rows; thin it out")
