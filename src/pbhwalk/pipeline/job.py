"""Run a rule's script as a job.

The job first checks that its code and the users' files are those that the run planned for. If it
then succeeds, it leaves a receipt. If it fails for a known reason, it says so in one line.
"""

import gc
import json
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from pbhwalk import store
from pbhwalk._streams import escape_unprintable
from pbhwalk._terminal import error_line
from pbhwalk.errors import PbhwalkError, PbhwalkWarning
from pbhwalk.numerics.memory import reuse_freed_memory
from pbhwalk.pipeline.freshness import receipts, user_files
from pbhwalk.pipeline.freshness._declared import adopt
from pbhwalk.pipeline.freshness.receipts import EmptyResultError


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
    gc.freeze()  # the imports hold no garbage, and searching them takes a fifth of a short job
    reuse_freed_memory()
    escape_unprintable()

    def record(text: str) -> None:
        with suppress(OSError):  # a full disk must not hide the first error
            Path(job.log[0]).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")

    try:
        work = _with_receipt if hasattr(job.input, "recipe") else _on_planned_files
        record(work(main, job) or "done")
    except (PbhwalkError, OSError) as error:
        record(line := error_line(error))
        sys.exit(line)
    except Exception:
        record(traceback.format_exc())
        raise
    gc.freeze()  # nor need Python search what the job has made, just before it exits


def _on_planned_files(main: Callable[[Job], str | None], job: Job) -> str | None:
    """Call ``main``, and fail if a user's file that the params name is not as it was planned."""
    failure = None
    with user_files.unchanged(user_files.fingerprints_in(list(job.params))):
        try:
            text = main(job)
        except EmptyResultError as error:  # its outputs are kept, so they must be checked too
            failure = error
    if failure:
        raise failure
    return text


def _check_code(checksums: dict[str, str]) -> None:
    for file, planned in checksums.items():
        if store.checksum(Path(file).read_bytes()) != planned:
            raise user_files.changed_error(file)


def _with_receipt(main: Callable[[Job], str | None], job: Job) -> str:
    """Call ``main`` and write its receipt, with its warnings for every later run to repeat."""
    planned = json.loads(Path(job.input.recipe).read_bytes())
    _check_code(planned["code"])
    adopt(planned.get("declarations", {}))
    text = failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PbhwalkWarning)
        try:
            text = _on_planned_files(main, job)
        except EmptyResultError as error:
            failure = str(error)
    caveats = []
    for warning in caught:
        if issubclass(warning.category, PbhwalkWarning):
            caveats.append(str(warning.message))
        else:
            warnings.showwarning(
                warning.message, warning.category, warning.filename, warning.lineno
            )
    caveats = list(dict.fromkeys(caveats))
    receipts.write(planned["recipe"], job.output, caveats, failure)
    return "\n".join([failure or text or "done", *(f"warning: {line}" for line in caveats)])
