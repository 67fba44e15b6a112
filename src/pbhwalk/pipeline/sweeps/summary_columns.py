"""The columns of results in a sweep's summary."""

import math
from collections.abc import Iterable
from typing import Any

from pbhwalk.abundance.bounds import Confrontation

COLUMNS = (
    *("P_total", "P_total_error", "f_pbh", "f_pbh_error", "peak_mass_msun", "mean_mass_msun"),
    *("amplitude", "method", "status", "reason", "warnings", "curves"),
)
"""The columns that every sweep has."""
BOUND_COLUMNS = Confrontation._COLUMNS
_OPTIONAL = (
    *("limited_by", *BOUND_COLUMNS, "shape_threshold", "thresholds", "type_ii_share"),
    *("mu", "firas_allowed", "delta_n_eff", "peak_frequency_hz", "peak_omega_h2", "ln_likelihood"),
    "reading",
)
_ESTIMATE = "f_pbh_"
_FLATTENED = (_ESTIMATE, "snr_", "amplitude_limits_", "amplitude_reach_")
"""How the columns start that come from a mapping in a solution's summary."""
_LEFT_OUT = ("convention", "solves")


def is_result(name: str) -> bool:
    """Whether a sweep of any model may have a result of this name."""
    return name in COLUMNS or name in _OPTIONAL or name.startswith(_FLATTENED)


def result_columns(found: Iterable[str]) -> list[str]:
    """The standing columns, then the others that were ``found`` in the rows."""
    names = set(found) - {*COLUMNS, *_LEFT_OUT}
    estimates = sorted(name for name in names if name.startswith(_ESTIMATE))
    optional = [name for name in _OPTIONAL if name in names]
    return [*COLUMNS, *estimates, *optional, *sorted(names - {*estimates, *optional})]


def flattened(summary: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A summary with one cell for each column: the entry NAME of a mapping KEY is KEY_NAME."""
    row: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, dict):
            row |= flattened(value, f"{prefix}{key}_")
        elif isinstance(value, list) and key != "warnings":
            row[prefix + key] = "; ".join(map(_in_words, value))
        else:  # a batch is kept as JSON, which has no infinity
            infinite = isinstance(value, float) and not math.isfinite(value)
            row[prefix + key] = str(value) if infinite else value
    return row


def _in_words(entry: Any) -> str:
    if isinstance(entry, dict):
        return ", ".join(f"{name} {_in_words(value)}" for name, value in entry.items())
    return f"{entry:.4g}" if isinstance(entry, float) else str(entry)
