"""The settings of the signals. None of them is needed."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from pbhwalk.settings import File, Settings
from pbhwalk.tables.columns import Column


class SensitivityFile(Settings):
    """A detector's curve: frequencies in Hz, and the least h²Ω that it sees at each."""

    path: File
    frequency_column: Column = 1
    column: Column = 2


def _path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


def _one_alone(value: Any) -> Any:
    return [value] if isinstance(value, str | Path | dict) else value


class SignalOptions(Settings):
    """The ``signals`` block of a model."""

    sensitivities: Annotated[
        tuple[Annotated[SensitivityFile, BeforeValidator(_path_alone)], ...],
        BeforeValidator(_one_alone),
    ] = ()
    """Curves to lay over the plot of the waves."""
