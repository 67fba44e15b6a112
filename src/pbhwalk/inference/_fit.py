"""`fit` and its result: the one path of a notebook and of a sweep's job."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pbhwalk import progress, store
from pbhwalk._headlines import as_html
from pbhwalk.errors import PbhwalkError, warn
from pbhwalk.field.spectrum_shapes import _from_python
from pbhwalk.inference._densities import densities
from pbhwalk.inference._line import Search
from pbhwalk.inference._options import (
    AXIS,
    FitOptions,
    Range,
    distinct_values,
    parse_axis,
    role,
    with_values,
)
from pbhwalk.inference._posteriors import posteriors
from pbhwalk.inference._problem import Problem
from pbhwalk.inference._record import closing_words, headlines, record_of, samples_of
from pbhwalk.inference._result import Result
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.memory import reuse_freed_memory
from pbhwalk.numerics.threads import one_thread
from pbhwalk.settings import Settings, function_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# Imported by name and on use: Matplotlib is slow to load, and the pipeline, which follows import
# statements, would take an edit to a plot for a change to every number.
_PLOTS, _STYLE = "pbhwalk.plots.fit", "pbhwalk.plots.style"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. It holds only numbers, and can be pickled."""

    _record: dict[str, Any]
    _samples: dict[str, list[Any]]
    _arrays: dict[str, Array]
    _about: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        """The content of fit.json: the evidence, the Bayes factor, each parameter, `p_allowed`,
        the same for each case under ``lines``, and every warning.
        """
        return deepcopy(self._record)

    @cached_property
    def samples(self) -> "DataFrame":
        """10,000 draws from the posterior, with a ``weight`` and a column for each dotted key.

        Cases whose waves or data differ have as many each, and columns that tell them apart.
        """
        from pandas import DataFrame  # slow to load

        return DataFrame(self._samples)

    def plot(self) -> "Figure":
        """The posterior under the line of black holes, and its waves over the data."""
        return import_module(_PLOTS).draw(self._arrays, self._about | {"fit": self._record})

    def save(self, folder: str | Path) -> None:
        """Write fit.json, posterior.csv, densities.npz, fit.png and fit.pdf to ``folder``."""
        folder = Path(folder).expanduser()
        if folder.is_file():
            raise PbhwalkError(f"{folder} is a file; save to a folder")
        import_module(_STYLE).write_figure(self.plot(), [folder / "fit.png", folder / "fit.pdf"])
        self._write(
            folder / "fit.json", folder / "posterior.csv", folder / "densities.npz", _absolute
        )

    def _write(
        self, fit: Path, samples: Path, arrays: Path, moved: Callable[[str, Any], Any]
    ) -> None:
        """Write the numbers. ``moved`` gives a setting's value as the table of samples has it."""

        def cell(key: str, value: Any) -> Any:
            value = value if isinstance(value, float) else moved(key, value)
            return value if isinstance(value, str | float) else json.dumps(value)

        table = {key: [cell(key, each) for each in cells] for key, cells in self._samples.items()}
        store.write_table(samples, table, {"settings": self._record["settings"]})
        store.write_arrays(arrays, self._arrays, self._about | {"fit": self._record})
        store.write_json(fit, self._record)

    def __repr__(self) -> str:
        return "\n".join(self._record["closing_words"])

    def _repr_html_(self) -> str:
        rows = headlines(self._record)
        return as_html("Fit", rows, self._record["warnings"])


def fit(
    model: Model | Mapping[str, Any],
    amplitude: Mapping[str, Any],
    priors: Mapping[str, Any] | None = None,
    binaries: bool | str | Mapping[str, Any] = False,
    grid: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit ``model`` to the data in its ``signals.pulsars``.

    The arguments take the keys and values of a sweep's ``fit`` and ``grid`` blocks:

    - ``amplitude``: ``{"start": 1e-3, "stop": 1}``, a prior that is uniform in log A.
    - ``priors``: for each other fitted setting, by its dotted key, ``{"start", "stop", "scale"}``.
      A model given as a dict need not have these settings, nor an amplitude.
    - ``binaries``: adds the waves of supermassive binaries. It is ``True`` for NANOGrav's prior,
      ``"flat"``, or ``{"mean", "covariance"}``.
    - ``grid``: lists of values. Those of the spectrum are fitted, and any others make cases.

    If the model has a ``target_f_pbh``, the result also has ``p_allowed``: the share of the
    posterior whose black holes stay below that target. Caveats are raised as `PbhwalkWarning`.
    """
    if not isinstance(model, Model | Mapping):
        raise PbhwalkError("fit takes a Model or a dict; for a file, pass load_model(path)")
    if isinstance(model, Model) and "preset" in (grid or {}):
        raise PbhwalkError("grid.preset: a Model has every setting, so no preset can; use a dict")
    settings = {key: _as_written(value, key) for key, value in dict(model).items()}
    options = FitOptions.parse(
        {"amplitude": amplitude, "priors": priors or {}, "binaries": binaries}
    )
    given = {key: _axis(key, axis) for key, axis in (grid or {}).items()}
    try:
        options.check_beside(settings, given)
    except PbhwalkError as error:
        raise PbhwalkError(f"the fit {error}") from None
    axes = {key: _values(key, axis) for key, axis in given.items()}
    written = {"model": settings, "fit": options.resolved(), "grid": given}
    found = fitted(Problem(partial(with_values, settings), options, given, axes), {}, written)
    warn(found._record["warnings"])
    return found


@one_thread()
def fitted(
    problem: Problem,
    searches: dict[str, Search],
    settings: dict[str, Any],
    title: str = "fit",
    file: str = "",
    invented: bool = False,
) -> Fit:
    """The fit of ``problem``, for which these ``searches`` are already done.

    Its record quotes ``settings``, and its closing words start with ``title`` and name ``file``.
    """
    reuse_freed_memory()
    with progress.watching():
        results = [Result.of(problem, posterior) for posterior in posteriors(problem, searches)]
        arrays, about = densities(problem, results)
    record = _plain(record_of(results) | {"settings": settings})
    record["closing_words"] = closing_words(record, title, file)
    model = problem.settings(problem.example(problem.cases[0]))
    varies = "target_f_pbh" in (*problem.cases[0].values, *problem.options.priors)
    about |= {"shape": model["spectrum"].get("shape"), "invented": invented}
    about["target"] = None if varies else model.get("target_f_pbh")
    samples = {
        key: cells if isinstance(cells[0], float) else _plain(cells)
        for key, cells in samples_of(results).items()
    }
    return Fit(record, samples, arrays, _plain(about))


def _as_written(value: Any, key: str = "") -> Any:
    """The setting ``key`` in plain dicts, lists and numbers, however it was given."""
    if key == "spectrum" and not isinstance(value, str | Path):
        value = _from_python(value)
    if isinstance(value, Settings | Mapping):
        return {name: _as_written(item) for name, item in dict(value).items()}
    if isinstance(value, np.generic):
        return value.item()
    return [*map(_as_written, value)] if isinstance(value, list | tuple) else value


def _axis(key: str, axis: Any) -> list[Any] | Range | str:
    if isinstance(axis, list | tuple | range | np.ndarray):
        axis = [_as_written(value, key) for value in axis]
    try:
        axis = parse_axis(axis)
        if isinstance(axis, str) and not key.endswith("path"):
            raise ValueError(AXIS)
    except ValueError as error:
        raise PbhwalkError(f"grid.{key}: {error}") from None
    return axis


def _values(key: str, axis: list[Any] | Range | str) -> list[Any]:
    given = axis.values() if isinstance(axis, Range) else [axis] if isinstance(axis, str) else axis
    if role(key) != "data" and not key.endswith("path"):
        with suppress(ValueError):  # YAML loaders leave 1e7 as text
            given = [float(value) if isinstance(value, str) else value for value in given]
    return distinct_values(key, given, Path())


def _absolute(key: str, value: Any) -> Any:
    """A path in a table starts from the table's folder, so ours are written in full."""
    if isinstance(value, dict):
        return {name: _absolute(name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [_absolute(key, item) for item in value]
    is_path = isinstance(value, str) and key.endswith(("path", "pulsars"))
    return str(Path(value).expanduser().absolute()) if is_path else value


def _plain(value: Any) -> Any:
    """JSON's own values, with a name for any other, such as a function."""

    def named(item: Any) -> Any:
        if isinstance(item, Settings):
            return item.resolved()
        if isinstance(item, np.generic):
            return item.item()
        return str(item) if isinstance(item, Path) else function_name(item)

    return json.loads(json.dumps(value, default=named))
