"""The files behind a path that may be a folder or a glob."""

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
        found = sorted(base.glob(f"{pattern}/*" if Path(pattern).name == "**" else pattern))
    except ValueError as error:
        raise PbhwalkError(f"{path}: not a valid glob ({error}); mend it") from None
    if "/." in f"/{pattern}":
        return found
    return [match for match in found if "/." not in f"/{match.relative_to(base).as_posix()}"]
