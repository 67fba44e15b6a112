"""Values as a config's loader or a file leaves them, made comparable."""

from contextlib import suppress
from typing import Any

from pbhwalk.pipeline.user_files import takes_path


def plain(value: Any, key: str = "") -> Any:
    """Read ``1e6`` and ``false``, which the loader may leave as text, so that equals are equal."""
    if isinstance(value, dict):
        return {str(name): plain(item, str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item, key) for item in value]
    if isinstance(value, str) and not takes_path(key):
        with suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
        value = {"true": True, "false": False}.get(str(value).lower(), value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value if isinstance(value, int | float | str | None) else str(value)
