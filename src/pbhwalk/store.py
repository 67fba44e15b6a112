"""Files that are whole or absent, say how they were made, and are checked when read.

Every file is written under a hidden name and renamed. A table is plain CSV with a companion,
``NAME.meta.json``, that holds its provenance and checksum; arrays carry theirs inside. Text that a
spreadsheet would run as a formula is written with an apostrophe in front, and read without it.
"""

import csv
import hashlib
import io
import json
import platform
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pbhwalk import __version__
from pbhwalk.errors import PbhwalkError

if TYPE_CHECKING:  # NumPy and pandas load on use, as the lightest jobs need neither
    from pandas import DataFrame

FORMAT_VERSION = 1
_NOT_ARRAYS = {"record", "allow_pickle"}
"""pbhwalk 0.1.0 stored the second by mistake, on NumPy 2.0 and 2.1."""
_FORMULA = re.compile(r"'*\s*[=+@-]")
"""How a formula starts. Text with apostrophes before that gets one more, so none is ever lost."""
_NUMBER = re.compile(r"\s*[+-]((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|inf|infinity|nan)\s*", re.I)


@cache
def versions() -> dict[str, str]:
    """The versions of everything that can change a result's bytes."""
    found = {"pbhwalk": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "pandas", "matplotlib", "snakemake"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def stamp(record: Mapping[str, Any]) -> dict[str, Any]:
    """``record``, with the format version and the package versions."""
    return {"format_version": FORMAT_VERSION, **record, "versions": versions()}


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def scratch(beside: Path) -> Iterator[Path]:
    """A hidden path next to ``beside``, removed afterwards. Failed writes name ``beside``."""
    partial = beside.with_name(f".{beside.name}.partial")
    try:
        beside.parent.mkdir(parents=True, exist_ok=True)
        _remove(partial)
        yield partial
    except OSError as error:
        raise PbhwalkError(
            f"cannot write {beside}: {error.strerror or error}; free some space or choose a "
            "writable folder, then run again"
        ) from None
    finally:
        _remove(partial)


@contextmanager
def writing(path: str | Path) -> Iterator[Path]:
    """Yield a path to write a file or folder to; it becomes ``path`` only if all goes well."""
    path = Path(path)
    with scratch(path) as partial:
        yield partial
        if partial.is_dir():
            _remove(path)
        partial.replace(path)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (PbhwalkError, MemoryError):
        raise
    except Exception:  # json, zipfile and NumPy raise a dozen types for damaged files
        raise PbhwalkError(f"{path} is damaged or missing; delete it and run again") from None


def _known_format(path: Path, record: dict[str, Any]) -> dict[str, Any]:
    if record["format_version"] > FORMAT_VERSION:
        raise PbhwalkError(
            f"{path} has format {record['format_version']}; upgrade pbhwalk to read it"
        )
    return record


def json_bytes(record: Mapping[str, Any]) -> bytes:
    return json.dumps(record, indent=1, allow_nan=False).encode() + b"\n"


def _sealed(record: Mapping[str, Any]) -> bytes:
    """A stamped record with a checksum of its own content."""
    record = stamp(record)
    return json_bytes(record | {"checksum": checksum(json.dumps(record).encode())})


def write_json(path: str | Path, record: Mapping[str, Any]) -> None:
    """Write a stamped record with a checksum of its own content."""
    with writing(path) as partial:
        partial.write_bytes(_sealed(record))


def read_json(path: str | Path) -> dict[str, Any]:
    path = Path(path)
    with _reading(path):
        record = json.loads(path.read_bytes())
        if record.pop("checksum") != checksum(json.dumps(record).encode()):
            raise ValueError
        return _known_format(path, record)


def write_arrays(path: str | Path, arrays: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    import numpy as np

    plain: dict[str, Any] = {"record": json.dumps(stamp(record)), **arrays}
    # Before NumPy 2.2, `savez` would take `allow_pickle=False` for one more array.
    if any(np.asarray(array).dtype.hasobject for array in plain.values()):
        raise TypeError(f"{path} would need a pickle")
    with writing(path) as partial, partial.open("wb") as file:
        np.savez(file, **plain)


def read_arrays(path: str | Path, *names: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The named arrays (by default all), and the record. The zip's checksums are verified."""
    import numpy as np

    path = Path(path)
    with _reading(path), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        record = _known_format(path, json.loads(str(stored["record"])))
        return {name: stored[name] for name in names or set(stored) - _NOT_ARRAYS}, record


def csv_bytes(columns: Mapping[str, Sequence[Any] | Any]) -> bytes:
    """Plain CSV, with the shortest digits that give each float back."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    if all(getattr(column, "dtype", None) == "float64" for column in columns.values()):
        return text.getvalue().encode() + _float_rows(list(columns.values()))
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue().encode()


def _float_rows(columns: list[Any]) -> bytes:
    """Lines of CSV from arrays of floats, with empty cells for those that are not finite."""
    import numpy as np
    import orjson  # formats floats some twenty times faster than the csv module

    values = np.stack(columns, axis=1).ravel()
    listed = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)  # as [1.0,null,2.5]
    characters = np.frombuffer(listed, np.uint8)[1:].copy()
    commas = np.flatnonzero(characters == ord(","))
    characters[commas[len(columns) - 1 :: len(columns)]] = characters[-1] = ord("\n")
    rows = characters.tobytes()
    return rows if np.isfinite(values).all() else rows.translate(None, b"nul")


def companion(table: str | Path) -> Path:
    return Path(table).with_suffix(".meta.json")


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _escaped(cell: Any) -> Any:
    return f"'{cell}" if _is_formula(cell) else cell


def _unescaped(cell: Any) -> Any:
    return cell[1:] if _is_formula(cell) and cell[0] == "'" else cell


def table_files(
    path: str | Path, columns: Mapping[str, Any], record: Mapping[str, Any]
) -> dict[Path, bytes]:
    """The content of each file of `write_table`, for a caller that is `writing` a whole folder."""
    texts = (cells for cells in columns.values() if getattr(cells, "dtype", None) != "float64")
    if any(_is_formula(cell) for cells in (columns, *texts) for cell in cells):
        columns = {_escaped(name): [*map(_escaped, cells)] for name, cells in columns.items()}
        record = {**record, "formulas_escaped": True}
    data = csv_bytes(columns)
    return {companion(path): _sealed({**record, "sha256": checksum(data)}), Path(path): data}


def write_table(path: str | Path, columns: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    """Write ``columns`` as CSV, and ``record`` with the table's checksum as its companion."""
    for file, data in table_files(path, columns, record).items():
        with writing(file) as partial:
            partial.write_bytes(data)


def verified(path: str | Path) -> tuple[bytes, dict[str, Any]]:
    """A table's bytes and its record, if the checksum holds."""
    path, record = Path(path), read_json(companion(path))
    with _reading(path):
        data = path.read_bytes()
        if checksum(data) != record["sha256"]:
            raise ValueError
    return data, record


def read_table(path: str | Path) -> "DataFrame":
    """A verified table, with its record in ``attrs``."""
    import pandas as pd

    data, record = verified(path)
    table = pd.read_csv(io.BytesIO(data))
    if record.get("formulas_escaped"):
        table = table.rename(columns=_unescaped).map(_unescaped)
    table.attrs = record
    return table


def read_cells(path: str | Path) -> tuple[dict[str, list[str]], dict[str, Any]]:
    """A verified table's columns as text, and its record, for jobs too short to load pandas."""
    data, record = verified(path)
    columns = zip(*csv.reader(io.StringIO(data.decode(), newline="")), strict=True)
    read = _unescaped if record.get("formulas_escaped") else str
    return {read(name): [*map(read, cells)] for name, *cells in columns}, record


def read_tables(paths: Sequence[str]) -> dict[str, "DataFrame"]:
    """The CSV files among ``paths``, each under the name ``folder/stem``."""
    tables = (Path(path) for path in paths if path.endswith(".csv"))
    return {f"{path.parent.name}/{path.stem}": read_table(path) for path in tables}
