"""The code behind a script: the files that it imports, at any remove, and their libraries.

Import statements are read from the source, and nothing is run. Two kinds of import have no
statement where they are used, and are followed all the same: the public names, which `pbhwalk`
loads on first use, and the modules that a Solution imports by name in order to plot or save.
"""

import ast
import platform
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import pbhwalk
from pbhwalk import store
from pbhwalk.moved import today
from pbhwalk.numerics._user_code import imported_names

PACKAGE = Path(pbhwalk.__file__).parent
_PUBLIC_API = PACKAGE / "__init__.py"
_IMPORT = re.compile(r"(?m)^ *(from [\w.]+ import (?:\([^)]*\)|.*)|import [\w.]+.*)")
_FOR_TYPES = re.compile(r"(?m)^if TYPE_CHECKING:.*\n(?:(?: .*)?\n)*")
_MODULE_IN_QUOTES = re.compile(r"""["'](pbhwalk(?:\.\w+)*)["']""")
_PLOT_OR_SAVE = re.compile(r"""[."'](plot|save)""")
_CALL_TO_PLOT_OR_SAVE = re.compile(r"\.(?<=\w\.)(?<!\bself\.)(plot\w*|save)\(")
"""A call in our own code. A result's `save` may call its `plot`, which draws nothing by itself."""
_DATA = {".mplstyle", ".csv", ".txt", ".dat"}
"""A module may read the files of these kinds that lie beside it."""
_DISTRIBUTIONS = {"yaml": "PyYAML"}


@cache
def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")


@cache
def _is_ours(file: Path) -> bool:
    return file.is_relative_to(PACKAGE)


def _statements(file: Path) -> Iterator[ast.AST]:
    if not _is_ours(file):
        with suppress(SyntaxError, ValueError):  # which its job will report
            yield from ast.walk(ast.parse(file.read_bytes()))
        return
    # The public names are imported for type checkers alone, but they do load on first use.
    text = _text(file) if file == _PUBLIC_API else _FOR_TYPES.sub("", _text(file))
    # Parsing only these lines, not whole files, takes a quarter of a second off every start.
    for line in _IMPORT.findall(text):
        with suppress(SyntaxError):  # prose in a docstring
            yield ast.parse(line).body[0]


@cache
def _imported_names(file: Path) -> frozenset[str]:
    names = [*imported_names(_statements(file))]
    return frozenset(names if _is_ours(file) else [*names, *_MODULE_IN_QUOTES.findall(_text(file))])


def _module_files(folder: Path, parts: list[str]) -> list[Path]:
    module = folder.joinpath(*parts)
    return [file for file in (module.with_suffix(".py"), module / "__init__.py") if file.is_file()]


@cache
def _our_files(name: str) -> list[Path]:
    """The file that holds ``name``, which is a module of pbhwalk or a thing in one."""
    parts = name.split(".")[1:]
    if not parts or parts[0] in (*pbhwalk.__all__, "*"):
        return [_PUBLIC_API]
    modules = (today(module).split(".")[1:] for module in (name, name.rpartition(".")[0]))
    return [file for module in modules if module for file in _module_files(PACKAGE, module)]


@cache
def _imports(file: Path, scripts: Path) -> frozenset[Path]:
    """The files that ``file`` imports: ours, and the user's own from the folder of ``scripts``."""
    files = []
    for name in _imported_names(file):
        parts = name.lstrip(".").split(".")
        if parts[0] == "pbhwalk":
            files += _our_files(name)
        elif not _is_ours(file):
            level = len(name) - len(name.lstrip("."))
            folder = file.parents[level - 1] if level else scripts
            for depth in range(len(parts)):
                files += _module_files(folder, parts[: depth + 1])
    return frozenset(files)


def _with_imports(files: set[Path], scripts: Path) -> set[Path]:
    found, pending = set(), files
    while pending:
        found |= pending
        pending = {module for file in pending for module in _imports(file, scripts)} - found
    return found


@cache
def _may_plot_or_save(file: Path) -> bool:
    return bool((_CALL_TO_PLOT_OR_SAVE if _is_ours(file) else _PLOT_OR_SAVE).search(_text(file)))


@cache
def _data_files(folder: Path) -> list[Path]:
    return [file for file in folder.iterdir() if file.suffix in _DATA and file.is_file()]


@cache
def _files(script: Path) -> list[Path]:
    found = _with_imports({script}, script.parent)
    # Only then does the drawing code count, or an edit to a plot would recompute every number.
    if any(map(_may_plot_or_save, found)):
        names = (name for file in found for name in _MODULE_IN_QUOTES.findall(_text(file)))
        named = {file for name in names if "." in name for file in _our_files(name)}
        found = _with_imports(found | named, script.parent)
    return sorted(found.union(*(_data_files(file.parent) for file in found)))


def sources(script: Path) -> list[str]:
    """``script``, every module of ours or the user's that it imports, and the data beside them."""
    return [*map(str, _files(script))]


@cache
def _checksum(file: Path) -> str:
    return store.checksum(file.read_bytes())


@cache
def code_checksums(script: Path) -> list[tuple[str, str]]:
    """The name and checksum of each of `sources`, wherever they are installed."""
    return sorted((file.name, _checksum(file)) for file in _files(script))


def checksums_by_path(script: Path) -> dict[str, str]:
    """The checksum of each of `sources` by its full path, for a job to check."""
    return {str(file): _checksum(file) for file in _files(script)}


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
    names -= {*sys.stdlib_module_names, "pbhwalk", ""}
    libraries = {name: _version(name) for name in names}
    return libraries | {"python": platform.python_version(), "pbhwalk": pbhwalk.__version__}
