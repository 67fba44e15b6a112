"""The induced waves of a fit's shapes, in tables from which any point of the prior is read.

Each shape's waves are computed exactly, and never interpolated from other shapes'. But one
parameter, such as k★, often only slides the spectrum along ln k. It then slides the waves too, and
one table of Ω against k serves all its values. That is tested on the spectrum itself, so it holds
for a user's function as well.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from pbhwalk import progress
from pbhwalk.errors import NoAnswerError, PbhwalkError
from pbhwalk.field.non_gaussianity import LocalForm, Quadratic
from pbhwalk.field.power_panels import Power
from pbhwalk.field.spectrum_shapes import Arrays, Function, Table
from pbhwalk.inference._options import role
from pbhwalk.inference._problem import Case, Problem
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.signals._orders import Waves, evaluate, orders, variance
from pbhwalk.signals.observables import HZ_MPC, beyond_the_table
from pbhwalk.signals.outline import Outline

_LAWS: tuple[Callable[[Array], Array], ...] = (np.log, lambda x: log(10) * x, lambda x: x)
"""The shift in ln k that a parameter makes, if it is a wavenumber, its log₁₀ or its logarithm."""
_LONGEST_SLIDE = 60.0
"""In ln k. No table is made for a longer range."""
_PROBES = 32
"""The points of the prior at which a parameter must be seen to slide the spectrum."""
_SAME = 1e-6
"""Two spectra are the same if they differ by less than this share of their peak."""
_SLIVER = 1e-6
"""They are not compared between edges this close in ln k, as one may jump just before the other."""
_AIM = 3e-3
"""The relative error that the integral of the Gaussian waves aims for. It usually errs far less."""
_FIRST_STEP = 0.5
"""In ln k, of a table. Every step is halved once, and then again wherever a cubic fails."""
_HALVINGS = 8
_FOLLOWS = 3e-3
"""A cubic follows Ω if it meets a new node to this share. With that node it errs far less."""
_DEPTH = 1e-12
"""A table holds asinh of Ω over this share of its peak. That is nearly ln Ω, but allows zeros."""
_FAINT = 1e-7
"""Below this share of its peak, a table's accuracy is absolute and no longer relative."""
_CHORDS = 4
"""The straight lines into which each cubic is cut, to be read quickly."""
_BRIGHT = 1e-3
"""A table's error is that of its values above this share of its peak."""


@dataclass(frozen=True, eq=False)
class Slide:
    """The parameter with this ``index`` only shifts the spectrum in ln k."""

    index: int
    shift: Callable[[Array], Array]
    """That shift at its coordinates, from the middle of its range."""


class Shape(NamedTuple):
    """One spectrum of unit amplitude, and its waves."""

    log_k: Array
    table: Array
    """asinh(Ω/``unit``), with a row for each order."""
    unit: float
    error: float
    """The typical relative error of Ω."""
    redshift: Array
    """h²Ω today over Ω, in each of the data's bins."""
    variance: float
    height: float
    """This, times the amplitude, is what perturbation theory needs to be small."""
    warnings: tuple[str, ...]


class Shapes:
    """The first ``count`` orders of the waves at ``frequency_hz``, for the shapes of a problem."""

    def __init__(self, problem: Problem, case: Case, frequency_hz: Array, count: int) -> None:
        self.problem, self._case, self._count = problem, case, count
        self._log_k = np.log(frequency_hz / HZ_MPC)
        self.slide = self._find_slide()
        keys = [parameter.key for parameter in problem.parameters]
        slid = self.slide.index if self.slide else None
        self.costly = [i for i in problem.ranges if role(keys[i]) == "shape" and i != slid]
        """The ranges along which each new value needs new waves."""
        self.all: list[Shape] = []
        self.why_impossible = ""
        self._numbers: dict[bytes, int] = {}
        self._joined: tuple[Array, ...] = ()

    def number(self, point: Array) -> int:
        """The place in `all` of the shape at ``point``, computed if new; −1 if it is impossible."""
        if (key := point.tobytes()) not in self._numbers:
            try:
                model = self.problem.waves_model(self.problem.values(self._case, point))
            except PbhwalkError as error:
                self._numbers[key], self.why_impossible = -1, str(error)
            else:
                self._numbers[key], self._joined = len(self.all), ()
                with progress.silenced():
                    self.all.append(self._shape(model, self._power(model, point)))
        return self._numbers[key]

    def omega_h2(self, numbers: Array, points: Array) -> Array:
        """h²Ω at unit amplitude, by order, bin and point. ``numbers`` are the points' shapes."""
        if not self._joined:
            # One long table, in which each shape has a stretch of its own.
            starts = (np.ptp(self.all[0].log_k) + 1) * np.arange(len(self.all))
            places = np.hstack([shape.log_k + starts[i] for i, shape in enumerate(self.all)])
            tables = np.hstack([shape.table for shape in self.all])
            scales = np.array([shape.unit * shape.redshift for shape in self.all]).T
            self._joined = starts, places, tables, scales
        starts, places, tables, scales = self._joined
        at = self._log_k[:, None] + starts[numbers]
        if self.slide:
            at -= self.slide.shift(points[:, self.slide.index])
        return np.sinh([np.interp(at, places, table) for table in tables]) * scales[:, numbers]

    def exactly(self, point: Array, frequency_hz: Array) -> Array:
        """h²Ω at unit amplitude, by order and frequency, with no table."""
        model, k = self._model(point), frequency_hz / HZ_MPC
        assert model
        power = self._power(model, point)
        omega = orders(power, np.log(k), self._count)[0] if power else np.zeros((self._count, 1))
        return model.mass.radiation_h2(k) * omega * np.ones_like(k)

    def doubts(self, point: Array, amplitude: float, form: LocalForm) -> list[str]:
        """Warnings about the non-Gaussian waves of one spectrum, in the data's bins."""
        model = self._model(point)
        if not (model and (power := self._power(model, point))):
            return []
        waves = Waves(power.scaled(amplitude), form)
        return list(waves.doubts(waves.orders(np.unique(self._log_k))[0]))

    def _model(self, point: Array) -> Model | None:
        return self.problem.if_possible(self.problem.values(self._case, point))

    def _power(self, model: Model, point: Array) -> Power | None:
        """The model's spectrum, or None if it is zero throughout."""
        try:
            return model.spectrum.power()
        except NoAnswerError:
            return None
        except PbhwalkError as error:
            fitted = zip(self.problem.parameters, point, strict=True)
            where = [f"{each.key} = {each.value(at):.4g}" for each, at in fitted if each.prior]
            raise PbhwalkError(f"at {', '.join(where)}: {error}" if where else str(error)) from None

    def _shape(self, model: Model, power: Power | None) -> Shape:
        log_k, k = np.unique(self._log_k), np.exp(self._log_k)
        if self.slide:
            shifts = self.slide.shift(np.array([0.0, 1.0]))
            low, high = log_k[0] - shifts.max(), log_k[-1] - shifts.min()
            log_k = np.linspace(low, high, ceil((high - low) / _FIRST_STEP) + 1)
        redshift = model.mass.radiation_h2(k) * np.ones_like(k)
        if not power:
            return Shape(log_k, np.zeros((self._count, len(log_k))), 0, 0, redshift, 0, 0, ())

        log_k, omega, relative = _tabulated(power, log_k, self._count, bool(self.slide))
        unit = _DEPTH * omega.max() + TINY
        area, height = variance(power), 1.0
        if isinstance(
            model.spectrum, Table | Arrays | Function
        ):  # whose amplitude is a mere factor
            height = min(float(np.exp(power.log_density(power.edges).max())), area)
        unreached = beyond_the_table(power, (k.min(), k.max()), "pulsar timing", "ln L")
        warnings = (*power.warnings, *unreached)
        return Shape(
            log_k, np.arcsinh(omega / unit), unit, relative, redshift, area, height, warnings
        )

    def _find_slide(self) -> Slide | None:
        for index in self.problem.ranges:
            parameter = self.problem.parameters[index]
            prior = parameter.prior
            assert prior
            for law in _LAWS if parameter.key.startswith("spectrum") else ():
                with np.errstate(all="ignore"):
                    reach = abs(law(prior.at(np.float64(1))) - law(prior.at(np.float64(0))))
                slide = Slide(index, lambda at, f=law, p=prior: f(p.at(at)) - f(p.at(0.5)))  # type: ignore[misc]
                if reach < _LONGEST_SLIDE and self._holds(slide):
                    return slide
        return None

    def _holds(self, slide: Slide) -> bool:
        """Whether the spectrum only slides, to each end of the range and to places between."""
        random, parameters = np.random.default_rng(0), self.problem.parameters
        seen = False
        for probe in range(_PROBES):
            point = np.array(
                [
                    random.integers(len(p.listed)) if p.listed else random.random()
                    for p in parameters
                ],
                float,
            )
            moved, point[slide.index] = point.copy(), 0.5
            moved[slide.index] = (0, 1, moved[slide.index])[probe % 3]
            models = self._model(point), self._model(moved)
            if not any(models):
                continue
            first, second = (
                m and self._power(m, at) for m, at in zip(models, (point, moved), strict=True)
            )
            if not (first and second and _coincide(first, second, slide.shift(moved[slide.index]))):
                return False
            seen = True
        return seen


def _coincide(first: Power, second: Power, shift: Array) -> bool:
    """Whether ``second`` is ``first``, moved up by ``shift`` in ln k."""
    if first.is_line or second.is_line:
        moved = abs(second.edges[0] - first.edges[0] - shift)
        changed = abs(variance(second) / variance(first) - 1)
        return first.is_line == second.is_line and max(moved, changed) < _SAME
    edges = np.union1d(first.edges, second.edges - shift)
    middles = (edges[1:] + edges[:-1])[np.diff(edges) > _SLIVER] / 2
    ours, theirs = first.at(middles), second.at(middles + shift)
    return bool(len(middles) and np.abs(ours - theirs).max() <= _SAME * ours.max())


def _tabulated(power: Power, log_k: Array, count: int, refine: bool) -> tuple[Array, Array, float]:
    """Nodes in ln k, the first ``count`` orders of Ω there, and their typical relative error.

    The nodes are ``log_k`` or, with ``refine``, so many that straight lines follow ln Ω.
    """
    waves = Waves(power, Quadratic(f_nl=1) if count > 1 else None)
    gaussian = evaluate(waves.shape, log_k, _AIM)
    if refine:
        log_k, gaussian = _refined(waves.shape, log_k, gaussian)
    omega, error = waves.unscaled(waves.completed(log_k, gaussian), count)
    bright = omega > _BRIGHT * omega.max(axis=1, keepdims=True)
    relative = float(np.mean(error[bright] / omega[bright])) if bright.any() else 0.0
    return log_k, omega, relative + refine * _FOLLOWS / _CHORDS


def _refined(shape: Outline, log_k: Array, gaussian: Array) -> tuple[Array, Array]:
    """More nodes, and the Gaussian Ω and its error there, given those at ``log_k``."""
    unit = _DEPTH * gaussian[0].max() + TINY

    def between(rows: Array, at: Array) -> Array:
        cubic = PchipInterpolator(log_k, np.arcsinh(rows / unit), axis=-1)
        return unit * np.sinh(np.maximum(cubic(at), 0))  # it may round to just below a zero

    doubted = np.ones(len(log_k) - 1, dtype=bool)
    for _ in range(_HALVINGS):
        after = np.flatnonzero(doubted) + 1
        middles = (log_k[after - 1] + log_k[after]) / 2
        omega, error = evaluate(shape, middles, _AIM)
        allowed = _FOLLOWS * (omega + _FAINT / _DEPTH * unit) + error
        missed = np.abs(between(gaussian[0], middles) - omega) > allowed
        log_k = np.insert(log_k, after, middles)
        gaussian = np.insert(gaussian, after, [omega, error], axis=1)
        doubted[after - 1] = missed
        doubted = np.insert(doubted, after, missed)
        if not doubted.any():
            break
    fine = subdivide(log_k, np.full(len(log_k) - 1, _CHORDS))
    return fine, between(gaussian, fine)
