"""Measure each claim from the tables, write the report's page, and compare the headline numbers."""

from warnings import warn

import yaml

from pbhwalk import store
from pbhwalk.errors import PbhwalkWarning
from pbhwalk.paper import headline
from pbhwalk.paper.claims import Claim, claims, tally
from pbhwalk.pipeline.job import Job, run


def page(found: list[Claim]) -> str:
    """The claims as reStructuredText."""
    lines = [f"{tally([claim.verdict for claim in found])}.", "", ".. csv-table::"]
    lines += ["   :header: claim, measured, expected, verdict", ""]
    for claim in found:
        expected = "" if claim.skipped else f"{claim.expected:.6g} ± {claim.tolerance:.2g}"
        verdict = f"skip: {claim.skipped}" if claim.skipped else claim.verdict
        lines.append(f'   "{claim.claim}", {claim.measured:.6g}, {expected}, {verdict}')
    return "\n".join(lines) + "\n"


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    found = list(claims(tables, yaml.safe_load(job.params.reference)))
    names = [*Claim._fields[:-1], "verdict", "skipped"]
    columns = {name: [getattr(claim, name) for claim in found] for name in names}
    record = {key: tables["sharp_k/probabilities"].attrs[key] for key in ("settings", "seed")}
    store.write_table(job.output.table, columns, record)
    with store.writing(job.output.page) as partial:
        partial.write_text(page(found), encoding="utf-8")
    if set(columns["verdict"]) != {"pass"}:
        warn(tally(columns["verdict"]), PbhwalkWarning, stacklevel=1)

    compared = headline.compare(tables, yaml.safe_load(job.params.headline))
    store.write_table(job.output.headline[0], compared, {"settings": headline.settings_of(tables)})
    if "FAIL" in compared["verdict"]:
        warn(headline.outcome(compared["verdict"]), PbhwalkWarning, stacklevel=1)


run(main)
