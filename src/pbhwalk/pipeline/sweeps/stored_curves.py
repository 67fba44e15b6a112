"""The mass functions of a sweep's points, read only when they are asked for."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pbhwalk import store
from pbhwalk.numerics.arrays import Array


def _mass_function(path: Path) -> tuple[Array, Array]:
    header, *lines = store.verified(path)[0].decode().splitlines()
    chosen = [header.split(",").index(name) for name in ("mass_msun", "f")]
    filled = [line for line in lines if not line.endswith(",")]  # other columns may be longer
    mass, f = np.loadtxt(filled, delimiter=",", usecols=chosen, ndmin=2).T
    return mass, f


class StoredCurves(Mapping[int, tuple[Array, Array]]):
    """The masses in M☉, and f, by row of the summary in ``folder``."""

    def __init__(self, folder: Path, files: Sequence[str]) -> None:
        self._paths = {row: folder / file for row, file in enumerate(files) if file}
        self._read = cache(_mass_function)  # each slice of a figure asks for the same ones

    def __getitem__(self, row: int) -> tuple[Array, Array]:
        return self._read(self._paths[row])

    def __iter__(self) -> Iterator[int]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)
