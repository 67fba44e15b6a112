"""Gather the bounds that a model names: single files, folders and globs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.bound_table import BoundFile, read_bound
from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs
from pbhwalk.tables.text import WrongKindError
from pbhwalk.tables.text_sheet import is_mostly_words

__all__ = ["Bound", "BoundFile", "BoundSet", "read_bound", "read_bounds"]


@dataclass(frozen=True)
class BoundSet:
    """The bounds behind a model's ``bounds``, and every warning from reading them."""

    bounds: tuple[Bound, ...] = ()
    warnings: tuple[str, ...] = ()


def _is_one_file(file: BoundFile) -> bool:
    return globs.matches(file.path) == [file.path]


def read_bounds(files: Sequence[BoundFile]) -> BoundSet:
    """Read every bound that ``files`` name, once each.

    In a folder or glob, a file that is no bound is skipped with a warning. A faulty bound is
    refused wherever it stands, since a verdict without it could be wrong. A file that several
    entries reach is read as the most specific of them says.
    """
    entries = [(file, globs.matches(file.path), _specificity(file)) for file in files]
    best: dict[Path, tuple[bool, bool]] = {}
    for _, matches, rank in entries:
        for path in map(Path.resolve, matches):
            best[path] = max(rank, best.get(path, rank))

    read: list[tuple[Path, Bound]] = []
    skipped: dict[Path, str] = {}
    for file, matches, rank in entries:
        for path in matches:
            if rank[0] or rank == best[path.resolve()]:
                outcome = _read(file.model_copy(update={"path": path}), outright=rank[0])
                if isinstance(outcome, str):
                    skipped[path] = f"{path.name} was skipped: {outcome}"
                elif not any(_same(path, outcome, *earlier) for earlier in read):
                    read.append((path, outcome))
        if all(path in skipped for path in matches):
            raise _nothing_found(file.path, matches)

    bounds = _named_apart(read)
    warnings = [*skipped.values(), *(warning for bound in bounds for warning in bound.warnings)]
    return BoundSet(bounds, tuple(dict.fromkeys(warnings)))


def _specificity(file: BoundFile) -> tuple[bool, bool]:
    """Whether the entry names a file outright, and whether it says how to read it."""
    return _is_one_file(file), bool(file.model_dump(exclude={"path"}, exclude_defaults=True))


def _read(file: BoundFile, outright: bool) -> Bound | str:
    """The bound or, for a file that was not named outright, the reason why it is none."""
    if outright:
        return read_bound(file)
    if file.path.is_dir():
        return "it is a folder, and is read only if named"
    try:
        return read_bound(file)
    except WrongKindError as error:
        return error.cause
    except PbhwalkError:
        if _is_prose(file.path):
            return "it is text, and no table"
        raise


def _is_prose(path: Path) -> bool:
    try:
        return is_mostly_words(path)
    except PbhwalkError:
        return False


def _same(path: Path, bound: Bound, other_path: Path, other: Bound) -> bool:
    return (
        np.array_equal(bound.mass_msun, other.mass_msun)
        and np.array_equal(bound.f_max, other.f_max)
        and bound.forecast == other.forecast
        and path.samefile(other_path)
    )


def _nothing_found(path: Path, matches: list[Path]) -> PbhwalkError:
    if path.is_dir():
        cause = "is a folder with no bound in it"
    else:
        cause = "matches no bound" if matches else "no such file, and none matches it as a glob"
    names = ", ".join(match.name for match in matches[:3]) + ", …" * (len(matches) > 3)
    return PbhwalkError(f"{path}: {cause}{f' (only {names})' if names else ''}; check the path")


def _named_apart(read: list[tuple[Path, Bound]]) -> tuple[Bound, ...]:
    """Tell namesakes apart by their folder, or by their column if they share a file."""
    names = Counter(bound.name for _, bound in read)
    files = Counter(path for path, _ in read)

    def name(path: Path, bound: Bound) -> str:
        if files[path] > 1:
            return f"{bound.name} ({bound.places[1]})"
        return f"{path.parent.name}/{path.name}" if names[bound.name] > 1 else bound.name

    return tuple(replace(bound, name=name(path, bound)) for path, bound in read)
