"""The users' files behind a point: tables of spectra and thresholds, bounds, sensitivities."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables import globs

_LISTS_OF_PATHS = ("bounds", "sensitivities")
"""Settings whose entries may be a path alone."""


def map_paths(settings: Any, change: Callable[[str], str], key: str = "") -> Any:
    """``settings``, with ``change`` applied to every path. Nothing else knows where they stand."""
    if isinstance(settings, dict):
        return {name: map_paths(value, change, name) for name, value in settings.items()}
    if isinstance(settings, list):
        return [map_paths(value, change, key) for value in settings]
    named = key == "path" and isinstance(settings, str | int | float)
    listed = key in _LISTS_OF_PATHS and isinstance(settings, str)
    return change(str(settings)) if named or listed else settings


def named_paths(settings: Any) -> set[str]:
    """The paths in ``settings``, as they are written there."""
    found: set[str] = set()

    def note(path: str) -> str:
        found.add(path)
        return path

    map_paths(settings, note)
    return found


def user_files(settings: Any) -> list[str]:
    """The files that ``settings`` name, one by one or as a folder or a glob."""
    files: set[Path] = set()
    for name in named_paths(settings):
        with suppress(PbhwalkError):  # the point's job meets the same error, and records it
            files.update(globs.matches(Path(name)))
    return sorted(str(file) for file in files if file.is_file())
