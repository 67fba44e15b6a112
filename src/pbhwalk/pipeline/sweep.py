"""A sweep in the config: a model, and the axes along which its settings vary."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pbhwalk.pipeline.user_files import map_paths
from pbhwalk.settings import Count, Number, Settings

MAX_POINTS, MAX_ENSEMBLE_POINTS, MAX_BATCH = 100_000, 1000, 1000


def digest(settings: Any) -> str:
    """A short name that depends only on the settings."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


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


def _plain(value: Any, key: str = "") -> Any:
    """Read ``1e6`` and ``false``, which the loader may leave as text, so that equals are equal."""
    if isinstance(value, dict):
        return {str(name): _plain(item, str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, key) for item in value]
    if isinstance(value, str) and not key.endswith("path"):
        with suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
        value = {"true": True, "false": False}.get(str(value).lower(), value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value if isinstance(value, int | float | str | None) else str(value)


def _axis(value: Any) -> list[Any] | Range:
    if isinstance(value, dict):
        return Range.parse(value)
    if not isinstance(value, list) or not value:
        raise ValueError("an axis is a list of values, or {start, stop, num, scale}")
    return value


class Sweep(Settings):
    """Every combination of the ``grid``'s values, each set in a copy of ``model``."""

    name: Annotated[
        str,
        BeforeValidator(lambda name: str(name) if isinstance(name, int | float) else name),
        Field(min_length=1),
    ]
    model: Annotated[dict[str, Any], AfterValidator(_plain)]
    grid: Annotated[dict[str, Annotated[Any, AfterValidator(_axis)]], Field(min_length=1)]
    ensemble: Annotated[dict[str, Any] | None, AfterValidator(_plain)] = None
    batch_size: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    """Points to a job; by default an equal share for each core, and at least 16."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        count = math.prod(axis.__len__() for axis in self.grid.values())
        sampled = self.ensemble or any(
            key.startswith("ensemble") for key in [*self.model, *self.grid]
        )
        limit = MAX_ENSEMBLE_POINTS if sampled else MAX_POINTS
        if count > limit:
            raise ValueError(
                f"the grid of {self.name!r} has {count:,} points, and the limit is {limit:,}; "
                "thin an axis or split the sweep"
            )
        return self

    @property
    def folder(self) -> str:
        """The name itself if it is safe in a path and a shell, or else a safe likeness of it."""
        safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", self.name)[:60].strip("._-")
        return safe if safe == self.name else f"{safe or 'sweep'}-{digest(self.name)[:6]}"

    def axes(self) -> dict[str, list[Any]]:
        """The values on each axis, without repeats."""
        axes = {}
        for key, axis in self.grid.items():
            values = _plain(axis.values() if isinstance(axis, Range) else axis, key)
            axes[key] = list({json.dumps(value): value for value in values}.values())
        return axes

    def settings(self, values: dict[str, Any], folder: Path) -> dict[str, Any]:
        """The model with ``values`` set, and its paths taken from ``folder``."""
        point = self.model | ({"ensemble": self.ensemble} if self.ensemble is not None else {})
        for key in sorted(values):  # a whole block first, then the keys inside it
            point = _with(point, key.split("."), values[key])
        return map_paths(point, lambda path: str(folder / Path(path).expanduser()))

    def combinations(self) -> Iterator[dict[str, Any]]:
        """The axes' values at each point; the last axis varies fastest."""
        axes = self.axes()
        return (
            dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
        )


def _with(block: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    block = block if isinstance(block, dict) else {}
    return block | {keys[0]: _with(block.get(keys[0]), keys[1:], value)}
