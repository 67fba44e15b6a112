"""Read YAML strictly: no key twice, no number guessed, and nothing too large."""

import re
from collections.abc import Hashable, Sized
from pathlib import Path
from typing import Any

import yaml

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.text import read_text

_MAX_SIZE = 5_000_000
"""In bytes, and in characters once aliases are written out: some 100,000 points of a sweep."""
_MAX_DEPTH = 100
"""Levels of nesting, of which a mapping takes two. Deeper data would exhaust Python's stack."""


def require_small(data: Any, source: str) -> None:
    """Refuse YAML's nodes, or the data made of them, if aliases make them huge or endless."""
    level, size = [data], 0
    for _ in range(_MAX_DEPTH):
        below: list[Any] = []
        for item in level:
            content = item.value if isinstance(item, yaml.Node) else item
            size += len(content) if isinstance(content, Sized) else 0
            if size > _MAX_SIZE:
                raise _too_large(source, "with its aliases (*name) written out, it is")
            if isinstance(content, dict | list | tuple):
                below += content.items() if isinstance(content, dict) else content
        level = below
    if level:
        raise PbhwalkError(f"{source}: nested too deeply; does an alias (*name) contain itself?")


def _too_large(source: str, subject: str = "it is") -> PbhwalkError:
    return PbhwalkError(
        f"{source}: {subject} larger than the limit of {_MAX_SIZE // 10**6} MB for YAML; put a "
        "spectrum's table or a sweep's points in a file of their own"
    )


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which plain YAML loaders keep the last in silence."""

    def construct_document(self, node: yaml.Node) -> Any:
        require_small(node, self.name)  # first, as a merge key (<<) copies what it names
        return super().construct_document(node)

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


def parse_yaml(text: str, source: str) -> Any:
    """The content of ``text``. Errors name its ``source``."""
    if len(text) > _MAX_SIZE:
        raise _too_large(source)
    if tab := re.search(r"(?m)^ *\t[ \t]*[^\s#]", text):
        number = text.count("\n", 0, tab.end()) + 1
        raise PbhwalkError(f"{source}, line {number}: YAML forbids tabs in indents; use spaces")
    try:
        loader = _Loader(text.replace("\t", " "))
        loader.name = source
        return loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise PbhwalkError(f"{source}{line}: not valid YAML ({error.problem}); mend it") from None
    except (yaml.YAMLError, RecursionError):
        raise PbhwalkError(f"{source}: not valid YAML; is it the model file?") from None


def read_yaml(path: Path) -> Any:
    """The content of a YAML (or JSON) file."""
    if path.is_file() and path.stat().st_size > _MAX_SIZE:
        raise _too_large(str(path))
    return parse_yaml(read_text(path), str(path))
