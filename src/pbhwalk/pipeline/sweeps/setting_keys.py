"""Tell a setting's dotted key from any other name, and from a slip of the pen."""

import difflib
import re
from functools import cache
from typing import Any

from pbhwalk.field._function_settings import parameter_names
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.settings import dotted_keys

_ALIKE = 0.8
"""A slip is this alike to its key: difflib gives `widht` 0.8 of `width`, and `weight` 0.55."""
_NOT_PHYSICS = ("solver", "ensemble", "bounds", "signals", "mergers")
"""Blocks with keys such as `step` and `seed`, which a chain's own columns may well share."""
_SYMBOLS = {
    "a": "spectrum.amplitude",
    "sigma": "spectrum.width",
    "delta": "spectrum.width",
    "kpeak": "spectrum.k_star",
    "deltac": "threshold",
    "tolerance": "solver.tolerance",
}
"""Other names that papers and samplers give to settings."""
_PARAMETER = "spectrum.parameters."
_LOGARITHM = re.compile(r"(log(10)?|ln|lg)(?=[\W_A-Z]|k)", re.ASCII)


def is_key(name: str) -> bool:
    """Whether the name starts with a top-level key of a model. The model checks the rest."""
    return name.partition(".")[0] in Point.model_fields


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


@cache
def _spellings() -> dict[str, str]:
    """The dotted key for each spelling: a key or its last part, without case or punctuation."""
    keys = list(dotted_keys(Point))
    lasts = {key.rpartition(".")[2]: key for key in keys[::-1] if not key.startswith(_NOT_PHYSICS)}
    spellings = {_bare(last): key for last, key in lasts.items() if len(last) > 1}
    return _SYMBOLS | spellings | {_bare(key): key for key in keys}


def is_logarithm(name: str) -> bool:
    """Whether the name is that of a logarithm, such as `log10_A` or `lnk`."""
    return bool(_LOGARITHM.match(name))


def likely_key(name: str, spectrum: Any = None) -> str | None:
    """The key that ``name``, or the quantity whose logarithm it is, may have been meant for.

    If the model's raw ``spectrum`` is a function, its parameters come before any other key.
    """
    own = parameter_names(spectrum.get("function")) if isinstance(spectrum, dict) else []
    if name in own:
        return _PARAMETER + name
    spellings = _spellings() | {_bare(each): _PARAMETER + each for each in own}
    name = _LOGARITHM.sub("", name, count=1) if is_logarithm(name) else name
    unitless = re.sub(r"(?<=\w)\s*[(\[].*", "", name)
    for part in (unitless, unitless.rpartition(".")[2]):
        if close := difflib.get_close_matches(_bare(part), spellings, n=1, cutoff=_ALIKE):
            return spellings[close[0]]
    return None
