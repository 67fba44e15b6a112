"""The files behind a path that may be a folder or a glob."""

from collections.abc import Iterator
from pathlib import Path

from pbhwalk.errors import PbhwalkError


def matches(path: Path) -> list[Path]:
    """What a folder holds or a glob matches, hidden files apart; any other path stands as it is."""
    if path.is_dir():
        base, pattern = path, "*"
    else:
        # The part that exists is plain text, whatever characters it has.
        base = next(part for part in (path, *path.parents) if part.exists())
        pattern = str(path.relative_to(base))
        if not set(pattern) & set("*?["):
            return [path]
    try:
        if Path(pattern).name == "**":
            above = base.glob(str(Path(pattern).parent)) if pattern != "**" else [base]
            found = sorted({entry for folder in above for entry in _all_under(folder)})
        else:
            found = sorted(base.glob(pattern))
    except ValueError as error:
        raise PbhwalkError(f"{path}: not a valid glob ({error}); mend it") from None
    if "/." in f"/{pattern}":
        return found
    return [match for match in found if "/." not in f"/{match.relative_to(base).as_posix()}"]


def _all_under(folder: Path, entered: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Every file and folder under ``folder``. Links are followed, unless they lead back up."""
    entered = (*entered, folder.resolve())
    for entry in folder.glob("*"):
        yield entry
        if entry.is_dir() and not any(each.is_relative_to(entry.resolve()) for each in entered):
            yield from _all_under(entry, entered)
