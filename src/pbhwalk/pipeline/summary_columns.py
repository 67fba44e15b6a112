"""The columns of results in a sweep's summary."""

from collections.abc import Iterable

COLUMNS = (
    *("P_total", "P_total_error", "f_pbh", "f_pbh_error", "peak_mass_msun", "mean_mass_msun"),
    *("amplitude", "method", "status", "reason", "warnings", "curves"),
)
"""Those that are always there."""
BOUND_COLUMNS = ("verdict", "binding", "ratio", "allowed_f_pbh", "tested_share")
_OPTIONAL = (
    *("limited_by", *BOUND_COLUMNS, "shape_threshold", "type_ii_share"),
    *("mu", "firas_allowed", "delta_n_eff", "peak_frequency_hz", "peak_omega_h2", "reading"),
)
_ESTIMATE = "f_pbh_"


def is_result(name: str) -> bool:
    return name in COLUMNS or name in _OPTIONAL or name.startswith(_ESTIMATE)


def result_columns(found: Iterable[str]) -> list[str]:
    """The standing columns, then the optional ones among those ``found`` in the rows."""
    names = set(found)
    estimates = sorted(name for name in names - {*COLUMNS} if name.startswith(_ESTIMATE))
    return [*COLUMNS, *estimates, *(name for name in _OPTIONAL if name in names)]
