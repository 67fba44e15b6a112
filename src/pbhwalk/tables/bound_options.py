"""The settings that say how to read a file of bounds."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from pbhwalk.settings import File, Settings
from pbhwalk.tables.columns import Column

SUN = 1.98841e33  # g
MASS_UNITS = {"Msun": 1.0, "g": 1 / SUN, "kg": 1e3 / SUN}
"""The value in M☉ of each unit of mass that a bound may have."""


def _mass_unit(value: Any) -> str | float:
    if isinstance(value, str) and value in MASS_UNITS:
        return value
    try:
        if not isinstance(value, bool) and 0 < float(value) < inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"should be {', '.join(MASS_UNITS)}, or the unit's value in Msun")


class BoundFile(Settings):
    """A file, folder or glob of tables of masses and the largest f_PBH allowed at each."""

    path: File
    """The file, folder or glob."""
    mass_column: Column | None = None
    """The masses' column, by name or by number from 1. Unless set, found or the first."""
    column: Column | None = None
    """The column of the largest f_PBH, by name or number. Unless set, found or the second."""
    mass_unit: Annotated[str | float, PlainValidator(_mass_unit)] | None = None
    """`Msun`, `g`, `kg`, or the unit's value in M☉. Setting it confirms doubted masses."""
    log10_mass: bool = False
    """Whether the masses' column holds log₁₀."""
    log10_fraction: bool = False
    """Whether the limits' column holds log₁₀."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if it cannot be told from the file."""
    forecast: bool | None = None
    """Whether it is a forecast, which excludes nothing. Unless set, its name or comments say."""
