"""Read a collection of curves that a model names as single files, folders and globs."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs
from pbhwalk.tables.text import WrongKindError
from pbhwalk.tables.text_sheet import is_mostly_words

Curve = TypeVar("Curve", bound=Any)
"""A dataclass with a ``name``, ``warnings``, and the ``places`` of its two columns."""
_ABOUT_THE_FILE = ("name", "warnings", "reading", "places")
"""Fields in which two readings of one file may differ and still be the same curve."""


def read_collection(
    files: Sequence[Any], read: Callable[[Any], Curve], noun: str
) -> tuple[tuple[Curve, ...], tuple[str, ...]]:
    """Every curve that ``files`` name, once each, and the warnings from reading them.

    ``files`` are blocks of settings with a ``path``, ``read`` reads one whose path is a file, and
    ``noun`` is what messages call a curve. In a folder or glob, a file that is no such curve is
    skipped with a warning. A faulty curve is refused wherever it stands, since a verdict without
    it could be wrong. A file that several entries reach is read as the most specific of them says.
    """
    if not files:
        return (), ()
    entries = [(file, globs.matches(file.path), _specificity(file)) for file in files]
    best: dict[Path, tuple[bool, bool]] = {}
    for _, matches, rank in entries:
        for path in map(Path.resolve, matches):
            best[path] = max(rank, best.get(path, rank))

    found: list[tuple[Path, Curve]] = []
    skipped: dict[Path, str] = {}
    for file, matches, rank in entries:
        outright = rank[0]
        for path in matches:
            if outright or rank == best[path.resolve()]:
                one = file.model_copy(update={"path": path})
                outcome = read(one) if outright else _read_or_skip(one, read)
                if isinstance(outcome, str):
                    skipped[path] = f"{path.name} was skipped: {outcome}"
                elif not any(_same(path, outcome, *earlier) for earlier in found):
                    found.append((path, outcome))
        if all(path in skipped for path in matches):
            raise _nothing_found(file.path, matches, noun)

    curves = _named_apart(found)
    warnings = [*skipped.values(), *(warning for curve in curves for warning in curve.warnings)]
    return curves, tuple(dict.fromkeys(warnings))


def _specificity(file: Any) -> tuple[bool, bool]:
    """Whether the entry names a file outright, and whether it says how to read it."""
    outright = globs.matches(file.path) == [file.path]
    return outright, bool(file.model_dump(exclude={"path"}, exclude_defaults=True))


def _read_or_skip(file: Any, read: Callable[[Any], Curve]) -> Curve | str:
    """The curve, or the reason why the file is none."""
    if file.path.is_dir():
        return "it is a folder, and is read only if named"
    try:
        return read(file)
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


def _same(path: Path, curve: Any, other_path: Path, other: Any) -> bool:
    return path.samefile(other_path) and all(
        np.array_equal(value, getattr(other, name))
        for name, value in vars(curve).items()
        if name not in _ABOUT_THE_FILE
    )


def _nothing_found(path: Path, matches: list[Path], noun: str) -> PbhwalkError:
    if path.is_dir():
        cause = f"is a folder with no {noun} in it"
    else:
        cause = f"matches no {noun}" if matches else "no such file, and none matches it as a glob"
    names = ", ".join(match.name for match in matches[:3]) + ", …" * (len(matches) > 3)
    return PbhwalkError(f"{path}: {cause}{f' (only {names})' if names else ''}; check the path")


def _named_apart(found: list[tuple[Path, Curve]]) -> tuple[Curve, ...]:
    """Tell namesakes apart by their folder, or by their column if they share a file."""
    names = Counter(curve.name for _, curve in found)
    files = Counter(path for path, _ in found)

    def name(path: Path, curve: Curve) -> str:
        if files[path] > 1:
            return f"{curve.name} ({curve.places[1]})"
        return f"{path.parent.name}/{path.name}" if names[curve.name] > 1 else curve.name

    return tuple(replace(curve, name=name(path, curve)) for path, curve in found)
