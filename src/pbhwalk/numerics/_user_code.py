"""Run a user's Python file, so that a model can name a function in it as FILE.py:NAME.

The file runs as a script would, with its own folder first on the search path. But the user's
modules are kept apart from those of the session, and are compiled from their source. So an edit
is always seen, and two folders may each have a `helper.py`.
"""

import ast
import difflib
import importlib.util
import inspect
import os
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial, update_wrapper
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError

_NOT_THE_USERS = (Path(__file__).parents[1], Path(sysconfig.get_path("stdlib")))
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_MODULE_NAME = "__spectrum__"
"""The file's `__name__`. It is not `__main__`, so a script's own work is skipped."""
_LONGEST_CAUSE = 200
"""The characters of an exception's message that are quoted."""
_GUARD = 'put the file\'s own work under `if __name__ == "__main__":`'

Checksums = tuple[tuple[str, str], ...]
"""Files' names, each with its SHA-256."""

_programs: dict[Path, "Program | None"] = {}
"""Each file as it was last run, or None while it is running."""
_search_path_lock = threading.RLock()


def _is_users(file: str) -> bool:
    path = Path(file)
    installed = _LIBRARY_FOLDERS.intersection(path.parts) or file.startswith("<frozen")
    return not (installed or any(map(path.is_relative_to, _NOT_THE_USERS)))


def describe(error: BaseException) -> str:
    """One line on an exception, with the last file and line of the user's that it passed."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    cause = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        places, cause = [*places, (error.filename, error.lineno)], error.msg
    cause = cause if len(cause) <= _LONGEST_CAUSE else cause[:_LONGEST_CAUSE] + "..."
    where = [f"{file}, line {line}" for file, line in places if _is_users(file)][-1:]
    return ": ".join(filter(None, [*where, type(error).__name__, cause]))


def imported_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """Dotted names, of modules or of things in them. A relative import keeps its leading dots."""
    for node in nodes:
        if isinstance(node, ast.Import):  # `import a.b` gives access to all of `a`
            yield from (
                name for each in node.names for name in (each.name, each.name.split(".")[0])
            )
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (module + each.name for each in node.names)


class _FromSource(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Python's cached bytecode misses an edit that keeps a file's size and second."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class Program:
    """A user's file that has been run, with the modules of the user's that it imports."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.checksums: dict[Path, str] = {}
        """The SHA-256 of the file and of each of those modules, as they were read."""
        self._search_path = [str(path.parent), *sys.path]
        self._module = ModuleType(_MODULE_NAME)
        self._module.__file__ = str(path)
        self._own: dict[str, ModuleType | None] = {_MODULE_NAME: self._module}
        """The user's modules by name; None for one that no statement has imported yet."""
        self._functions: dict[str, Callable[..., Any]] = {}
        importlib.invalidate_caches()
        self._note_imports(path, "", set())
        code = _FromSource(_MODULE_NAME, str(path)).get_code(_MODULE_NAME)
        self._call(exec, code, vars(self._module))
        self._note_imports(path, "", set())  # again, as the file may have added to `sys.path`
        self.checksums_by_name: Checksums = tuple(
            (os.path.relpath(file, path.parent), known) for file, known in self.checksums.items()
        )
        """Those checksums for a record, in which each file is named from the file's folder."""

    def _note(self, file: Path) -> None:
        self.checksums.setdefault(file, store.checksum(file.read_bytes()))

    def _note_imports(self, file: Path, package: str, seen: set[Path]) -> None:
        """Follow import statements, since one inside a function runs only when that is called."""
        seen.add(file)
        self._note(file)
        with suppress(SyntaxError, ValueError, ImportError):  # which running it will report
            for name in imported_names(ast.walk(ast.parse(file.read_bytes()))):
                parts = importlib.util.resolve_name(name, package).split(".")
                folders: Sequence[str] = self._search_path
                for depth, part in enumerate(parts, 1):
                    if not (spec := _users_spec(part, folders)):
                        break
                    self._own.setdefault(".".join(parts[:depth]), None)
                    folders = list(spec.submodule_search_locations or ())
                    if spec.origin and Path(spec.origin) not in seen:
                        inside = ".".join(parts[: depth - (not folders)])
                        self._note_imports(Path(spec.origin), inside, seen)

    def find_spec(
        self, name: str, folders: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python's import system asks this for each module, while the user's code runs."""
        if spec := _users_spec(name, folders):
            self._own.setdefault(name, None)
            if spec.origin:
                self._note(Path(spec.origin))
                spec.loader = _FromSource(name, spec.origin)
        return spec

    def _call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Call with the user's own modules in place. The session's are put back afterwards."""
        with _search_path_lock:
            search_path, sys.path = sys.path, self._search_path
            hidden = {name: sys.modules.pop(name) for name in self._own if name in sys.modules}
            sys.modules.update({name: module for name, module in self._own.items() if module})
            sys.meta_path.insert(0, self)
            try:
                return function(*arguments, **keywords)
            finally:
                sys.meta_path.remove(self)
                self._own = {name: sys.modules.pop(name, None) for name in self._own}
                sys.modules.update(hidden)
                self._search_path, sys.path = sys.path, search_path

    def is_current(self) -> bool:
        """Whether every file still holds what was run."""
        with suppress(OSError):
            checksums = self.checksums.items()
            return all(store.checksum(file.read_bytes()) == known for file, known in checksums)
        return False

    def function(self, name: str) -> Callable[..., Any]:
        """The function that the file calls ``name``."""
        if name not in self._functions:
            self._functions[name] = self._wrapped(name)
        return self._functions[name]

    def _wrapped(self, name: str) -> Callable[..., Any]:
        function = vars(self._module).get(name)
        if not callable(function):
            known = [key for key, value in vars(self._module).items() if callable(value)]
            close = difflib.get_close_matches(name, known, n=1)
            fix = f"did you mean {close[0]}?" if close else f"define `{name}(k, ...)` there"
            raise PbhwalkError(f"{self.path} has no function {name!r}; {fix}")
        wrapped = update_wrapper(partial(self._call, function), function, updated=())
        with suppress(TypeError, ValueError):  # found once, as a sampler parses a model each step
            vars(wrapped)["__signature__"] = inspect.signature(function)
        return wrapped


def _users_spec(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    """Where the module is, if it is the user's: Python source, or a folder, in no library."""
    spec = None if name in sys.builtin_module_names else PathFinder.find_spec(name, folders)
    if not spec or (spec.origin and not spec.origin.endswith(".py")):
        return None
    places = [spec.origin] if spec.origin else spec.submodule_search_locations or ()
    return spec if all(map(_is_users, places)) else None


def files_behind(path: Path) -> list[Path]:
    """The file at the absolute ``path`` and its modules; none if it cannot be run."""
    with suppress(PbhwalkError):  # which whoever needs its function will report
        return list(run(path).checksums)
    return []


def run(path: Path) -> Program:
    """The file at the absolute ``path``. It runs again only if it or one of its modules changed."""
    with _search_path_lock:
        if path in _programs:
            if not (program := _programs[path]):
                raise PbhwalkError(f"{path.name} names itself in a model as it runs; {_GUARD}")
            if program.is_current():
                return program
        if not path.is_file():
            raise PbhwalkError(f"{path}: no such file; check the path")
        _programs[path] = None
        try:
            program = Program(path)
        except SystemExit as error:
            raise PbhwalkError(f"{describe(error)}; {_GUARD}") from None
        except Exception as error:
            raise PbhwalkError(describe(error)) from None
        finally:
            del _programs[path]
        _programs[path] = program
        return program
