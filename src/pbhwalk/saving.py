"""The folder of one solution's files, written whole or not at all."""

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

_OPTIONAL = ("comparison.csv", "comparison.png", "comparison.pdf", "signals.csv")
"""Files that only some models make."""


def save(solution: "Solution", folder: Path) -> None:
    """Write the tables, the plots and summary.json to ``folder``."""
    if folder.is_file():
        raise PbhwalkError(f"{folder} is a file; save to a folder")
    tables = {"probabilities": solution.table(), "mass_function": solution.masses.table()}
    plots = {"solution": overview}
    if solution.estimates:
        tables["comparison"] = solution.estimates.table()
        plots["comparison"] = comparison
    if solution.signals:
        tables["signals"] = solution.signals.table()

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
        earlier = b""
        with suppress(FileNotFoundError):
            earlier = summary.read_bytes()
            summary.unlink()
        for name in _OPTIONAL:  # an earlier run's, which would now mislead
            if (folder / name).is_file() and store.checksum(
                (folder / name).read_bytes()
            ).encode() in earlier:
                (folder / name).unlink()
        for file in sorted(staged.iterdir(), key=lambda file: file.name == summary.name):
            file.replace(folder / file.name)
