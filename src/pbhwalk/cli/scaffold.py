"""`pbhwalk init`: a working copy of the workflow."""

from pathlib import Path

from pbhwalk import store
from pbhwalk.errors import PbhwalkError

PARTS = ("Snakefile", "config.yaml", "environment.yml", "profiles", "workflow")


def _template() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at its top level."""
    package = Path(__file__).parents[1]
    return package / "template" if (package / "template").is_dir() else package.parents[1]


def init(folder: Path) -> None:
    """Copy the workflow into ``folder``, unless any of its files is there already."""
    template = _template()
    files = [
        file.relative_to(template)
        for part in PARTS
        for file in [template / part, *sorted((template / part).rglob("*"))]
        if file.is_file() and "__pycache__" not in file.parts
    ]
    for file in files:
        if (folder / file).exists() or (folder / file).is_symlink():
            raise PbhwalkError(
                f"{folder / file} exists, so nothing was copied; choose a new folder"
            )
    for file in files:
        with store.writing(folder / file) as partial:
            partial.write_bytes((template / file).read_bytes())
