"""A search's limits: the largest merger rate R_max that it allows at each chirp mass.

They are obeyed if ∫ dR/R_max ≤ 1 today. That ratio is not linear in f_PBH, and can fall as f_PBH
rises, because more pairs are then disrupted.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from math import inf, log
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from pbhwalk.abundance._judged import Judged
from pbhwalk.abundance.bound import NO_BOUND, Bound
from pbhwalk.errors import PbhwalkError, explained_by
from pbhwalk.mergers._options import LimitFile, MergerOptions
from pbhwalk.mergers._pairs import LOG_CLUSTERING, RATE, UNDISRUPTED, Pairs, rate_factor
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.tables import labels
from pbhwalk.tables._forecast import is_forecast
from pbhwalk.tables.collection import read_collection
from pbhwalk.tables.columns import Pair, Role, read_pair
from pbhwalk.tables.curve import retreat
from pbhwalk.tables.text import WrongKindError

_CHIRP = re.compile(r"(?i)chirp|(?<![a-z])(m_?c(?![a-z])|(math)?cal ?\{?m|ℳ)")
"""Marks the label of a chirp mass."""
_OTHER_MASS = re.compile(r"(?i)tot|component|primary|secondary|pbh|(?<![a-z])m_?[12]\b")
"""Marks that of a mass that is not the chirp mass."""
_RATE = re.compile(r"(?i:rate|(?<![a-z])[kmg]pc)|(?<![A-Za-z])R(?![A-Za-z]{4})")
"""Marks that of a rate, such as R90 or R_max."""
_OTHER_UNIT = re.compile(r"(?i)(?<![a-z])([km]?pc|[kmg]yr|s|day)\W*[-−⁻3³]|/ ?([kmg]yr|s|day)\b")
"""Marks a rate that is not per Gpc³ and year."""
_STUMBLE = 0.1
"""The most, in ln M, by which a table traced from a plot may step back."""
_HEAVIEST = 1e12
"""In M☉, ten times the heaviest black hole seen."""
_BLIND = 1e100
"""Stands for an infinite rate, whose logarithm could not be interpolated."""
_SUBCELLS = 16
"""1/R_max is tabulated at so many chirp masses to a cell."""
_BIN = 0.01
"""Pairs within so much in ln M are disrupted alike."""
_SCAN = 0.1
"""The step in ln f_PBH with which the first crossing of a limit is sought, and that in ln M."""
_FRACTIONS = np.geomspace(1e-8, 1e2, 41)
"""The values of f_PBH between which a limit on a single mass is interpolated."""


@dataclass(frozen=True, eq=False)
class Limit:
    """R_max in Gpc⁻³ yr⁻¹ at ascending chirp masses in M☉, joined linearly in the logarithms."""

    name: str
    chirp_mass_msun: Array
    rate: Array
    warnings: tuple[str, ...] = ()
    forecast: bool = False
    reading: str = ""
    places: tuple[str, ...] = ()

    def mean_weight(self, log_chirp: Array, width: float) -> Array:
        """The mean of 1/R_max over a ``width`` around each logarithm of a chirp mass."""
        x, y = np.log(self.chirp_mass_msun), -np.log(self.rate)
        sums = np.append(0, np.cumsum(np.diff(x) * np.exp(y[:-1]) * exprel(np.diff(y))))
        at = np.clip([log_chirp - width / 2, log_chirp + width / 2], x[0], x[-1])
        row = np.searchsorted(x, at, side="right") - 1
        rest = (at - x[row]) * np.exp(y[row]) * exprel(np.interp(at, x, y) - y[row])
        low, high = sums[row] + rest
        return np.maximum(high - low, 0) / width

    @cached_property
    def for_single_masses(self) -> Bound:
        """The largest f_PBH, if all black holes had one mass."""
        rows = np.log(self.chirp_mass_msun)
        x = subdivide(rows, np.diff(rows) / _SCAN)
        mass = 2 ** (1 / 5) * np.exp(x)
        weight = RATE * 4 ** (34 / 37) * (2 * mass) ** (-32 / 37)  # with η = 1/4
        log_factor = np.interp(x, rows, np.log(self.rate)) - np.log(weight)
        known = np.log(rate_factor(_FRACTIONS, total_over_mean=2, spread=1))
        f_max = np.exp(np.interp(log_factor, known, np.log(_FRACTIONS)))
        return Bound(self.name, mass, f_max, forecast=self.forecast, reading=self.reading)


class LimitSet(NamedTuple):
    """The limits behind a model's ``mergers``, and every warning from reading them."""

    limits: tuple[Limit, ...] = ()
    warnings: tuple[str, ...] = ()


class Exposure:
    """∫ dR/R_max as a function of f_PBH, for one limit and one shape of mass function."""

    def __init__(self, pairs: Pairs, limit: Limit) -> None:
        self._pairs = pairs
        # A pair stands for a spread of chirp masses, which may hold an end or a step of the table.
        # Boxes of a cell and of half a cell leave no gaps, and this blend has the right variance.
        chirp, log_total, step = pairs.log_chirp, pairs.log_total, pairs.cell / _SUBCELLS
        x = np.arange(chirp.min(), chirp.max() + step, step)
        blend = (limit.mean_weight(x, pairs.cell) + 2 * limit.mean_weight(x, pairs.cell / 2)) / 3
        weight = pairs.weight * np.interp(chirp, x, blend)
        bins = ((log_total - log_total.min()) / _BIN).astype(int)
        totals, sums = np.bincount(bins, weight), np.bincount(bins, weight * log_total)
        self._weight = totals[totals > TINY]
        self._total_over_mean = np.exp(sums[totals > TINY] / self._weight) / pairs.mean_mass

    def ratio(self, f: Array) -> Array:
        """∫ dR/R_max at each f_PBH."""
        return rate_factor(f[:, None], self._total_over_mean, self._pairs.spread) @ self._weight

    @property
    def safe_f(self) -> float:
        """The f_PBH at which the ratio would be 1 if no pair were disrupted."""
        return float((UNDISRUPTED * self._weight.sum() + TINY) ** (-1 / 2))

    def allowed_f(self) -> float:
        """The lowest f_PBH at which the ratio is 1; infinite if there is none up to 1."""
        if self.safe_f > 1:
            return inf
        log_f = np.arange(log(self.safe_f) - _SCAN, 0, _SCAN)
        log_f = np.union1d(log_f, [LOG_CLUSTERING, min(log(self._pairs.f), 0), 0])
        log_ratio = np.log(self.ratio(np.exp(log_f)) + TINY)
        if not (end := int(np.argmax(log_ratio > 0))):
            return inf
        return float(np.exp(np.interp(0, log_ratio[end - 1 : end + 1], log_f[end - 1 : end + 1])))


def judge(pairs: Pairs | None, limit: Limit) -> Judged:
    """What ``limit`` makes of the black holes, as one more bound."""
    bound = limit.for_single_masses
    if pairs is None:
        return Judged(bound, 0.0, inf)
    exposure = Exposure(pairs, limit)
    ratio = float(exposure.ratio(np.array([pairs.f]))[0])
    return Judged(bound, ratio, exposure.allowed_f() / pairs.f)


def read_limits(options: MergerOptions | None) -> LimitSet:
    """Read every limit that ``options`` name, once each."""
    files = options.limits if options else ()
    return LimitSet(*read_collection(files, _read_limit, "table of merger rates"))


def _read_limit(file: LimitFile) -> Limit:
    roles = (
        Role("mass_column", file.mass_column, "mass", _suits_chirp_mass),
        Role("column", file.column, "other", _suits_rate),
    )
    pair = read_pair(file.path, roles, file.decimal)
    with explained_by(pair.warnings):
        return _as_limit(pair, file)


def _suits_chirp_mass(label: str) -> int:
    return 2 * bool(_CHIRP.search(label)) + (labels.quantity(label) == "mass")


def _suits_rate(label: str) -> int:
    return bool(_RATE.search(labels.plain(label))) and not _suits_chirp_mass(label)


def _as_limit(pair: Pair, file: LimitFile) -> Limit:
    path, logged = file.path, (file.log10_mass, file.log10_rate)
    _check_names(pair, file)
    pair.check_logarithms(logged, ("log10_mass", "log10_rate"))
    with np.errstate(over="ignore"):
        mass = 10**pair.first if logged[0] else pair.first
        rate = 10**pair.second if logged[1] else pair.second
    pair.refuse(
        ~((mass > 0) & (rate > 0)),
        "a chirp mass or rate is not a positive number; mend the row or, for logarithms, set "
        "`log10_mass: true` or `log10_rate: true`",
    )
    pair.refuse(mass > _HEAVIEST, "no pair is so heavy; give the chirp masses in Msun")
    if np.ptp(mass) == 0:
        raise PbhwalkError(f"{path}: a limit needs two or more different chirp masses; add rows")
    pair.refuse(
        retreat(np.log(mass)) > _STUMBLE,
        "the chirp masses turn back; sort the rows, give each curve a file, or set `mass_column`",
    )
    if file.mass_column is None and _OTHER_MASS.search(labels.plain(pair.names[0])):
        pair = pair.warn(
            f"{pair.origin(0)} was read as the chirp mass, but its name suggests another; convert "
            "it, or set `mass_column` to confirm that"
        )
    like_fractions = np.sum(rate <= 1) > np.sum((rate > 1) & (rate < NO_BOUND))
    if file.column is None and like_fractions and not _suits_rate(pair.names[1]):
        pair = pair.warn(
            f"{pair.origin(1)} was read as a rate per Gpc^3 and year, but is small enough to be "
            "f_PBH; if so, list the file under `bounds`, and if not, set `column` to confirm it"
        )
    # Rows of equal mass are a step, whose sides must keep their order.
    mass, rate = (mass, rate) if mass.argmax() > mass.argmin() else (mass[::-1], rate[::-1])
    order = np.argsort(mass, kind="stable")
    return Limit(
        path.stem,
        mass[order],
        np.minimum(rate[order], _BLIND),
        pair.warnings,
        is_forecast(path, pair) if file.forecast is None else file.forecast,
        f"{path.name}: {'log10 ' * logged[0]}chirp mass from {pair.origin(0)}, "
        f"{'log10 ' * logged[1]}R_max from {pair.origin(1)}",
        pair.places,
    )


def _check_names(pair: Pair, file: LimitFile) -> None:
    """Refuse a header that announces another quantity, or another unit."""
    mass, rate = pair.names
    if file.column is None and labels.quantity(rate) in ("fraction", "power"):
        cause = f"not a table of merger rates, as its columns are {mass!r} and {rate!r}"
        raise WrongKindError(file.path, cause, "a limit on f_PBH belongs under `bounds`")
    if labels.mass_unit(mass) not in (None, "Msun"):
        raise PbhwalkError(f"{pair.source}: convert {pair.origin(0)} to Msun")
    if _OTHER_UNIT.search(labels.plain(rate)):
        raise PbhwalkError(f"{pair.source}: convert {pair.origin(1)} to Gpc^-3 yr^-1")
