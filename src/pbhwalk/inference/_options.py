"""The settings of a fit, and what each setting of a model changes in it."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from pbhwalk.errors import PbhwalkError
from pbhwalk.field.windows import WINDOWS
from pbhwalk.observations._binary_prior import OptionalBinaries
from pbhwalk.settings import Count, Number, Positive, Settings, path_alone, with_setting
from pbhwalk.tables import globs

AMPLITUDE = "spectrum.amplitude"
AXIS = "an axis is a list of values, {start, stop, num, scale} or, for a path, a glob"
FIRST_AMPLITUDE = 0.01
"""A fit's model needs no amplitude. Its searches are given this one, which they rescale."""
_LINE_TOLERANCE = 0.01
"""The solver's tolerance in those searches. It is about 0.1 % in the amplitude."""
_PRIMES = (3, 2, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
"""One for each prior that a fit may have."""
_FIRST_SEARCHES = (1, 25, 64, 128, 256)
"""The number of points at which the line of black holes is first found, by the number of priors."""
_OVERHANG = 0.05
"""Those points are spread this far beyond the prior, and then moved back onto its faces."""

Role = Literal["shape", "waves", "data", "black holes"]
_ROLES: dict[str, Role] = {
    "spectrum": "shape",
    "mass.g_star": "shape",
    "mass.omega_r_h2": "shape",
    "mass.convention": "waves",  # which may bring a g★ of its own
    "non_gaussianity": "waves",
    "signals.gaussian_only": "waves",
    "signals.pulsars": "data",
    # Whole blocks, which may hold any of the above.
    "mass": "waves",
    "preset": "waves",
    "signals": "data",
}
_PULSARS = "signals.pulsars"
_WHOLE_BLOCKS = ("mass", "signals")


def role(key: str) -> Role:
    """What the setting with this dotted key changes.

    The shape is the spectrum, and the redshift of its waves. Other settings change how the waves
    follow from the shape, or the data, or only the black holes.
    """
    names = key.split(".")
    block = ".".join(names[: 1 + (names[0] in _WHOLE_BLOCKS)])
    return _ROLES.get(block, "black holes")


def _named_ends(given: Any) -> Any:
    if isinstance(given, list | tuple):
        raise ValueError("should name its ends, as in {start: 1, stop: 10}")
    return given


class Prior(Settings):
    """Uniform from ``start`` to ``stop``, on its ``scale``."""

    start: Number
    """One end."""
    stop: Number
    """The other end."""
    scale: Literal["linear", "log"] = "linear"
    """Whether it is even in the setting itself, or in its logarithm."""

    @model_validator(mode="after")
    def _loggable(self) -> Self:
        if self.scale == "log" and min(self.start, self.stop) <= 0:
            raise ValueError("a log range needs a positive start and stop")
        return self

    def at(self, unit: Any) -> Any:
        """The values that lie these shares of the way from the lower end to the upper."""
        low, high = sorted((self.start, self.stop))
        return low * (high / low) ** unit if self.scale == "log" else low + (high - low) * unit


class Range(Prior):
    """``num`` values from ``start`` to ``stop``, both included."""

    num: Count
    """The number of values."""

    def __len__(self) -> int:
        return self.num

    def values(self) -> list[float]:
        """Rounded to 12 digits, so that a refined range shares its old points."""
        space = np.geomspace if self.scale == "log" else np.linspace
        return [rounded(value) for value in space(self.start, self.stop, self.num)]


class AmplitudePrior(Settings):
    """Uniform in the logarithm, from ``start`` to ``stop``."""

    start: Positive
    """The lowest amplitude."""
    stop: Annotated[Positive, Field(le=1e30)]
    """The highest amplitude."""
    scale: Literal["log"] = "log"
    """May be written, as for the other priors."""

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.stop < 1.001 * self.start:
            raise ValueError("`stop` should exceed `start`, by a part in 1,000 or more")
        return self


class FitOptions(Settings):
    """Asks for a fit of the model to its pulsars."""

    amplitude: Annotated[AmplitudePrior, BeforeValidator(_named_ends)]
    """The prior of the spectrum's amplitude."""
    priors: dict[str, Annotated[Prior, BeforeValidator(_named_ends)]] = Field(default_factory=dict)
    """The prior of each other fitted setting, by its dotted key."""
    binaries: OptionalBinaries = None
    """Adds supermassive binaries to the waves: `true` for NANOGrav's prior, `flat`, or your own."""

    @field_validator("priors")
    @classmethod
    def _can_be_fitted(cls, priors: dict[str, Prior]) -> dict[str, Prior]:
        if len(priors) > len(_PRIMES):
            raise ValueError(f"at most {len(_PRIMES)} settings can be fitted; fix the others")
        for key, prior in priors.items():
            if key == AMPLITUDE:
                raise ValueError(f"the prior of {key} is the fit's `amplitude`; move it there")
            if role(key) == "data" or key.startswith("solver"):
                raise ValueError(f"{key} is no physical parameter; make it an axis of `grid`")
            if prior.start == prior.stop:
                raise ValueError(f"{key} starts where it stops; widen it, or set it in the model")
        return priors

    def check_beside(self, model: Mapping[str, Any], grid: Mapping[str, Any]) -> None:
        """Refuse a ``model`` and ``grid`` that cannot be fitted, in words that follow "the fit"."""
        if AMPLITUDE in grid:
            raise PbhwalkError(f"covers the amplitude itself; remove {AMPLITUDE} from `grid`")
        if both := [key for key in self.priors if key in grid]:
            raise PbhwalkError(f"has {both[0]} in both `priors` and `grid`; remove one")
        signals = model.get("signals")
        has_data = isinstance(signals, Mapping) and signals.get("pulsars")
        if not (has_data or any(role(key) == "data" for key in grid)):
            raise PbhwalkError("needs data; add `signals: {pulsars: FOLDER}` to its model")

    @property
    def middle(self) -> dict[str, float]:
        """The value in the middle of each prior."""
        return {key: prior.at(0.5) for key, prior in self.priors.items()}

    def first_points(self) -> list[dict[str, float]]:
        """The values of the priors' settings at which the line of black holes is found first.

        They depend on neither the data nor the amplitude's prior, so a sweep can keep them.
        """
        size = len(self.priors)
        count = _FIRST_SEARCHES[min(size, len(_FIRST_SEARCHES) - 1)]
        # One side is even. On the others, multiples of irrational numbers fill the cube evenly.
        unit = (0.5 + np.outer(np.arange(count), np.sqrt(_PRIMES[:size]))) % 1
        unit = np.clip((1 + 2 * _OVERHANG) * unit - _OVERHANG, 0, 1)
        unit[:, :1] = np.linspace(0, 1, count)[:, None]
        pairs = self.priors.items()
        return [{k: rounded(p.at(u)) for (k, p), u in zip(pairs, row, strict=True)} for row in unit]


def rounded(value: float) -> float:
    """``value`` to 12 digits, which are the same on every machine."""
    return float(f"{value:.12g}")


def with_values(settings: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A model's ``settings``, with these ``values`` at their dotted keys."""
    for key in sorted(values):  # a whole block first, then the keys inside it
        if key.startswith(f"{_PULSARS}.") and isinstance(signals := settings.get("signals"), dict):
            settings = with_setting(settings, _PULSARS, path_alone(signals.get("pulsars")))
        settings = with_setting(settings, key, values[key])
    return settings


def for_search(settings: dict[str, Any]) -> dict[str, Any]:
    """What is solved to find the line at one point of a fit.

    It lacks what only the likelihood needs, so that new data make a sweep solve nothing again.
    """
    settings = dict(settings)
    if isinstance(signals := settings.pop("signals", None), dict):
        others = {key: signals[key] for key in signals if role(f"signals.{key}") == "black holes"}
        settings |= {"signals": others} if others else {}
    if isinstance(settings.get("spectrum"), dict):
        settings = with_setting(settings, AMPLITUDE, FIRST_AMPLITUDE)
    window, solver = WINDOWS.get(str(settings.get("window"))), settings.get("solver") or {}
    if isinstance(solver, dict) and not (window and window.rough):  # whose default is looser
        settings["solver"] = solver | {"tolerance": solver.get("tolerance") or _LINE_TOLERANCE}
    return settings


def parse_axis(value: Any) -> list[Any] | Range | str:
    """One axis of a `grid`."""
    if isinstance(value, dict):
        return Range.parse(value)
    if not isinstance(value, list | str) or not value:
        raise ValueError(AXIS)
    return value


def distinct_values(key: str, given: list[Any], folder: Path) -> list[Any]:
    """The values on an axis, without repeats. Globs start from ``folder``."""
    if key.endswith("path"):
        given = [file for pattern in given for file in _files(pattern, folder)]
    return list({json.dumps(value, default=repr): value for value in given}.values())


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
