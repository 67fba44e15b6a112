"""Confront a mass function with observational bounds.

A monochromatic bound f_max(M) allows an extended mass function if ∫ dln M f/f_max ≤ 1
(Carr and others, arXiv:1705.05567).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import inf
from typing import Any, Literal

from pbhwalk._observable import Observable
from pbhwalk.abundance._judged import Judged
from pbhwalk.abundance._shape import Shape
from pbhwalk.abundance.bound import NO_BOUND, Bound
from pbhwalk.abundance.bound_table import BoundFile, read_bound
from pbhwalk.abundance.mass_function import MassFunction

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
"""The name that replaces `ALL_DARK_MATTER` if most of the black holes have evaporated."""
_TOO_MUCH = 1.01
"""An f_PBH above this that survives until today is excluded. A search for 1 ends below it."""
_NEARLY_BROKEN = 0.5
"""A bound may be doubted only if its ratio is at least this."""
_LONE = 1e3
"""A bound is doubted if its ratio is this many times that of every other."""
_FELLOWS = 3
"""The fewest other bounds that must touch the mass function for one to be doubted."""
_NAMED = 3
"""How many bounds a line names before it counts the rest."""


@dataclass(frozen=True)
class Ratio:
    """∫ dln M f/f_max for one bound; above 1, the mass function breaks it."""

    name: str
    ratio: float
    reading: str = ""
    """One line on which columns of its file were used."""
    places: tuple[str, ...] = ()


@dataclass(frozen=True)
class Confrontation(Observable, dict[str, Any]):
    """How a mass function fares against bounds. As a dictionary, it is its `summary`.

    Forecasts enter ``forecasts`` and nothing else.
    """

    verdict: Verdict
    """Excluded or allowed; or untested or outside, if the bounds miss most or all of f_PBH."""
    binding: str | None
    """The bound with the largest ratio, if any touches the mass function."""
    ratio: float
    """That bound's ratio; above 1, the mass function is excluded by this factor."""
    allowed_f_pbh: float
    """The f_PBH, up to 1, at which a mass function of this shape first reaches a bound."""
    covered_share: float
    """The share of f_PBH at masses where some bound gives a limit."""
    tested_share: float
    """The share where that limit is 1 or less, and so says more than Ω_PBH ≤ Ω_dm does."""
    ratios: tuple[Ratio, ...]
    """Each bound's ``name``, ``ratio`` and ``reading``."""
    forecasts: tuple[Ratio, ...] = ()
    """Each forecast's entry, as in ``ratios``. Above 1, the mass function is within its reach."""

    _COLUMNS = ("verdict", "binding", "ratio", "allowed_f_pbh", "tested_share")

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

    def _entries(self) -> dict[str, Any]:
        return {"bounds": self.summary()}

    def _cells(self) -> dict[str, Any]:
        cells = {name: self[name] for name in self._COLUMNS}
        return cells | {"reading": self.lines().get("bound columns", "")}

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
    groups = defaultdict(list)
    for row in rows:
        groups[row.places].append(row)
    single = groups.pop((), [])  # the files of other kinds, such as limits on mergers
    if len(rows) - len(single) < _NAMED:
        return "; ".join(row.reading for row in rows)
    grouped = [
        f"M from {mass} and f_max from {limit} in "
        + (f"{len(same)} files" if len(same) > _NAMED else _listed([row.name for row in same]))
        for (mass, limit), same in groups.items()
    ]
    return "; ".join([*grouped, *(row.reading for row in single)])


def confront(
    masses: MassFunction, bounds: Sequence[Bound], judged: Sequence[Judged] = ()
) -> Confrontation:
    """Each bound's ratio ∫ dln M f/f_max, the one that binds, and the verdict.

    The bounds that are ``judged`` already come last, with their own ratios.
    """
    f_pbh = masses.f_pbh
    shape = Shape(masses) if f_pbh > 0 else None

    def linear(bound: Bound) -> Judged:
        ratio = f_pbh * shape.mean_weight(bound) if shape else 0.0
        return Judged(bound, ratio, 1 / ratio if ratio else inf)

    def rows(forecast: bool) -> tuple[Ratio, ...]:
        return tuple(
            Ratio(bound.name, ratio, bound.reading, bound.places)
            for bound, ratio, _ in every
            if bound.forecast == forecast
        )

    every = [*map(linear, bounds), *judged]
    real, ratios = [each for each in every if not each.bound.forecast], rows(forecast=False)
    headroom = min((each.headroom for each in real), default=inf)
    worst = max(ratios, key=lambda row: row.ratio, default=Ratio("", 0.0))
    covered, tested = shape.coverage([each.bound for each in real]) if shape else (0.0, 0.0)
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
        allowed_f_pbh=min(f_pbh * headroom, 1.0) if headroom < inf else 1.0,
        covered_share=covered,
        tested_share=tested,
        ratios=ratios,
        forecasts=rows(forecast=True),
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
