"""Find and read a free spectrum in the form that ceffyl publishes: a folder, or a zip of folders.

An analysis is a folder of three arrays: the bins' frequencies, an even grid of log₁₀(ρ/s), and the
logarithm of each bin's posterior density on that grid.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables.globs import _all_under
from pbhwalk.tables.text import MAX_BYTES, read_bytes

FLOOR = -36.0
"""The logarithm that the files give a density where there were no samples."""
_FREQUENCIES, _GRID, _DENSITY = _FILES = "freqs.npy", "log10rhogrid.npy", "density.npy"
_EVEN = 1e-3
"""The share by which the grid's steps may differ; enough for a grid saved in single precision."""
_HIGHEST_HZ = 1e-3
"""No pulsar is timed this often, so a higher frequency is in other units."""
_HARMONIC = 0.02
"""The share by which a frequency may miss a multiple of the first, as by rounding."""
_LABELS = ("pulsar_list.txt", "log10rholabels.txt")
"""Optional files, which name the pulsar if the analysis is of one alone."""
_PULSAR = re.compile(rb"(?<![A-Za-z0-9])[JB]\d{4}[+-]\d{2,4}")
_SAMPLES = re.compile(r"(?i)(chain|sample|posterior)[^/]*$|\.(core|h5|hdf5|feather|pkl|npz)$")
"""The names of files in which samplers save their chains."""
_NEEDS_DENSITIES = (
    "a free spectrum given as samples must first be turned into densities, as ceffyl's "
    "`densities.DE_factory` does; name the folder that it writes"
)


class FreeSpectrum(NamedTuple):
    """One analysis, with all of its bins."""

    name: str
    frequency_hz: Array
    log10_rho: Array
    ln_density: Array
    """A row for each bin."""
    warnings: tuple[str, ...] = ()
    """Doubts about the files."""


def read_free_spectrum(path: Path, analysis: str | None = None) -> FreeSpectrum:
    """The analysis in or under the folder or zip ``path``. Of several, ``analysis`` names one."""
    if path.is_dir():
        whole = (path / _DENSITY).exists() and analysis is None  # so that nothing need be searched
        files = path.glob("*") if whole else _all_under(path)
        names = [file.relative_to(path).as_posix() for file in files]
        return _read(path, names, analysis, lambda name: read_bytes(path / name))
    if not path.is_file():
        raise PbhwalkError(f"{path}: no such folder or zip; check the path")
    if path.name in (*_FILES, *_LABELS):
        raise PbhwalkError(f"{path}: is one file of an analysis; name its folder")
    if path.suffix.lower() in (".gz", ".tgz", ".tar", ".bz2", ".xz", ".7z"):
        raise PbhwalkError(f"{path}: is an archive, but no zip; unpack it, and name the folder")
    if path.suffix.lower() != ".zip" and not zipfile.is_zipfile(path):
        raise PbhwalkError(f"{path}: not a ceffyl folder, but a single file; {_NEEDS_DENSITIES}")
    with _unzipping(path):
        archive = zipfile.ZipFile(path)
    with archive:
        return _read(path, archive.namelist(), analysis, lambda name: _unzip(path, archive, name))


@contextmanager
def _unzipping(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each method of compression raises its own kinds
        raise PbhwalkError(
            f"{path}: not a whole zip, or not one that Python can open ({error}); download it "
            "again, or unpack it and name the folder"
        ) from None


def _unzip(path: Path, archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > MAX_BYTES:
        raise PbhwalkError(
            f"{path}/{name}: larger than the limit of {MAX_BYTES // 10**6} MB; choose an analysis "
            "of the whole array"
        )
    with _unzipping(path):
        return archive.read(name)


def _read(
    path: Path, names: list[str], analysis: str | None, content: Callable[[str], bytes]
) -> FreeSpectrum:
    members = {PurePosixPath(name.replace("\\", "/")): name for name in names}  # as Windows zips
    folders = sorted({file.parent for file in members if file.name == _DENSITY})
    if not folders and any(map(_SAMPLES.search, (path.name, *names))):
        raise PbhwalkError(f"{path}: seems to hold samples, and no {_DENSITY}; {_NEEDS_DENSITIES}")
    folder = _choose(path, folders, analysis)
    arrays = []
    for file in (folder / name for name in _FILES):
        if file not in members:
            raise PbhwalkError(f"{path / file}: no such file; download the whole analysis again")
        arrays.append(_array(path / file, content(members[file])))
    found = _checked(path / folder, *arrays)
    labels = b" ".join(content(members[folder / n]) for n in _LABELS if folder / n in members)
    if len(pulsars := set(_PULSAR.findall(labels))) == 1:
        raise PbhwalkError(
            f"{path / folder}: is the spectrum of the one pulsar {pulsars.pop().decode()}, with "
            "its own noise; choose an analysis of the whole array's common signal"
        )
    return found


def _choose(path: Path, folders: list[PurePosixPath], analysis: str | None) -> PurePosixPath:
    """The only folder, or that whose path ends with ``analysis``. Outer spaces do not count."""
    if not folders:
        raise PbhwalkError(f"{path}: holds no {_DENSITY}; name a ceffyl folder, or a zip of them")

    def parts(name: object) -> list[str]:
        return [part.strip() for part in PurePosixPath(str(name).strip().replace("\\", "/")).parts]

    wanted = parts(analysis or "")
    chosen = [f for f in folders if not wanted or parts(path / f)[-len(wanted) :] == wanted]
    if len({(path / folder).resolve() for folder in chosen}) == 1:  # a link is no rival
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
    return FreeSpectrum(
        folder.name.strip(), frequency, grid, ln_density, _doubts(folder, frequency)
    )


def _doubts(folder: Path, frequency: Array) -> tuple[str, ...]:
    """The bins of data that span a time T lie at n/T, and the likelihood takes T from the first."""
    multiple = frequency / frequency[0]
    stray = np.abs(multiple / np.rint(multiple) - 1) > _HARMONIC
    if not stray.any():
        return ()
    return (
        f"{folder.name.strip()}: bin {stray.argmax() + 1} is at {multiple[stray][0]:.3g} times the "
        "first frequency f1, so the data's span may not be 1/f1, and the h^2 Omega of every bin "
        f"would be wrong by that factor; check that {_FREQUENCIES} starts with the lowest bin",
    )
