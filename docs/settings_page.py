"""Write settings.md and config.md from the classes of settings: `python docs/settings_page.py`.

Each block of settings gets a heading, which is its dotted key, and a table made from its fields and
their docstrings. Only the passages between `<!-- by hand: KEY -->` and `<!-- end -->` are written
in the pages themselves. Each stays under the heading of its KEY; that of `top` opens the page.
"""

import ast
import inspect
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from pbhwalk.model import Model
from pbhwalk.pipeline.config import Config
from pbhwalk.pipeline.sweeps.chains.options import Chain
from pbhwalk.pipeline.sweeps.sweep import Range
from pbhwalk.sampling.options import Sampling
from pbhwalk.settings import Settings, switch

Block = type[Settings]
Place = tuple[str, str]
"""The name of a page, and the dotted key that heads a section of it."""

PAGES: dict[str, Block] = {"settings.md": Model, "config.md": Config}
CHECKED_LATER: dict[str, Any] = {
    "sweeps.model": Model,
    "sweeps.grid": dict[str, list[Any] | Range | Path],
    "sweeps.points": Path | Chain | list[dict[str, Any]],
    "sweeps.ensemble": Sampling,
}
"""What a key takes, where its class leaves that to a validator or to each point of the sweep."""
UNREACHED = 1e15
"""A limit beyond this, or below its inverse, only guards the arithmetic, and is not stated."""
NOTICE = (
    "<!-- settings_page.py writes this page. Edit a docstring, or a passage marked by hand. -->"
)
_BY_HAND = re.compile(r"(?s)<!-- by hand: (\S+) -->.*?<!-- end -->")
_PLAIN_TYPES = {bool: "boolean", str: "text", Path: "path", Callable: "Python function"}


def _one_line(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


@cache
def _own_docstrings(block: Block) -> dict[str, str]:
    """The string that follows each field in the body of ``block``."""
    module = _syntax(inspect.getfile(block))
    body = next(node for node in module.body if getattr(node, "name", "") == block.__name__).body
    return {
        ast.unparse(field.target): _one_line(following.value.value)
        for field, following in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    }


@cache
def _syntax(file: str) -> Any:
    return ast.parse(Path(file).read_bytes())


def _lineage(block: Block) -> list[Block]:
    """``block``, then each class of settings that it extends."""
    return [base for base in block.__mro__ if issubclass(base, Settings) and base is not Settings]


def description(block: Block, name: str) -> str:
    """A field's docstring, which may be inherited."""
    found = (_own_docstrings(base).get(name) for base in _lineage(block))
    return next(filter(None, found), "")


def keys(block: Block) -> list[str]:
    """The fields of ``block``, less one such as `shape` that only says which kind it is."""
    kinds = [block, *block.__subclasses__()]
    return [name for name in block.model_fields if not any(name in _tag(kind) for kind in kinds)]


def _tag(block: Block) -> dict[str, str]:
    """The key and value that choose ``block`` among its kind, if any do."""
    return {
        name: field.default
        for name, field in block.model_fields.items()
        if get_args(field.annotation) == (field.default,) != (None,)
    }


def _alternatives(annotation: Any, notes: Sequence[Any] = ()) -> Iterator[tuple[Any, list[Any]]]:
    """Each type that ``annotation`` allows, with the constraints and validators that it has."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        more = [note for item in inner[1:] for note in getattr(item, "metadata", [item])]
        yield from _alternatives(inner[0], [*more, *notes])
    elif origin in (Union, UnionType):
        for member in inner:
            yield from _alternatives(member, notes)
    elif annotation is not NoneType:
        yield annotation, list(notes)


def _is_block(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Settings)


def _blocks(annotation: Any) -> list[Block]:
    if _is_block(annotation):
        return [annotation]
    return list(dict.fromkeys(block for inner in get_args(annotation) for block in _blocks(inner)))


def _number(value: float) -> str:
    """A number as a user would write it in YAML."""
    short = re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:e}")
    return f"{value:g}" if value == 0 or 0.01 <= abs(value) < 1e4 else short


def _range(notes: list[Any]) -> str:
    limits = {
        side: getattr(note, side)
        for note in notes
        for side in ("gt", "ge", "lt", "le")
        if hasattr(note, side)
    }
    if 0 < limits.get("ge", 0) < 1 / UNREACHED:
        del limits["ge"]
        limits = {"gt": 0} | limits
    shown = {side: _number(limit) for side, limit in limits.items() if abs(limit) < UNREACHED}
    if set(shown) == {"ge", "le"}:
        return "{ge} to {le}".format(**shown)
    signs = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    return " and ".join(signs[side] + limit for side, limit in shown.items())


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, tuple):
        value = json.loads(json.dumps(value))  # a list, as a user would write it
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value)
    return f"`{value}`" if value and not isinstance(value, Settings) else ""


class Reference:
    """Writes the pages, and remembers where each class is, so that it is described once."""

    def __init__(self) -> None:
        self.places: dict[Block, Place] = {}
        self.name = ""
        self.by_hand: dict[str, str] = {}

    def page(self, name: str, present: str) -> str:
        """The page called ``name``, with the passages by hand of its ``present`` text."""
        self.name = name
        self.by_hand = {found[1]: found[0] for found in _BY_HAND.finditer(present)}
        parts = [NOTICE, *self._section("", [PAGES[name]])]
        if self.by_hand:
            raise SystemExit(f"{name}: no key is called {', '.join(self.by_hand)}; move its text")
        return "\n\n".join(filter(None, parts)) + "\n"

    def _section(self, key: str, kinds: list[Block]) -> Iterator[str]:
        """The heading and tables of ``key``, and then those of the blocks inside it."""
        level = "###" if "." in key else "##"
        yield f"{level} {key}" if key else ""
        yield self.by_hand.pop(key or "top", "")
        shared = [base for base in _lineage(kinds[0]) if all(issubclass(k, base) for k in kinds)]
        inside: dict[str, list[Block]] = {}
        for block in dict.fromkeys([*shared[:1], *kinds]):
            if block not in shared:
                yield _introduction(block)
            yield from self._table(key, block, inside)
        for inner_key, blocks in inside.items():
            yield from self._section(inner_key, blocks) if blocks else self._prose(inner_key)

    def _prose(self, key: str) -> list[str]:
        """A key that is no block has a heading only if something was written for it."""
        return [f"## {key}", self.by_hand.pop(key)] if key in self.by_hand else []

    def _table(self, key: str, block: Block, inside: dict[str, list[Block]]) -> Iterator[str]:
        """The keys that ``block`` adds to those above. Its new blocks go into ``inside``."""
        described = [base for base in _lineage(block) if base in self.places]
        for place in dict.fromkeys(self.places[base] for base in described):
            if place != (self.name, key):
                yield f"It takes the keys of {self._link(f'`{place[1]}`', place)}."
        self.places.setdefault(block, (self.name, key))
        rows = []
        for name in keys(block):
            if any(_same_field(block, base, name) for base in described):
                continue
            field, inner_key = block.model_fields[name], f"{key}.{name}".lstrip(".")
            annotation = CHECKED_LATER.get(inner_key, field.annotation)
            new = [kind for kind in _blocks(annotation) if kind not in self._known(inside)]
            inside.setdefault(inner_key, []).extend(new)
            values = self._values(annotation, field.metadata, self._known(inside))
            cells = f"`{name}`", _default(field), values, description(block, name)
            rows.append(" | ".join(cell.replace("|", r"\|") for cell in cells).rstrip())
        if rows:
            yield "\n".join(["key | default | values | meaning", "---|---|---|---", *rows])

    def _known(self, inside: dict[str, list[Block]]) -> dict[Block, Place]:
        """Where each class is described, or is about to be."""
        coming = {block: (self.name, key) for key, blocks in inside.items() for block in blocks}
        return coming | self.places

    def _link(self, text: str, place: Place) -> str:
        page, key = place
        anchor = f"#{key.replace('.', '')}" if key else ""
        return f"[{text}]({'' if page == self.name else page}{anchor})"

    def _values(self, annotation: Any, notes: list[Any], places: dict[Block, Place]) -> str:
        """What a key takes, in a few words."""
        words: list[str] = []
        for kind, its_notes in _alternatives(annotation, notes):
            origin, inner = get_origin(kind) or kind, get_args(kind)
            if any(getattr(note, "func", None) is switch for note in its_notes):
                words.append(_PLAIN_TYPES[bool])
            if _is_block(kind):
                words.append(self._link("block", places[kind]))
            elif origin is Literal:
                words += [f"`{value}`" for value in inner]
            elif origin is float:
                words.append(_range(its_notes) or "number")
            elif origin is int:
                words.append(f"integer {_range(its_notes)}".strip())
            elif origin in (list, tuple):
                entry = self._values(inner[0], [], places)
                words.append(f"list ({entry})" if entry else "list")
            elif origin is dict:
                entry = self._values(inner[1], [], places)
                words.append(f"mapping ({entry})" if entry else "mapping")
            else:
                bases = getattr(origin, "__mro__", ())
                words += [word for plain, word in _PLAIN_TYPES.items() if plain in bases]
        return ", ".join(dict.fromkeys(words))


def _introduction(block: Block) -> str:
    """What opens one kind of a block, such as one shape: its tag, and its docstring's start."""
    text = _one_line(inspect.cleandoc(block.__doc__ or "").split("\n\n")[0])
    tag = "".join(f"`{name}: {value}`" for name, value in _tag(block).items())
    return f"**{tag}.** {text}" if tag else f"**{text}**"


def _same_field(block: Block, base: Block, name: str) -> bool:
    def shown(kind: Block) -> tuple[str, str]:
        return _default(kind.model_fields[name]), description(kind, name)

    return name in base.model_fields and shown(block) == shown(base)


def pages() -> dict[Path, str]:
    """What each page should hold."""
    reference, files = Reference(), [Path(__file__).with_name(name) for name in PAGES]
    return {file: reference.page(file.name, file.read_text(encoding="utf-8")) for file in files}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8")
