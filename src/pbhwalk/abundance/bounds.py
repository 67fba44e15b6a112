"""Confront a mass function with observational bounds.

A monochromatic bound f_max(M) allows an extended mass function if ∫ dln M f/f_max ≤ 1
(Carr and others, arXiv:1705.05567).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from pbhwalk.abundance.bound import NO_BOUND, Bound
from pbhwalk.abundance.bound_table import BoundFile, read_bound
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre, subdivide

__all__ = [
    "NO_BOUND",
    "Bound",
    "BoundFile",
    "Confrontation",
    "Ratio",
    "confront",
    "describe",
    "read_bound",
]

Verdict = Literal["excluded", "allowed", "untested", "outside"]

_NEGLIGIBLE = 1e-3
"""Bounds that cover less than this share of f_PBH are said to miss it."""
_MOST = 0.495
"""The least tested share of f_PBH that can be called allowed: a half, after rounding."""
ALL_DARK_MATTER = "f_PBH = 1"
"""The name of the limit f_PBH ≤ 1, where it stands in place of a bound's."""
NO_LIMIT = "no bound (evaporated)"
"""Stands in its place if most of the black holes are gone, as that limit then means nothing."""
_TOO_MUCH = 1.01
"""An f_PBH above this that survives until today is excluded. A search for 1 ends below it."""
_NEARLY_BROKEN, _LONE, _FELLOWS = 0.5, 1e3, 3
"""A bound is doubted if its ratio is at least `_NEARLY_BROKEN` and `_LONE` times that of every
other bound, provided that at least `_FELLOWS` others touch the mass function."""
_NAMED = 3
"""How many bounds a line names before it counts the rest."""
_ORDER = 3
"""Gauss's rule of this order integrates two e-folds of an exponential to 3e-5."""
_MOST_PIECES = 16
"""The most panels between two masses, one for each e-fold of f. A steeper f is in its far tail."""


@dataclass(frozen=True)
class Ratio:
    """∫ dln M f/f_max for one bound; above 1, the mass function breaks it."""

    name: str
    ratio: float
    reading: str = ""
    """One line on which columns of its file were used."""
    places: tuple[str, ...] = ()


@dataclass(frozen=True)
class Confrontation(dict[str, Any]):
    """How a mass function fares against bounds. As a dictionary, it is its `summary`.

    Forecasts enter ``forecasts`` and nothing else.
    """

    verdict: Verdict
    binding: str | None
    """The bound with the largest ratio, if any touches the mass function."""
    ratio: float
    allowed_f_pbh: float
    """The largest f_PBH, up to 1, that a mass function of this shape may have."""
    covered_share: float
    """The share of f_PBH at masses where some bound gives a limit."""
    tested_share: float
    """The share where that limit is 1 or less, and so says more than Ω_PBH ≤ Ω_dm does."""
    ratios: tuple[Ratio, ...]
    forecasts: tuple[Ratio, ...] = ()

    def __post_init__(self) -> None:
        self.update(self.summary())

    def summary(self) -> dict[str, Any]:
        """The entry ``bounds`` of summary.json."""
        summary = vars(self).copy()
        for key in ("ratios", "forecasts"):
            summary[key] = [
                {name: value for name, value in asdict(row).items() if name != "places"}
                for row in summary[key]
            ]
        return summary

    def doubts(self) -> list[str]:
        """Warn of a bound far stronger than all others: it is often a forecast, or no bound."""
        ratios = sorted((row.ratio for row in self.ratios if row.ratio > 0), reverse=True)
        if len(ratios) <= _FELLOWS or ratios[0] < max(_NEARLY_BROKEN, _LONE * ratios[1]):
            return []
        return [
            f"{self.binding} is {ratios[0] / ratios[1]:.1e} times stronger here than any other "
            "bound; before you quote it, check that its source is no forecast and still stands"
        ]

    def lines(self) -> dict[str, str]:
        """Labels and their text, for a terminal; a few, however many bounds there are."""
        lines = {"bounds": describe(self)}
        if broken := _broken(self.ratios)[1:]:
            lines["also broken"] = _listed(broken)
        if self.forecasts:
            within = _broken(self.forecasts)
            reach = f"within reach of {_listed(within)}" if within else "beyond their reach"
            lines["forecasts"] = f"{len(self.forecasts)} set apart, to exclude nothing; {reach}"
        if columns := _columns([row for row in self.ratios + self.forecasts if row.reading]):
            lines["bound columns"] = columns
        return lines


def _broken(rows: Sequence[Ratio]) -> list[str]:
    ranked = sorted(rows, key=lambda row: -row.ratio)
    return [f"{row.name} (ratio {row.ratio:.3g})" for row in ranked if row.ratio > 1]


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _NAMED
    return ", ".join(names[:_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _columns(rows: Sequence[Ratio]) -> str:
    """Each file's reading or, for many, the files grouped by the columns used."""
    if len(rows) < _NAMED:
        return "; ".join(row.reading for row in rows)
    groups = defaultdict(list)
    for row in rows:
        groups[row.places].append(row.name)
    return "; ".join(
        f"M from {mass} and f_max from {limit} in "
        + (f"{len(names)} files" if len(names) > _NAMED else _listed(names))
        for (mass, limit), names in groups.items()
    )


class _Shape:
    """f/f_PBH between the masses of a table, to be integrated against a bound.

    A bound may be narrower than the table's steps, so the table's own weights will not do. ln f
    is joined by parabolas, which is exact for a lognormal; next to a zero, f is joined by lines.
    """

    def __init__(self, masses: MassFunction) -> None:
        self._x, first = np.unique(np.log(masses.mass_msun), return_index=True)
        f = np.maximum.reduceat(np.maximum(masses.f, 0), first)
        self._f = f / f.max()
        self._log_f = np.log(self._f + TINY)
        self._is_line = np.count_nonzero(f) == 1
        if self._is_line:
            return
        slopes = np.diff(self._log_f) / np.diff(self._x)
        bends = np.diff(slopes) / (self._x[2:] - self._x[:-2])
        left, right = np.r_[0, bends], np.r_[bends, 0]
        # The milder of the two neighbouring bends, so that no step or noise causes an overshoot.
        self._bend = np.where(np.abs(left) < np.abs(right), left, right) * (left * right > 0)
        self._edges = subdivide(self._x, np.minimum(np.abs(np.diff(self._log_f)), _MOST_PIECES))
        self._total = 1.0
        self._total = self.samples(self._x[[0, -1]])[1].sum()

    def _at(self, x: Array) -> Array:
        i = np.clip(np.searchsorted(self._x, x) - 1, 0, len(self._x) - 2)
        bulge = self._bend[i] * (x - self._x[i]) * (x - self._x[i + 1])
        smooth = np.exp(np.interp(x, self._x, self._log_f) + np.clip(bulge, -1, 1))
        positive = (self._f[i] > 0) & (self._f[i + 1] > 0)
        return np.where(positive, smooth, np.interp(x, self._x, self._f))

    def samples(self, edges: Array) -> tuple[Array, Array]:
        """Nodes in ln M and their shares of f_PBH, for a function smooth between ``edges``."""
        if self._is_line:
            return self._x[self._f > 0], np.ones(1)
        low, high = max(edges[0], self._x[0]), min(edges[-1], self._x[-1])
        if low >= high:
            return np.empty(0), np.empty(0)
        edges = np.unique(np.clip(np.append(self._edges, edges), low, high))
        nodes, weights = gauss_legendre(_ORDER)
        width = np.diff(edges)[:, None]
        x = (edges[:-1, None] + width * nodes).ravel()
        return x, self._at(x) * (width * weights).ravel() / self._total

    def mean_weight(self, bound: Bound) -> float:
        """⟨1/f_max⟩, which is the bound's ratio over f_PBH."""
        x, shares = self.samples(bound.edges)
        return float(shares @ bound.weight(x))

    def coverage(self, bounds: Sequence[Bound]) -> tuple[float, float]:
        """The shares of f_PBH at which there is a limit, and at which it is 1 or less."""
        if not bounds:
            return 0.0, 0.0
        x, shares = self.samples(np.unique(np.concatenate([bound.ends for bound in bounds])))
        lowest = np.min([bound.log_limit(x) for bound in bounds], axis=0)
        covered, tested = shares @ np.isfinite(lowest), shares @ (lowest <= 0)
        return min(float(covered), 1.0), min(float(tested), 1.0)


def confront(masses: MassFunction, bounds: Sequence[Bound]) -> Confrontation:
    """Each bound's ratio ∫ dln M f/f_max, the one that binds, and the verdict."""
    f_pbh = masses.f_pbh
    shape = _Shape(masses) if f_pbh > 0 else None
    real = [bound for bound in bounds if not bound.forecast]

    def row(bound: Bound) -> Ratio:
        ratio = f_pbh * shape.mean_weight(bound) if shape else 0.0
        return Ratio(bound.name, ratio, bound.reading, bound.places)

    ratios = tuple(map(row, real))
    worst = max(ratios, key=lambda row: row.ratio, default=Ratio("", 0.0))
    covered, tested = shape.coverage(real) if shape else (0.0, 0.0)
    verdict: Verdict = "allowed"
    if worst.ratio > 1:
        verdict = "excluded"
    elif (surviving := f_pbh * (1 - masses.evaporated_share)) > _TOO_MUCH:
        verdict, worst = "excluded", Ratio(ALL_DARK_MATTER, surviving)
    elif shape and tested < _MOST:
        verdict = "outside" if covered < _NEGLIGIBLE else "untested"
    return Confrontation(
        verdict=verdict,
        binding=worst.name if worst.ratio else None,
        ratio=worst.ratio,
        allowed_f_pbh=f_pbh / max(worst.ratio, f_pbh) if worst.ratio else 1.0,
        covered_share=covered,
        tested_share=tested,
        ratios=ratios,
        forecasts=tuple(row(bound) for bound in bounds if bound.forecast),
    )


def describe(test: Mapping[str, Any]) -> str:
    """The result of `confront`, or its summary, in a line."""
    if test["verdict"] == "outside":
        if not test["ratios"]:
            return "untested: only forecasts were given"
        apart = ", forecasts apart" if test.get("forecasts") else ""
        return f"untested: the mass function lies outside all the bounds given{apart}"
    if test["binding"] is None:
        return "no bound is touched"
    if test["binding"] == ALL_DARK_MATTER:
        return f"excluded: it is more than all the dark matter, by a factor of {test['ratio']:.4g}"
    limit = f"at this shape f_PBH may reach {test['allowed_f_pbh']:.3g}"
    if test["verdict"] == "excluded":
        return f"excluded by {test['binding']}, by a factor of {test['ratio']:.3g}; {limit}"
    binds = f"{test['binding']} binds, at {test['ratio']:.3g} of its limit"
    untested = 1 - test.get("tested_share", test["covered_share"])
    where = "lies outside all the bounds given"
    if untested > 1.01 - test["covered_share"]:
        where = "lies where no bound is below 1"
    if test["verdict"] == "untested":
        return f"mostly untested: {untested:.1%} of f_PBH {where}; {binds}; {limit}"
    note = f" ({untested:.0%} of it {where})" if untested > 0.01 else ""
    return f"allowed; {binds}; {limit}{note}"
