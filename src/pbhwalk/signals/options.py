"""The settings of the signals. None of them is needed."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from pbhwalk.settings import File, Settings, listed, path_alone
from pbhwalk.tables.columns import Column

CurveQuantity = Literal["omega_h2", "omega", "strain", "asd", "psd"]
"""h²Ω, Ω, the characteristic strain, and the strain's amplitude and power spectral densities."""


class SensitivityFile(Settings):
    """A file, folder or glob of detectors' curves. What is not set is found from the header."""

    path: File
    frequency_column: Column | None = None
    column: Column | None = None
    quantity: CurveQuantity | None = None
    """h²Ω, if there is no header. Setting it also confirms a curve that would be doubted."""
    log10: bool | tuple[bool, bool] = False
    """Whether both columns hold log₁₀, or whether each does."""
    decimal: Literal[".", ","] | None = None


class SignalOptions(Settings):
    """The ``signals`` block of a model."""

    sensitivities: Annotated[
        tuple[Annotated[SensitivityFile, BeforeValidator(path_alone)], ...], BeforeValidator(listed)
    ] = ()
    """Curves to lay over the plot of the waves."""
