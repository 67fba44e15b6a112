"""What pbhwalk raises and warns with. Each message is one line: the cause, then the fix."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pbhwalk._terminal import one_line

_NOT_THE_CALLER = ("pbhwalk", "functools")
"""Packages whose lines a warning never points at. Cached properties run through functools."""


class PbhwalkError(ValueError):
    """Bad input, or a file that cannot be read or written."""

    warnings: tuple[str, ...] = ()
    """Doubts that had arisen before the refusal, and may explain it. They end its message."""

    def __str__(self) -> str:
        doubts = "".join(f" [earlier warning: {text}]" for text in self.warnings)
        return one_line(super().__str__(), doubts)


class NoAnswerError(PbhwalkError):
    """A valid model for which the physics gives no number."""


class PbhwalkWarning(UserWarning):
    """A result that stands, with a caveat."""


@contextmanager
def explained_by(doubts: Iterable[str]) -> Iterator[None]:
    """Add ``doubts`` to any refusal raised within, as there will be no result to carry them."""
    try:
        yield
    except PbhwalkError as error:
        error.warnings = tuple(dict.fromkeys([*doubts, *error.warnings]))
        raise


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a `PbhwalkWarning`, at the line that called into pbhwalk."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, PbhwalkWarning, stacklevel=level)
