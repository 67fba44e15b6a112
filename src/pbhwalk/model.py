"""A model: every setting of one calculation, and the file that holds it."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BeforeValidator, Field, ValidationError

from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.process import Process
from pbhwalk.settings import File, Number, Positive, Settings, explain
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.tables.columns import Column
from pbhwalk.tables.text import read_text

Threshold = Annotated[Number, Field(ge=1e-3, le=100)]


class CriticalCollapse(Settings):
    """M = K M_H (δ − δc)^exponent, in place of M = γ M_H."""

    K: Annotated[Number, Field(ge=1e-3, le=1e3)] = 4.0
    exponent: Annotated[Number, Field(ge=0.05, le=2)] = 0.36


class Comparison(Settings):
    """Asks for the usual estimates beside the excursion-set result."""

    critical_collapse: CriticalCollapse | None = None


class BoundFile(Settings):
    """A file of masses in M☉ and the largest f_PBH allowed at each."""

    path: File
    mass_column: Column | None = None
    column: Column | None = None


def _path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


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
    bounds: tuple[Annotated[BoundFile, BeforeValidator(_path_alone)], ...] = ()

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, settings) from None

    # Marks this as pydantic's own __init__, so that `parse` bypasses it and keeps its folder.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which plain YAML loaders keep the last in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# Numbers stay text for pydantic to read: YAML 1.1 takes 010 for eight and 1:30 for ninety.
for _tag in ("int", "float", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_yaml(path: Path) -> Any:
    """The content of a YAML (or JSON) file."""
    text = read_text(path)
    if tab := re.search(r"(?m)^ *\t[ \t]*[^\s#]", text):
        number = text.count("\n", 0, tab.end()) + 1
        raise PbhwalkError(f"{path}, line {number}: YAML forbids tabs in indents; use spaces")
    try:
        return yaml.load(text.replace("\t", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise PbhwalkError(f"{path}{line}: not valid YAML ({error.problem}); mend it") from None
    except (yaml.YAMLError, RecursionError):
        raise PbhwalkError(f"{path}: not valid YAML; is it the model file?") from None


def load_model(path: str | Path) -> Model:
    """Read a model file. Relative paths in it start from its folder."""
    path = Path(path)
    content = read_yaml(path)
    if content is None:
        raise PbhwalkError(f"{path}: it is empty; a model needs a `spectrum` and a `window`")
    if not isinstance(content, dict):
        raise PbhwalkError(
            f"{path}: a model holds `key: value` pairs; if this is a table, name it in a model "
            "as `spectrum: {shape: table, path: FILE}`"
        )
    return Model.parse(content, path.parent, str(path))
