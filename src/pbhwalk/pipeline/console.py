"""What a run prints: its progress, then where the results are and what to beware of."""

import gc
import logging
import sys
import threading
from collections.abc import Callable, Collection
from pathlib import Path

from pbhwalk import store
from pbhwalk.pipeline.freshness import receipts
from pbhwalk.pipeline.freshness.recipes import Task

PROGRESS_LINES = 10
_ROUTINE_EVENTS = {"workflow_started", "resources_info", "job_info", "job_started"}
_ROUTINE_MESSAGES = (
    *("Assuming unrestricted", "Building DAG", "Using shell", "Conda environments: ignored"),
    *("Select jobs", "Activating conda", "Elapsed time"),
)


class Progress(logging.Filter):
    """Thins Snakemake's account on the terminal. Errors pass, and its log file keeps all."""

    def __init__(self, when_idle: Callable[[], None]) -> None:
        super().__init__()
        self.when_idle = when_idle

    def filter(self, record: logging.LogRecord) -> bool:
        event, message = str(getattr(record, "event", "")), str(record.msg)
        if record.levelno > logging.INFO:
            return True
        if event == "progress":
            done, total = vars(record)["done"], vars(record)["total"]
            return bool(done * PROGRESS_LINES // total > (done - 1) * PROGRESS_LINES // total)
        if message.startswith("Nothing to be done"):  # and Snakemake will call no handler
            print(message, file=sys.stderr)
            self.when_idle()
            return False
        return event not in {*_ROUTINE_EVENTS, "job_finished"} and not message.startswith(
            _ROUTINE_MESSAGES
        )


def _receipt(task: Task) -> receipts.Receipt | None:
    receipt = receipts.read(task.outputs)
    return receipt if receipt and receipt.recipe == task.recipe else None


def closing_lines(tasks: Collection[Task], prefix: str = "") -> list[str]:
    """Where the results of ``tasks`` are, and their warnings, whichever run made them.

    Of results that are out of date, as after `--touch` or `--until`, it says only that they are.
    ``prefix`` is the folder that an importing workflow puts before our paths.
    """
    stale = {task.outputs[0] for task in tasks if task.why_stale()}
    tasks = [task for task in tasks if task.outputs[0] not in stale]
    outputs = [Path(file) for task in tasks for file in task.outputs if Path(file).exists()]
    lines = []
    figures = [file for file in outputs if file.parent.name == "figures" and file.suffix == ".png"]
    if figures:
        these = "the figure is" if len(figures) == 1 else f"the {len(figures)} figures are"
        lines.append(f"{these} in {figures[0].parent.absolute()}, as PNG and PDF")
    if any(file.suffix == ".csv" for file in outputs):
        lines.append(f"the tables are in {Path(prefix, 'results').absolute()}")
    for file in outputs:
        if file.name in ("summary.meta.json", "fit.json"):
            lines += store.read_json(file)["closing_words"]
    for task in tasks:
        if receipt := _receipt(task):
            lines += [f"warning: {task.outputs[0]}: {warning}" for warning in receipt.warnings]
    if stale:
        others = f" and {len(stale) - 1} more are" if len(stale) > 1 else " is"
        lines.append(
            f"warning: {max(stale)}{others} out of date, whatever the file times say; an ordinary "
            "run recomputes what is needed"
        )
    return lines


def end_promptly() -> None:
    """Save a finished run the 1.5 s for which it would hang after its closing lines.

    Python would wait a second for a timer that Snakemake's scheduler leaves running, and which no
    option turns off. It would then search all of Snakemake for garbage, just before exiting.
    """
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "snakemake" in thread.function.__module__:
            thread.cancel()
    gc.freeze()


def failures(tasks: Collection[Task]) -> list[str]:
    """Why the run is no success, although every job of it finished."""
    found = map(_receipt, tasks)
    return [receipt.failure for receipt in found if receipt and receipt.failure]
