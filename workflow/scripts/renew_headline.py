"""Write this run's headline numbers, and its settings, over the committed ones."""

import yaml

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run

OPENING = """\
# What `snakemake check` expects of the very walks that these settings draw.
# `snakemake --cores 8 renew_headline` writes this file.
"""


def main(job: Job) -> None:
    table = store.read_table(job.input.headline[0])
    values = (int(value) if value.is_integer() else value for value in table.measured)
    numbers = dict(zip(table.number, values, strict=True))
    text = yaml.safe_dump(
        {"settings": table.attrs["settings"], "numbers": numbers}, sort_keys=False
    )
    with store.writing(job.params.committed) as partial:
        partial.write_text(OPENING + text, encoding="utf-8")
    print(f"{job.params.committed} holds this run's numbers; commit it", flush=True)


run(main)
