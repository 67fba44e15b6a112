"""The line: the amplitude above which a spectrum makes too many black holes.

Each point of it costs a search, so it is found at some hundreds of points and interpolated. The
interpolation is then tested on points that it has not seen, drawn where the line cuts the
posterior. What those change is added to `p_allowed` and gives its error, and they join the others
until that error is small.
"""

import json
from collections.abc import Callable, Mapping
from math import hypot, log, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from pbhwalk import progress
from pbhwalk.errors import PbhwalkError
from pbhwalk.inference._integral import Integral, drawn, ratio_error
from pbhwalk.inference._options import for_search
from pbhwalk.inference._problem import Case, Problem, Values
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.solution import solve_with

_SMOOTHING = 1e-7
"""Lets the interpolation ignore the searches' own errors between points under 0.5 % apart."""
_MOST_NODES = 1500
"""The interpolation takes at most this many points, as its work grows with their cube."""
_LEAST_TESTS = 24
"""The points of one test; or a third as many as the line has, if that is more."""
_MOST_TESTED = 1000
"""The tests of a line end after this many points."""
_SLIGHT = 1e-4
"""Rays that together hold less than this part of the allowed share are not integrated again."""
_NOT_TESTED = ("untested", "outside")
"""The verdicts of bounds that cover few of the masses, or none."""
_ELSEWHERE = 0.25
"""The share of a test's points that are drawn from the whole posterior, in case the line is far
from where it seems to be."""


class Search(NamedTuple):
    """The line at one point."""

    ln_amplitude: float
    """NaN if the search had no answer."""
    error: float = 0.0
    notes: tuple[str, ...] = ()
    """Its warnings, or why it had no answer."""

    @staticmethod
    def of(row: Mapping[str, Any]) -> "Search":
        """From a solution's summary. f_PBH goes as about the amplitude to the power −ln P."""
        if not row["amplitude"]:
            return Search(nan)
        P, f_pbh, f_error = (
            float(row.get(name, 0)) for name in ("P_total", "f_pbh", "f_pbh_error")
        )
        error = f_error / (f_pbh + TINY) / max(-log(P + TINY), 1)
        return Search(log(float(row["amplitude"])), error)


class Allowed(NamedTuple):
    """The posterior's share below a line, and the parts of its error."""

    share: float
    sampling_error: float
    line_error: float
    """From the interpolation, the searches and the waves."""
    unanswered: float

    @property
    def error(self) -> float:
        return hypot(self.sampling_error, self.line_error)


def name_of(values: Values) -> str:
    """The key under which the search at ``values`` is kept."""
    return json.dumps(values, sort_keys=True, default=repr)


class Line:
    """The line of one ``case``. ``searches`` has those that are done, and gains the others."""

    def __init__(self, problem: Problem, case: Case, searches: dict[str, Search]) -> None:
        self._problem, self._case, self._searches = problem, case, searches
        self._nodes: dict[bytes, dict[bytes, float]] = {}
        """ln A at each point of the ranges, for each combination of listed values."""
        self._curves: dict[bytes, Callable[[Array], Array]] = {}
        self._tested = 0
        self.notes: list[str] = []
        """The warnings of the searches where the posterior is."""
        for values in problem.first_values(case):
            if problem.if_possible(values):
                self._add(problem.point(values), self._search(values))

    def exactly(self, point: Array) -> Search:
        """The line at one point, by a search of its own. The interpolation then heeds it."""
        found = self._solved(self._problem.values(self._case, point))
        self.notes += found.notes
        self._add(point, found)
        return found

    def at(self, points: Array) -> Array:
        """The interpolated ln A at each point; NaN where the nearest search had no answer."""
        found = np.full(len(points), nan)
        variants, which = np.unique(points[:, self._problem.lists], axis=0, return_inverse=True)
        for index, variant in enumerate(variants):
            if (key := variant.tobytes()) in self._nodes:
                if key not in self._curves:
                    self._curves[key] = _interpolation(self._nodes[key])
                own = which == index
                found[own] = self._curves[key](points[own][:, self._problem.ranges])
        return found

    def allowed(self, integral: Integral, aim: Callable[[float], float]) -> Allowed:
        """The share below the line, tested until its error is below the ``aim`` for that share."""
        rays = np.arange(len(integral.points))
        line = self.at(integral.points)
        below, crossing = integral.below(rays, line), integral.density(line)
        on_the_line = crossing / (crossing.sum() + TINY)
        chances = _ELSEWHERE * integral.shares + (1 - _ELSEWHERE) * on_the_line
        chances /= chances.sum()
        change, test_error, search_error = self._test(integral, chances)
        while test_error > aim(below.sum() + change) and self._tested < _MOST_TESTED:
            # Each test has improved the line. Rays that cannot matter keep their first values.
            rays = np.flatnonzero(integral.shares * len(line) >= _SLIGHT * below.sum())
            line[rays] = self.at(integral.points[rays])
            below[rays] = integral.below(rays, line[rays])
            change, test_error, search_error = self._test(integral, chances)
        share = float(np.clip(below.sum() + change, 0, 1))
        sampling = ratio_error(*map(integral.by_replicate, (below, integral.shares)))
        shift = search_error + integral.wave_error / 2  # in ln A
        unanswered = float(integral.shares @ np.isnan(line))
        return Allowed(share, sampling, hypot(test_error, shift * crossing.sum()), unanswered)

    def _test(self, integral: Integral, chances: Array) -> tuple[float, float, float]:
        """What the exact line adds to the share, its error, and the searches' own error in ln A.

        Rays are drawn with these ``chances``, and each stands for all that it was drawn from.
        """
        count = max(_LEAST_TESTS, sum(map(len, self._nodes.values())) // 3)
        rays = drawn(chances, min(count, _MOST_TESTED), seed=self._tested)
        before = integral.below(rays, self.at(integral.points[rays]))
        searches = {point.tobytes(): point for point in integral.points[rays]}
        found = {key: self.exactly(point) for key, point in searches.items()}
        ln_amplitude, errors = np.array([found[p.tobytes()][:2] for p in integral.points[rays]]).T
        self._tested += len(rays)
        changes = (integral.below(rays, ln_amplitude) - before) / chances[rays]
        error = abs(changes.mean()) + 2 * changes.std(ddof=1) / sqrt(len(rays))
        return float(changes.mean()), float(error), float(errors.mean())

    def _add(self, point: Array, found: Search) -> None:
        key = point[self._problem.lists].tobytes()
        self._nodes.setdefault(key, {})[point[self._problem.ranges].tobytes()] = found.ln_amplitude
        self._curves.pop(key, None)

    def _search(self, values: Values) -> Search:
        if (name := name_of(values)) not in self._searches:
            self._searches[name] = self._solved(values)
        return self._searches[name]

    def _solved(self, values: Values) -> Search:
        progress.report(
            f"the line of black holes, at point {sum(map(len, self._nodes.values())) + 1}"
        )
        settings = for_search(self._problem.settings(values))
        try:
            model = Model.parse(settings | {"signals": None, "compare": None})
            with progress.silenced():
                summary = solve_with(model.covariance(), model).summary()
        except PbhwalkError as error:
            return Search(nan, notes=(f"a search had no answer: {error}",))
        notes = summary["warnings"]
        if "limited_by" in summary and summary.get("bounds", {}).get("verdict") in _NOT_TESTED:
            notes += ["no bound tests the masses, so they count as allowed up to f_PBH = 1"]
        return Search.of(summary)._replace(notes=tuple(notes))


def _interpolation(nodes: dict[bytes, float]) -> Callable[[Array], Array]:
    """A cubic spline in any number of dimensions, through the nodes that have an answer."""
    points, values = np.array([np.frombuffer(key) for key in nodes]), np.array([*nodes.values()])
    if not points.shape[1] or np.isnan(values).all():
        return lambda at: np.full(len(at), values[0])
    answered = np.flatnonzero(np.isfinite(values))
    if len(answered) > _MOST_NODES:  # the latest are those that matter, and the rest are thinned
        earlier, latest = np.split(answered, [-_MOST_NODES // 2])
        answered = np.append(np.random.default_rng(0).permutation(earlier)[: len(latest)], latest)

    def nearest(at: Array) -> Array:
        return values[KDTree(points).query(at)[1]]

    try:
        spline = RBFInterpolator(points[answered], values[answered], None, _SMOOTHING, "cubic")
    except (ValueError, np.linalg.LinAlgError):  # too few nodes to span the ranges
        return nearest
    return spline if np.isfinite(values).all() else lambda at: spline(at) + 0 * nearest(at)
