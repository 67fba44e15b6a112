"""The rows of a chain that a sweep uses: those of its posterior, or a sample of them by weight."""

import math
import random
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.chain_files import ChainFile, chain_paths, read_chain_file
from pbhwalk.tables.chain_files._columns import count_lines
from pbhwalk.tables.chain_files._remarks import is_nested, outdated_rows
from pbhwalk.tables.numerals import to_number

MODEL_INDEX = "nmodel"
"""PTArcade's column whose nearest whole number says which model a row belongs to."""
_SPARE_LINES = 2
"""A run with this many lines for each row that is allowed has too many, whatever its comments."""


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
    notes: list[str] = field(default_factory=list)
    """Which rows were left out, and why, for the closing lines."""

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
        return replace(self, samples=chosen)


def read_rows(
    path: Path,
    burn_in: float,
    is_known: Callable[[str], bool],
    warn: Callable[[str], None],
    most: float = math.inf,
) -> ChainRows:
    """The rows of the run at ``path`` that sample its posterior, of which ``most`` are allowed.

    The share ``burn_in`` of each Markov chain is left out, after what its sampler leaves out.
    """
    notes: list[str] = []
    paths = chain_paths(path, notes.append)
    if most < math.inf:
        lines = sum(map(count_lines, paths)) * (1 - burn_in)
        if lines > _SPARE_LINES * most:
            raise _too_long(path, f"about {round(lines, -3):,.0f}", most)
    files = _of_one_run([read_chain_file(file, is_known, warn) for file in paths], warn)
    notes += [f"{len(files)} files"] * (len(files) > 1)
    samples = _settled(files, burn_in, notes.append)
    if not samples:
        cause = f"a burn_in of {burn_in:g} leaves no row; lower it"
        if all(outdated_rows(file)[0] == len(file.rows) for file in files):
            cause = f"every row is {outdated_rows(files[0])[1]}; let the run go on"
        raise PbhwalkError(f"{path}: {cause}")
    rows = ChainRows(files[0].names, samples, files, notes)
    rows = _of_the_signals_model(rows) if MODEL_INDEX in rows.names else rows
    if len(rows.samples) > most:
        raise _too_long(path, f"{len(rows.samples):,}", most)
    return rows


def _too_long(path: Path, count: str, most: float) -> PbhwalkError:
    return PbhwalkError(
        f"{path}: it has {count} rows after any burn-in, and the limit is {most:,}; draw some by "
        "weight, as with `samples: 1000`"
    )


def _of_one_run(read: list[ChainFile], warn: Callable[[str], None]) -> list[ChainFile]:
    """The files that have rows, all of which must have the same columns."""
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
    return files


def _settled(files: list[ChainFile], burn_in: float, note: Callable[[str], None]) -> list[Sample]:
    """Each file's rows after those that are out of date, and then after the burn-in."""
    samples: list[Sample] = []
    left_out: Counter[str] = Counter()
    nested = bool(burn_in) and any(map(is_nested, files))
    if nested:
        note("nested samples have no burn-in, so `burn_in` is not applied")
    for file in files:
        outdated, kind = outdated_rows(file)
        burnt = 0 if nested else math.floor(burn_in * (len(file.rows) - outdated) + 0.5)
        left_out.update({kind: outdated, "of burn-in": burnt})
        samples += (Sample(file, row) for row in range(outdated + burnt, len(file.rows)))
    for kind, count in (+left_out).items():
        note(f"{count:,} rows {kind} left out")
    return samples


def _of_the_signals_model(rows: ChainRows) -> ChainRows:
    """The rows of model 1, if PTArcade compared it with a model 0 that lacks the new signal.

    A run that compares nothing has the column too, and its only model is 0.
    """

    def has_signal(file: ChainFile, row: int) -> bool:
        cell = str(file.rows[row][file.names.index(MODEL_INDEX)])
        if (index := to_number(cell)) is None or not -0.5 <= index <= 1.5:
            raise PbhwalkError(
                f"{file.place(row)}: {MODEL_INDEX} is {cell!r}, which is neither of PTArcade's two "
                "models; keep only the rows of the model with this spectrum, without that column"
            )
        return index > 0.5

    if not any(has_signal(file, row) for file in rows.files for row in range(len(file.rows))):
        remark = f"{MODEL_INDEX} is below 0.5 throughout, so the run is taken to have one model"
        return replace(rows, notes=[*rows.notes, remark])
    if not (chosen := [sample for sample in rows.samples if has_signal(*sample)]):
        raise PbhwalkError(
            f"{rows.files[0].path}: after the burn-in, every row is of the model with no signal "
            f"({MODEL_INDEX} below 0.5); let the run go on"
        )
    count = len(rows.samples) - len(chosen)
    remark = f"{count:,} rows of the model with no signal ({MODEL_INDEX} below 0.5) left out"
    return replace(rows, samples=chosen, notes=rows.notes + [remark] * (count > 0))
