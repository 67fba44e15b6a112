"""A sweep in the config: a model, and the axes or points over which its settings vary."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from pbhwalk.errors import PbhwalkError
from pbhwalk.inference._options import (
    AMPLITUDE,
    AXIS,
    FIRST_AMPLITUDE,
    AmplitudePrior,
    FitOptions,
    Range,
    distinct_values,
    for_search,
    parse_axis,
    with_values,
)
from pbhwalk.pipeline.freshness.digests import canonical, digest
from pbhwalk.pipeline.freshness.user_files import INVENTED, map_paths
from pbhwalk.pipeline.sweeps.chains.options import Chain
from pbhwalk.pipeline.sweeps.layout import Layout, PointList
from pbhwalk.settings import Count, Settings, with_setting

MAX_POINTS, MAX_ENSEMBLE_POINTS, MAX_BATCH = 100_000, 1000, 1000
__all__ = [
    "MAX_BATCH",
    "MAX_ENSEMBLE_POINTS",
    "MAX_POINTS",
    "AmplitudePrior",
    "Fit",
    "Range",
    "Sweep",
]

Fit = FitOptions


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


def _values(key: str, axis: list[Any] | Range | str, folder: Path) -> list[Any]:
    """The values on an axis, without repeats. Globs start from ``folder``."""
    given = axis.values() if isinstance(axis, Range) else axis
    return distinct_values(
        key, canonical([given] if isinstance(given, str) else given, key), folder
    )


class Sweep(Settings):
    """Each of the ``points`` with every combination of the ``grid``, set in a copy of ``model``."""

    name: Annotated[
        str,
        BeforeValidator(lambda name: str(name) if isinstance(name, int | float) else name),
        Field(min_length=1),
    ]
    """Names its folder in `results/sweeps/`."""
    model: Annotated[dict[str, Any], AfterValidator(canonical)]
    """The settings that all points share."""
    grid: dict[str, Annotated[Any, AfterValidator(parse_axis)]] = Field(default_factory=dict)
    """For each dotted key, a list of values, a range or, for a path, a glob."""
    points: Annotated[Any, AfterValidator(_points)] = None
    """A list of points, the path of a table or chain, or a block that says how to read one."""
    carry: Annotated[
        list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field(default_factory=list)
    """Columns of ``points`` that are no settings, although they look like some."""
    fit: FitOptions | None = None
    """Fits the model to its pulsars."""
    curves: bool = True
    """Whether each point's probabilities and mass function are kept, beside its summary."""
    ensemble: Annotated[dict[str, Any] | None, AfterValidator(canonical)] = None
    """Counts sampled walks, as the paper does. It has the keys of the top-level `ensemble`."""
    batch_size: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    """Points to a job; by default an equal share for each core, and at least 16."""
    _layouts: dict[Path, Layout] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _varied_and_bounded(self) -> Self:
        if not (self.grid or self.points or self.fit):
            raise ValueError(f"{self.name!r} varies nothing; give it a `grid` or `points`")
        for key, axis in self.grid.items():
            if isinstance(axis, str) and not key.endswith("path"):
                raise ValueError(f"grid.{key}: {AXIS}")
        # Before any range is laid out; `len` itself would overflow.
        sizes = (axis.__len__() for axis in self.grid.values() if not isinstance(axis, str))
        self.require_at_most(math.prod(sizes) * (len(self.fit.first_points()) if self.fit else 1))
        return self

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not self.fit:
            return self
        try:
            if self.points:
                raise PbhwalkError(
                    "takes `priors` and a `grid`; `points` are no prior, so remove them"
                )
            if self.is_sampled():
                raise PbhwalkError("needs no `ensemble`; remove it")
            self.fit.check_beside(self.model, self.grid)
        except PbhwalkError as error:
            raise ValueError(f"the `fit` of {self.name!r} {error}") from None
        return self

    @property
    def solves(self) -> bool:
        """Whether it solves black holes. A fit does so only to find the line of its target."""
        if not self.fit or self.model.get("target_f_pbh"):
            return True
        return "target_f_pbh" in (*self.grid, *self.fit.priors)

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

                model = map_paths(self.model, lambda path: _anchored(path, folder))
                listed = read_points(self.points, self.carry, folder, model.get("spectrum"))
            elif self.fit and self.fit.priors:
                listed = PointList(list(self.fit.priors), self.fit.first_points(), {})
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
        """What is solved at one point."""
        point = self.whole_settings(values, folder)
        return for_search(point) if self.fit else point

    def whole_settings(self, values: dict[str, Any], folder: Path) -> dict[str, Any]:
        """The model with ``values`` set, and its paths taken from ``folder``."""
        point = self.model | ({"ensemble": self.ensemble} if self.ensemble is not None else {})
        point = with_values(point, values)
        if self.fit and isinstance(point.get("spectrum"), dict):
            point = with_setting(point, AMPLITUDE, FIRST_AMPLITUDE)
        return map_paths(point, lambda path: _anchored(path, folder))


def _anchored(path: str, folder: Path) -> str:
    """``path`` from ``folder``; but the invented data are always in the results."""
    whole = str(folder / Path(path).expanduser())
    return INVENTED if INVENTED in (os.path.normpath(path), os.path.normpath(whole)) else whole
