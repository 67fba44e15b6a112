"""The model that a command line states: a model file or a table, and settings laid over it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pbhwalk.errors import PbhwalkError
from pbhwalk.model import Model, listed, read_settings
from pbhwalk.settings import TypedText, switch, with_setting
from pbhwalk.tables.text import read_bytes, read_text
from pbhwalk.yaml_text import parse_yaml

_MODEL_SUFFIXES = (".yaml", ".yml", ".json")
_NUMPY_MARKS = (b"\x93NUMPY", b"PK\x03\x04")
_MODEL_KEY = re.compile(rf"(?m)^[^#\n]*?\b({'|'.join(Model.model_fields)})[\"']? *:")
_ROW = re.compile(r"(?m)^[ \t]*[-+]?\.?\d")


def is_table(path: Path) -> bool:
    """Whether ``path`` holds a spectrum's table rather than a model."""
    if path.suffix.lower() in _MODEL_SUFFIXES:
        return False
    if read_bytes(path, 6).startswith(_NUMPY_MARKS):
        return True
    text = read_text(path)
    if not _MODEL_KEY.search(text):
        return bool(re.search(r"\d", text))
    # A table's title may read "spectrum: ...", and a model may hold rows of numbers in a list.
    with suppress(PbhwalkError):
        if isinstance(parse_yaml(text, str(path)), dict):
            return False
    return len(_ROW.findall(text)) > 1


def assignment(text: str) -> tuple[str, Any]:
    """The key and value of ``--set KEY=VALUE``."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not all(key.split(".")):
        raise PbhwalkError(f"--set {text}: write KEY=VALUE, such as --set spectrum.amplitude=0.02")
    return key, parse_yaml(value, f"--set {key}")


def _typed(value: Any) -> Any:
    """``value``, with all its text marked as coming from the command line."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    return TypedText(value) if isinstance(value, str) else value


def build_model(
    path: Path, changes: Sequence[tuple[str, Any]], bounds: Sequence[str], switches: Sequence[str]
) -> Model:
    """Make ``changes`` in order, add ``bounds``, turn on ``switches``, and only then validate."""
    table = is_table(path)
    settings: dict[str, Any] = (
        {"spectrum": {"shape": "table", "path": path.absolute()}} if table else read_settings(path)
    )
    for key, value in changes:
        settings = with_setting(settings, key, _typed(value))
    if bounds:
        settings["bounds"] = [*listed(settings.get("bounds")), *map(TypedText, bounds)]
    for name in switches:  # a block that is there keeps its settings
        settings[name] = switch(settings.get(name)) or True
    if table and not (settings.get("window") or settings.get("preset")):
        raise PbhwalkError(
            f"{path} is a table, and needs a window: add `--preset compaction`, or "
            "`--set window=gaussian` (or another window)"
        )
    source = "command line" if table else f"{path} with the command line" if changes else str(path)
    return Model.parse(settings, path.parent, source)
