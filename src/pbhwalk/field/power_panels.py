"""A curvature power spectrum in the form that the numerics need: ln P on panels of ln k."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import numpy as np

from pbhwalk.errors import NoAnswerError, PbhwalkError
from pbhwalk.field._function_panels import find_panels, scan
from pbhwalk.numerics.arrays import Array, gauss_legendre, log, subdivide
from pbhwalk.numerics.user_function import Pointwise

Rivals = Callable[[], Iterable[tuple[str, "Power"]]]

_GENTLE = (2, 0.02)
"""Gauss's order for a table with tiny steps, and the most that ln k⁴P may change on a panel."""
_LONG = (4, 0.6)
"""That order and that change for a table of over `_MANY_ROWS`, for which memory matters."""
_USUAL = (8, 4.0)
"""That order and that change for any other table."""
_MANY_ROWS = 20_000
"""The rows above which a table counts as long."""
_MOST_PANELS = 4e6
"""A table that needs more panels than this is refused."""
_KINK = 0.3
"""The change of slope, in ln P against ln k, at which a row is a kink."""
_MOST_KINKS = 100
"""More kinks than this are noise, and none is listed as a break."""


@dataclass(frozen=True, eq=False)
class Power:
    """P(k), dimensionless, as a function of u = ln k. It is zero outside ``edges``.

    A table's `Power` holds no closures, so that it can be pickled with a solution.
    """

    log_density: Callable[[Array], Array]
    edges: Array
    """Panels on each of which Gauss–Legendre quadrature of ``order`` integrates k⁴P to 1e-10."""
    breaks: Array = field(default_factory=lambda: np.empty(0))
    """Where P jumps or has a kink."""
    open_ends: tuple[bool, bool] = (False, False)
    """Whether the true spectrum goes on below and above ``edges``."""
    order: int = 8
    warnings: tuple[str, ...] = ()
    rivals: Rivals = tuple
    """Other readings of the same data, each with the warning to give if it changes the result."""
    reading: str = ""
    """For a table from a file, one line on which columns were used."""
    unknown: tuple[tuple[float, float], ...] = ()
    """The ranges of ln k beyond a table's ends, where P is zero only for want of data."""
    amplitude: float = 1.0
    """The factor by which it has been `scaled`."""
    _unscaled: "Power | None" = None
    code_sha256: tuple[tuple[str, str], ...] = ()
    """For a function from a file, the name and checksum of each of the user's files that ran."""

    @property
    def unscaled(self) -> "Power":
        """The spectrum before any scaling. It is the same, to the last bit, at every amplitude."""
        return self._unscaled or self

    @property
    def is_line(self) -> bool:
        """Whether P is a delta function: one edge, at which ``log_density`` is its ln area."""
        return len(self.edges) == 1

    def between(self, low: float, high: float) -> "Power":
        """The same spectrum, set to zero outside low ≤ ln k ≤ high."""
        first, last = self.edges[0], self.edges[-1]
        if low <= first and high >= last:
            return self
        if self._unscaled:
            return self._unscaled.between(low, high).scaled(self.amplitude)
        if low >= last or high <= first:
            raise NoAnswerError("the spectrum has no power between k_min and k_max; widen them")
        edges = np.unique(np.clip(self.edges, low, high))
        return replace(
            self,
            edges=edges,
            breaks=np.union1d(self.breaks, edges[[0, -1]]),
            open_ends=(self.open_ends[0] and low < first, self.open_ends[1] and high > last),
            rivals=partial(_changed, self.rivals, methodcaller("between", low, high)),
        )

    def scaled(self, factor: float) -> "Power":
        """``factor`` times the spectrum."""
        amplitude = self.amplitude * factor
        return replace(
            self,
            amplitude=amplitude,
            _unscaled=self.unscaled,
            log_density=partial(_shifted, self.unscaled.log_density, np.log(amplitude)),
            rivals=partial(_changed, self.rivals, methodcaller("scaled", factor)),
        )

    def has_shape_of(self, other: "Power") -> bool:
        """Whether the two have the same panels, and the very same `unscaled` P on them."""
        layout = ("order", "edges", "breaks", "open_ends")
        if not all(np.array_equal(getattr(self, name), getattr(other, name)) for name in layout):
            return False
        panels = self.edges[:-1], self.edges[1:]
        ours, theirs = (each.unscaled.samples(*panels)[1] for each in (self, other))
        return np.array_equal(ours, theirs)

    def unknown_share(self, k_low: float, k_high: float) -> float:
        """The share of a range of k, measured in ln k, that lies beyond a table's ends."""
        low, high = np.log([k_low, k_high])
        high = max(high, low + 1e-9)  # a single k is inside or outside
        return float(sum(np.ptp(np.clip(gap, low, high)) for gap in self.unknown) / (high - low))

    def area_below(self, high: float) -> float:
        """∫ P dln k up to ln k = ``high``, which is below the last edge."""
        edges = np.unique(np.minimum(self.edges, high))
        edges = subdivide(edges, np.diff(edges))  # P alone can be steeper than k⁴P
        return float(np.exp(self.samples(edges[:-1], edges[1:])[1]).sum())

    def areas(self, step: float) -> Array:
        """∫ P dln k in bins of this width, of which the first is centred on the first edge."""
        shape = self.unscaled
        if step not in shape._areas:
            shape._areas[step] = shape._binned(step)
        return self.amplitude * shape._areas[step]

    @cached_property
    def _areas(self) -> dict[float, Array]:
        """The results of `areas` by step. They are kept, as a table may have a million panels."""
        return {}

    def _binned(self, step: float) -> Array:
        if self.is_line:
            return np.exp(self.log_density(self.edges))
        u, log_weight = (part.ravel() for part in self.samples(self.edges[:-1], self.edges[1:]))
        return np.bincount(np.rint((u - self.edges[0]) / step).astype(int), np.exp(log_weight))

    def log_fourth_moment(self, high: Array) -> Array:
        """ln ∫ k⁴ P dln k up to each ln k in ``high``."""
        shape, edges = self.unscaled, self.edges
        if self.is_line:
            return np.where(high >= edges, self.log_density(edges) + 4 * edges, -np.inf)
        inside = np.clip(high, edges[0], edges[-1])
        panel = np.searchsorted(edges, inside, side="right") - 1
        rest = shape._log_gain(edges[panel], inside)
        return np.logaddexp(shape._log_moment_at_edges[panel], rest) + np.log(self.amplitude)

    @cached_property
    def _log_moment_at_edges(self) -> Array:
        gains = self._log_gain(self.edges[:-1], self.edges[1:])
        return np.append(-np.inf, np.logaddexp.accumulate(gains))

    def _log_gain(self, low: Array, high: Array) -> Array:
        """ln ∫ k⁴ P dln k over each interval, which must lie in one panel."""
        u, log_weight = self.samples(low, high)
        terms = log_weight + 4 * u
        top = np.maximum(terms.max(axis=1), np.finfo(float).min)  # finite where there is no power
        return top + log(np.exp(terms - top[:, None]).sum(axis=1))

    def at(self, u: Array) -> Array:
        """P at ln k = u; zero for a line."""
        if self.is_line:
            return np.zeros_like(u)
        inside = np.clip(u, self.edges[0], self.edges[-1])
        return np.exp(self.log_density(inside)) * (inside == u)

    def samples(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Nodes u and ln weights of P du, a row for each interval, which must lie in one panel."""
        nodes, weights = gauss_legendre(self.order)
        width = (high - low)[:, None]
        u = low[:, None] + width * nodes
        return u, self.log_density(u) + log(width * weights)


def _shifted(log_density: Callable[[Array], Array], shift: float, u: Array) -> Array:
    return log_density(u) + shift


def _changed(rivals: Rivals, change: Callable[[Power], Power]) -> Iterator[tuple[str, Power]]:
    return ((text, change(rival)) for text, rival in rivals())


def from_function(
    function: Callable[[Any], Any],
    k_min: float,
    k_max: float,
    scale: float = 1.0,
    within: tuple[float, float] = (0, np.inf),
) -> Power:
    """``scale`` times P = function(k) on k_min ≤ k ≤ k_max.

    It is searched for peaks, kinks and jumps at about 100,000 points, or at one every 0.001 in
    ln k if that is more. A caller that needs P only ``within`` a range of k saves the rest.
    """
    advice = "mend it, or limit it with the spectrum's k_min and k_max"
    pointwise = Pointwise(function, "the spectrum function", "k", advice)

    def power(k: Array) -> Array:
        values = pointwise(k)
        if values.size and not 0 <= values.min() <= values.max() < np.inf:
            bad = ~(np.isfinite(values) & (values >= 0))
            raise PbhwalkError(
                f"the spectrum function gives {values[bad][0]} at k = {k[bad][0]:.6g}; it must be "
                f"finite and not negative, so {advice}"
            )
        return values

    def power_at(u: Array) -> Array:
        return power(np.minimum(np.maximum(np.exp(u), k_min), k_max))  # as exp(ln k) may round

    widest, k = scan(k_min, k_max, within)
    found = Power(lambda u: log(power_at(u)), *find_panels(power_at, widest, power(k)))
    return found if scale == 1 else found.scaled(scale)


def from_table(u: Array, log_power: Array, name: str) -> Power:
    """Rows with u = ln k ascending, joined linearly in ln k and ln P.

    A segment with a zero at either end has no power, the limit of that rule.
    """
    if not (np.isfinite(log_power[:-1]) & np.isfinite(log_power[1:])).any():
        raise PbhwalkError(f"{name}: no two neighbouring rows have power; sample P(k) more finely")
    return replace(
        _joined(u, log_power),
        rivals=partial(_rivals, u, log_power, name),
        unknown=((-np.inf, u[0]), (u[-1], np.inf)),
    )


def _joined(u: Array, log_power: Array) -> Power:
    """The rows as a `Power`, with no rivals and no unknown ranges."""
    nonzero = np.isfinite(log_power)
    filled = nonzero[:-1] & nonzero[1:]
    finite = np.where(nonzero, log_power, 0)
    change = (np.abs(np.diff(finite)) + 4 * np.diff(u)) * filled
    largest = change.max()
    order, limit = _GENTLE if largest < _GENTLE[1] else _LONG if len(u) > _MANY_ROWS else _USUAL
    if change.sum() / limit > _MOST_PANELS:
        raise PbhwalkError("the table jumps too much from row to row to integrate; smooth it")
    jumps = u[np.diff(filled, prepend=False, append=False)]
    slopes = np.diff(finite) / np.diff(u)
    kinks = u[1:-1][np.abs(np.diff(slopes)) > _KINK]
    breaks = np.union1d(jumps, kinks) if len(kinks) <= _MOST_KINKS else jumps
    log_density = partial(_between_rows, u, finite, filled)
    return Power(log_density, subdivide(u, change / limit), breaks, order=order)


def _between_rows(u: Array, log_power: Array, filled: Array, at: Array) -> Array:
    """ln P at ln k = ``at``. Only the segments marked as ``filled`` have power."""
    values = np.interp(at, u, log_power)
    if filled.all():
        return values
    segment = np.clip(np.searchsorted(u, at, side="right") - 1, 0, len(filled) - 1)
    return np.where(filled[segment], values, -np.inf)


def _rivals(u: Array, log_power: Array, name: str) -> Iterator[tuple[str, Power]]:
    """The table continued past each end, with its rounding undone, and joined by parabolas."""
    for end, inner, side in ((0, 1, "first"), (-1, -2, "last")):
        if np.isfinite(log_power[end]):
            fall = min(log_power[end] - log_power[inner], 0) / abs(u[end] - u[inner])
            place, outward = (0, -1) if end == 0 else (len(u), 1)
            yield (
                f"{name}: the result depends on where the table is cut, at k = "
                f"{np.exp(u[end]):.3g} (power beyond it is taken as zero); extend the table past "
                f"its {side} k",
                _joined(
                    np.insert(u, place, u[end] + 2 * outward),
                    np.insert(log_power, place, log_power[end] + 2 * max(fall, -50)),
                ),
            )
    # Rounding leaves a staircase of equal steps, whose top may be half a step higher.
    levels, counts = (part[-3:] for part in np.unique(log_power, return_counts=True))
    steps = np.diff(np.exp(levels))
    if len(steps) == 2 and counts[1] > 2 and abs(steps[1] - steps[0]) < 1e-6 * steps[1]:
        raised = np.log(np.exp(levels[2]) + steps[1] / 2)
        yield (
            f"{name}: P seems rounded to steps of {steps[1]:.2g}, and the result depends on that; "
            "save it with more digits",
            _joined(u, np.where(log_power == levels[2], raised, log_power)),
        )
    width = np.diff(u)
    with np.errstate(invalid="ignore"):
        curvature = 2 * np.diff(np.diff(log_power) / width) / (width[1:] + width[:-1])
    curvature = np.pad(np.nan_to_num(curvature, posinf=0, neginf=0), 1)
    # A midpoint raised by h²f″/6 adds the same area as the parabola's h²f″/8.
    bulge = np.clip(-(curvature[1:] + curvature[:-1]) / 2 * width**2 / 6, -1, 1)
    middle = (log_power[1:] + log_power[:-1]) / 2 + bulge
    half_empty = np.isfinite(log_power[1:]) != np.isfinite(log_power[:-1])
    middle[half_empty] = np.maximum(log_power[1:], log_power[:-1])[half_empty]
    rows = np.flatnonzero((np.abs(bulge) > 1e-5) | half_empty)
    if 0 < len(rows) <= 200_000:  # more than that is noise between dense rows, which averages out
        yield (
            f"{name}: the table is too coarse, so the result depends on how its rows are joined; "
            "sample P(k) more finely around its peak",
            _joined(
                np.insert(u, rows + 1, (u[:-1] + width / 2)[rows]),
                np.insert(log_power, rows + 1, middle[rows]),
            ),
        )
