"""The base of every block of settings: immutable, strict about keys, with one-line errors."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from pbhwalk.errors import PbhwalkError


class ConflictError(PbhwalkError):
    """Settings that are each valid but contradict one another."""


def _one_number(value: Any) -> Any:
    """Samplers may pass a number as an array of length 1. A boolean is no number."""
    if getattr(value, "size", None) == 1:
        value = value.item()
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _whole(value: Any) -> Any:
    """Let a whole number be written as ``1e5``, which YAML loaders hand over as text."""
    if isinstance(value, str) and not value.strip().isdigit():
        try:
            return float(value)
        except ValueError:
            return value
    return _one_number(value)


class TypedText(str):
    """Text from the command line. As a path, it starts from the working directory."""


def _anchored(given: Any, to_path: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Path:
    folder = Path() if isinstance(given, TypedText) else (info.context or {}).get("folder", Path())
    return (folder / to_path(given).expanduser()).resolve()


Number = Annotated[float, BeforeValidator(_one_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(ge=1e-100, le=1e100)]
Wavenumber = Annotated[Number, Field(ge=1e-30, le=1e40)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
File = Annotated[Path, WrapValidator(_anchored)]
"""A path; a relative one starts from the folder of the file that names it."""


def require(condition: bool, message: str) -> None:
    """For validators: refuse a combination of settings."""
    if not condition:
        raise PydanticCustomError("conflict", "{message}", {"message": message})


def with_setting(block: Any, key: str, value: Any) -> Any:
    """A copy of the raw settings ``block``, with ``value`` at the dotted ``key``.

    Missing blocks are made on the way, and a list's entries go by their numbers, from 0.
    """
    name, _, rest = key.partition(".")
    if isinstance(block, list):
        if not (name.isdecimal() and int(name) < len(block)):
            raise PbhwalkError(
                f"{name!r} is no entry of a list of {len(block)}; number it from 0, or set the "
                "whole list"
            )
        entries, index = list(block), int(name)
        entries[index] = with_setting(block[index], rest, value) if rest else value
        return entries
    block = block if isinstance(block, dict) else {}
    return block | {name: with_setting(block.get(name), rest, value) if rest else value}


def dotted_keys(annotation: Any, prefix: str = "") -> Iterator[str]:
    """Every key of a block of settings and of those inside it, each block before its own."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        for name, field in annotation.model_fields.items():
            yield prefix + name
            yield from dotted_keys(field.annotation, f"{prefix}{name}.")
    else:
        for member in get_args(annotation):
            yield from dotted_keys(member, prefix)


def _hint(key: str, block: type[BaseModel]) -> str:
    if key[:1].isdigit():
        return "if a decimal comma split a number, write it with a point"
    if ":" in key:
        return "put a space after the colon"
    known = list(block.model_fields)
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.7)
    if close and "." not in key:
        return f"did you mean {close[0]}?"
    inner = [name for name in dotted_keys(block) if name.endswith(f".{key}")]
    return f"use {', '.join(known)}" + (f"; did you mean {inner[0]}?" if inner else "")


class Settings(BaseModel):
    """A block of settings. Unknown keys are errors."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = cls.model_fields
        for key in data if isinstance(data, Mapping) else ():
            if key not in known:
                context = {"key": str(key), "hint": _hint(str(key), cls)}
                raise PydanticCustomError("unknown_key", "unknown key here; {hint}", context)
        return data

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release takes the defaults of the settings that it lacks."""
        for name, field in type(self).model_fields.items():
            if name not in state["__dict__"]:
                state["__dict__"][name] = field.get_default(call_default_factory=True)
        super().__setstate__(state)

    @classmethod
    def parse(cls, data: Any, folder: Path = Path(), source: str = "") -> Self:
        """Validate ``data``, which came from ``source``, a file in ``folder``."""
        try:
            return cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            raise explain(error, data, source) from None

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included, as plain JSON values."""
        return self.model_dump(mode="json")


def explain(error: ValidationError, data: Any, source: str = "") -> PbhwalkError:
    """Turn pydantic's report into one line on the likeliest root cause."""
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "unknown_key")
    first = problems[0]
    where = ".".join(_keys(first, data))
    message = ": ".join(filter(None, [source, where, _cause(first)]))
    kind = ConflictError if all(p["type"] == "conflict" for p in problems) else PbhwalkError
    return kind(" ".join(message.split()))


def _keys(problem: ErrorDetails, data: Any) -> Iterator[str]:
    """The path of keys as the user wrote them, without pydantic's tags for union members."""
    location, tagged = problem["loc"], None
    for depth, key in enumerate(location, 1):
        untagged = depth > 1 and isinstance(data, Mapping) and data is not tagged
        if untagged and key in (data.get("shape"), data.get("form")):
            tagged = data  # the tag `function` is also a key of its block
            continue
        in_list = isinstance(data, list | tuple) and isinstance(key, int)
        if in_list or (isinstance(data, Mapping) and key in data):
            data = data[key]
            yield str(key)
        elif problem["type"] == "missing" and depth == len(location):
            yield str(key)
    if problem["type"] == "unknown_key":
        yield problem["ctx"]["key"]


def _cause(problem: ErrorDetails) -> str:
    given, context = reprlib.repr(problem["input"]), problem.get("ctx", {})
    kind = context.get("discriminator", "").strip("'")
    match problem["type"]:
        case "missing":
            return "this setting is required; add it"
        case "union_tag_not_found":
            example = {"shape": "lognormal", "form": "quadratic"}[kind]
            return f"needs a {kind}, such as {example} (in YAML, with a space after the colon)"
        case "union_tag_invalid":
            return f"unknown {kind} {context['tag']!r}; use one of {context['expected_tags']}"
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"should hold `key: value` pairs, not {given}"
        case "greater_than_equal":
            positive = "positive, " if context["ge"] > 0 else ""
            return f"should be {positive}at least {context['ge']:g}, not {given}"
        case "less_than_equal":
            return f"should be at most {context['le']:g}, not {given}"
        case "float_parsing" | "float_type":
            return f"should be a number such as 0.5 or 1e6, not {given}"
        case "conflict" | "unknown_key" | "value_error":
            return problem["msg"].removeprefix("Value error, ")
    return f"{problem['msg'].removeprefix('Input ')}, not {given}"


def switch(value: Any) -> Any:
    """For an optional block: `true` stands for its defaults, and `false` for none."""
    if isinstance(value, str) and value.lower() in ("true", "false"):
        value = value.lower() == "true"
    return {} if value is True else None if value is False else value


def path_alone(value: Any) -> Any:
    """For a block with a ``path``: the path may stand for the block."""
    return {"path": value} if isinstance(value, str | Path) else value


def listed(value: Any) -> Any:
    """For a setting that is a list: one entry may stand for the list, and null for an empty one."""
    if isinstance(value, str | Mapping | Settings) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return value


def function_name(function: Any) -> str:
    """What stands for a user's Python function in a record of the settings."""
    return getattr(function, "__qualname__", type(function).__name__)
