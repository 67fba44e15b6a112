"""What a job leaves behind: the recipe that it followed, and what its outputs then held."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pbhwalk import store
from pbhwalk.errors import PbhwalkError

RECEIPTS = Path("results/.receipts")
_ZIP_INDEX_BYTES = 4096
"""An .npz file ends with a checksum of each array, so its tail stands for all its megabytes."""


class Receipt(NamedTuple):
    recipe: dict[str, str]
    outputs: list[str | None]
    warnings: list[str]
    failure: str | None
    """Why the run must not count as a success, although the outputs were written."""


def fingerprint(output: str) -> str | None:
    """A digest of an output's content, or None if it is missing.

    A folder, of thousands of curves that carry their own checksums, goes by names and sizes.
    """
    path = Path(output)
    if path.is_dir():
        files = (file for file in path.iterdir() if not file.name.startswith("."))
        return store.checksum(repr(sorted((f.name, f.lstat().st_size) for f in files)).encode())
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if path.suffix == ".npz":
            file.seek(max(path.stat().st_size - _ZIP_INDEX_BYTES, 0))
        return store.checksum(file.read())


def _path(outputs: Sequence[str]) -> Path:
    return RECEIPTS / f"{store.checksum(outputs[0].encode())[:16]}.json"


def write(
    recipe: dict[str, str], outputs: Sequence[str], warnings: list[str], failure: str | None
) -> None:
    receipt = Receipt(recipe, [*map(fingerprint, outputs)], warnings, failure)
    store.write_json(_path(outputs), receipt._asdict())


def read(outputs: Sequence[str]) -> Receipt | None:
    """The receipt of the job that makes ``outputs``. A damaged one is as good as none."""
    with suppress(PbhwalkError, KeyError):
        record = store.read_json(_path(outputs))
        return Receipt(*(record[name] for name in Receipt._fields))
    return None
