"""The users' files behind a point: its tables, bounds, sensitivities, detectors and pulsars.

This module alone knows which settings are paths. It finds the files behind each path, and gives
the path a fingerprint. The plan puts the fingerprints in a job's params, so that an edit changes
the job's recipe; the job then checks that the files are still as the plan found them.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs

INVENTED = "results/invented_pulsars"
"""The invented pulsar data. A rule makes them, so they are a job's input, and no user's file."""
_PATH_KEYS = ("path", "bounds", "sensitivities", "detectors", "pulsars")
"""Settings whose value, or each entry of it, may be a path alone."""
_BUILT_IN_DETECTOR = "lisa"
_FINGERPRINT = re.compile(r"sha256:[0-9a-f]{64} .+", re.DOTALL)


def _last_name(key: str) -> str:
    """The end of a dotted key, without a list's index: `bounds` for `bounds.0`."""
    return next((part for part in reversed(key.split(".")) if not part.isdecimal()), "")


def takes_path(key: str) -> bool:
    """Whether text given for the dotted ``key`` may be a path."""
    return _last_name(key) in _PATH_KEYS


def _is_path(key: str, value: Any) -> bool:
    if type(value) not in (str, int, float) or not takes_path(key):  # a folder may be called 2024
        return False
    return (_last_name(key), str(value).lower()) != ("detectors", _BUILT_IN_DETECTOR)


def map_paths(settings: Any, change: Callable[[str], str], key: str = "") -> Any:
    """``settings``, which are the value of ``key``, with ``change`` applied to every path."""
    if isinstance(settings, dict):
        return {name: map_paths(value, change, name) for name, value in settings.items()}
    if isinstance(settings, list):
        return [map_paths(value, change, key) for value in settings]
    return change(str(settings)) if _is_path(key, settings) else settings


def _paths(settings: Any, keys: tuple[str, ...] = ("",)) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each path in ``settings``, after the keys that lead to it."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            yield from _paths(value, (*keys, name))
    elif isinstance(settings, list):
        for value in settings:
            yield from _paths(value, keys)
    elif _is_path(keys[-1], settings):
        yield keys, str(settings)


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
    """The files, folders and globs that solving ``settings`` reads.

    They are the named paths, except that a pulsars' folder is read with all its subfolders, and
    that `INVENTED` is left out.
    """
    return sorted(
        f"{path}/**" if whole and Path(path).is_dir() else path
        for path, whole in {(path, "pulsars" in keys) for keys, path in _paths(settings)}
        if path != INVENTED
    )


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
    return PbhwalkError(
        f"{path.removesuffix('/**')} changed during the run, so this job's result is not kept; "
        "run again"
    )
