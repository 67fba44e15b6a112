"""The folder of one solution's files, written whole or not at all."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pbhwalk import progress, store
from pbhwalk.errors import PbhwalkError
from pbhwalk.plots.solution import comparison, overview
from pbhwalk.plots.style import write_figure

if TYPE_CHECKING:
    from pbhwalk.solution import Solution


def save(solution: "Solution", folder: Path) -> None:
    """Write the tables, the plots and summary.json to ``folder``."""
    if folder.is_file():
        raise PbhwalkError(f"{folder} is a file; save to a folder")
    tables = {"probabilities": solution.table(), "mass_function": solution.masses.table()}
    for observable in solution._observables:
        tables |= observable._tables()
    plots = {"solution": overview} | ({"comparison": comparison} if solution.estimates else {})

    def write(staged: Path) -> None:
        for name, columns in tables.items():
            (staged / f"{name}.csv").write_bytes(store.csv_bytes(columns))
        for name, plot in plots.items():
            progress.report(f"drawing {name}.png and {name}.pdf")
            write_figure(plot(solution), [staged / f"{name}.png", staged / f"{name}.pdf"])
        files = {file.name: store.checksum(file.read_bytes()) for file in sorted(staged.iterdir())}
        record = solution.summary() | solution.provenance() | {"files": files}
        (staged / "summary.json").write_bytes(store.json_bytes(store.stamp(record)))

    with progress.watching():
        _publish(folder, write)


def _publish(folder: Path, write: Callable[[Path], None]) -> None:
    """Touch earlier results only once every new file is whole; summary.json marks a full set."""
    summary = folder / "summary.json"
    with store.scratch(summary) as staged:
        staged.mkdir()
        write(staged)
        earlier = _listed_files(summary)
        summary.unlink(missing_ok=True)
        for file in folder.iterdir():  # an earlier run's would mislead, but an edited one stays
            outdated = file.name in earlier and file.is_file() and not (staged / file.name).exists()
            if outdated and store.checksum(file.read_bytes()) == earlier[file.name]:
                file.unlink()
        for file in sorted(staged.iterdir(), key=lambda file: file.name == summary.name):
            file.replace(folder / file.name)


def _listed_files(summary: Path) -> dict[str, str]:
    """The checksum of each file that an earlier ``summary`` lists, if it is one of ours."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        return dict(json.loads(summary.read_bytes())["files"])
    return {}
