"""Users' sensitivity curves, to lay over the wave spectrum."""

import re
from dataclasses import dataclass

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.signals.options import SensitivityFile
from pbhwalk.tables.columns import Role, read_pair

_FREQUENCY, _OMEGA = r"^f($|req|[^a-z])", r"omega|Ω"
_OTHER_UNITS = r"^(log|ln|lg)|(^|[^a-z])[nuµμmkg]hz|strain|^(h_?c|[ap]sd|s_?[nh])\b"
"""Headers of logarithms, of multiples of Hz, and of strains or their spectral densities."""
_FAINTEST = 1e-19
"""Planned detectors reach an h²Ω of about 1e-17, and strains of 1e-21 or less."""


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The least h²Ω that a detector sees at each frequency."""

    name: str
    frequency_hz: Array
    omega_h2: Array
    warnings: tuple[str, ...] = ()


def read_sensitivity(file: SensitivityFile) -> Sensitivity:
    """Read a curve, or refuse a file that is none."""
    roles = (
        Role("frequency_column", file.frequency_column, "other"),
        Role("column", file.column, "other"),
    )
    pair = read_pair(file.path, roles)
    if re.search(_OMEGA, pair.names[0], re.I) or re.search(_FREQUENCY, pair.names[1], re.I):
        raise PbhwalkError(
            f"{file.path}: {pair.origin(0)} and {pair.origin(1)} are not the frequency and h²Ω, in "
            "that order; set `frequency_column` and `column`"
        )
    for name in pair.names:
        if re.search(_OTHER_UNITS, name, re.I):
            raise PbhwalkError(
                f"{file.path}: the column {name!r} seems to be a logarithm, a strain or in other "
                "units; convert the curve to frequency in Hz against h²Ω"
            )
    frequency, omega_h2 = pair.first, pair.second
    pair.refuse(
        ~(np.isfinite(frequency) & (frequency > 0) & (omega_h2 > 0)),
        "a sensitivity curve has positive frequencies in Hz and positive h²Ω; mend the row, or "
        "convert the columns if they hold logarithms",
    )
    if omega_h2.min() < _FAINTEST or re.search(r"(?i)\bstrain", " ".join(pair.prose)):
        pair = pair.warn("it is drawn as h²Ω, but may hold a strain; if so, convert it")
    rows = np.argsort(frequency, kind="stable")
    rows = rows[np.isfinite(omega_h2[rows])]  # infinite where the detector is blind
    if not len(rows):
        raise PbhwalkError(f"{file.path}: h²Ω is infinite in every row; check the columns")
    return Sensitivity(file.path.stem, frequency[rows], omega_h2[rows], pair.warnings)
