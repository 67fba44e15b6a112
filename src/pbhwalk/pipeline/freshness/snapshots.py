"""What a run planned, written down for the jobs and the runs that come after.

A sampler may lengthen a chain, or a user may edit a table, while a run goes on. So the run writes
down each sweep's points and batches, and the fingerprints of the users' files. The summary's job
takes the points from there, and so does a cluster's job, which would otherwise plan for itself. A
later run keeps the same batches, even if the cache is gone and the number of cores is another.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.pipeline.freshness.receipts import RECEIPTS

FINGERPRINTS = Path(".snakemake/recipes/fingerprints.json")


def of_sweep(results: str | Path) -> Path:
    """The snapshot of the sweep whose summary goes to the folder ``results``."""
    name = store.checksum(Path(results).as_posix().encode())[:16]
    return RECEIPTS / f"{name}.plan.json"


def write(path: Path, record: dict[str, Any]) -> None:
    """Write a snapshot, unless the file holds the same already."""
    data = json.dumps(record).encode()
    if not path.is_file() or path.read_bytes() != data:
        with store.writing(path) as partial:
            partial.write_bytes(data)


def read(path: Path) -> dict[str, Any]:
    """The snapshot at ``path``, which is empty if the file is missing or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}
