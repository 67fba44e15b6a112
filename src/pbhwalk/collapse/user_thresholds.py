"""A user's threshold against horizon mass, from a table or a Python function."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pbhwalk.collapse.options import GREATEST_THRESHOLD, LEAST_THRESHOLD, ThresholdTable
from pbhwalk.collapse.threshold_curve import ThresholdCurve
from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.user_function import evaluate
from pbhwalk.tables import labels
from pbhwalk.tables.columns import Pair, Plausibility, Role, read_pair

_RANGE = f"from {LEAST_THRESHOLD:g} to {GREATEST_THRESHOLD:g}"
_HEAVIEST = 1e18
"""In M☉, above the horizon mass at matter–radiation equality. A table starts below it."""
_SAMPLING = 0.005
"""The step in ln M_H at which a function is sampled."""
_SHARPEST = 2e-5
"""The width in ln M_H that is given to a jump in a function."""
_FAITHFUL = 1e-6
"""How closely ln δc is followed. ν² times this is the relative error in P."""
_MOST_ROWS = 200_000
_AROUND_DIP = np.linspace(np.log(1e-3), np.log(1e4), 141)
"""The ln(M_H/M☉) over which the QCD crossover lowers a threshold by more than 0.02 %."""
_DIP_BOTTOM = np.log([0.1, 100])
"""Published QCD dips are lowest between these ln(M_H/M☉)."""
_DIP_DEPTH = 0.02
"""They are 7 to 12 % deep, so a curve that is this far below both its sides there has one."""


def _possible(threshold: Array) -> Array:
    return (threshold >= LEAST_THRESHOLD) & (threshold <= GREATEST_THRESHOLD)


def _plausibility(mass: Array, threshold: Array) -> Plausibility:
    """How much two columns look like sorted masses, and like thresholds, which vary little."""
    if not (_possible(threshold).all() and (mass > 0).all()):
        return Plausibility.IMPOSSIBLE
    one_way = len(set(np.sign(np.diff(mass)))) == 1
    return (
        Plausibility.TYPICAL
        if one_way and threshold.max() < 2 * threshold.min()
        else Plausibility.UNUSUAL
    )


def read_threshold(table: ThresholdTable) -> tuple[ThresholdCurve, str, tuple[str, ...]]:
    """The curve, a line on which columns were used, and warnings."""
    roles = (
        Role("mass_column", table.mass_column, "mass"),
        Role("column", table.column, "threshold"),
    )
    pair = read_pair(table.path, roles, table.decimal, _plausibility)
    mass, threshold = pair.first, pair.second
    _check_names(pair, chosen=table.mass_column is not None)
    pair.refuse(
        ~(np.isfinite(mass) & (mass > 0)),
        "the horizon mass is not a positive number; give it in Msun, and not as a logarithm",
    )
    pair.refuse(~_possible(threshold), f"the threshold is not {_RANGE}; check the columns")
    if mass.min() > _HEAVIEST:
        raise PbhwalkError(
            f"{table.path}: no horizon in the radiation era holds {mass.min():.3g} Msun; if the "
            "masses are in grams, convert them"
        )
    order = np.argsort(mass, kind="stable")
    repeats, clashes = np.zeros((2, len(mass)), dtype=bool)
    repeats[order[1:]] = np.diff(np.log(mass[order])) == 0
    clashes[order[1:]] = np.diff(threshold[order]) != 0
    pair.refuse(repeats & clashes, "this mass came before; for a step, let the masses differ by 1%")
    order = order[~repeats[order]]
    curve = ThresholdCurve.joining(np.log(mass[order]), np.log(threshold[order]))
    reading = (
        f"{table.path.name}: M_H from {pair.origin(0)} in Msun, threshold from {pair.origin(1)}"
    )
    return curve, reading, pair.warnings


def _check_names(pair: Pair, chosen: bool) -> None:
    """Refuse a header that names another quantity than the mass, another unit, or a logarithm."""
    first = pair.names[0]
    other = labels.quantity(first) not in ("mass", None) and not chosen
    if (
        other
        or labels.mass_unit(first) not in ("Msun", None)
        or any(map(labels.logarithm, pair.names))
    ):
        raise PbhwalkError(
            f"{pair.source}: its columns are {first!r} and {pair.names[1]!r}; convert them to the "
            "horizon mass in Msun and the threshold, without logarithms"
        )


def sample_threshold(
    function: Callable[[Any], Any], lightest: float, heaviest: float
) -> ThresholdCurve:
    """The curve of δc = function(M_H/M☉) between two masses."""
    advice = "mend it, so that it keeps its end values outside its range"

    def log_threshold(log_mass: Array) -> Array:
        threshold = evaluate(function, np.exp(log_mass), "the threshold function", "M_H", advice)
        if (bad := ~_possible(threshold)).any():
            raise PbhwalkError(
                f"the threshold function gives {threshold[bad][0]:g} at M_H = "
                f"{np.exp(log_mass[bad][0]):.3g} Msun, and should be {_RANGE}; {advice}"
            )
        return np.log(threshold)

    first, last = np.rint(np.log([lightest, heaviest]) / _SAMPLING)
    log_mass = _SAMPLING * np.arange(first, last + 5)
    values = log_threshold(log_mass)
    if np.abs(np.diff(values, 4)).max() < _FAITHFUL:
        # A B-spline lies an eighth of the second difference off its samples; take that out.
        return ThresholdCurve.following(log_mass, values - np.pad(np.diff(values, 2), 1) / 8)
    # It has a kink or a step, so make it a table with rows wherever lines would stray.
    while len(log_mass) < _MOST_ROWS:
        middles = (log_mass[1:] + log_mass[:-1]) / 2
        halves = log_threshold(middles)
        strays = np.abs(halves - (values[1:] + values[:-1]) / 2) > _FAITHFUL
        at = np.flatnonzero(strays & (np.diff(log_mass) > _SHARPEST))
        if not len(at):
            return ThresholdCurve.joining(log_mass, values)
        log_mass, values = (
            np.insert(log_mass, at + 1, middles[at]),
            np.insert(values, at + 1, halves[at]),
        )
    raise PbhwalkError("the threshold function is too noisy to follow; smooth it")


def second_dip(
    threshold: ThresholdTable | Callable[[Any], Any],
    curve: ThresholdCurve,
    masses: tuple[float, float],
) -> tuple[str, ...]:
    """A warning, for a model with `collapse.qcd`, if the user's threshold has that dip already.

    ``masses`` are the least and the greatest M_H/M☉ at which black holes may form.
    """
    if np.log(masses[1]) < _AROUND_DIP[0] or np.log(masses[0]) > _AROUND_DIP[-1]:
        return ()
    if callable(threshold):  # its curve may cover only one side of the dip
        with suppress(PbhwalkError):
            curve = sample_threshold(threshold, *np.exp(_AROUND_DIP[[0, -1]]))
    value = curve(_AROUND_DIP)[0]
    sides = np.minimum(np.maximum.accumulate(value), np.maximum.accumulate(value[::-1])[::-1])
    depth = -np.expm1(value - sides)
    bottom = depth.argmax()
    if depth[bottom] < _DIP_DEPTH or not _DIP_BOTTOM[0] < _AROUND_DIP[bottom] < _DIP_BOTTOM[1]:
        return ()
    source = "the threshold function" if callable(threshold) else threshold.path.name
    return (
        f"{source} dips by {depth[bottom]:.0%} near {np.exp(_AROUND_DIP[bottom]):.2g} Msun, as at "
        "the QCD crossover, and `collapse.qcd`, which the preset turns on, lowers it a second "
        "time, which makes far too many black holes; if that is the QCD dip, set "
        "`collapse.qcd: false`",
    )
