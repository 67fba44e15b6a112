"""A model: every setting of one calculation, and the file that holds it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from pbhwalk.abundance.bound_files import BoundFile
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.process import Process
from pbhwalk.settings import Number, Positive, Settings, explain
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.yaml_text import read_yaml

Threshold = Annotated[Number, Field(ge=1e-3, le=100)]


class CriticalCollapse(Settings):
    """M = K M_H (δ − δc)^exponent, in place of M = γ M_H."""

    K: Annotated[Number, Field(ge=1e-3, le=1e3)] = 4.0
    exponent: Annotated[Number, Field(ge=0.05, le=2)] = 0.36


class Comparison(Settings):
    """Asks for the usual estimates beside the excursion-set result."""

    critical_collapse: CriticalCollapse | None = None


def _path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


def listed(value: Any) -> Any:
    """A list, where one entry or none may stand for it."""
    if isinstance(value, str | Mapping | Settings) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return value


def _switch(value: Any) -> Any:
    return {} if value is True else None if value is False else value


class Physics(Process):
    """The settings that determine a mass function."""

    threshold: Threshold = 0.45
    mass: MassConvention = Field(default_factory=MassConvention)
    solver: SolverOptions = Field(default_factory=SolverOptions)
    target_f_pbh: Positive | None = None
    """If set, the amplitude is adjusted until f_PBH has this value."""


class Model(Physics):
    """A calculation, as in a model file.

    In Python, ``spectrum`` may also be a function P(k) or a pair of arrays ``(k, P)``.
    """

    compare: Annotated[Comparison | None, BeforeValidator(_switch)] = None
    bounds: Annotated[
        tuple[Annotated[BoundFile, BeforeValidator(_path_alone)], ...], BeforeValidator(listed)
    ] = ()

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, settings) from None

    # Marks this as pydantic's own __init__, so that `parse` bypasses it and keeps its folder.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


def read_settings(path: Path) -> dict[str, Any]:
    """The settings of a model file, as written."""
    content = read_yaml(path)
    if content is None:
        raise PbhwalkError(f"{path}: it is empty; a model needs a `spectrum` and a `window`")
    if not isinstance(content, dict):
        raise PbhwalkError(
            f"{path}: a model holds `key: value` pairs; if this is a table, name it in a model "
            "as `spectrum: {shape: table, path: FILE}`"
        )
    return content


def load_model(path: str | Path) -> Model:
    """Read a model file. Relative paths in it start from its folder."""
    path = Path(path)
    return Model.parse(read_settings(path), path.parent, str(path))
