"""Run a rule's script, so that a known failure is one line and a log."""

import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from pbhwalk.errors import PbhwalkError


class Job(Protocol):
    """The object that Snakemake hands to a script."""

    input: Any
    output: Any
    params: Any
    wildcards: Any
    log: Any


def run(main: Callable[[Job], str | None]) -> None:
    """Call ``main`` with its script's job. What it returns, or fails with, goes to the log."""
    job: Job = main.__globals__["snakemake"]

    def record(text: str) -> None:
        with suppress(OSError):  # a full disk must not hide the first error
            Path(job.log[0]).write_text(text + "\n", encoding="utf-8")

    try:
        record(main(job) or "done")
    except (PbhwalkError, OSError) as error:
        record(f"error: {error}")
        sys.exit(f"error: {error}")
    except Exception:
        record(traceback.format_exc())
        raise
