"""Whether a table of limits calls itself a forecast, which excludes nothing."""

import re
from pathlib import Path

from pbhwalk.tables.columns import Pair

_FORECAST = re.compile(
    r"forecast|\bprojections?\b|\bproj\b|\bprospects\b"
    r"|\b(projected|prospective|future|anticipated|expected)"
    r"(\s+\S+){0,3}?\s+(constraint|limit|bound|sensitivit|exclusion|reach)"
    r"|\bprojected\s*($|[),.:;]|for\b)",
    re.IGNORECASE,
)
_CONTRAST = re.compile(
    r"(\b(not|no|non|without|unlike|than|excluding|omitting|instead|cf|compared?|see|supersedes"
    r"|replaces)\b|n't)[^.;:,()]*$",
    re.IGNORECASE,
)
"""Words that, before "forecast" in the same clause, show that the file itself is no forecast."""


def is_forecast(path: Path, pair: Pair) -> bool:
    """Whether the file's name, its opening comments or the limit's own name call it a forecast."""
    names = (re.sub(r"[-_]", " ", name) for name in (path.stem, pair.names[1]))
    return any(
        not _CONTRAST.search(text[: found.start()])
        for text in (*names, *pair.prose)
        for found in _FORECAST.finditer(text)
    )
