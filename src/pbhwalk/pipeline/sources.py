"""The code behind a script: the files that it imports, at any remove, and their libraries."""

import ast
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import pbhwalk
from pbhwalk import store
from pbhwalk.moved import today

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"(?m)^ *(from [\w.]+ import (?:\([^)]*\)|.*)|import [\w.]+.*)")
_FOR_TYPES = re.compile(r"(?m)^if TYPE_CHECKING:.*\n(?:(?: .*)?\n)*")
_DATA = {".mplstyle", ".csv", ".txt", ".dat"}
"""A module may read the files of these kinds that lie beside it."""
_DISTRIBUTIONS = {"yaml": "PyYAML"}


@cache
def _imported_names(file: Path) -> frozenset[str]:
    names = []
    # Parsing only these lines, not whole files, takes a quarter of a second off every start.
    for line in _IMPORT.findall(_FOR_TYPES.sub("", file.read_text(encoding="utf-8"))):
        with suppress(SyntaxError):  # prose in a docstring
            names += _names(ast.parse(line).body[0])
    return frozenset(map(today, names))


def _names(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


@cache
def _imports(file: Path) -> frozenset[Path]:
    files = []
    for name in _imported_names(file):
        top, *parts = name.split(".")
        if top != "pbhwalk":
            files += [] if file.is_relative_to(PACKAGE) else [file.with_name(f"{top}.py")]
        elif parts and parts[0] in pbhwalk.__all__:  # these load on first use
            files += [PACKAGE / "__init__.py", PACKAGE / "solution.py"]
        elif parts:
            module = PACKAGE.joinpath(*parts)
            files += [module.with_suffix(".py"), module / "__init__.py"]
    return frozenset(file for file in files if file.is_file())


@cache
def _files(script: Path) -> list[Path]:
    found: set[Path] = set()
    pending = {script}
    while pending:
        found |= pending
        pending = {module for file in pending for module in _imports(file)} - found
    folders = {file.parent for file in found}
    found |= {file for folder in folders for file in folder.iterdir() if file.suffix in _DATA}
    return sorted(found)


def sources(script: Path) -> list[str]:
    """``script``, every module of ours that it imports, and the data files beside them."""
    return [*map(str, _files(script))]


@cache
def _checksum(file: Path) -> str:
    return store.checksum(file.read_bytes())


@cache
def code_checksums(script: Path) -> list[tuple[str, str]]:
    """The name and checksum of each of `sources`, wherever they are installed."""
    return sorted((file.name, _checksum(file)) for file in _files(script))


@cache
def _version(module: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(_DISTRIBUTIONS.get(module, module))
    return None


@cache
def library_versions(script: Path) -> dict[str, str | None]:
    """The versions of Python, of pbhwalk, and of each library that `sources` import."""
    modules = (file for file in _files(script) if file.suffix == ".py")
    names = {name.partition(".")[0] for file in modules for name in _imported_names(file)}
    libraries = {name: _version(name) for name in names - sys.stdlib_module_names - {"pbhwalk"}}
    return libraries | {"python": platform.python_version(), "pbhwalk": pbhwalk.__version__}
