"""Give equal settings the same short name, by which their results are filed and found again."""

import hashlib
import json
import re
from contextlib import suppress
from typing import Any

from pbhwalk.pipeline.freshness._declared import is_path, takes, within

_PADDED = re.compile(r"0\d+|\d+\.\d*0")
"""Text such as 007 or 1.10, whose zeros a number would lose."""


def digest(settings: Any) -> str:
    """A short name that depends only on the settings."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


def canonical(value: Any, key: str = "") -> Any:
    """The one form of a setting's value, so that "1e6", 1e6 and 1000000 have the same digest.

    A loader may leave a number, `true` or `false` as text, and these are read. But the value of a
    ``key`` that takes text is text, since a file or a label may be called 1e6.
    """
    return _canonical(value, within("", key))


def _canonical(value: Any, key: str) -> Any:
    if isinstance(value, dict):
        return {str(name): _canonical(item, within(key, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item, key) for item in value]
    kinds = takes(key)
    is_number = "int" in kinds and (not isinstance(value, str) or value.isdecimal())  # a column's
    if is_path(key, value) or ("text" in kinds and not is_number):
        return value if isinstance(value, bool | None) else str(value)
    if isinstance(value, str) and not ("own" in kinds and _PADDED.fullmatch(value)):
        with suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
        value = {"true": True, "false": False}.get(str(value).lower(), value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value if isinstance(value, int | float | str | None) else str(value)
