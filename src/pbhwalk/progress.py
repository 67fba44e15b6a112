"""Progress on standard error, for a solve that keeps its user waiting.

Any loop may call `report`, as often as it likes. Nothing is printed outside `watching`, which is
how a sweep's points stay silent.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic

PATIENCE = 2.0
"""The seconds that a solve may take in silence."""
_TERMINAL_PAUSE = 0.2
"""The seconds between updates of a terminal's one line."""
_LOG_SPACING = 1.5
"""A log or a notebook keeps every line, so each comes this many times later than the last."""


class _Display:
    """The clock of one solve, and what it has shown."""

    def __init__(self) -> None:
        self.start = monotonic()
        self.due = self.start + PATIENCE
        self.width = 0
        """Of the line that stands on the terminal."""

    def show(self, text: str) -> None:
        elapsed = monotonic() - self.start
        line = f"[{elapsed:.0f} s] {text}"
        if sys.stderr and sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped line cannot be erased
            _write("\r" + line.ljust(self.width))
            self.width = len(line)
            self.due = self.start + elapsed + _TERMINAL_PAUSE
        else:
            _write(line + "\n")
            self.due = self.start + elapsed * _LOG_SPACING

    def erase(self) -> None:
        if self.width:
            _write("\r" + " " * self.width + "\r")


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


def _write(text: str) -> None:
    if sys.stderr:
        with suppress(OSError):  # a full log or a closed pipe is no reason to lose the result
            print(text, end="", file=sys.stderr, flush=True)


def report(text: str) -> None:
    """Say in a few words what the running solve is doing."""
    display = _display.get()
    if display and monotonic() >= display.due:
        display.show(text)


@contextmanager
def watching() -> Iterator[None]:
    """Show the reports made within. An inner use goes on with the outer one's clock."""
    if _display.get():
        yield
        return
    display = _Display()
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.erase()


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the reports made within, which are details of one step of some larger work."""
    token = _display.set(None)
    try:
        yield
    finally:
        _display.reset(token)
