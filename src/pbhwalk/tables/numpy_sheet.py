"""A .npy or .npz file as a sheet. Nothing is ever unpickled."""

import zipfile
from pathlib import Path

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.sheet import Sheet, check_rows
from pbhwalk.tables.text import MAX_BYTES, WrongKindError


def numpy_sheet(path: Path) -> Sheet:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError("too large")
            with np.load(path, allow_pickle=False) as stored:
                arrays = {name: stored[name] for name in stored if stored[name].size > 1}
        else:
            arrays = {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        if len(arrays) == 1:
            (table,) = arrays.values()
            if table.dtype.names:
                arrays = {name: table[name] for name in table.dtype.names}
        kinds = {values.dtype.kind for values in arrays.values()}
    except Exception:  # NumPy and zipfile raise a dozen types for damaged files
        kinds = set()
    if not kinds or not kinds <= set("fiu"):
        raise WrongKindError(
            path,
            f"not a NumPy file of plain real arrays under {MAX_BYTES // 10**6} MB (pickled objects "
            "and spreadsheets are never loaded)",
            "save it as text or with numpy.savez",
        )
    names, columns = list(arrays), list(arrays.values())
    series = "array"
    if len(columns) == 1 and columns[0].ndim == 2:
        table = columns[0]
        series = "column" if table.shape[0] >= table.shape[1] else "row"
        names, columns = [], list(table.T if series == "column" else table)

    def read(chosen: tuple[int, int]) -> tuple[Array, Array, Array]:
        first, second = (np.squeeze(columns[index]) for index in chosen)
        if first.ndim != 1 or first.shape != second.shape:
            shapes = f"{first.shape} and {second.shape}"
            raise PbhwalkError(f"{path}: arrays of shapes {shapes}; choose two of one length")
        check_rows(path, len(first))
        return np.array(first, float), np.array(second, float), np.arange(1, len(first) + 1)

    return Sheet(len(columns), names, read, "column" if series == "row" else "row", series)
