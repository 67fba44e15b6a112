"""One file of a sampler's run, as named columns.

| sampler | columns | names |
|---|---|---|
| GetDist, CosmoMC | weight, -ln L, parameters | ROOT.paramnames |
| MontePython | the same, in the scales of log.param | ROOT_.paramnames, or else log.param |
| MultiNest, PolyChord | weight, -2 ln L, parameters | ROOT.paramnames |
| MultiNest, with equal weights | parameters, ln L | ROOT.paramnames |
| PTMCMCSampler, PTArcade | parameters, and four of its own | pars.txt |
| anesthetic | index, weight, parameters, ... | three lines: names, labels, and the index's names |

Any other table is read by its header, or has columns that are known only by their numbers.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.chain_files._montepython import logged_names
from pbhwalk.tables.chain_files._records import read_records, unnamed
from pbhwalk.tables.chain_files._runs import is_ptmcmc, root_of
from pbhwalk.tables.numpy_sheet import numpy_sheet
from pbhwalk.tables.sheet import MAX_ROWS
from pbhwalk.tables.text import read_bytes, read_text

_PTMCMC_COLUMNS = ["lnpost", "lnlike", "acceptance", "swap_acceptance"]
_MOST_COLUMNS = 20
"""An array wider than this, and four times as wide as it is long, has a sample in each column."""


@dataclass(frozen=True)
class ChainFile:
    """One file of a run, with its cells as text or as floats."""

    path: Path
    names: list[str]
    rows: Sequence[Sequence[Any]]
    lines: Sequence[int]
    """The number of each row's line, or of the row itself in an array."""
    unit: str = "line"
    comments: Mapping[int, str] = field(default_factory=dict)
    """What follows each #, by the number of its line."""

    def place(self, row: int) -> str:
        return f"{self.path}, {self.unit} {self.lines[row]}"


def _is_array(path: Path) -> bool:
    return path.suffix in (".npy", ".npz") or read_bytes(path, 6) == b"\x93NUMPY"


def count_lines(path: Path) -> int:
    """The lines of a text file, counted without the time and memory that reading them takes."""
    data = b"" if _is_array(path) else read_bytes(path)
    return data.count(b"\n") or data.count(b"\r")


def read_chain_file(
    path: Path, is_known: Callable[[str], bool], warn: Callable[[str], None]
) -> ChainFile:
    """Read one file. ``is_known`` says which names tell a header from a title."""
    if _is_array(path):
        return _from_array(path)
    if read_bytes(path, 4) == b"\x89HDF":
        raise PbhwalkError(
            f"{path}: an HDF5 file holds a sampler's state, and is not read; save the samples with "
            "numpy.savez, such as the points and log_w of nautilus's posterior()"
        )
    comments = _comments(read_text(path))
    names, rows = read_records(path, is_known, partial(_names_beside, path), warn)
    return ChainFile(path, names, list(rows.values()), list(rows), comments=comments)


def _comments(text: str) -> dict[int, str]:
    found, line, counted = {}, 1, 0
    for comment in re.finditer(r"#(.*)", text):
        line, counted = line + text.count("\n", counted, comment.start()), comment.start()
        found[line] = comment[1]
    return found


def _from_array(path: Path) -> ChainFile:
    sheet = numpy_sheet(path)  # which refuses pickles, and what is too large
    given = sheet.names
    try:
        if sheet.series == "array" and (wide := _side_by_side(path, given)):
            given, table = wide
        else:
            table = np.transpose([sheet.read((index, index))[0] for index in range(sheet.width)])
    except ValueError:  # PbhwalkError is one
        raise PbhwalkError(
            f"{path}: not a table of at most {MAX_ROWS:,} samples; save an array with a row for "
            "each, as emcee's get_chain(flat=True, thin=10) gives"
        ) from None
    if sheet.series == "row" and len(table) <= max(_MOST_COLUMNS, 4 * sheet.width):
        table = table.T  # it was wider than long only because the chain is short
    given = given or [""] * table.shape[1]
    names = [name or unnamed(number) for number, name in enumerate(given, 1)]
    return ChainFile(path, names, list(table), range(1, len(table) + 1), "row")


def _side_by_side(path: Path, names: list[str]) -> tuple[list[str], Any] | None:
    """The names and the table of an .npz that has a block of points beside single columns."""
    stored = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(stored, np.ndarray):
        return None
    with stored:
        arrays = [np.squeeze(stored[name]) for name in names if name in stored]
    if {array.ndim for array in arrays} != {1, 2} or len(arrays[0]) > MAX_ROWS:
        return None
    parts = ([n] if a.ndim == 1 else [""] * a.shape[1] for n, a in zip(names, arrays, strict=True))
    return [name for part in parts for name in part], np.column_stack(arrays)


def _names_beside(path: Path, width: int) -> list[str] | None:
    """The names of a headerless file's ``width`` columns, from the file in which they are kept."""
    roots = [path.stem, root_of(path)]
    roots += [roots[-1].rstrip("_-"), path.stem.rstrip("_-")]
    files = [path.with_name(f"{root}.paramnames") for root in roots]
    files += [path.with_name("pars.txt")] * path.name.startswith("chain_")
    if file := next(filter(Path.is_file, files), None):
        # A line has the name, with a star if the parameter is derived, and then its label in LaTeX.
        words = [line.split() for line in read_text(file).splitlines()]
        names = [line[0].rstrip("*") for line in words if line and not line[0].startswith("#")]
    elif is_ptmcmc(path) and width > len(_PTMCMC_COLUMNS):
        return [""] * (width - len(_PTMCMC_COLUMNS)) + _PTMCMC_COLUMNS
    elif "__" not in path.name or not (names := logged_names(path)):
        return None
    source = file.name if file else "log.param"
    if source == "pars.txt":
        columns = names if len(names) == width else [*names, *_PTMCMC_COLUMNS]
    elif path.name.endswith("post_equal_weights.dat"):
        columns = [*names, "lnlike"]
    else:
        columns = ["weight", "like", *names]
    if len(columns) != width:
        raise PbhwalkError(
            f"{path}: it has {width} columns, but the {len(names)} names in {source} make "
            f"{len(columns)}; mend that file, or move it away and give `columns` by number"
        )
    return columns
