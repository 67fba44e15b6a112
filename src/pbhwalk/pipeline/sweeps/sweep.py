"""A sweep in the config: a model, and the axes or points over which its settings vary."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.freshness.digests import canonical, digest
from pbhwalk.pipeline.freshness.user_files import INVENTED, map_paths
from pbhwalk.pipeline.sweeps.chains.options import Chain
from pbhwalk.pipeline.sweeps.layout import Layout, PointList
from pbhwalk.settings import Count, Number, Positive, Settings, with_setting
from pbhwalk.tables import globs

MAX_POINTS, MAX_ENSEMBLE_POINTS, MAX_BATCH = 100_000, 1000, 1000
_AMPLITUDE, _FIRST_AMPLITUDE = "spectrum.amplitude", 0.01
"""A fit's model needs no amplitude. Its searches are given this one, which they rescale."""
_AXIS = "an axis is a list of values, {start, stop, num, scale} or, for a path, a glob"


class Range(Settings):
    """``num`` values from ``start`` to ``stop``, both included."""

    start: Number
    stop: Number
    num: Count
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _loggable(self) -> Self:
        if self.scale == "log" and min(self.start, self.stop) <= 0:
            raise ValueError("a log range needs a positive start and stop")
        return self

    def __len__(self) -> int:
        return self.num

    def values(self) -> list[float]:
        """Rounded to 12 digits, so that a refined range shares its old points."""
        space = np.geomspace if self.scale == "log" else np.linspace
        return [float(f"{value:.12g}") for value in space(self.start, self.stop, self.num)]


class AmplitudePrior(Settings):
    """Uniform in the logarithm, from ``start`` to ``stop``."""

    start: Positive
    stop: Annotated[Positive, Field(le=1e30)]

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.stop < 1.001 * self.start:
            raise ValueError("`stop` should exceed `start`, by a part in 1,000 or more")
        return self


class Fit(Settings):
    """Asks for a fit to the model's pulsars. The sweep's grid is the prior of the shape."""

    amplitude: AmplitudePrior


def _axis(value: Any) -> list[Any] | Range | str:
    if isinstance(value, dict):
        return Range.parse(value)
    if not isinstance(value, list | str) or not value:
        raise ValueError(_AXIS)
    return value


def _points(value: Any) -> Any:
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        return json.loads(json.dumps(value, default=str, skipkeys=True))  # a label may be a date
    if isinstance(value, dict):
        return Chain.parse(value)
    if not isinstance(value, str | Chain | None) or value == "":
        raise ValueError(
            "should be the path of a CSV file, or a list of `{key: value}` points, or a chain's "
            "`path` and `columns`"
        )
    return value


def _files(pattern: Any, folder: Path) -> list[Any]:
    """The files that a glob matches, with 2 before 10; any other value stands as it is."""
    if not isinstance(pattern, str):
        return [pattern]
    path = folder / Path(pattern).expanduser()
    found = globs.matches(path)
    if found == [path]:
        return [pattern]
    inside = not Path(pattern).expanduser().is_absolute()
    names = [str(file.relative_to(folder) if inside else file) for file in found if file.is_file()]
    if not names:
        raise PbhwalkError(f"{path}: matches no file; check the path")
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))


def _values(key: str, axis: list[Any] | Range | str, folder: Path) -> list[Any]:
    """The values on an axis, without repeats. Globs start from ``folder``."""
    given = axis.values() if isinstance(axis, Range) else axis
    values = canonical([given] if isinstance(given, str) else given, key)
    if key.endswith("path"):
        values = [file for pattern in values for file in _files(pattern, folder)]
    return list({json.dumps(value): value for value in values}.values())


class Sweep(Settings):
    """Each of the ``points`` with every combination of the ``grid``, set in a copy of ``model``."""

    name: Annotated[
        str,
        BeforeValidator(lambda name: str(name) if isinstance(name, int | float) else name),
        Field(min_length=1),
    ]
    model: Annotated[dict[str, Any], AfterValidator(canonical)]
    grid: dict[str, Annotated[Any, AfterValidator(_axis)]] = Field(default_factory=dict)
    points: Annotated[Any, AfterValidator(_points)] = None
    """The path of a chain, a `Chain`, or a list."""
    carry: Annotated[
        list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field(default_factory=list)
    """Columns of ``points`` that are no settings, although they look like some."""
    fit: Fit | None = None
    curves: bool = True
    ensemble: Annotated[dict[str, Any] | None, AfterValidator(canonical)] = None
    batch_size: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    """Points to a job; by default an equal share for each core, and at least 16."""
    _layouts: dict[Path, Layout] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _varied_and_bounded(self) -> Self:
        if not (self.grid or self.points or self.fit):
            raise ValueError(f"{self.name!r} varies nothing; give it a `grid` or `points`")
        for key, axis in self.grid.items():
            if isinstance(axis, str) and not key.endswith("path"):
                raise ValueError(f"grid.{key}: {_AXIS}")
        # Before any range is laid out; `len` itself would overflow.
        sizes = (axis.__len__() for axis in self.grid.values() if not isinstance(axis, str))
        self.require_at_most(math.prod(sizes))
        return self

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not self.fit:
            return self
        signals = self.model.get("signals")
        data = [key for key in self.grid if key == "signals" or key.startswith("signals.pulsars")]
        faults = {
            "takes its prior from `grid`, and `points` are no prior; remove them": self.points,
            "needs no `ensemble`; remove it": self.is_sampled(),
            f"covers the amplitude itself; remove {_AMPLITUDE} from `grid`": _AMPLITUDE
            in self.grid,
            "has one set of data; give each its own sweep, with no axis of `signals`": data,
            "needs data; add `signals: {pulsars: FOLDER}` to its model": not (
                isinstance(signals, dict) and signals.get("pulsars")
            ),
        }
        for fault, found in faults.items():
            if found:
                raise ValueError(f"the `fit` of {self.name!r} {fault}")
        return self

    @property
    def solves(self) -> bool:
        """Whether it solves black holes. A fit does so only to find the line of its target."""
        return not self.fit or bool(self.model.get("target_f_pbh") or "target_f_pbh" in self.grid)

    def is_sampled(self, point_keys: Sequence[str] = ()) -> bool:
        """Whether any point may have an ensemble."""
        keys = [*self.model, *self.grid, *point_keys]
        return bool(self.ensemble) or any(key.startswith("ensemble") for key in keys)

    def require_at_most(self, count: int, point_keys: Sequence[str] = ()) -> None:
        """Refuse ``count`` points, if they are more than a sweep may have."""
        limit = MAX_ENSEMBLE_POINTS if self.is_sampled(point_keys) else MAX_POINTS
        if count > limit:
            raise ValueError(
                f"{self.name!r} has {count:,} points, and the limit is {limit:,}; "
                "thin it out (a chain by `samples`), or split the sweep"
            )

    @property
    def folder(self) -> str:
        """The name of its folder: its own if that is safe in a path and a shell, or one like it."""
        safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", self.name)[:60].strip("._-")
        return safe if safe == self.name else f"{safe or 'sweep'}-{digest(self.name)[:6]}"

    def layout(self, folder: Path = Path()) -> Layout:
        """The axes and the points, with paths from ``folder``. Files are read on the first call."""
        if folder not in self._layouts:
            listed = None
            if self.points is not None:
                # On use: it loads the whole model, which the summary's job does without.
                from pbhwalk.pipeline.sweeps.point_list import read_points

                listed = read_points(self.points, self.carry, folder)
            axes = {key: _values(key, axis, folder) for key, axis in self.grid.items()}
            self._layouts[folder] = Layout(axes, listed)
        return self._layouts[folder]

    def axes(self, folder: Path = Path()) -> dict[str, list[Any]]:
        return self.layout(folder).axes

    def point_list(self, folder: Path) -> PointList | None:
        return self.layout(folder).listed

    def combinations(self, folder: Path = Path()) -> Iterator[dict[str, Any]]:
        return self.layout(folder).combinations()

    def settings(self, values: dict[str, Any], folder: Path) -> dict[str, Any]:
        """What is solved at one point. A fit's lacks the pulsars, so new data solve nothing."""
        point = self.whole_settings(values, folder)
        if self.fit:
            signals = {key: item for key, item in point.pop("signals").items() if key != "pulsars"}
            point |= {"signals": signals} if signals else {}
        return point

    def whole_settings(self, values: dict[str, Any], folder: Path) -> dict[str, Any]:
        """The model with ``values`` set, and its paths taken from ``folder``."""
        point = self.model | ({"ensemble": self.ensemble} if self.ensemble is not None else {})
        for key in sorted(values):  # a whole block first, then the keys inside it
            point = with_setting(point, key, values[key])
        if self.fit and isinstance(point.get("spectrum"), dict):
            point = with_setting(point, _AMPLITUDE, _FIRST_AMPLITUDE)
        return map_paths(point, lambda path: _anchored(path, folder))


def _anchored(path: str, folder: Path) -> str:
    """``path`` from ``folder``; but the invented data are always in the results."""
    whole = str(folder / Path(path).expanduser())
    return INVENTED if INVENTED in (os.path.normpath(path), os.path.normpath(whole)) else whole
