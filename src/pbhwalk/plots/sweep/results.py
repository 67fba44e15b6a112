"""Which of a sweep's results are drawn, what they are called, and what limits them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, NamedTuple, Self, TypeGuard

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.plots.labels import F_PBH, Term, number, numbered_if_alike, shortened
from pbhwalk.plots.style import estimate_label
from pbhwalk.plots.sweep.quantity import Limit, Quantity, is_wide, numbers, text

Columns = Mapping[str, Sequence[Any]]

_ALL_DARK_MATTER = Limit(1, f"{F_PBH} = 1", "k", "--")
_BOUNDS = Limit(1, "the bounds", "#D55E00", "-")
_DEPTH, _DEPTH_OF_TESTS = 40, 10
"""Decades drawn below the largest f_PBH, and below the limit of a test."""
_MOST_CAUSES = 14
"""The most bounds that a legend names; the rarer ones share one name."""
_OTHER_LIMITS = {
    "amplitude_limits_delta_n_eff": (r"$\Delta N_\mathrm{eff}$", "#7B3294", ":"),
    "amplitude_limits_pulsars": ("pulsar timing", "#009E73", "--"),
}
_REACH, _REACH_COLOURS = "amplitude_reach_", ("#0072B2", "#E69F00", "#56B4E9", "#8C510A")


class Observation(NamedTuple):
    """An amplitude at each point: the largest that an observation allows, or the least it sees."""

    amplitudes: Array
    label: str
    colour: str
    dashes: str


@dataclass(frozen=True, eq=False)
class Result(Quantity):
    """A positive result. Its ``values`` are NaN where it is zero, as they are with no answer."""

    zero: Array = field(default_factory=lambda: np.zeros(0, bool))
    limit: Limit | None = None
    cause: Quantity | None = None
    """The bound that sets each value."""
    is_upper_limit: bool = False
    further: Sequence[Observation] = ()
    """Beside an upper limit, what the other observations allow."""
    reaches: Sequence[Observation] = ()
    """Beside an upper limit, what each detector would see."""
    is_test: bool = False
    """Whether the result is shown only beside its limit, which is therefore always in view."""
    is_detection: bool = False
    """Whether a value above the limit would be seen, and is not ruled out."""
    is_filler: bool = False
    """Whether the result is shown only because a panel was free."""
    rivals: Mapping[str, Array] = field(default_factory=dict)
    """The usual estimates of it, by label, to draw beside a single line."""

    @classmethod
    def of(cls, term: Term, cells: Sequence[Any], **more: Any) -> Self:
        values = numbers(cells)
        positive = np.where((values > 0) & np.isfinite(values), values, np.nan)
        return cls(term, positive, is_wide(positive), zero=values == 0, **more)

    @classmethod
    def test(cls, term: Term, cells: Sequence[Any], limit: Limit, **more: Any) -> Self:
        return replace(cls.of(term, cells, limit=limit, **more), log=True, is_test=True)

    @property
    def floor(self) -> float:
        """The lowest place worth drawing; a Gaussian's tail would flatten all the rest."""
        low, high = self.ends
        if self.is_test and self.limit:
            return max(low, min(high, np.log10(self.limit.value)) - _DEPTH_OF_TESTS)
        return max(low, high - _DEPTH) if self.log and self.limit else low

    def place(self, values: Any) -> Any:
        """Where other values lie on this axis."""
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    @property
    def excess(self) -> Array:
        """log₁₀ of the value over its limit; very negative for a zero, and NaN with no answer."""
        assert self.limit
        values = np.where(self.zero, np.finfo(float).tiny, self.values)
        return np.log10(values) - np.log10(self.limit.value)


def _has(columns: Columns, name: str) -> bool:
    return any(map(text, columns.get(name, ())))


def _cause(title: str, cells: Sequence[Any]) -> Quantity | None:
    texts = [text(cell) for cell in cells]
    counts = Counter(filter(None, texts))
    common = dict(counts.most_common(_MOST_CAUSES))
    kept = [name for name in counts if name in common]
    codes = {name: kept.index(name) if name in common else len(kept) for name in counts}
    names = [name.replace("f_PBH", F_PBH) for name in numbered_if_alike(shortened(kept))]
    names += ["others"] * (len(counts) > len(kept))
    values = [codes.get(name, np.nan) for name in texts]
    return Quantity.named(Term(title), values, names) if names else None


def _is_number(target: object) -> TypeGuard[float]:
    return isinstance(target, int | float) and not isinstance(target, bool)


def _amplitude(columns: Columns, target: object) -> Result:
    limits = sum(bool(text(cell)) for cell in columns.get("limited_by", ()))
    if not limits or limits < list(columns["status"]).count("ok"):
        goal = f"{F_PBH} = {number(target)}" if _is_number(target) else "the target"
        return Result.of(Term(f"$A$ for {goal}"), columns["amplitude"])
    cause = _cause("black holes limited by", columns["limited_by"])
    limit = Result.of(Term("upper limit on $A$"), columns["amplitude"], cause=cause)
    further, reaches = _further_limits(columns), _reaches(columns)
    return replace(limit, log=True, is_upper_limit=True, further=further, reaches=reaches)


def _further_limits(columns: Columns) -> list[Observation]:
    found = []
    if _has(columns, "mu"):  # μ is proportional to the amplitude
        share = np.maximum(numbers(columns["mu"]) / _firas().value, 10.0**-_DEPTH_OF_TESTS)
        found.append(Observation(numbers(columns["amplitude"]) / share, *_firas()[1:]))
    present = [name for name in _OTHER_LIMITS if _has(columns, name)]
    return found + [Observation(numbers(columns[name]), *_OTHER_LIMITS[name]) for name in present]


def _reaches(columns: Columns) -> list[Observation]:
    found = zip(_detectors(columns, _REACH).items(), cycle(_REACH_COLOURS))
    return [
        Observation(numbers(columns[name]), f"{label} reach", colour, "--")
        for (name, label), colour in found
    ]


def _detectors(columns: Columns, start: str) -> dict[str, str]:
    """The detector's label for each column that has this ``start``."""
    present = [name for name in columns if name.startswith(start) and _has(columns, name)]
    labels = shortened([name.removeprefix(start) for name in present])
    return dict(zip(present, ("LISA" if x == "lisa" else x for x in labels), strict=True))


def _observed(columns: Columns) -> list[Result]:
    """ΔN_eff against Planck's limit, and each detector's SNR against that of a detection."""
    from pbhwalk.observations.observed import DELTA_N_EFF_LIMIT, DETECTION_SNR  # slow to load

    symbol, *look = _OTHER_LIMITS["amplitude_limits_delta_n_eff"]
    planck = Limit(DELTA_N_EFF_LIMIT, f"{symbol} = {DELTA_N_EFF_LIMIT:g}", *look)
    seen = Limit(DETECTION_SNR, f"SNR = {DETECTION_SNR:g}", _REACH_COLOURS[0], "--")
    return [Result.test(Term(symbol), columns["delta_n_eff"], planck)] + [
        Result.test(Term(f"{kind}, {label}"), columns[name], seen, is_detection=True)
        for start, kind in (("snr_", "SNR"), ("mergers_snr_", "mergers' SNR"))
        for name, label in _detectors(columns, start).items()
    ]


def _firas() -> Limit:
    from pbhwalk.signals.distortion import FIRAS_LIMIT  # slow to load, and seldom needed

    return Limit(FIRAS_LIMIT, "FIRAS", "#CC79A7", "-.")


def _abundance(columns: Columns, limit: Limit | None) -> Result:
    rivals = {
        label: numbers(cells)
        for name, cells in columns.items()
        if name.startswith("f_pbh_") and (label := estimate_label(name.removeprefix("f_pbh_")))
    }
    return Result.of(Term(F_PBH), columns["f_pbh"], limit=limit, rivals=rivals)


def results(columns: Columns, target: object, brief: bool, observed: bool = False) -> list[Result]:
    """The results to draw, the main one first.

    ``target`` is the sweep's `target_f_pbh`, or True if it varies. ``brief`` asks for the few that
    fit a column of slices. Otherwise there are enough to fill two columns, with the panel of mass
    functions as the last; an upper limit takes a whole row. ``observed`` adds ΔN_eff and each
    detector.
    """
    shown = [_amplitude(columns, target) if target else _abundance(columns, _ALL_DARK_MATTER)]
    if shown[0].is_upper_limit:
        shown += [] if brief else [_abundance(columns, None)]
    elif _has(columns, "ratio"):
        cause = _cause("strongest bound", columns["binding"])
        term = Term("ratio to the strongest bound")
        shown.append(Result.test(term, columns["ratio"], _BOUNDS, cause=cause))
    if brief or not shown[0].is_upper_limit:
        term = Term(r"$M_\mathrm{peak}$", r"$M_\odot$")
        shown.append(Result.of(term, columns["peak_mass_msun"]))
    if _has(columns, "mu"):
        shown.append(Result.test(Term(r"$\mu$-distortion"), columns["mu"], _firas()))
        if not brief and _has(columns, "peak_omega_h2"):
            term = Term(r"$h^2\Omega_\mathrm{GW}$ at its peak")
            shown.append(Result.of(term, columns["peak_omega_h2"]))
        elif not (brief or observed):  # a monochromatic spectrum's peak is infinite
            shown.append(Result.of(Term(r"$\Delta N_\mathrm{eff}$"), columns["delta_n_eff"]))
    if observed and not brief and _has(columns, "delta_n_eff"):
        shown += _observed(columns)
    if not brief and not shown[0].is_upper_limit and len(shown) % 2 == 0:
        term = Term("$P$", word="collapse probability")
        shown.insert(1, Result.of(term, columns["P_total"], is_filler=True))
    return shown
