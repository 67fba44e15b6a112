"""Gather a sweep's batches."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.pipeline.job import EmptyResultError, Job, run
from pbhwalk.pipeline.summary import closing_words, gather, tabulate
from pbhwalk.pipeline.sweep import Sweep


def main(job: Job) -> str:
    sweep, path = Sweep.parse(job.params.sweep), job.output.summary[0]
    with store.writing(job.output.curves) as curves:
        curves.mkdir()
        table = tabulate(sweep, Path(job.params.folder), gather(job.input.batches, curves))
    words = closing_words(path, sweep.name, table)
    settings = sweep.model_dump(mode="json", exclude={"batch_size"})
    store.write_table(path, table, {"settings": settings, "closing_words": words})
    if "ok" not in table["status"]:
        raise EmptyResultError(f"no point of sweep {sweep.name!r} has an answer; see {path}")
    return "\n".join(words)


run(main)
