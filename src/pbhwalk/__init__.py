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
    from pbhwalk.model import Model, load_model
    from pbhwalk.solution import Solution, solve

__version__ = "0.2.0"
__all__ = [
    "Model",
    "NoAnswerError",
    "PbhwalkError",
    "PbhwalkWarning",
    "Solution",
    "load_model",
    "solve",
]

sys.meta_path.append(Redirect())


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in ("errors", "model", "solution"):
            if found := getattr(import_module(f"pbhwalk.{module}"), name, None):
                return found
    raise AttributeError(f"module 'pbhwalk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
