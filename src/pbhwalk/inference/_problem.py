"""What a fit asks: its parameters, its cases, and the model at any point of the prior.

A *point* is a row of coordinates, one for each parameter but the amplitude and the binaries'. For a
range it runs from 0 to 1, and for a list it is the index of a value.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, product
from math import log, prod
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.inference._options import AMPLITUDE, FitOptions, Prior, Range, role, rounded
from pbhwalk.model import Model, with_preset
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations.waves import ANY_WINDOW
from pbhwalk.settings import with_setting

Values = dict[str, Any]
"""Settings by their dotted keys."""

_WAVENUMBERS = ("k_star", "k_min", "k_max")
"""Listed values of these are averaged in the logarithm."""
_FOR_THE_WAVES = ("spectrum", "mass", "non_gaussianity", "signals")


@dataclass(frozen=True, eq=False)
class Parameter:
    """A fitted setting: uniform over a ``prior``, or else on the ``listed`` values."""

    key: str
    prior: Prior | None = None
    listed: tuple[Any, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.listed)

    @property
    def log(self) -> bool:
        """Whether its statistics are those of log₁₀."""
        return self.prior.scale == "log" if self.prior else self.key.endswith(_WAVENUMBERS)

    def value(self, coordinate: float) -> Any:
        return rounded(self.prior.at(coordinate)) if self.prior else self.listed[int(coordinate)]

    def coordinate(self, value: Any) -> float:
        if not self.prior:
            return next(index for index, own in enumerate(self.listed) if own is value)
        low, high = self.prior.at(0), self.prior.at(1)
        return log(value / low) / log(high / low) if self.log else (value - low) / (high - low)

    def on_scale(self, coordinates: Array) -> Array:
        """The numbers at these coordinates, or their log₁₀."""
        prior = self.prior
        values = prior.at(coordinates) if prior else np.take(self.listed, coordinates.astype(int))
        return np.log10(values) if self.log else values


@dataclass(frozen=True, eq=False)
class Case:
    """One combination of the values of those axes of the grid that are no part of the shape."""

    values: Values
    share: float
    """Of the prior, where the cases are averaged."""

    def selected(self, *roles: str) -> Values:
        """Those of its values that change one of these things."""
        return {key: value for key, value in self.values.items() if role(key) in roles}


class Problem:
    """A fit of the model that ``settings_at`` gives for any values of the varied settings.

    ``grid`` has the axes as they were written, and ``axes`` the values that they come to.
    """

    def __init__(
        self,
        settings_at: Callable[[Values], Values],
        options: FitOptions,
        grid: Mapping[str, Any],
        axes: Mapping[str, list[Any]],
    ) -> None:
        self._settings_at, self.options, self.axes = settings_at, options, axes
        self.parameters: list[Parameter] = []
        apart: dict[str, list[tuple[Any, float]]] = {}
        for key, values in axes.items():
            if len(values) == 1:
                continue
            is_range, axis = isinstance(grid[key], Range), Parameter(key, listed=tuple(values))
            values = sorted(values) if axis.is_numeric else values
            if role(key) == "shape":
                prior, listed = (grid[key], ()) if is_range else (None, tuple(values))
                self.parameters.append(Parameter(key, prior, listed))
            else:
                shares = np.ones(len(values))
                shares[[0, -1]] /= 1 + is_range  # the trapezoid rule
                apart[key] = list(zip(values, shares / shares.sum(), strict=True))
        self.parameters += [Parameter(key, prior) for key, prior in options.priors.items()]
        self.cases = [
            Case(
                {key: value for key, (value, _) in zip(apart, chosen, strict=True)},
                float(prod(share for _, share in chosen)),
            )
            for chosen in product(*apart.values())
        ]
        self.ranges = [index for index, each in enumerate(self.parameters) if each.prior]
        self.lists = [index for index, each in enumerate(self.parameters) if each.listed]

    def variants(self) -> Iterator[Array]:
        """A point for each combination of the lists' values, in the middle of every range."""
        choices = [range(len(each.listed)) if each.listed else [0.5] for each in self.parameters]
        return (np.array(point, dtype=float) for point in product(*choices))

    def values(self, case: Case, point: Array) -> Values:
        """Every varied setting, at a point of a case."""
        fitted = zip(self.parameters, point.tolist(), strict=True)
        return self._completed(case, {each.key: each.value(at) for each, at in fitted})

    def first_values(self, case: Case) -> Iterator[Values]:
        """The values at which a case's line is found first. They are the points of its sweep."""
        keys = [each.key for each in self.parameters if each.key in self.axes]
        for row in self.options.first_points():
            for values in product(*(self.axes[key] for key in keys)):
                yield self._completed(case, row | dict(zip(keys, values, strict=True)))

    def _completed(self, case: Case, fitted: Values) -> Values:
        return {key: values[0] for key, values in self.axes.items()} | case.values | fitted

    def point(self, values: Values) -> Array:
        return np.array([each.coordinate(values[each.key]) for each in self.parameters], float)

    def settings(self, values: Values) -> Values:
        """The whole model at ``values``, with an amplitude of 1."""
        settings = self._settings_at(values)
        is_block = isinstance(settings.get("spectrum"), dict)  # if not, parsing says what is wrong
        return with_setting(settings, AMPLITUDE, 1) if is_block else settings

    def waves_model(self, values: Values) -> Model:
        """The part of that model on which the likelihood depends."""
        settings = with_preset(self.settings(values))
        return Model.parse({k: settings[k] for k in _FOR_THE_WAVES if k in settings} | ANY_WINDOW)

    def if_possible(self, values: Values) -> Model | None:
        """`waves_model`, or None if ``values`` are impossible."""
        try:
            return self.waves_model(values)
        except PbhwalkError:
            return None

    def example(self, case: Case) -> Values:
        """Values at which a case's model is possible; or, with none, values that show why not."""
        tried = chain((self.values(case, at) for at in self.variants()), self.first_values(case))
        return next(filter(self.if_possible, tried), self.values(case, next(self.variants())))
