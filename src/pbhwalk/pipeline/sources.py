"""The library files that a script uses, so that Snakemake reruns it when one of them changes."""

import ast
import re
from functools import cache
from pathlib import Path

from pbhwalk.moved import today

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"(?m)^ *(from pbhwalk[\w.]* import (?:\([^)]*\)|.*)|import pbhwalk.*)")


@cache
def _imports(file: Path) -> frozenset[Path]:
    names = []
    # Parsing only these lines, not whole files, takes a quarter of a second off every start.
    for node in ast.parse("\n".join(_IMPORT.findall(file.read_text(encoding="utf-8")))).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    modules = (today(name).split(".")[1:] for name in names if name.startswith("pbhwalk."))
    files = (PACKAGE.joinpath(*parts).with_suffix(".py") for parts in modules)
    return frozenset(file for file in files if file.is_file())


def sources(script: Path) -> list[str]:
    """``script``, every pbhwalk module that it imports at any remove, and their style sheets."""
    found, pending = set(), {script}
    while pending:
        found |= pending
        pending = {module for file in pending for module in _imports(file)} - found
    found |= {
        sheet for folder in {file.parent for file in found} for sheet in folder.glob("*.mplstyle")
    }
    return sorted(map(str, found))
