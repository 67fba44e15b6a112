"""The settings that say how to read a file of bounds."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from pbhwalk.settings import File, Settings
from pbhwalk.tables.columns import Column

SUN = 1.98841e33  # g
MASS_UNITS = {"Msun": 1.0, "g": 1 / SUN, "kg": 1e3 / SUN}
"""Each unit in M☉."""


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
    mass_column: Column | None = None
    column: Column | None = None
    mass_unit: Annotated[str | float, PlainValidator(_mass_unit)] | None = None
    """M☉ unless set. Setting it also confirms masses that would be doubted."""
    log10_mass: bool = False
    log10_fraction: bool = False
    decimal: Literal[".", ","] | None = None
    forecast: bool | None = None
    """Unless set, a file is a forecast if its name or opening comments say so."""
