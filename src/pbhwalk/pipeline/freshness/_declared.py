"""Which settings name files, name code or hold text, as their own annotations declare.

A new setting takes part by its type alone:

    File                           a path
    a block with `path: File`      also a path, if a `BeforeValidator` lets text stand for the block
    FunctionName                   FILE.py:NAME
    str                            text, even if it looks like a number
    dict[str, Any]                 the user's own keys, whose values may be text or numbers

A block with the class variable ``reads_subfolders`` reads a folder to any depth.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

Declarations = dict[str, list[str]]
"""What each dotted key takes: `path`, `subfolders`, `code`, `own`, `text`, `int` beside text,
and `=word` for a word that is no path there, such as `=lisa`."""

_UNDECLARED = "?"
"""Stands for any key inside a model that takes none of these."""
_ANY_PATH = "folder/file"
"""Text with which to try whether a setting takes a path alone."""

_known: Declarations = {}


def declarations() -> Declarations:
    """What each setting of a model takes.

    Callers also pass parts of a model, so each is listed under every ending of its key as well.
    """
    if not _known:
        # By name, as the recipe of a job that draws or copies must not rest on the whole model.
        model = import_module("...model", __package__).Model
        found = defaultdict(set, {name: set[str]() for name in model.model_fields})
        for names, kinds in _fields(model, ()):
            for start in range(len(names)):
                if start and names[start] in model.model_fields:
                    continue
                for stop in range(start + 1, len(names)):
                    found[".".join(names[start:stop])] |= set()
                found[".".join(names[start:])] |= kinds
        adopt({key: sorted(kinds) for key, kinds in found.items()})
    return _known


def adopt(planned: Declarations) -> None:
    """Use the plan's `declarations`, which spares a light job the import of the model."""
    _known.update(planned)


def within(block: str, key: Any) -> str:
    """The declared key for the dotted ``key`` inside ``block``, which is "" outside any model."""
    known = declarations()
    for name in str(key).split("."):
        if not (name.isdecimal() or "own" in takes(block)):  # such entries are all alike
            inner = f"{block}.{name}" if block else name
            block = inner if inner in known else block and _UNDECLARED
    return block


def takes(declared_key: str) -> list[str]:
    """What the setting takes, in the words of `Declarations`."""
    return declarations().get(declared_key, [])


def is_path(declared_key: str, value: Any) -> bool:
    """Whether ``value`` is a path there. A number can be one, as a folder may be called 2024."""
    kinds = takes(declared_key)
    plain = type(value) in (str, int, float)
    return "path" in kinds and plain and f"={value}".lower() not in kinds


def _fields(block: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], set[str]]]:
    """The keys that lead to each setting with a path, code or text, and what it takes."""
    for name, field in block.model_fields.items():
        parts = [*field.metadata[::-1], *_parts(field.annotation)]
        kinds: set[str] = set()
        if str in parts and float not in parts:
            kinds |= {"text", "int"} if int in parts else {"text"}
        if Path in parts:
            kinds |= _path_kinds(block)
        if any(getattr(part, "names_code", False) for part in parts):
            kinds.add("code")
        if get_origin(field.annotation) is dict:
            kinds.add("own")
        for inner in (part for part in parts if hasattr(part, "model_fields")):
            yield from _fields(inner, (*keys, name))
            kinds |= _kinds_alone(inner, parts)
        if kinds:
            yield (*keys, name), kinds


def _path_kinds(block: Any) -> set[str]:
    return {"path", "subfolders"} if getattr(block, "reads_subfolders", False) else {"path"}


def _parts(annotation: Any) -> Iterator[Any]:
    """The types, words and validators in an annotation, with the validators in their order."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        yield from arguments[:0:-1]
        yield from _parts(arguments[0])
    elif get_origin(annotation) is Literal:
        yield from arguments
    elif get_origin(annotation) not in (Callable, dict):  # the keys in a dict are the user's own
        yield from [part for each in arguments for part in _parts(each)] or [annotation]


def _kinds_alone(block: Any, parts: list[Any]) -> set[str]:
    """What a setting made of ``parts`` takes, if a path alone can stand for its ``block``."""
    # Validators are told by name, since a light job does without pydantic.
    steps = [part.func for part in parts if type(part).__name__ == "BeforeValidator"]
    fields = block.model_fields.items()
    files = [name for name, field in fields if Path in _parts(field.annotation)]

    def becomes_path(text: str) -> bool:
        value: Any = text
        for step in steps:
            try:
                value = step(value)
            except ValueError:
                return False
            value = value[0] if isinstance(value, list) else value
        return isinstance(value, Mapping) and any(value.get(name) == text for name in files)

    if not becomes_path(_ANY_PATH):
        return set()
    siblings = (field for part in parts for field in getattr(part, "model_fields", {}).values())
    words = {word for field in siblings for word in _parts(field.annotation) if type(word) is str}
    words |= {"true", "false"}
    return _path_kinds(block) | {f"={word}".lower() for word in words if not becomes_path(word)}
