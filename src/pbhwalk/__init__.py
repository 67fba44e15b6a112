"""Primordial black hole mass functions by excursion sets.

The names in ``__all__`` are the public API. They load on first use, so that a pipeline job pays
only for the modules that it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pbhwalk.moved import Redirect

if TYPE_CHECKING:
    from pbhwalk.errors import NoAnswerError, PbhwalkError, PbhwalkWarning
    from pbhwalk.inference._fit import Fit, fit
    from pbhwalk.model import Model, load_model
    from pbhwalk.observations.pulsars import Pulsars
    from pbhwalk.observations.waves import omega_h2
    from pbhwalk.solution import Solution, solve

__version__ = "0.4.0"
__all__ = [
    "Fit",
    "Model",
    "NoAnswerError",
    "PbhwalkError",
    "PbhwalkWarning",
    "Pulsars",
    "Solution",
    "fit",
    "load_model",
    "omega_h2",
    "solve",
]
_HOMES = {
    "errors": ("NoAnswerError", "PbhwalkError", "PbhwalkWarning"),
    "inference._fit": ("Fit", "fit"),
    "model": ("Model", "load_model"),
    "observations.pulsars": ("Pulsars",),
    "observations.waves": ("omega_h2",),
    "solution": ("Solution", "solve"),
}

sys.meta_path.append(Redirect())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pbhwalk.{module}"), name)
    raise AttributeError(f"module 'pbhwalk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
