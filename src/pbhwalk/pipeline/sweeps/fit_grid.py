"""A sweep with a `fit`, as a prior: which axes are the spectrum's shape, and each shape's waves."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.field.power_panels import Power
from pbhwalk.field.spectrum_shapes import Table
from pbhwalk.model import Model, with_preset
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations.posterior import AMPLITUDE, NO_LIKELIHOOD, Axis
from pbhwalk.observations.pulsars import Pulsars
from pbhwalk.observations.waves import ANY_WINDOW, waves_today
from pbhwalk.pipeline.freshness.user_files import with_invented
from pbhwalk.pipeline.sweeps.sweep import Range, Sweep
from pbhwalk.settings import with_setting
from pbhwalk.signals.observables import HZ_MPC

_WAVENUMBERS = ("k_star", "k_min", "k_max")
_NANOHERTZ = np.geomspace(1e-9, 1e-7, 5) / HZ_MPC
"""Wavenumbers at which two models' redshifts are compared."""


class FitGrid:
    """The axes of ``sweep``, which have these ``values``, sorted by what they change.

    The ``shapes`` change the waves, and are fitted. The ``others`` change only the black holes. An
    axis with one value is neither. ``invented`` has the invented data's files, if it uses them.
    """

    def __init__(
        self, sweep: Sweep, folder: Path, values: dict[str, list[Any]], invented: Sequence[str] = ()
    ) -> None:
        assert sweep.fit
        self.sweep, self.folder, self.values, self.invented = sweep, folder, values, invented
        self.prior = sweep.fit.amplitude.start, sweep.fit.amplitude.stop
        axes = [self._axis(key) for key in values if len(values[key]) > 1]
        self.shapes = [axis for axis in axes if self._moves_waves(axis.key)]
        self.others = [axis for axis in axes if axis not in self.shapes]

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
        log = given.scale == "log" if is_range else key.endswith(_WAVENUMBERS)
        nodes = np.array(values, dtype=float)
        return Axis(key, np.log10(nodes) if log else nodes, log, () if is_range else axis.listed)

    def _moves_waves(self, key: str) -> bool:
        """The spectrum does, and so does a setting that changes the redshift, such as g★."""
        if key.startswith("spectrum"):
            return True
        models = (self.model({key: value}) for value in self.values[key])
        return len({model.mass.radiation_h2(_NANOHERTZ).tobytes() for model in models}) > 1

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

    def check(self) -> None:
        """Refuse damaged data, and a prior in which even the faintest waves are too loud."""
        for place in product(*(range(len(axis.nodes)) for axis in self.shapes)):
            faintest = self.waves(place, self.pulsars.frequency_hz)[0] * self.prior[0] ** 2
            if self.pulsars.ln_likelihood(faintest) > -np.inf:
                return
        raise PbhwalkError(NO_LIKELIHOOD)
