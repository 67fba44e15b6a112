"""The settings of the mergers. None of them is needed."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from pbhwalk.settings import File, Settings, listed, path_alone
from pbhwalk.tables.columns import Column


class LimitFile(Settings):
    """A file, folder or glob of tables of chirp masses and the largest rate allowed at each."""

    path: File
    """The file, folder or glob."""
    mass_column: Column | None = None
    """The column of chirp masses in M☉, by name or number."""
    column: Column | None = None
    """The column of the largest rates in Gpc⁻³ yr⁻¹, by name or number."""
    log10_mass: bool = False
    """Whether the chirp masses are given as log₁₀."""
    log10_rate: bool = False
    """Whether the rates are given as log₁₀."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the file leaves it in doubt."""
    forecast: bool | None = None
    """A forecast excludes nothing. Unless set, the file's name and comments decide."""


class MergerOptions(Settings):
    """The ``mergers`` block of a model."""

    limits: Annotated[
        tuple[Annotated[LimitFile, BeforeValidator(path_alone)], ...], BeforeValidator(listed)
    ] = ()
    """Searches' limits on the rate. Each joins the verdict as one more bound."""
