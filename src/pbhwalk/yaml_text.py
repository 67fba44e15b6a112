"""Read YAML strictly: no key twice, and no number guessed."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from pbhwalk.errors import PbhwalkError
from pbhwalk.tables.text import read_text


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


def parse_yaml(text: str, source: str) -> Any:
    """The content of ``text``. Errors name its ``source``."""
    if tab := re.search(r"(?m)^ *\t[ \t]*[^\s#]", text):
        number = text.count("\n", 0, tab.end()) + 1
        raise PbhwalkError(f"{source}, line {number}: YAML forbids tabs in indents; use spaces")
    try:
        return yaml.load(text.replace("\t", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise PbhwalkError(f"{source}{line}: not valid YAML ({error.problem}); mend it") from None
    except (yaml.YAMLError, RecursionError):
        raise PbhwalkError(f"{source}: not valid YAML; is it the model file?") from None


def read_yaml(path: Path) -> Any:
    """The content of a YAML (or JSON) file."""
    return parse_yaml(read_text(path), str(path))
