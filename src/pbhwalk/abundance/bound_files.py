"""Observational bounds, read from files in the form of the PBHbounds collection."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.settings import File, Settings
from pbhwalk.tables import labels
from pbhwalk.tables.columns import Column, Role, read_pair


class BoundFile(Settings):
    """A file, folder or glob of tables of masses and the largest f_PBH allowed at each."""

    path: File
    mass_column: Column | None = None
    column: Column | None = None


NO_BOUND = 1e9
"""The collection writes 1e10 where it has no bound."""


@dataclass(frozen=True, eq=False)
class Bound:
    """The largest f_PBH allowed at each mass in M☉, joined linearly in the logarithms."""

    name: str
    mass_msun: Array
    f_max: Array
    warnings: tuple[str, ...] = ()
    forecast: bool = False
    """A projected sensitivity, which excludes nothing."""
    reading: str = ""
    """Which columns of its file were used."""

    def weight(self, log_mass: Array) -> Array:
        """1/f_max; zero where there is no bound."""
        log_limit = np.interp(log_mass, np.log(self.mass_msun), np.log(self.f_max), 99, 99)
        return np.exp(-log_limit) * (log_limit < np.log(NO_BOUND))


def read_bound(file: BoundFile) -> Bound:
    """Read a bound, or refuse a file that is none."""
    roles = (
        Role("mass_column", file.mass_column, "mass"),
        Role("column", file.column, "fraction"),
    )
    pair = read_pair(file.path, roles)
    mass, limit = pair.first, pair.second
    if labels.quantity(pair.names[0]) == "k":
        raise PbhwalkError(f"{file.path}: not a bound, as its first column is k and not a mass")
    for name in pair.names:
        if re.search(r"^(log|ln|lg)|[\s\[(/_](k?g|grams?)\b", name, re.I):
            raise PbhwalkError(
                f"{file.path}: the column {name!r} seems to be a logarithm or in other units; "
                "convert it to solar masses and plain fractions"
            )
    valid = np.isfinite(mass) & (mass > 0) & (limit > 1e-300)
    pair.refuse(~valid, "not a bound, whose masses and fractions are positive; mend the row")
    steps = np.diff(np.log(mass))
    # Digitised curves stumble a little; a contour comes all the way back.
    forward, backward = steps[steps > 0].sum(), -steps[steps < 0].sum()
    if min(forward, backward) >= 0.2 * max(forward, backward):
        raise PbhwalkError(
            f"{file.path}: not a bound, as its masses do not run one way (a closed contour marks a "
            "detection, not a limit); leave it out"
        )
    mass, limit = (mass, limit) if forward > backward else (mass[::-1], limit[::-1])
    order = np.argsort(mass, kind="stable")
    return Bound(file.path.stem, mass[order], np.minimum(limit[order], 1e30), pair.warnings)


@dataclass(frozen=True)
class BoundSet:
    """The bounds behind a model's ``bounds``, and every warning from reading them."""

    bounds: tuple[Bound, ...] = ()
    warnings: tuple[str, ...] = ()


def paths(file: BoundFile) -> list[Path]:
    """The files behind one entry, in order of name."""
    if file.path.is_dir():
        return sorted(path for path in file.path.iterdir() if path.is_file())
    if file.path.exists():
        return [file.path]
    return sorted(map(Path, glob.glob(str(file.path)))) or [file.path]


def read_bounds(files: Sequence[BoundFile]) -> BoundSet:
    """Read every bound that ``files`` name."""
    bounds = tuple(
        read_bound(file.model_copy(update={"path": path})) for file in files for path in paths(file)
    )
    return BoundSet(bounds, tuple(warning for bound in bounds for warning in bound.warnings))
