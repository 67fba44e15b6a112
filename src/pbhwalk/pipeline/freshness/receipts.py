"""What a job leaves behind: the recipe that it followed, and what its outputs then held."""

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pbhwalk import store
from pbhwalk.errors import PbhwalkError

RECEIPTS = Path("results/.receipts")
_FOLDER_NOTES = Path(".snakemake/recipes/folders")
_ZIP_INDEX_BYTES = 4096
"""Only so much of an .npz file is read: it ends with an index that has each array's checksum."""


class EmptyResultError(PbhwalkError):
    """The outputs are written, but hold no answer. They are kept, and the run fails at its end."""


class Receipt(NamedTuple):
    """The record of one finished job."""

    recipe: dict[str, str]
    outputs: list[str | None]
    """The `fingerprint` of each output, as the job left it."""
    warnings: list[str]
    failure: str | None
    """Why the run must not count as a success, although the outputs were written."""


def fingerprint(output: str) -> str | None:
    """A digest of an output's content, or None if it is missing."""
    path = Path(output)
    if path.is_dir():
        return _folder_fingerprint(path)
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if path.suffix == ".npz":
            file.seek(max(path.stat().st_size - _ZIP_INDEX_BYTES, 0))
        return store.checksum(file.read())


def _folder_fingerprint(folder: Path) -> str:
    """A digest of the names and contents of the files in ``folder``, hidden ones apart.

    A sweep's curves can fill gigabytes, too much to read at every start. So the digest is noted
    with the files' status, and reused for as long as that stays the same. The status includes the
    time of the last change, which the system sets at every write and no program can set back.
    """
    files = _files_in(str(folder))
    status = [(name, s.st_size, s.st_ino, s.st_mtime_ns, s.st_ctime_ns) for name, s in files]
    state, note = store.checksum(repr(status).encode()), _FOLDER_NOTES / _path([str(folder)]).name
    with suppress(PbhwalkError, KeyError):
        return str(store.read_json(note)[state])
    contents = [(name, zlib.crc32((folder / name).read_bytes())) for name, _ in files]
    found = store.checksum(repr(contents).encode())
    with suppress(PbhwalkError):  # then the files are merely read again
        store.write_json(note, {state: found})
    return found


def _files_in(folder: str, within: str = "") -> list[tuple[str, os.stat_result]]:
    """The name and status of each file, at any depth. pathlib is slow on thousands."""
    found = []
    for entry in os.scandir(folder):
        if entry.is_dir(follow_symlinks=False):
            found += _files_in(entry.path, f"{within}{entry.name}/")
        elif entry.is_file() and not entry.name.startswith("."):
            found.append((within + entry.name, entry.stat()))
    return sorted(found)


def _path(outputs: Sequence[str]) -> Path:
    return RECEIPTS / f"{store.checksum(outputs[0].encode())[:16]}.json"


def write(
    recipe: dict[str, str], outputs: Sequence[str], warnings: list[str], failure: str | None
) -> None:
    """Leave the receipt of the job that has just made ``outputs``."""
    receipt = Receipt(recipe, [*map(fingerprint, outputs)], warnings, failure)
    store.write_json(_path(outputs), receipt._asdict())


def read(outputs: Sequence[str]) -> Receipt | None:
    """The receipt of the job that makes ``outputs``. A damaged one is as good as none."""
    with suppress(PbhwalkError, KeyError):
        record = store.read_json(_path(outputs))
        return Receipt(*(record[name] for name in Receipt._fields))
    return None
