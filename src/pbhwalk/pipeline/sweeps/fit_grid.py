"""A sweep with a `fit`, as the problem that `inference` solves."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.field.spectrum_shapes import Table
from pbhwalk.inference._check import check
from pbhwalk.inference._grid_posterior import Axis
from pbhwalk.inference._options import AMPLITUDE
from pbhwalk.inference._problem import Parameter, Problem
from pbhwalk.model import Model, with_preset
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.observations.waves import ANY_WINDOW, waves_today
from pbhwalk.pipeline.freshness.user_files import with_invented
from pbhwalk.pipeline.sweeps.layout import Layout, PointList
from pbhwalk.pipeline.sweeps.sweep import Range, Sweep
from pbhwalk.settings import with_setting


class FitGrid:
    """The fit of ``sweep``, whose axes have these ``values``.

    ``invented`` has the invented data's files, if it uses them.
    """

    def __init__(
        self, sweep: Sweep, folder: Path, values: dict[str, list[Any]], invented: Sequence[str] = ()
    ) -> None:
        assert sweep.fit
        self.sweep, self.folder, self.values, self.invented = sweep, folder, values, invented
        self.prior = sweep.fit.amplitude.start, sweep.fit.amplitude.stop
        self.problem = Problem(self._settings_at, sweep.fit, sweep.grid, values)
        self.layout = Layout(values, PointList([], sweep.fit.first_points(), {}))
        """The points that the sweep's jobs solve."""

    def _settings_at(self, values: dict[str, Any]) -> dict[str, Any]:
        return with_invented(self.sweep.whole_settings(values, self.folder), self.invented)

    def check(self) -> None:
        """Refuse wrong settings, damaged data, and a prior whose faintest waves are too loud."""
        check(self.problem)

    # The rest describes the grid to programs that sum a `Posterior` over it themselves.

    @cached_property
    def shapes(self) -> list[Axis]:
        """The axes that change the waves. One with a single value is left out."""
        return [self._axis(each.key) for each in self.problem.parameters if each.key in self.values]

    @cached_property
    def others(self) -> list[Axis]:
        """The axes that make cases."""
        return [self._axis(key) for key in self.problem.cases[0].values]

    def _order(self, key: str) -> list[int]:
        """The places of an axis's values: ascending, if they are numbers."""
        values = self.values[key]
        numeric = all(type(value) in (int, float) for value in values)
        return np.argsort(values).tolist() if numeric else list(range(len(values)))

    def _axis(self, key: str) -> Axis:
        given, values = self.sweep.grid[key], [self.values[key][i] for i in self._order(key)]
        axis = Axis(key, np.arange(float(len(values))), listed=tuple(values))
        if not axis.is_numeric:
            return axis
        is_range = isinstance(given, Range)
        log = Parameter(key, given if is_range else None).log
        nodes = np.array(values, dtype=float)
        return Axis(key, np.log10(nodes) if log else nodes, log, () if is_range else axis.listed)

    def settings(self, values: dict[str, Any]) -> dict[str, Any]:
        """The whole model at ``values``, and at the first value of any other axis."""
        first = {key: own[0] for key, own in self.values.items()}
        return self.sweep.whole_settings(first | values, self.folder)

    def model(self, values: dict[str, Any]) -> Model:
        """The part of that model on which the waves and their likelihood depend, with A = 1."""
        settings = with_setting(with_preset(self.settings(values)), AMPLITUDE, 1)
        kept = {key: settings[key] for key in ("spectrum", "mass", "signals") if key in settings}
        return Model.parse(with_invented(kept, self.invented) | ANY_WINDOW)

    def shape_at(self, place: Sequence[int]) -> dict[str, Any]:
        """The settings of the shape at one place of the grid."""
        return {axis.key: axis.value(i) for axis, i in zip(self.shapes, place, strict=True)}

    @cached_property
    def pulsars(self) -> Pulsars:
        signals = self.model({}).signals
        assert signals and signals.pulsars
        return Pulsars(**dict(signals.arrays[0]))

    def waves(self, place: Sequence[int], frequency_hz: Array) -> tuple[Array, Power, float]:
        """One shape's h²Ω and its spectrum, at A = 1, and its height there.

        The height is 1 for a formula. A table's amplitude is a mere factor, so it is P's peak.
        """
        model = self.model(self.shape_at(place))
        power = model.spectrum.power()
        is_table = isinstance(model.spectrum, Table)
        height = float(np.exp(power.log_density(power.edges).max())) if is_table else 1.0
        return waves_today(power, model, frequency_hz), power, height

    def arranged(self, column: Array) -> Array:
        """A column of the summary, with a dimension for each of ``others`` and then ``shapes``."""
        keys = list(self.values)
        cube = column.reshape([len(self.values[key]) for key in keys])
        for index, key in enumerate(keys):
            cube = cube.take(self._order(key), axis=index)
        axes = [*self.others, *self.shapes]
        cube = np.moveaxis(cube, [keys.index(axis.key) for axis in axes], range(len(axes)))
        return cube.reshape([len(axis.nodes) for axis in axes])
