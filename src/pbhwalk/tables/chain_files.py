"""The files of a sampler's run, and the names of their columns.

| sampler | files | columns | names |
|---|---|---|---|
| GetDist, CosmoMC | ROOT_1.txt or ROOT.1.txt, ... | weight, -ln L, parameters | ROOT.paramnames |
| MontePython | ROOT__1.txt, ... | the same, in the scales of log.param | ROOT_.paramnames |
| MultiNest, PolyChord | ROOT.txt | weight, -2 ln L, parameters | ROOT.paramnames |
| MultiNest | ROOTpost_equal_weights.dat | parameters, ln L | ROOT.paramnames |
| PTMCMCSampler, PTArcade | chain_1.txt | parameters, and four of its own | pars.txt |
| Cobaya | ROOT.1.txt, ... | weight, minuslogpost, parameters, ... | its first line |

Any other table is read by its header, or has columns that are known only by their numbers.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs
from pbhwalk.tables.numerals import to_number
from pbhwalk.tables.numpy_sheet import numpy_sheet
from pbhwalk.tables.records import read_records, unnamed
from pbhwalk.tables.text import read_bytes, read_text

_NUMBERED = re.compile(r"[._]+\d+\.txt$")
_EQUAL_WEIGHTS = re.compile(r"post_equal_weights\.dat$")
_ENDING = re.compile(rf"{_EQUAL_WEIGHTS.pattern}|_equal_weights\.txt$|[._]\d+\.txt$")
"""What follows the root in a chain's name."""
_NO_CHAIN = re.compile(
    r"\.(paramnames|ranges|covmat|corr|ya?ml|ini|inputparams|progress|checkpoint|chk|log|param|json"
    r"|bestfit|minimum|likestats|margestats|converge_stat|locked|pdf|png)$|^(pars|priors)\.txt$"
)
"""Files that samplers keep beside their chains, and that a glob may match."""
_PTMCMC_CHAINS = ("chain_1.txt", "chain_1.0.txt")
"""The chain at a temperature of 1. The hotter ones beside it do not sample the posterior."""
_PTMCMC_COLUMNS = ["lnpost", "lnlike", "acceptance", "swap_acceptance"]
_MONTEPYTHON_PARAMETER = re.compile(r"(?m)^data\.parameters\[['\"](.+?)['\"]\]\s*=\s*\[(.*?)\]")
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

    def place(self, row: int) -> str:
        return f"{self.path}, {self.unit} {self.lines[row]}"


def chain_paths(path: Path) -> list[Path]:
    """The files behind a path that is a file, the root of a run's names, a folder or a glob."""
    if path.exists() and not path.is_dir():
        return [path]
    found = _with_root(path) or (_in_folder(path) if path.is_dir() else _matching(path))
    if not found:
        raise PbhwalkError(
            f"{path}: no such file, and no chain has that root, folder or glob; check the path"
        )
    return sorted(found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))


def _with_root(root: Path) -> list[Path]:
    name = re.compile(re.escape(root.name) + r"([._]+\d+)?\.txt")
    beside = root.parent.iterdir() if root.name and root.parent.is_dir() else ()
    return [file for file in beside if name.fullmatch(file.name) and file.is_file()]


def _matching(glob: Path) -> list[Path]:
    return [f for f in globs.matches(glob) if f.is_file() and not _NO_CHAIN.search(f.name)]


def _in_folder(folder: Path) -> list[Path]:
    """The one run that a folder holds. MontePython's restarts have roots of their own."""
    runs = [names.parent for names in (*folder.glob("pars.txt"), *folder.glob("*/pars.txt"))]
    if cold := [run / name for run in runs for name in _PTMCMC_CHAINS if (run / name).is_file()]:
        return cold
    files = [file for file in _matching(folder) if _NUMBERED.search(file.name)]
    roots = sorted({_NUMBERED.sub("", file.name) for file in files})
    if len(roots) > 1 and not (folder / "log.param").is_file():
        raise PbhwalkError(f"{folder}: it holds several runs; add a root, such as {roots[0]}")
    return files


def read_chain_file(
    path: Path, is_known: Callable[[str], bool], warn: Callable[[str], None]
) -> ChainFile:
    """Read one file. ``is_known`` says which names tell a header from a title."""
    if path.suffix in (".npy", ".npz") or read_bytes(path, 6) == b"\x93NUMPY":
        return _from_array(path)
    names, rows = read_records(path, is_known, partial(_names_beside, path), warn)
    return ChainFile(path, names, list(rows.values()), list(rows))


def _from_array(path: Path) -> ChainFile:
    sheet = numpy_sheet(path)
    try:
        table = np.transpose([sheet.read((index, index))[0] for index in range(sheet.width)])
    except ValueError:  # PbhwalkError is one
        raise PbhwalkError(
            f"{path}: not a table of samples; save an array with a row for each, as emcee's "
            "get_chain(flat=True) gives"
        ) from None
    if sheet.series == "row" and len(table) <= max(_MOST_COLUMNS, 4 * sheet.width):
        table = table.T  # it was wider than long only because the chain is short
    given = sheet.names or [""] * table.shape[1]
    names = [name or unnamed(number) for number, name in enumerate(given, 1)]
    return ChainFile(path, names, list(table), range(1, len(table) + 1), "row")


def _names_beside(path: Path, width: int) -> list[str] | None:
    """The names of a headerless file's ``width`` columns, from the file in which they are kept."""
    roots = [path.stem, _ENDING.sub("", path.name)]
    roots += [roots[-1].rstrip("_-"), path.stem.rstrip("_-")]
    files = [path.with_name(f"{root}.paramnames") for root in roots]
    files += [path.with_name("pars.txt")] * path.name.startswith("chain_")
    if (file := next(filter(Path.is_file, files), None)) is None:
        return None
    # A line has the name, with a star if the parameter is derived, and then its label in LaTeX.
    words = [line.split() for line in read_text(file).splitlines()]
    names = [line[0].rstrip("*") for line in words if line and not line[0].startswith("#")]
    if file.name == "pars.txt":
        columns = names if len(names) == width else [*names, *_PTMCMC_COLUMNS]
    elif _EQUAL_WEIGHTS.search(path.name):
        columns = [*names, "lnlike"]
    else:
        columns = ["weight", "like", *names]
    if len(columns) != width:
        raise PbhwalkError(
            f"{path}: it has {width} columns, but the {len(names)} names in {file.name} make "
            f"{len(columns)}; mend that file, or move it away and give `columns` by number"
        )
    return columns


def montepython_scales(path: Path) -> dict[str, float]:
    """The factors by which MontePython's columns fall short of its parameters, where not 1."""
    settings = path.with_name("log.param")
    entries = _MONTEPYTHON_PARAMETER.findall(read_text(settings)) if settings.is_file() else []
    # Each is [mean, minimum, maximum, step, scale, role].
    scales = {name: to_number("".join(entry.split(",")[4:5])) for name, entry in entries}
    return {name: scale for name, scale in scales.items() if scale and scale != 1}
