"""Turn two columns into a clean spectrum table: ln k ascending, and ln P."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import log as ln
from math import pi
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError, explained_by
from pbhwalk.numerics.arrays import Array, log
from pbhwalk.tables import labels
from pbhwalk.tables.columns import Pair, Plausibility, Role, read_pair
from pbhwalk.tables.curve import looks_even, retreat, turning_point

_MPC = 3.0856775814913673e22  # m
K_UNITS = {
    "1/Mpc": 1.0,
    "1/Gpc": 1e-3,
    "1/kpc": 1e3,
    "1/pc": 1e6,
    "1/m": _MPC,
    "Hz": 2 * pi * _MPC / 299_792_458,  # today's frequency, f = kc/2π
}
"""The value in 1/Mpc of each unit that k may have."""

STUMBLE = 0.1
"""A digitised k may step back by this much in ln k, and by this share of the table's range."""
_HORIZON = 2e-4
"""H₀/c in 1/Mpc. Smaller k are larger than the visible Universe."""
_MEASURED = 10.0
"""Up to about this k, in 1/Mpc, the CMB and the Lyman-α forest find P near 2e-9."""
_ENHANCED = 1e-5
"""A spectrum that exceeds this, far above the measured 2e-9, is meant to make black holes."""
_END_OF_INFLATION = 1e27
"""No model of inflation reaches this k, in 1/Mpc."""
_MOST_E_FOLDS = 200.0
"""A count of e-folds, or a logarithm of k, stays below this."""
_MOST_VARIANCE = 30.0
"""∫ P dln k is ⟨ζ²⟩, which is well below this even in a toy model."""
_VOLUME = re.compile(r"pc.*(3|³|cub)|cub.*pc|volume", re.IGNORECASE)
_MATTER = re.compile(r"matter|^p_?(m|mm|lin|nl|nonlin|cdm|delta|gg?)(\b|_)", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"(\b|_)k?h(\b|_|mpc)|hz|[kg]pc|(\b|_)pc|ev\b|m_?pl|planck|(/|over)[\s_(]*(k|ah)|/c?m\b"
    r"|ratio|norm|tilde",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class SpectrumTable:
    """A clean table. It unpacks as ln k, ln P and the warnings."""

    u: Array
    """ln k, with k in 1/Mpc, ascending."""
    log_power: Array
    warnings: tuple[str, ...]
    reading: str = ""
    """One line on which columns were used."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.u, self.log_power, self.warnings))


def read_spectrum(
    path: Path,
    columns: tuple[int | str | None, int | str | None],
    log10: tuple[bool, bool],
    unit: float | None,
    decimal: str | None,
    amplitude: float = 1.0,
) -> SpectrumTable:
    """The table as written. The ``amplitude`` that will multiply it serves to judge its scale."""
    roles = Role("k_column", columns[0], "k"), Role("power_column", columns[1], "power")
    pair = read_pair(
        path, roles, decimal, lambda k, power: _plausibility(k, power, log10, amplitude)
    )
    pair.check_logarithms(log10, ("log10_k", "log10_power"))
    if _VOLUME.search(pair.names[1]):
        raise PbhwalkError(
            f"{path}: the column {pair.names[1]!r} has units of volume, as a matter spectrum has; "
            "give the dimensionless curvature spectrum k³P/2π²"
        )
    with explained_by(pair.warnings):
        table = _tidy(pair, log10, unit or 1.0)
    scaled = replace(table, log_power=table.log_power + ln(amplitude))
    doubts = [
        _doubt_about_k(pair, scaled, columns[0] is not None, log10[0]) if unit is None else None,
        _doubt_about_power(pair, scaled, columns[1] is not None),
    ]
    k, power = ("log10 " * logged + name for logged, name in zip(log10, "kP", strict=True))
    unit_name = next((name for name, size in K_UNITS.items() if size == (unit or 1)), None)
    return replace(
        table,
        warnings=(*table.warnings, *(f"{path.name}: {doubt}" for doubt in doubts if doubt)),
        reading=f"{path.name}: {k} from {pair.origin(0)} in {unit_name or f'units of {unit:g}/Mpc'}"
        f", {power} from {pair.origin(1)}",
    )


def _plausibility(
    k: Array, power: Array, log10: tuple[bool, bool], amplitude: float
) -> Plausibility:
    """How well the columns suit a spectrum, in which k runs one way and P is not large."""
    usable = np.isfinite(k) & np.isfinite(power) & (log10[0] | (k > 0))
    k, power = k[usable], power[usable]
    if len(k) < 2 or _doubles_back(ln(10) * k if log10[0] else np.log(k)).any():
        return Plausibility.IMPOSSIBLE
    peak = amplitude * (10 ** min(power.max(), 99) if log10[1] else power.max())
    # A narrow peak may pass 1, but one of 1000 would need a width below 1e-4.
    return (
        Plausibility.TYPICAL
        if peak <= 1
        else Plausibility.UNUSUAL
        if peak < 1e3
        else Plausibility.IMPOSSIBLE
    )


def _doubt_about_k(pair: Pair, table: SpectrumTable, chosen: bool, logged: bool) -> str | None:
    """Why the first column may not be k in 1/Mpc."""
    name, k = pair.names[0], np.exp(table.u)
    peak, enhanced = k[table.log_power.argmax()], table.log_power.max() > ln(_ENHANCED)
    vouched = chosen or logged or labels.quantity(name) == "k"
    column = f"the column {name!r}" if name else pair.places[0]
    doubt, fix = f"{column} was read as k in 1/Mpc", "set `k_unit` to confirm or change that"
    if _OTHER_UNIT.search(labels.plain(name)) or (name and not vouched):
        return f"{doubt}; {fix}"
    if k[-1] < _HORIZON or k[0] > _END_OF_INFLATION:
        side = "larger than the visible Universe" if k[-1] < _HORIZON else "too short for inflation"
        return f"{doubt}, but modes of k = {k[0]:.3g} to {k[-1]:.3g} are {side}; {fix}"
    # Unlike k, these are sampled evenly, or at least do not start near zero and span decades.
    additive = looks_even(k) or (enhanced and peak > _MEASURED) or k[0] > _MEASURED
    if not vouched and 1 < k[-1] < _MOST_E_FOLDS and additive:
        return (
            f"{doubt}, but from {k[0]:.3g} to {k[-1]:.3g} it looks like a logarithm or a count of "
            "e-folds; convert it to k, set `log10_k: true`, or confirm it with `k_unit: 1/Mpc`"
        )
    if enhanced and peak < _MEASURED:
        return (
            f"{doubt}, but P peaks at k = {peak:.3g}, where it is measured to be near 2e-9, so "
            f"this may be k/k_star or a frequency; {fix}"
        )
    return None


def _doubt_about_power(pair: Pair, table: SpectrumTable, chosen: bool) -> str | None:
    """Why the second column may not be the dimensionless spectrum of curvature."""
    name, power = pair.names[1], np.exp(table.log_power)
    doubt = f"{pair.origin(1)} was read as the dimensionless curvature spectrum"
    if np.trapezoid(power, table.u) > _MOST_VARIANCE:
        return (
            f"{doubt}, but it reaches {power.max():.3g}, as a matter spectrum or a P with units "
            "would; check the columns, or scale it with `amplitude`"
        )
    other = labels.quantity(name) not in ("power", None) or _MATTER.search(labels.plain(name))
    if not chosen and (other or re.search(r"(?i)tensor|^p_?[th]\b", name)):
        return f"{doubt}, but its name suggests otherwise; set `power_column` to confirm that"
    return None


def tidy_arrays(k: Any, power: Any) -> tuple[Array, Array]:
    """ln k and ln P from arrays in memory, without the warnings, as 0.1.0 gave them."""
    table = read_arrays(k, power)
    return table.u, table.log_power


def read_arrays(k: Any, power: Any) -> SpectrumTable:
    """A clean table from arrays in memory."""
    try:
        k, power = np.array([k, power], dtype=float)
        pair = Pair("the spectrum's arrays", k, power, np.arange(len(k)), "index")
    except (TypeError, ValueError):
        pair = None
    if pair is None or pair.first.ndim != 1:
        raise PbhwalkError("the spectrum's k and P should be two arrays of numbers, of one length")
    return _tidy(pair, (False, False), 1.0)


def _doubles_back(u: Array) -> Array:
    """Where ln k has gone back by more than a stumble."""
    return retreat(u) > STUMBLE * min(1.0, np.ptp(u))


def _without_origin(pair: Pair) -> Pair:
    """Drop the k = 0 with which a linear grid starts. It holds no modes, whatever its P."""
    keep = pair.first != 0
    keep[1:-1] = True
    return replace(
        pair, first=pair.first[keep], second=pair.second[keep], numbers=pair.numbers[keep]
    )


def _tidy(pair: Pair, log10: tuple[bool, bool], unit: float) -> SpectrumTable:
    pair = pair if log10[0] else _without_origin(pair)
    k, power = pair.first, pair.second
    finite = np.isfinite(k) & (np.isfinite(power) | (log10[1] & np.isneginf(power)))
    pair.refuse(~finite, "a value is NaN or infinite; mend or remove the row")
    hint = "; if the column holds log10, set `{}: true`"
    if not log10[0]:
        pair.refuse(k <= 0, "k is not positive, so remove the row" + hint.format("log10_k"))
    if not log10[1]:
        pair.refuse(power < 0, "P is negative, so mend the row" + hint.format("log10_power"))
    u = (ln(10) * k if log10[0] else np.log(k)) + ln(unit)
    log_power = ln(10) * power if log10[1] else log(power)
    suspects = "`log10_k` and `k_unit`" if log10[0] else "`k_unit`"
    pair.refuse(np.abs(u) > ln(1e60), f"k is outside 1e-60 to 1e60; check {suspects}")
    pair.refuse(log_power > ln(1e30), "P is above 1e30; check the columns and `log10_power`")

    order = np.argsort(u, kind="stable")
    repeats, clashes = np.zeros((2, len(u)), dtype=bool)
    repeats[order[1:]] = np.diff(u[order]) == 0
    clashes[order[1:]] = log_power[order][1:] != log_power[order][:-1]
    pair.refuse(repeats & clashes, "this k came before with another P; keep one of the rows")
    rows = np.flatnonzero(~repeats)
    if len(rows) < 2:
        raise PbhwalkError(f"{pair.source}: fewer than two different k; a spectrum needs more rows")
    if (far := _doubles_back(u[rows])).any():
        pair.refuse(
            np.arange(len(u)) == rows[turning_point(u[rows], far)],
            "k turns back here, so the rows are no function P(k); sort or mend them",
        )
    if (back := retreat(u[rows])).any():
        pair = pair.warn(
            f"k steps back by up to {100 * np.expm1(back.max()):.2g} %, first at {pair.unit} "
            f"{pair.numbers[rows[(back > 0).argmax()]]}, so the rows were sorted; check the curve"
        )
    rows = rows[np.argsort(u[rows])]
    log_power = np.where(np.isinf(log_power), -np.inf, np.maximum(log_power, -2000))
    return SpectrumTable(u[rows], log_power[rows], pair.warnings)
