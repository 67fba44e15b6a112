"""The settings of a user's spectrum: its function, and parameters that fit its signature."""

import difflib
import inspect
import math
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo

from pbhwalk.numerics._user_code import Checksums, run
from pbhwalk.settings import File, TypedText, function_name

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class FunctionName(str):
    """FILE.py:NAME, with an absolute path. Being text, it can go to any other process."""

    names_code = True
    """Tells the workflow to follow the file's imports, and to take this from no chain."""

    @cached_property
    def path(self) -> Path:
        return Path(self.rpartition(":")[0])


_validator = cache(TypeAdapter)


def _function(value: Any, info: ValidationInfo) -> FunctionName | Callable[..., Any]:
    if callable(value):
        return value
    file, _, name = str(value).rpartition(":")
    if not (file.endswith(".py") and name.isidentifier()):
        raise ValueError(
            "should be a Python file and a function in it, such as shapes.py:two_peaks, not "
            f"{reprlib.repr(value)}"
        )
    given = TypedText(file) if isinstance(value, TypedText) else file
    named = FunctionName(f"{_validator(File).validate_python(given, context=info.context)}:{name}")
    loaded(named)  # so that a fault in the file is reported under this setting
    return named


def _recorded(function: FunctionName | Callable[..., Any]) -> str:
    return str(function) if isinstance(function, FunctionName) else function_name(function)


UserFunction = Annotated[
    FunctionName | Callable[..., Any],
    PlainValidator(_function),
    PlainSerializer(_recorded, when_used="json"),
]


def loaded(function: FunctionName | Callable[..., Any]) -> tuple[Callable[..., Any], Checksums]:
    """The function itself, as its file is now, and the checksums of the user's files behind it."""
    if isinstance(function, FunctionName):
        program = run(function.path)
        return program.function(function.rpartition(":")[2]), program.checksums_by_name
    return function, ()


def parameter_names(function: Any) -> list[str]:
    """The parameters of a setting's raw ``function``; none if it cannot say."""
    with suppress(TypeError, ValueError):
        itself, _ = loaded(_validator(UserFunction).validate_python(function))
        declared = list(inspect.signature(itself).parameters.values())
        return [each.name for each in declared[1:] if each.kind in _BY_NAME]
    return []


def checked_parameters(function: Callable[..., Any], given: Any) -> dict[str, Any]:
    """The values with which to call ``function(k, **parameters)``, read as its signature asks."""
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise ValueError(f"should hold `name: value` pairs, not {reprlib.repr(given)}")
    try:
        declared = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may not say what it takes
        return {name: _value(name, value, set()) for name, value in given.items()}
    code = getattr(inspect.unwrap(function), "__code__", None)
    where = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
    title = function_name(function) + where
    if not declared:
        raise ValueError(f"{title} should take k as its first argument")
    named = {each.name: each for each in declared[1:] if each.kind in _BY_NAME}
    takes_any = declared[-1].kind is inspect.Parameter.VAR_KEYWORD
    for name in given:
        if name not in named and not takes_any:
            close = difflib.get_close_matches(name, named, n=1)
            fix = f"did you mean {close[0]}?" if close else f"it has {', '.join(named) or 'none'}"
            raise ValueError(f"{title} has no parameter {name!r}; {fix}")
    missing = [name for name, each in named.items() if each.default is each.empty]
    if missing := [name for name in missing if name not in given]:
        raise ValueError(
            f"{title} needs {', '.join(missing)}; give each a value or a prior, under a key such "
            f"as spectrum.parameters.{missing[0]}"
        )
    return {name: _value(name, value, _types(named.get(name))) for name, value in given.items()}


def _types(parameter: inspect.Parameter | None) -> set[str]:
    """The names of a parameter's types, from its annotation or else from its default."""
    if parameter is None:
        return set()
    if parameter.annotation is parameter.empty:
        return {type(parameter.default).__name__}
    return set(inspect.formatannotation(parameter.annotation).strip("'").split(" | "))


def _value(name: str, value: Any, types: set[str]) -> Any:
    """A number is a float, however it was written, unless its ``types`` ask for another kind."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return tuple(_value(name, item, {"float"}) for item in value)
    if value is None:
        return None
    if isinstance(value, str | int | float):
        text = str(value)
        if types == {"str"}:
            return text
        if text.lower() in ("true", "false") and "float" not in types:
            return text.lower() == "true"
        try:
            number = float(text)
        except ValueError:
            if text[:1].isalpha() and not types & {"float", "int"}:
                return text
        else:
            if math.isfinite(number):
                return int(number) if "int" in types and number.is_integer() else number
    raise ValueError(f"{name} should be a number such as 0.5 or 1e6, not {reprlib.repr(value)}")
