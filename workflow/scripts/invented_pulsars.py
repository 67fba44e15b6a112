"""Write the invented pulsar data."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.observations.invented import invented_files
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    files = invented_files()
    for path in map(Path, job.output):
        with store.writing(path) as partial:
            partial.write_bytes(files[path.name])


run(main)
