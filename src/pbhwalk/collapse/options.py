"""The settings that say what makes a black hole: a model's ``threshold`` and ``collapse``."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, PlainSerializer, Tag

from pbhwalk.settings import File, Number, Settings, function_name, switch
from pbhwalk.tables.columns import Column

LEAST_THRESHOLD = 1e-3
"""The lowest δc that a number, a table or a function may give."""
GREATEST_THRESHOLD = 100
"""The highest δc that they may give."""
Threshold = Annotated[Number, Field(ge=LEAST_THRESHOLD, le=GREATEST_THRESHOLD)]


class CriticalCollapse(Settings):
    """M = K M_H (C − δc)^exponent, in place of M = γ M_H."""

    K: Annotated[Number, Field(ge=1e-3, le=1e3)] = 4.0
    """The factor K in M = K M_H (C − δc)^exponent."""
    exponent: Annotated[Number, Field(ge=0.05, le=2)] = 0.36
    """The critical exponent of that law."""


class Collapse(Settings):
    """The ``collapse`` block of a model. With nothing set, it is the paper's."""

    nonlinear: bool = False
    """Apply the threshold, which must be below 2/3, to the compaction C = δ − (3/8) δ²."""
    qcd: bool = False
    """Lower the threshold around the QCD crossover."""
    critical: Annotated[CriticalCollapse | None, BeforeValidator(switch)] = None
    """`true` or a block, for masses M = K M_H (C − δc)^exponent. Not for `sharp_k`."""


class ThresholdTable(Settings):
    """A file of horizon masses in M☉, and the threshold at each."""

    path: File
    """The file of horizon masses in M☉ and thresholds."""
    mass_column: Column | None = None
    """The masses' column, by name or by number from 1. Unless set, found or the first."""
    column: Column | None = None
    """The thresholds' column, by name or by number from 1. Unless set, found or the second."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if it cannot be told from the file."""


def _kind(threshold: Any) -> str:
    if isinstance(threshold, Mapping | ThresholdTable):
        return "a table"
    if isinstance(threshold, str) and threshold == "shape":
        return "the shape"
    return "a function" if callable(threshold) else "a number"


def _no_stray_word(threshold: Any) -> Any:
    if isinstance(threshold, str) and threshold[:1].isalpha() and threshold != "shape":
        raise ValueError(f"should be a number, shape, or {{path: FILE}}, not {threshold!r}")
    return threshold


AnyThreshold = Annotated[
    Annotated[Threshold, Tag("a number")]
    | Annotated[Literal["shape"], Tag("the shape")]
    | Annotated[ThresholdTable, Tag("a table")]
    | Annotated[
        Callable[[Any], Any], PlainSerializer(function_name, when_used="json"), Tag("a function")
    ],
    Discriminator(_kind),
    BeforeValidator(_no_stray_word),
]
