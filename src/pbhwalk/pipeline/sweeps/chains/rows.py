"""The rows of a chain that a sweep uses: those after the burn-in, or a sample of them by weight."""

import math
import random
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.chain_files import ChainFile, chain_paths, read_chain_file


class Sample(NamedTuple):
    """One row of one file."""

    file: ChainFile
    row: int

    @property
    def place(self) -> str:
        return self.file.place(self.row)


@dataclass(frozen=True)
class ChainRows:
    """Rows from files that all have the columns ``names``."""

    names: list[str]
    samples: list[Sample]
    files: list[ChainFile]

    def column(self, name: str) -> Iterator[str]:
        """Its cells, as text. The files need not have their columns in one order."""
        index = {id(file): file.names.index(name) for file in self.files}
        return (str(file.rows[row][index[id(file)]]) for file, row in self.samples)

    def drawn(self, weights: list[float], count: int) -> Self:
        """``count`` rows, each of equal weight, in the chain's order. A heavy row may recur.

        The total weight is cut into ``count`` equal parts, and one row is drawn from each. That
        scatters less than independent draws, and unlike taking every nth row it cannot fall into
        step with an ensemble's walkers. The seed is fixed, so a chain always gives the same rows.
        """
        totals, uniform = list(accumulate(weights)), random.Random(0).random
        marks = ((part + uniform()) / count * totals[-1] for part in range(count))
        chosen = [self.samples[bisect(totals, mark, hi=len(totals) - 1)] for mark in marks]
        return type(self)(self.names, chosen, self.files)


def read_rows(
    path: Path, burn_in: float, is_known: Callable[[str], bool], warn: Callable[[str], None]
) -> ChainRows:
    """The rows of the run at ``path``, less the share ``burn_in`` at the start of each file."""
    read = [read_chain_file(file, is_known, warn) for file in chain_paths(path)]
    files = [file for file in read if file.rows]
    if not files:
        cause = "it has a header and no rows" if read[0].names else "it is empty"
        raise PbhwalkError(f"{read[0].path}: {cause}; give it a header, and a row for each point")
    for file in read:
        if not file.rows:
            warn(f"{file.path}: it has no rows, and is left out")
        elif odd := set(file.names) ^ set(files[0].names):
            raise PbhwalkError(
                f"{file.path}: only one of it and {files[0].path.name} has the column "
                f"{min(odd)!r}; name the files of one run"
            )
    samples = [
        Sample(file, row)
        for file in files
        for row in range(math.floor(burn_in * len(file.rows) + 0.5), len(file.rows))
    ]
    if not samples:
        raise PbhwalkError(f"{path}: a burn_in of {burn_in:g} leaves no row; lower it")
    return ChainRows(files[0].names, samples, files)
