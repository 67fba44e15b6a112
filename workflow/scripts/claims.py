"""Measure each claim from the tables."""

import yaml

from pbhwalk import store
from pbhwalk.paper.claims import Claim, claims
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    found = list(claims(tables, yaml.safe_load(job.params.reference)))
    columns = {
        name: [getattr(claim, name) for claim in found] for name in (*Claim._fields, "verdict")
    }
    record = {key: tables["sharp_k/probabilities"].attrs[key] for key in ("settings", "seed")}
    store.write_table(job.output[0], columns, record)


run(main)
