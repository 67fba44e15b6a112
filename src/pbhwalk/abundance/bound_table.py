"""Read one file as a bound, in the form of the PBHbounds collection."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from pbhwalk.abundance.bound import NO_BOUND, Bound
from pbhwalk.errors import PbhwalkError, explained_by
from pbhwalk.numerics.arrays import Array
from pbhwalk.tables import labels
from pbhwalk.tables._forecast import is_forecast
from pbhwalk.tables.bound_options import MASS_UNITS, SUN, BoundFile
from pbhwalk.tables.columns import Pair, Plausibility, Role, read_pair
from pbhwalk.tables.curve import looks_even, out_of_place
from pbhwalk.tables.text import WrongKindError

_POSSIBLE = (1e-39, 1e23)
"""The possible masses in M☉: from below the Planck mass to that of the visible Universe."""
_HEAVIEST_KNOWN = 1e12
"""A mass in M☉ that is ten times that of the heaviest black hole seen."""
_EVAPORATING = 1e8
"""The lightest mass, in grams, that nucleosynthesis limits. No bound in M☉ starts this high."""
_HEAVY_START = 1e4
"""A first mass in M☉ that raises a doubt: limits on P(k) often start above it, but few bounds."""
_CONTOUR = 0.2
"""Masses run one way if their backward steps in ln M add up to less than this share of the forward
ones. That admits a curve traced from a plot, and no contour."""
_ADDED = 0.2
"""This share of a bound's rows may be out of place, if each lies on the curve of the others."""
_ON_THE_CURVE = 0.1
"""A row lies on a curve if it is within this share of the curve's height, or a factor of 2."""
_MOST_STROKES = 5
"""The most strokes in which a bound may be traced. With more, its rows are merely shuffled."""

_ABOUT_SPECTRA = re.compile(
    r"\bP_?(zeta|ζ|R)?\(k\)|\bP_(zeta|ζ|R)\b|1/Mpc|Mpc\^?\(?-1"
    r"|(?i:on the (primordial |curvature |scalar )+(power )?spectrum|on the power spectrum)"
)


def read_bound(file: BoundFile) -> Bound:
    """Read one file. One that is no bound at all raises `WrongKindError`."""
    path, logged = file.path, (file.log10_mass, file.log10_fraction)
    roles = Role("mass_column", file.mass_column, "mass"), Role("column", file.column, "fraction")
    pair = read_pair(
        path, roles, file.decimal, lambda *columns: _plausibility(*_values(columns, logged))
    )
    with explained_by(pair.warnings):
        return _as_bound(pair, file)


def _as_bound(pair: Pair, file: BoundFile) -> Bound:
    path, logged = file.path, (file.log10_mass, file.log10_fraction)
    if labels.quantity(pair.names[0]) == "k" or labels.quantity(pair.names[1]) == "power":
        cause = f"not a bound on f_PBH, as its columns are {pair.names[0]!r} and {pair.names[1]!r}"
        raise WrongKindError(path, cause, "a spectrum, or a limit on P(k), cannot serve as one")
    pair.check_logarithms(logged, ("log10_mass", "log10_fraction"))
    mass, limit = _values((pair.first, pair.second), logged)
    _check_rows(pair, mass, limit)
    if not _runs_one_way(mass):
        rows, disorder = _put_in_order(pair, mass, limit)
        mass, limit, pair = mass[rows], limit[rows], pair.warn(disorder)

    unit = file.mass_unit or "Msun"
    stated = _stated_unit(pair, file)
    mass = mass * (MASS_UNITS[unit] if isinstance(unit, str) else unit)
    _check_scale(pair, mass, stated)
    if doubt := _doubt(pair, mass, file, stated):
        pair = pair.warn(doubt)

    # Rows of equal mass are a step, whose sides must keep their order.
    mass, limit = (mass, limit) if mass.argmax() > mass.argmin() else (mass[::-1], limit[::-1])
    order = np.argsort(mass, kind="stable")
    unit_name = unit if isinstance(unit, str) else f"units of {unit:g} Msun"
    return Bound(
        path.stem,
        mass[order],
        np.minimum(limit[order], 1e30),
        pair.warnings,
        is_forecast(path, pair) if file.forecast is None else file.forecast,
        f"{path.name}: {'log10 ' * logged[0]}M from {pair.origin(0)} in {unit_name}, "
        f"{'log10 ' * logged[1]}f_max from {pair.origin(1)}",
        pair.places,
        prose=pair.prose,
    )


def _values(columns: tuple[Array, ...], logged: tuple[bool, bool]) -> tuple[Array, Array]:
    with np.errstate(over="ignore"):
        mass, limit = (10**x if log else x for x, log in zip(columns, logged, strict=True))
    return mass, limit


def _runs_one_way(mass: Array) -> bool:
    steps = np.diff(np.log(mass))
    forward, backward = steps[steps > 0].sum(), -steps[steps < 0].sum()
    return bool(min(forward, backward) < _CONTOUR * max(forward, backward))


def _put_in_order(pair: Pair, mass: Array, limit: Array) -> tuple[Array, str]:
    """An order of the rows in which they may be taken as one curve, and the warning to give."""
    if (added := _added_afterwards(mass, limit)).any():
        more = f" and {added.sum() - 1} more" * int(added.sum() > 1)
        return np.arange(len(mass)), (
            f"its masses are out of order at {pair.unit} {pair.numbers[added.argmax()]}{more}, so "
            "the rows were sorted; check that they are one curve"
        )
    if not (strokes := _strokes(mass, np.arange(len(mass)))):
        raise _not_a_curve(Path(pair.source), mass, limit)
    gaps = [(mass[low].max(), mass[high].min()) for low, high in pairwise(strokes)]
    joins = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in gaps)
    return np.concatenate(strokes), (
        f"its masses are out of order, as if traced in {len(strokes)} strokes, which were joined "
        f"{joins}; if there is no bound between them, give each stroke its own file"
    )


def _strokes(mass: Array, rows: Array, most: int = _MOST_STROKES) -> list[Array]:
    """``rows`` as stretches that each run one way and do not overlap, all ascending; or none."""
    x = np.log(mass[rows])
    if _runs_one_way(mass[rows]):
        return [rows if x.argmax() > x.argmin() else rows[::-1]]
    apart = np.zeros(len(x) - 1, dtype=bool)
    for y in (x, -x):  # all the rows up to a step lie on one side of all those after it
        apart |= np.maximum.accumulate(y)[:-1] <= np.minimum.accumulate(y[::-1])[::-1][1:]
    cuts = np.flatnonzero(apart[1:-1]) + 2  # a stroke has at least two rows
    if most < 2 or not len(cuts):
        return []
    cut = cuts[np.abs(x[cuts] - x[cuts - 1]).argmax()]
    before = _strokes(mass, rows[:cut], most - 1)
    after = before and _strokes(mass, rows[cut:], most - len(before))
    return after and sorted(before + after, key=lambda stroke: mass[stroke].min())


def _added_afterwards(mass: Array, limit: Array) -> Array:
    """Marks the rows out of order, if they look like points added to a curve traced from a plot.

    It marks none if they look like a second curve, or like the far side of a contour.
    """
    x, y = np.log(mass), np.log(np.minimum(limit, NO_BOUND))
    added = out_of_place(x)
    rest = np.flatnonzero(~added)[np.argsort(x[~added])]
    off = np.abs(np.interp(x[added], x[rest], y[rest]) - y[added])
    on_the_curve = np.all(off <= max(_ON_THE_CURVE * np.ptp(y), np.log(2)))
    closed = x[-1] == x[0] and y[-1] == y[0]
    few = len(x) > 3 and added.sum() <= max(_ADDED * len(x), 1)
    lone = added.sum() == 1 and not _is_contour(x, y)
    return added & (few and not closed and (on_the_curve or lone))


def _plausibility(mass: Array, limit: Array) -> Plausibility:
    """How well the columns suit a bound, whose masses run one way and whose limit falls below 1."""
    usable = np.isfinite(mass) & (mass > 0) & (limit > 0)
    if not usable.all() or limit.min() >= NO_BOUND:
        return Plausibility.IMPOSSIBLE
    if not _runs_one_way(mass):
        mendable = _added_afterwards(mass, limit).any() or _strokes(mass, np.arange(len(mass)))
        return Plausibility.UNUSUAL if mendable else Plausibility.IMPOSSIBLE
    return Plausibility.TYPICAL if limit.min() < 1 else Plausibility.UNUSUAL


def _check_rows(pair: Pair, mass: Array, limit: Array) -> None:
    pair.refuse(
        ~np.isfinite(mass) | np.isnan(limit),
        "a value is NaN or infinite; mend or remove the row, or check `log10_mass`",
    )
    bad = {"log10_mass": mass <= 0, "log10_fraction": limit <= 1e-300}
    keys = " and ".join(f"`{key}: true`" for key, rows in bad.items() if rows.any())
    also = "" if bad["log10_mass"].any() else " (and `log10_mass: true`, if the masses are too)"
    pair.refuse(
        bad["log10_mass"] | bad["log10_fraction"],
        "a mass or fraction is not positive, so the file may hold logarithms; for base 10 give it "
        f"under `bounds` with {keys}{also}, or else mend the row",
    )
    if re.search(r"(?i)[\[(]\s*(%|per ?cent)\s*[\])]|percent", pair.names[1]):
        raise PbhwalkError(f"{pair.source}: {pair.origin(1)} is in per cent; divide it by 100")


def _not_a_curve(path: Path, mass: Array, limit: Array) -> PbhwalkError:
    """The error for masses that do not run one way: either a contour, or a faulty bound."""
    if np.ptp(mass) == 0:
        return PbhwalkError(f"{path}: a bound needs two or more different masses; add rows")
    if _is_contour(np.log(mass), np.log(np.minimum(limit, NO_BOUND))):
        return WrongKindError(
            path,
            "not a bound, but a closed contour, which marks a detection",
            "leave it out, or name its folder, in which such files are skipped",
        )
    return PbhwalkError(
        f"{path}: its masses do not run one way, so it is not one curve f_max(M); sort its rows, "
        "split it into a file for each curve, or check `mass_column`"
    )


def _is_contour(x: Array, y: Array) -> bool:
    """Whether a curve goes out and back once, ends near its start, and encloses an area.

    Shuffled rows go further, two curves in one file end far apart, and a bound that is retraced
    encloses nothing.
    """
    if np.ptp(y) == 0:
        return False
    x, y = x / np.ptp(x), y / np.ptp(y)  # into a square of side 1
    way = np.abs(x - np.roll(x, 1)).sum()  # 2, for a convex curve
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    return bool(way < 2.5 and abs(x[-1] - x[0]) <= 0.5 and area > 0.05)


def _stated_unit(pair: Pair, file: BoundFile) -> bool:
    """Whether the user or the header vouches for the unit of mass. They must agree."""
    found = labels.mass_unit(pair.names[0])
    if found and not isinstance(file.mass_unit, float) and found != (file.mass_unit or "Msun"):
        value = found if found in MASS_UNITS else "(the unit's value in Msun)"
        raise PbhwalkError(
            f"{pair.source}: the column {pair.names[0]!r} is in {found}; give the file under "
            f"`bounds` as {{path: FILE, mass_unit: {value}}}"
        )
    return bool(found) or file.mass_unit is not None


def _check_scale(pair: Pair, mass: Array, stated: bool) -> None:
    """Refuse masses, now in M☉, that no black hole can have."""
    low, high = mass.min(), mass.max()
    grams = not stated and low >= _EVAPORATING and high > _HEAVIEST_KNOWN
    if grams or low < _POSSIBLE[0] or high > _POSSIBLE[1]:
        fix = (
            "check `mass_unit` and `log10_mass`"
            if stated or low < _POSSIBLE[0]
            else "if they are grams, give the file under `bounds` as {path: FILE, mass_unit: g}"
        )
        raise PbhwalkError(
            f"{pair.source}: {pair.places[0]} gives masses of {low:.3g} to {high:.3g} Msun, which "
            f"no black hole has; {fix}"
        )


def _doubt(pair: Pair, mass: Array, file: BoundFile, stated: bool) -> str | None:
    """Why the columns may not be a mass in M☉ and a limit on f_PBH."""
    first, second = map(labels.quantity, pair.names)
    if file.column is None and second not in ("fraction", None):
        return (
            f"{pair.origin(1)} was read as the largest f_PBH, but its name suggests otherwise; "
            "set `column` to confirm that"
        )
    if stated:
        return None
    if not any(pair.names) and file.column is None and mass.max() <= 1 < pair.second.min():
        return (
            "no limit is below 1, so its columns may be in the other order; set `mass_column` "
            "and `column` to confirm or change that"
        )
    low, high = mass.min(), mass.max()
    if first not in ("mass", None) and file.mass_column is None:
        cause = "its name suggests otherwise"
    elif low >= _HEAVY_START or (low >= 1 and high > _HEAVIEST_KNOWN):
        cause = f"from {low:.3g} to {high:.3g} it may be grams, or the k of a limit on P(k)"
    elif first is None and any(_ABOUT_SPECTRA.search(labels.plain(line)) for line in pair.prose):
        cause = "the comments suggest the k of a limit on P(k)"
    elif first is None and looks_even(mass) and low > 5 and high < np.log10(SUN * 1e12):
        cause = "it looks like the logarithm of grams (see `log10_mass`)"
    else:
        return None
    return (
        f"{pair.origin(0)} was read as a mass in Msun, but {cause}; set `mass_unit` to confirm or "
        "change that"
    )
