"""Tell a setting's dotted key from any other name, and from a slip of the pen."""

import difflib
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pbhwalk.pipeline.point import Point
from pbhwalk.settings import Settings

_ALIKE = 0.8
"""The likeness of `widht` and `width`. That of `weight` and `width` is 0.55."""
_NOT_PHYSICS = ("solver", "ensemble", "bounds", "signals")
"""Blocks with keys such as `step` and `seed`, which a chain's own columns may well share."""


def is_key(name: str) -> bool:
    """Whether it lies in one of a model's blocks. Whether it exists there is for them to say."""
    return name.partition(".")[0] in Point.model_fields


def _keys(annotation: Any, prefix: str) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        for name, field in annotation.model_fields.items():
            yield prefix + name
            yield from _keys(field.annotation, f"{prefix}{name}.")
    else:
        for member in get_args(annotation):
            yield from _keys(member, prefix)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


@cache
def _spellings() -> dict[str, str]:
    """Each key by its letters, and by those of its last part alone."""
    keys = list(_keys(Point, ""))
    lasts = {key.rpartition(".")[2]: key for key in keys[::-1] if not key.startswith(_NOT_PHYSICS)}
    spellings = {_bare(last): key for last, key in lasts.items() if len(last) > 1}
    return spellings | {_bare(key): key for key in keys}


def likely_key(name: str) -> str | None:
    """The key that ``name`` may have been meant for."""
    unitless = re.sub(r"\s*[(\[].*", "", name)
    for part in (unitless, unitless.rpartition(".")[2]):
        if close := difflib.get_close_matches(_bare(part), _spellings(), n=1, cutoff=_ALIKE):
            return _spellings()[close[0]]
    return None
