"""Find and read a free spectrum in the form that ceffyl publishes: a folder, or a zip of folders.

An analysis is a folder of three arrays: the bins' frequencies, an even grid of log₁₀(ρ/s), and the
logarithm of each bin's posterior density on that grid.
"""

import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.text import MAX_BYTES, read_bytes

FLOOR = -36.0
"""The logarithm that the files give a density where there were no samples."""
_FREQUENCIES, _GRID, _DENSITY = _FILES = "freqs.npy", "log10rhogrid.npy", "density.npy"
_EVEN = 1e-3
"""The share by which the grid's steps may differ; enough for a grid saved in single precision."""
_HIGHEST_HZ = 1e-3
"""No pulsar is timed this often, so a higher frequency is in other units."""
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
"""What a damaged, encrypted or strangely compressed archive raises."""


class FreeSpectrum(NamedTuple):
    """One analysis, with all of its bins."""

    name: str
    frequency_hz: Array
    log10_rho: Array
    ln_density: Array
    """A row for each bin."""
    warnings: tuple[str, ...] = ()


def read_free_spectrum(path: Path, analysis: str | None = None) -> FreeSpectrum:
    """The analysis in or under the folder or zip ``path``. Of several, ``analysis`` names one."""
    if path.is_dir():
        whole = (path / _DENSITY).exists() and analysis is None  # so that nothing need be searched
        files = path.glob("*.npy") if whole else path.rglob("*.npy")
        names = [file.relative_to(path).as_posix() for file in files]
        return _read(path, names, analysis, lambda name: read_bytes(path / name))
    if not path.is_file():
        raise PbhwalkError(f"{path}: no such folder or zip; check the path")
    if path.name in _FILES:
        raise PbhwalkError(f"{path}: is one file of an analysis; name its folder")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(path, archive.namelist(), analysis, lambda name: _unzip(archive, name))
    except _ZIP_FAULTS as error:
        raise PbhwalkError(
            f"{path}: not a ceffyl folder, nor a whole zip of one ({error}); check the path, or "
            "download it again"
        ) from None


def _unzip(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > MAX_BYTES:
        raise PbhwalkError(
            f"{archive.filename}/{name}: larger than the limit of {MAX_BYTES // 10**6} MB; choose "
            "an analysis of the whole array"
        )
    return archive.read(name)


def _read(
    path: Path, names: list[str], analysis: str | None, content: Callable[[str], bytes]
) -> FreeSpectrum:
    members = {PurePosixPath(name): name for name in names}
    folder = _choose(
        path, sorted({file.parent for file in members if file.name in _FILES}), analysis
    )
    arrays = []
    for file in (folder / name for name in _FILES):
        if file not in members:
            raise PbhwalkError(f"{path / file}: no such file; download the whole analysis again")
        arrays.append(_array(path / file, content(members[file])))
    return _checked(path / folder, *arrays)


def _choose(path: Path, folders: list[PurePosixPath], analysis: str | None) -> PurePosixPath:
    """The only folder, or that whose path ends with ``analysis``. Outer spaces do not count."""
    if not folders:
        raise PbhwalkError(f"{path}: holds no {_DENSITY}; name a ceffyl folder, or a zip of them")

    def parts(name: object) -> list[str]:
        return [part.strip() for part in PurePosixPath(str(name).strip()).parts]

    wanted = parts(analysis or "")
    chosen = [f for f in folders if not wanted or parts(path / f)[-len(wanted) :] == wanted]
    if len(chosen) == 1:
        return chosen[0]
    short = [parts(path / folder)[-1] for folder in folders]
    listed = short if len(set(short)) == len(short) else ["/".join(parts(f)) for f in folders]
    cause = "holds several analyses" if chosen else f"holds no analysis named {analysis!r}"
    raise PbhwalkError(f"{path}: {cause}; set `analysis` to one of {', '.join(map(repr, listed))}")


def _array(file: Path, data: bytes) -> Array:
    try:
        values = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        return values.astype(float, casting="same_kind")
    except Exception:  # a damaged header reaches Python's own parser, which raises many kinds
        raise PbhwalkError(f"{file}: damaged, or no array of numbers; download it again") from None


def _checked(folder: Path, frequency: Array, grid: Array, density: Array) -> FreeSpectrum:
    def require(condition: object, name: str, cause: str) -> None:
        if not condition:
            raise PbhwalkError(f"{folder / name}: {cause}")

    again = "; download the analysis again"
    require(
        frequency.ndim == 1
        and len(frequency)
        and np.all(np.diff(frequency, prepend=0, append=_HIGHEST_HZ) > 0),
        _FREQUENCIES,
        f"not a list of ascending frequencies in Hz{again}",
    )
    steps = np.diff(grid) if grid.ndim == 1 and np.isfinite(grid).all() else np.empty(0)
    require(
        len(steps) and np.ptp(steps) < _EVEN * steps.mean(),
        _GRID,
        f"not an even, ascending grid of log10(rho/s){again}",
    )
    require(
        density.ndim != 3 or len(density) <= 1,
        _DENSITY,
        "it has a row for each pulsar; choose an analysis of the whole array's common signal",
    )
    expected = (1, len(frequency), len(grid))
    require(
        density.shape == expected,
        _DENSITY,
        f"its shape is {density.shape}, but {_FREQUENCIES} and {_GRID} need {expected}; take all "
        "three from one analysis",
    )
    ln_density = np.nan_to_num(density[0], nan=FLOOR, neginf=FLOOR, posinf=np.inf)
    require(
        ln_density.min() < 0 and FLOOR < ln_density.max() < -FLOOR,
        _DENSITY,
        f"not the logarithm of a density{again}",
    )
    return FreeSpectrum(folder.name.strip(), frequency, grid, ln_density)
