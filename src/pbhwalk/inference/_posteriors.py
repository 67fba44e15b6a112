"""Integrate each posterior of a fit with ever more points, until its errors are small enough."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbhwalk.inference._check import check
from pbhwalk.inference._integral import Integral, Likelihood
from pbhwalk.inference._line import Allowed, Line, Search, name_of
from pbhwalk.inference._problem import Case, Problem
from pbhwalk.inference._shapes import Shapes
from pbhwalk.observations._joint import JointPulsars

EVIDENCE_TOLERANCE = 0.02
"""The error to reach in ln Z."""
ALLOWED_TOLERANCE = 0.05
"""The error to reach in `p_allowed`, as a share of itself."""
_NEGLIGIBLE = 1e-5
"""No more work is spent on the error of a `p_allowed` below this."""
_FOR_SAMPLING = 0.7
"""The share of a tolerance that the error of sampling may take."""
_FOR_THE_LINE = 0.6
"""The share that the line's interpolation may take. The parts add in quadrature."""
_FIRST_RAYS = 2**16
"""There are twice as many with binaries, or with several costly ranges."""
_MOST_RAYS = 2**19
"""They then hold some 100 MB."""
_FIRST_SHAPES = 128
"""With one costly range. There are four times as many with two or more."""
_DOUBLINGS = 6
"""The most times that their number is doubled."""
_MOST_TABLES = 4096
"""The most shapes, if each has a table along which it slides. They then hold some 100 MB."""
_LIKELY = 1e-3
"""The best fit is sought among rays with at least this share of the weightiest one's."""
_EFFECTIVE_SHAPES = 60
"""The posterior must rest on at least so many shapes, or its errors would be too uncertain."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The fit of some ``cases`` that differ only in their black holes."""

    cases: list[Case]
    integral: Integral
    lines: dict[Case, Line]
    """For the cases that have a `target_f_pbh`."""
    allowed: dict[Case, Allowed]

    @property
    def evidence_error(self) -> float:
        """That of ln Z: from the sampling, and from the waves."""
        return self.integral.sampling_error + self.integral.wave_error

    @cached_property
    def best(self) -> int:
        """The ray with the highest likelihood, among those that the posterior does not rule out."""
        shares = self.integral.shares
        likely = np.flatnonzero(shares > _LIKELY * shares.max())
        return int(likely[self.integral.ln_likelihood[likely].argmax()])


def posteriors(problem: Problem, searches: dict[str, Search]) -> Iterator[Posterior]:
    """One for each set of cases with the same waves and data. ``searches`` are already done."""
    groups = defaultdict(list)
    for case in problem.cases:
        groups[name_of(case.selected("waves", "data"))].append(case)
    check(problem)
    shapes: dict[str, Shapes] = {}
    for cases in groups.values():
        likelihood = _likelihood_of(problem, cases[0], shapes)
        lined = [c for c in cases if problem.settings(problem.example(c)).get("target_f_pbh")]
        lines = {case: Line(problem, case, searches) for case in lined}
        yield _converged(likelihood, cases, lines)


def _likelihood_of(problem: Problem, case: Case, known: dict[str, Shapes]) -> Likelihood:
    """That of a case. Its shapes are taken from the ``known`` ones, or else added to them."""
    model = problem.waves_model(problem.example(case))
    assert model.signals
    data = JointPulsars.read(model.signals)
    form = None if model.signals.gaussian_only else model.non_gaussianity
    count = 3 if form else 1
    key = repr((count, model.mass, data.frequency_hz.tolist()))
    if key not in known:
        known[key] = Shapes(problem, case, data.frequency_hz, count)
    return Likelihood(data, known[key], form, problem.options.amplitude, problem.options.binaries)


def _converged(likelihood: Likelihood, cases: list[Case], lines: dict[Case, Line]) -> Posterior:
    costly = len(likelihood.shapes.costly)
    shapes, rays = (
        _FIRST_SHAPES * (4 if costly > 1 else 1),
        _FIRST_RAYS * (2 if costly > 1 or likelihood.binaries else 1),
    )
    most = _MOST_TABLES if likelihood.shapes.slide else shapes << _DOUBLINGS
    while True:
        integral = Integral(likelihood, shapes, rays)
        is_last = shapes >= most if costly else rays >= _MOST_RAYS
        is_broad = not costly or 1 / np.sum(integral.shape_shares**2) > _EFFECTIVE_SHAPES
        is_precise = integral.sampling_error < max(
            EVIDENCE_TOLERANCE - integral.wave_error, _FOR_SAMPLING * EVIDENCE_TOLERANCE
        )
        if is_last or (is_broad and is_precise):
            allowed = {
                case: line.allowed(integral, lambda share: _FOR_THE_LINE * _tolerance(share))
                for case, line in lines.items()
            }
            if is_last or not any(map(_needs_more_rays, allowed.values())):
                return Posterior(cases, integral, lines, allowed)
        shapes, rays = 2 * shapes, min(2 * rays, _MOST_RAYS)


def _needs_more_rays(allowed: Allowed) -> bool:
    """Whether it misses its tolerance, and the sampling is to blame."""
    tolerance = _tolerance(allowed.share)
    return allowed.error > tolerance and allowed.sampling_error > _FOR_SAMPLING * tolerance


def _tolerance(share: float) -> float:
    return ALLOWED_TOLERANCE * share if share > _NEGLIGIBLE else _NEGLIGIBLE
