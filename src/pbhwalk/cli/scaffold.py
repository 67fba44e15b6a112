"""`pbhwalk init`: a working copy of the workflow, and its update to a later release."""

import itertools
import json
from pathlib import Path

from pbhwalk import __version__, store
from pbhwalk.cli.merge import line_hashes, merge
from pbhwalk.errors import PbhwalkError

PARTS = ("Snakefile", "config.yaml", "environment.yml", "profiles", "workflow")
MANIFEST = "workflow/shipped.json"
"""The line hashes of each file as it was copied, by which an update tells what the user edited."""
FIRST_MANIFEST = Path(__file__).with_name("shipped_0.1.0.json")
"""The manifest for folders of the first release, which wrote none of their own."""


def _template() -> dict[str, bytes]:
    """A wheel carries the workflow inside the package; a checkout has it at its top level."""
    package = Path(__file__).parents[1]
    root = package / "template" if (package / "template").is_dir() else package.parents[1]
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for part in PARTS
        for file in [root / part, *sorted((root / part).rglob("*"))]
        if file.is_file() and "__pycache__" not in file.parts
    }


def _manifest(files: dict[str, bytes]) -> bytes:
    hashes = {name: " ".join(line_hashes(text)) for name, text in files.items()}
    return store.json_bytes({"pbhwalk": __version__, "files": hashes})


def _write(path: Path, text: bytes) -> None:
    with store.writing(path) as partial:
        partial.write_bytes(text)


def init(folder: Path) -> None:
    """Copy the workflow into ``folder``, unless any of its files is there already."""
    files = _template()
    files[MANIFEST] = _manifest(files)
    for name in files:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise PbhwalkError(
                f"{folder / name} exists, so nothing was copied; choose a new folder, or add "
                "--update if `pbhwalk init` made this one"
            )
    for name, text in files.items():
        _write(folder / name, text)


def update(folder: Path) -> list[str]:
    """Bring a folder made by `init` to today's workflow, and return lines on what was done.

    Results, and files that the user added, are never touched. The manifest is written last, so an
    interrupted update can be run again.
    """
    shipped, files = _shipped(folder), _template()
    outcomes = {
        name: outcome
        for name in sorted({*shipped, *files})
        if (outcome := _update_file(folder, name, shipped.get(name), files.get(name)))
    }
    manifest = folder / MANIFEST
    if not manifest.is_file() or manifest.read_bytes() != _manifest(files):
        _write(manifest, _manifest(files))
    if not outcomes:
        return [f"the workflow in {folder} is up to date"]
    routine = ("updated", "added", "removed")
    counts = ", ".join(f"{[*outcomes.values()].count(word)} {word}" for word in routine)
    return [
        f"the workflow in {folder} is now that of pbhwalk {__version__}",
        f"files that you had not edited: {counts}",
        *(f"{name}: {outcome}" for name, outcome in outcomes.items() if outcome not in routine),
        "your results are untouched; the next run recomputes those that older code made",
    ]


def _shipped(folder: Path) -> dict[str, list[str]]:
    """The line hashes of the files that ``folder`` was given."""
    if (folder / "src/pbhwalk").is_dir():
        raise PbhwalkError(f"{folder} is a checkout of pbhwalk; update it with git")
    manifest = folder / MANIFEST
    if not manifest.is_file():
        if not (folder / "workflow/scripts/sweep_batch.py").is_file():
            raise PbhwalkError(
                f"{folder} holds no workflow of pbhwalk; leave out --update to make one"
            )
        manifest = FIRST_MANIFEST
    try:
        record = json.loads(manifest.read_bytes())
        shipped = {name: hashes.split() for name, hashes in record["files"].items()}
        newer = _release(record["pbhwalk"]) > _release(__version__)
        if any(Path(name).parts[0] not in PARTS or ".." in Path(name).parts for name in shipped):
            raise ValueError
    except (ValueError, LookupError, TypeError, AttributeError):
        raise PbhwalkError(
            f"{manifest} is damaged; delete it and run again, which keeps a copy of each file "
            "that may be edited"
        ) from None
    if newer:
        raise PbhwalkError(f"{folder} is from pbhwalk {record['pbhwalk']}; upgrade pbhwalk first")
    return shipped


def _release(version: str) -> list[int]:
    return [int(part) for part in itertools.takewhile(str.isdecimal, version.split("."))]


def _update_file(
    folder: Path, name: str, shipped: list[str] | None, new: bytes | None
) -> str | None:
    """Bring one file to ``new``, which is None if it is no longer shipped. Say what was done."""
    path = folder / name
    if not path.is_file():
        if new is None:
            return None
        _write(path, new)
        return "added"
    present = path.read_bytes()
    edited = line_hashes(present) != shipped
    if new is None:
        if edited:
            return "kept, as you edited it, but the workflow no longer uses it"
        path.unlink()
        return "removed"
    if line_hashes(new) in (shipped, line_hashes(present)):
        return None
    if not edited:
        _write(path, new)
        return "updated"
    if name == "config.yaml":  # settings stay valid from one release to the next
        return "kept as you edited it"
    copies = (path.with_name(f"{path.name}.yours{number or ''}") for number in itertools.count())
    copy = next(free for free in copies if not free.exists())
    _write(copy, present)
    merged = merge(shipped or [], present, new)
    _write(path, new if merged is None else merged)
    if merged is None:
        return f"REPLACED, as your edits clash with the update; carry them over from {copy.name}"
    return f"updated, with your edits merged in; your version is {copy.name}"
