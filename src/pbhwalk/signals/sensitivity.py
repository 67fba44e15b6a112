"""Read a detector's curve as it was published, and convert it to h²Ω against frequency in Hz.

Curves come as a density of waves, or as the strain that those waves would cause. With the strain's
one-sided power spectral density S_h, in 1/Hz, and H₁₀₀ = 100 km/s/Mpc,

    h²Ω = 2π² f³ S_h / 3H₁₀₀².

The amplitude spectral density is √S_h, and the characteristic strain is h_c = √(f S_h).
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi
from typing import get_args

import numpy as np

from pbhwalk.errors import PbhwalkError, explained_by
from pbhwalk.numerics.arrays import Array
from pbhwalk.signals import curve_labels
from pbhwalk.signals.options import CurveQuantity, SensitivityFile
from pbhwalk.tables import labels
from pbhwalk.tables.collection import read_collection
from pbhwalk.tables.columns import Pair, Plausibility, Role, read_pair
from pbhwalk.tables.curve import looks_even, retreat
from pbhwalk.tables.text import WrongKindError

H100 = 1e5 / 3.0856775814913673e22
"""100 km/s/Mpc, in Hz."""
LITTLE_H = 0.674
"""H₀/H₁₀₀ (Planck, arXiv:1807.06209), for a curve of Ω without h²."""
QUANTITY_NAMES: dict[CurveQuantity, str] = {
    "omega_h2": "h^2 Omega",
    "omega": f"Omega (with h = {LITTLE_H})",
    "strain": "characteristic strain",
    "asd": "amplitude spectral density",
    "psd": "power spectral density",
}
_POSSIBLE_HZ = (1e-19, 1e20)
"""From waves as long as the visible Universe, to beyond any proposed detector."""
_FAINTEST = 1e-19
"""Planned detectors reach an h²Ω of about 1e-17, and strains of 1e-21 or less."""
_HIGHEST_INTERFEROMETER_HZ = 1e4
"""Only detectors of higher frequencies have curves that lie wholly above h²Ω = 1."""
_PULSAR_HZ = 1e-6
"""Pulsar arrays work below this frequency."""
_PULSAR_STRAIN = 1e-12
"""Their strains are below this. Only a future array's h²Ω is that low."""
_PULSAR_SLOPE = 3.0
"""White noise makes an array's h²Ω rise as f⁵ and its strain as f^1.5; this slope divides them."""
_INTEGRATED = re.compile(
    r"(?i:(power[-_ ]?law|peak)[-_ ]?(integrated|sensitivity))"
    r"|(?i:(?<![a-z])(plisc?|pli|pls|pisc)(?![a-z]))|\bPI\b"
)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The least h²Ω that a detector sees, at ascending frequencies; infinite where it is blind."""

    name: str
    frequency_hz: Array
    omega_h2: Array
    warnings: tuple[str, ...] = ()
    reading: str = ""
    """One line on which columns of its file were used, and as what."""
    places: tuple[str, ...] = ()
    quantity: CurveQuantity = "omega_h2"
    """What the file holds."""
    integrated: bool = False
    """Whether the file calls itself a power-law-integrated or peak-integrated curve."""


def as_omega_h2(quantity: CurveQuantity, frequency_hz: Array, values: Array) -> Array:
    """The h²Ω of waves whose ``quantity`` has these ``values``."""
    if quantity in ("omega_h2", "omega"):
        return values * (LITTLE_H**2 if quantity == "omega" else 1)
    psd = values if quantity == "psd" else values**2 / (frequency_hz if quantity == "strain" else 1)
    return 2 * pi**2 / (3 * H100**2) * frequency_hz**3 * psd


def read_sensitivities(
    files: Sequence[SensitivityFile],
) -> tuple[tuple[Sensitivity, ...], tuple[str, ...]]:
    """The curves behind files, folders and globs, and every warning from reading them."""
    return read_collection(files, read_sensitivity, "detector's curve")


def read_sensitivity(file: SensitivityFile) -> Sensitivity:
    """Read one curve, or refuse a file that is none."""

    def rank(label: str) -> int:
        """Of several columns, prefer the quantity asked for, then that nearest to h²Ω."""
        preferred = [file.quantity, *get_args(CurveQuantity)]
        named = curve_labels.quantity(label)
        return len(preferred) - preferred.index(named) if named else 0

    roles = (
        Role("frequency_column", file.frequency_column, "other", curve_labels.is_frequency, True),
        Role("column", file.column, "other", rank),
    )
    pair = read_pair(file.path, roles, file.decimal, _plausibility)
    with explained_by(pair.warnings):
        return _as_curve(pair, file)


def _plausibility(frequency: Array, values: Array) -> Plausibility:
    """Frequencies run one way, but for the stumbles of a curve traced from a plot."""
    order = np.argsort(np.argsort(frequency[frequency != 0]))  # zeros may be padding
    one_way = len(order) and retreat(order).max() <= len(order) / 5
    return Plausibility.TYPICAL if one_way else Plausibility.UNUSUAL


def _as_curve(pair: Pair, file: SensitivityFile) -> Sensitivity:
    _check_names(pair, file)
    bases = _logarithms(pair, file)
    unit, in_hz = curve_labels.frequency_unit(pair.names[0])
    quantity = file.quantity or curve_labels.quantity(pair.names[1]) or "omega_h2"
    with np.errstate(all="ignore"):  # what overflows, or is no number, is refused below
        frequency, values = (
            {None: column, "log": 10**column, "ln": np.exp(column)}[base]
            for column, base in zip((pair.first, pair.second), bases, strict=True)
        )
        frequency = frequency * in_hz
        omega_h2 = as_omega_h2(quantity, frequency, values)
    rows = _rows_of_the_curve(pair, frequency, values, logged=any(bases))
    seeing = np.flatnonzero(np.isfinite(omega_h2[rows]))
    if not len(seeing):
        raise PbhwalkError(f"{file.path}: h²Ω is infinite in every row; check the columns")
    rows = rows[seeing[0] : seeing[-1] + 1]
    frequency, values, omega_h2 = frequency[rows], values[rows], omega_h2[rows]

    for doubt in _doubts_about_frequency(pair, file):
        pair = pair.warn(f"{pair.origin(0)} was read as a frequency in {unit}, but {doubt}")
    if cause := _doubt_about_quantity(pair, file, quantity, frequency, values):
        pair = pair.warn(f"{pair.origin(1)} was read as {QUANTITY_NAMES[quantity]}, but {cause}")
    logs = [{None: "", "log": "log10 ", "ln": "ln "}[base] for base in bases]
    return Sensitivity(
        file.path.stem,
        frequency,
        omega_h2,
        pair.warnings,
        f"{file.path.name}: {logs[0]}f from {pair.origin(0)} in {unit}, "
        f"{logs[1]}{QUANTITY_NAMES[quantity]} from {pair.origin(1)}",
        pair.places,
        quantity,
        any(map(_INTEGRATED.search, (file.path.stem, pair.names[1], *pair.prose))),
    )


def _rows_of_the_curve(pair: Pair, frequency: Array, values: Array, logged: bool) -> Array:
    """The rows by ascending frequency, without padding. Any other row must be possible.

    A measured spectrum starts at f = 0, and may be filled with zeros outside its band.
    """
    rows = np.argsort(frequency, kind="stable")
    padding = frequency == 0
    filled = np.flatnonzero((values[rows] != 0) & ~padding[rows])
    if not len(filled):
        raise PbhwalkError(f"{pair.source}: every row has a zero; check the columns and `log10`")
    padding[rows[: filled[0]]] = padding[rows[filled[-1] + 1 :]] = True
    fix = (
        "check `log10`, which may be [false, true] for the second column alone"
        if logged
        else "mend the row or, if the columns hold logarithms to base 10, set `log10: true`"
    )
    faults = {
        "a value is NaN; mend or remove the row": np.isnan(frequency) | np.isnan(values),
        f"a value is not positive; {fix}": (frequency < 0) | (values < 0),
        "no detector works at this frequency in Hz; check `frequency_column` and `log10`": (
            (frequency < _POSSIBLE_HZ[0]) | (frequency > _POSSIBLE_HZ[1])
        ),
        "the curve is zero inside its band; save more digits, or write inf where it is blind": (
            values == 0
        ),
    }
    for cause, bad in faults.items():
        pair.refuse(bad & ~padding, cause)
    return rows[~padding[rows]]


def _check_names(pair: Pair, file: SensitivityFile) -> None:
    columns = f"{pair.origin(0)} and {pair.origin(1)}"
    if labels.quantity(pair.names[0]) in ("k", "mass") and file.frequency_column is None:
        cause = f"not a detector's curve, as it has {columns}"
        raise WrongKindError(file.path, cause, "give frequencies in Hz, and h²Ω or a strain")
    if curve_labels.quantity(pair.names[0]) or curve_labels.is_frequency(pair.names[1]):
        raise PbhwalkError(
            f"{file.path}: {columns} are not the frequency and the curve, in that order; set "
            "`frequency_column` and `column`"
        )


def _logarithms(pair: Pair, file: SensitivityFile) -> list[str | None]:
    """Which logarithm each column holds. A header that marks any outranks a single `log10`."""
    marked = [curve_labels.logarithm_base(name) for name in pair.names]
    if isinstance(file.log10, tuple):
        return ["log" if logged else None for logged in file.log10]
    return ["log", "log"] if file.log10 and not any(marked) else marked


def _doubts_about_frequency(pair: Pair, file: SensitivityFile) -> Iterator[str]:
    first, named = pair.first, curve_labels.is_frequency(pair.names[0])
    if file.frequency_column is None and (doubt := curve_labels.doubt_about_unit(pair.names[0])):
        yield f"{doubt}, or set `frequency_column` to confirm it"
    if not named and file.frequency_column is None:
        if _plausibility(first, pair.second) < Plausibility.TYPICAL:
            yield "it does not run one way; set `frequency_column` to confirm or change that"
        for line in pair.prose:
            unit = curve_labels.frequency_unit(line)[0]
            if unit != "Hz" and re.search(rf"(\bin |[\[(/]){re.escape(unit)}", line):
                yield f"the comments speak of {unit}; give the file a header such as `f [{unit}]`"
                break
    # Logarithms of frequencies are negative, or else evenly spaced or within a decade or so.
    spans_decades = 0 < 30 * first.min() < first.max() and not looks_even(first)
    marked = any(map(curve_labels.logarithm_base, pair.names))
    if file.log10 is True and spans_decades and not marked:
        yield "it may be no logarithm; set `log10: [false, true]`, or [true, true] to confirm it"


def _doubt_about_quantity(
    pair: Pair, file: SensitivityFile, quantity: CurveQuantity, frequency: Array, values: Array
) -> str | None:
    """Why the second column may not be ``quantity``, and what to do."""
    with np.errstate(over="ignore"):
        curves = {each: as_omega_h2(each, frequency, values) for each in QUANTITY_NAMES}
    if cause := _why_impossible(frequency, curves[quantity]):
        likely = [each for each, curve in curves.items() if not _why_impossible(frequency, curve)]
        if not likely:
            return f"{cause}; check its columns, their units and `log10`"
        strain = ", so it may hold a strain" * ("strain" in likely)
        return f"{cause}{strain}; it is a possible curve with `quantity` {' or '.join(likely)}"
    if cause := _why_unlikely(pair, file, frequency, curves[quantity]):
        return f"{cause}; set `quantity` ({', '.join(QUANTITY_NAMES)}) to confirm or change that"
    return None


def _why_impossible(frequency: Array, omega_h2: Array) -> str | None:
    """Why no detector has this curve. No setting can confirm such a one."""
    least = omega_h2.min()
    if least > 1 and frequency[omega_h2.argmin()] < _HIGHEST_INTERFEROMETER_HZ:
        return f"it then sees no h^2 Omega below {least:.2g}, more than the critical density"
    return f"no detector reaches an h^2 Omega of {least:.2g}" if least < _FAINTEST else None


def _why_unlikely(
    pair: Pair, file: SensitivityFile, frequency: Array, omega_h2: Array
) -> str | None:
    """Why the header, the comments or the curve's form suggest another quantity."""
    name, best = pair.names[1], int(omega_h2.argmin())
    named, least = curve_labels.quantity(name), omega_h2[best]
    if file.quantity:
        agrees = named in (None, file.quantity) or curve_labels.is_loose(name)
        return None if agrees else "its name says otherwise"
    if curve_labels.is_unclear_about_h(name):
        return "its name does not plainly say whether h^2 is included"
    if named == "omega" and any(map(curve_labels.speaks_of_omega_h2, pair.prose)):
        return "the comments speak of h^2 Omega"
    if named == "strain" and curve_labels.is_loose(name):
        return "a bare `strain` often means the amplitude spectral density"
    if named:
        return None
    if any(map(curve_labels.speaks_of_strain, (name, *pair.prose))):
        return "the file speaks of a strain"
    if len(frequency) > 2 and frequency[best] < _PULSAR_HZ and least < _PULSAR_STRAIN:
        rise = _PULSAR_SLOPE * np.log(frequency[-1] / frequency[best])
        if np.log(omega_h2[-1] / least) <= rise:
            return "it has the level and the slope of a pulsar array's strain"
    return None
