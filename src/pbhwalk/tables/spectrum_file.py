"""Turn two columns into a clean spectrum table: ln k ascending, and ln P."""

import re
from math import log as ln
from math import pi
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array, log
from pbhwalk.tables.columns import Pair, Role, read_pair

_MPC = 3.0856775814913673e22  # m
K_UNITS = {
    "1/Mpc": 1.0,
    "1/Gpc": 1e-3,
    "1/kpc": 1e3,
    "1/pc": 1e6,
    "1/m": _MPC,
    "Hz": 2 * pi * _MPC / 299_792_458,  # today's frequency, f = kc/2π
}
"""Each unit in 1/Mpc."""

LOG = r"(?:(?:log|ln|lg)[_\s]*(?:10)?[_\s(\[]*)"
K_NAMES = LOG + r"?(k($|[^a-z]|array|val|mode)|wave_?n)"
_POWER_NAMES = LOG + r"?(?!.*tensor|p_?[th]\b)(p($|[^a-z]|k|s\b|r\b|z|array|val|ower)|scalar)"


def read_spectrum(
    path: Path,
    columns: tuple[int | str | None, int | str | None],
    log10: tuple[bool, bool],
    unit: float | None,
    decimal: str | None,
) -> tuple[Array, Array, tuple[str, ...]]:
    """ln k in 1/Mpc, ln P, and warnings."""
    roles = Role("k_column", columns[0], K_NAMES), Role("power_column", columns[1], _POWER_NAMES)
    pair = read_pair(path, roles, decimal)
    for name, logged, key in zip(pair.names, log10, ("log10_k", "log10_power"), strict=True):
        if re.match(r"ln[\s_(\[]*[kp]", name, re.I) or (re.match(LOG, name, re.I) and not logged):
            raise PbhwalkError(
                f"{path}: the column {name!r} seems to hold a logarithm; for base 10 set "
                f"`{key}: true`, and for another base convert it"
            )
    if re.search(r"pc.*3", pair.names[1], re.I):
        raise PbhwalkError(
            f"{path}: the column {pair.names[1]!r} has units; give the dimensionless k³P/2π²"
        )
    u, log_power = _tidy(pair, log10, unit or 1.0)
    warnings = pair.warnings
    if unit is None and (doubt := _doubt_about_k(pair, columns[0] is not None, log10[0])):
        warnings += (
            f"{path.name}: {doubt} was read as k in 1/Mpc; set `k_unit` to confirm or change that",
        )
    return u, log_power, warnings


def _doubt_about_k(pair: Pair, chosen: bool, logged: bool) -> str | None:
    """What the first column looks like, if not k in 1/Mpc."""
    name, steps = pair.names[0], np.diff(pair.first)
    named_k = re.match(K_NAMES, name, re.I)
    if re.search(r"\bh\b|hz|[kg]pc|\bpc|(/|over)[\s_(]*k", name, re.I):
        return f"the column {name!r}"
    if named_k or chosen or logged:
        return None
    if re.fullmatch(r"\S{1,10}", name):
        return f"the column {name!r}"
    if len(steps) > 5 and pair.first.max() < 70 and np.allclose(steps, steps.mean(), rtol=0.1):
        return "a column that looks like a logarithm (see `log10_k`)"
    return None


def tidy_arrays(k: Any, power: Any) -> tuple[Array, Array]:
    """ln k and ln P from arrays in memory."""
    try:
        k, power = np.array([k, power], dtype=float)
        pair = Pair("the spectrum's arrays", k, power, np.arange(len(k)), "index")
    except (TypeError, ValueError):
        pair = None
    if pair is None or pair.first.ndim != 1:
        raise PbhwalkError("the spectrum's k and P should be two arrays of numbers, of one length")
    return _tidy(pair, (False, False), 1.0)


def _tidy(pair: Pair, log10: tuple[bool, bool], unit: float) -> tuple[Array, Array]:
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
    pair.refuse(np.abs(u) > ln(1e60), "k is outside 1e-60 to 1e60; check `log10_k` and `k_unit`")
    pair.refuse(log_power > ln(1e30), "P is above 1e30; check the columns and `log10_power`")

    order = np.argsort(u, kind="stable")
    repeats, clashes = np.zeros((2, len(u)), dtype=bool)
    repeats[order[1:]] = np.diff(u[order]) == 0
    clashes[order[1:]] = log_power[order][1:] != log_power[order][:-1]
    pair.refuse(repeats & clashes, "this k came before with another P; keep one of the rows")
    rows = np.flatnonzero(~repeats)
    if len(rows) < 2:
        raise PbhwalkError(f"{pair.source}: fewer than two different k; a spectrum needs more rows")
    rising = np.diff(u[rows]) > 0
    turns = np.zeros(len(u), dtype=bool)
    turns[rows[1:]] = rising != rising[0]
    pair.refuse(turns, "k turns back here, so the rows are no function P(k); sort or mend them")
    rows = rows if rising[0] else rows[::-1]
    return u[rows], np.maximum(log_power[rows], -2000) + np.where(
        np.isinf(log_power[rows]), -np.inf, 0
    )
