"""The users' files behind a point, such as its tables, bounds, pulsar data and Python code.

The settings' own types say which of them are paths (`_declared`). This module finds the files
behind each path, and gives the path a fingerprint. The plan puts the fingerprints in a job's
params, so that an edit changes the job's recipe; the job then checks that the files are still as
the plan found them.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics import _user_code
from pbhwalk.pipeline.freshness._declared import is_path, takes, within
from pbhwalk.tables import globs

INVENTED = "results/invented_pulsars"
"""The invented pulsar data. A rule makes them, so they are a job's input, and no user's file."""
_FINGERPRINT = re.compile(r"sha256:[0-9a-f]{64} .+", re.DOTALL)


def takes_path(key: str) -> bool:
    """Whether text given for the dotted ``key`` may be a path, or a function in a file."""
    return bool({"path", "code"}.intersection(takes(within("", key))))


def takes_text(key: str) -> bool:
    """Whether the dotted ``key`` takes a path or other text, even if that looks like a number."""
    return takes_path(key) or "text" in takes(within("", key))


def names_code(value: Any, key: str = "") -> bool:
    """Whether ``value``, given for the dotted ``key``, names code to run, at any depth."""
    return any("code" in kinds for kinds, _ in _paths(value, key))


def _map(settings: Any, key: str, change: Callable[[list[str], str], str]) -> Any:
    """``change`` gets what the setting of each path takes, and the path. ``key`` is declared."""
    if isinstance(settings, dict):
        return {name: _map(value, within(key, name), change) for name, value in settings.items()}
    if isinstance(settings, list):
        return [_map(value, key, change) for value in settings]
    kinds = takes(key)
    if "code" in kinds and isinstance(settings, str):
        file, colon, name = settings.rpartition(":")
        return change(kinds, file) + colon + name if file.endswith(".py") else settings
    return change(kinds, str(settings)) if is_path(key, settings) else settings


def map_paths(settings: Any, change: Callable[[str], str], key: str = "") -> Any:
    """``settings``, which are the value of ``key``, with ``change`` applied to every path."""
    return _map(settings, within("", key), lambda _, path: change(path))


def _paths(settings: Any, key: str = "") -> set[tuple[tuple[str, ...], str]]:
    """Each path in ``settings``, after what its setting takes."""
    found = set()

    def note(kinds: list[str], path: str) -> str:
        found.add((tuple(kinds), path))
        return path

    _map(settings, within("", key), note)
    return found


def named_paths(settings: Any) -> set[str]:
    """The paths in ``settings``, as they are written there."""
    return {path for _, path in _paths(settings)}


def with_invented(settings: Any, files: Sequence[str]) -> Any:
    """``settings``, with `INVENTED` leading to its ``files``, which a prefix may have moved."""
    if not files:
        return settings
    return map_paths(
        settings, lambda path: str(Path(files[0]).parent) if path == INVENTED else path
    )


def read_paths(settings: Any) -> list[str]:
    """The files, folders and globs that solving ``settings`` reads, but for `INVENTED`.

    They are the named paths, the subfolders of any that is read whole, and the user's modules that
    a function's file imports. To find those, this runs that file.
    """
    found = set()
    for kinds, path in _paths(settings):
        if path != INVENTED:
            found.add(f"{path}/**" if "subfolders" in kinds and Path(path).is_dir() else path)
            found.update(_modules(path) if "code" in kinds else ())
    return sorted(found)


def _modules(path: str) -> list[str]:
    """The user's modules behind a Python file. Their paths are relative if its own is."""
    main = Path(path).resolve()
    modules = (file for file in _user_code.files_behind(main) if file != main)
    return [*map(str if Path(path).is_absolute() else os.path.relpath, modules)]


def _files(path: str) -> list[Path]:
    with suppress(PbhwalkError):  # a bad glob: the point's job meets the error too, and records it
        return [file for file in globs.matches(Path(path)) if file.is_file()]
    return []


def user_files(settings: Any) -> list[str]:
    """The files that ``settings`` name, one by one or as a folder or a glob."""
    return sorted({str(file) for path in read_paths(settings) for file in _files(path)})


def fingerprint(path: str) -> str:
    """A checksum of the names and contents of the files behind ``path``, and then the path."""
    contents = []
    for file in _files(path):
        with suppress(OSError):  # unreadable, which the point's job reports
            contents.append((file.as_posix(), store.checksum(file.read_bytes())))
    return f"sha256:{store.checksum(repr(contents).encode())} {path}"


def fingerprints_in(params: Any) -> Iterator[str]:
    """The fingerprints among a job's ``params``, at any depth."""
    if isinstance(params, dict | list | tuple):
        for item in params.values() if isinstance(params, dict) else params:
            yield from fingerprints_in(item)
    elif isinstance(params, str) and _FINGERPRINT.fullmatch(params):
        yield params


@contextmanager
def unchanged(planned: Iterable[str]) -> Iterator[None]:
    """Fail unless the files have their ``planned`` fingerprints from start to end of the block.

    At the end it is their times that are compared, since those also show an edit that was undone.
    """
    before = {}
    for entry in planned:
        path = entry.partition(" ")[2]
        before[path] = _times(path)
        if fingerprint(path) != entry:
            raise changed_error(path)
    yield
    for path, times in before.items():
        if _times(path) != times:
            raise changed_error(path)


def _times(path: str) -> list[tuple[Path, int, int]]:
    """When each file was last changed, and the folder too if ``path`` names one."""
    found = []
    for file in (Path(path.removesuffix("/**")), *_files(path)):
        with suppress(OSError):  # a glob is no file itself
            found.append((file, file.stat().st_mtime_ns, file.stat().st_ctime_ns))
    return found


def changed_error(path: str) -> PbhwalkError:
    """The refusal of a job whose file was edited after the run was planned."""
    return PbhwalkError(
        f"{path.removesuffix('/**')} changed during the run, so this job's result is not kept; "
        "run again"
    )
