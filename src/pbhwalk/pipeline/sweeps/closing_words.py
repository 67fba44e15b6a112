"""What a run says of a sweep at its end: the verdicts, the failures, and every kind of warning."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np

from pbhwalk.pipeline.sweeps.layout import WEIGHT, PointList
from pbhwalk.pipeline.sweeps.summary_columns import COLUMNS
from pbhwalk.pipeline.sweeps.sweep import Sweep

Columns = dict[str, list[Any]]
BETWEEN_WARNINGS = " | "
_UNTESTED = "untested by the bounds"
_LISTED = 5
"""The failures that are spelt out."""
_SNR = {"snr_": "SNR", "mergers_snr_": "mergers' SNR"}
"""How each detector's column starts, and what it holds."""
_QUANTILES = np.array([0.16, 0.5, 0.84])
_LARGEST_LOGARITHM = 45
"""ln k, in 1/Mpc, of the lightest black holes that anyone considers."""


def given_columns(table: Columns) -> list[str]:
    """The settings and the carried columns, which stand before the results."""
    return list(takewhile(lambda name: name not in COLUMNS, table))


def closing_words(
    summary: str, name: str, table: Columns, carried: Sequence[str] = ()
) -> list[str]:
    """The lines for the sweep ``name``, whose ``table`` is in the file ``summary``."""
    axes = [column for column in given_columns(table) if column not in carried]
    count = len(table["status"])
    failed = [index for index, status in enumerate(table["status"]) if status != "ok"]
    warned = [cell.split(BETWEEN_WARNINGS) for cell in table["warnings"] if cell]
    lines = [
        f"sweep {name!r}: {count} point{'s' * (count > 1)}, {len(failed)} with no answer, "
        f"{len(warned)} with warnings; see {summary}"
    ]
    if carried := [name for name in carried if name != WEIGHT or not _weights(table)]:
        lines.append(f"  carried through, and not set: {', '.join(carried)}")
    if verdicts := Counter(filter(None, table.get("verdict", ()))):
        lines.append(f"  bounds: {', '.join(f'{n} {v}' for v, n in sorted(verdicts.items()))}")
    if excluded := table.get("firas_allowed", []).count(False):
        lines.append(f"  mu-distortion: {excluded} excluded by FIRAS")
    if excluded := sum(map(_has_too_many_waves, table.get("delta_n_eff", ()))):
        lines.append(f"  Delta N_eff: {excluded} excluded by Planck")
    for index in failed[:_LISTED]:
        where = ", ".join(f"{axis} = {table[axis][index]}" for axis in axes)
        lines.append(f"  {where}: {table['reason'][index]}")
    lines += [f"  and {len(failed) - _LISTED} more"] * (len(failed) > _LISTED)
    return lines + one_of_each_kind(warned)


def one_of_each_kind(warned: list[list[str]]) -> list[str]:
    """One line for all the warnings that differ only in their numbers or in a table's name.

    Rare kinds come first, since those that every point has are mostly notes on the bounds' files.
    """
    kinds = defaultdict(list)
    for warning in (warning for warnings in warned for warning in warnings):
        kinds[re.sub(r"^\S+: |\d[\d.e+-]*", "", warning)].append(warning)
    return [
        f"  warning{f' ({len(alike)} like it)' * (len(alike) > 1)}: {alike[0]}"
        for alike in sorted(kinds.values(), key=len)
    ]


def _weights(table: Columns) -> list[float] | None:
    with suppress(KeyError, TypeError, ValueError):
        weights = [float(cell) for cell in table[WEIGHT]]
        return weights if min(weights) >= 0 and 0 < sum(weights) < math.inf else None
    return None


def _has_too_many_waves(delta_n_eff: Any) -> bool:
    from pbhwalk.observations.observed import DELTA_N_EFF_LIMIT  # slow to load, and seldom needed

    return delta_n_eff is not None and float(delta_n_eff) > DELTA_N_EFF_LIMIT


def _outcomes(sweep: Sweep, table: Columns) -> list[str]:
    """Each point is excluded by the bounds, FIRAS, ΔN_eff or f_PBH > 1, as in the figure."""
    searched = sweep.model.get("target_f_pbh") or "target_f_pbh" in table
    outcomes = []
    for cells in zip(*table.values(), strict=True):
        row = dict(zip(table, cells, strict=True))
        if row["status"] != "ok":
            outcomes.append("unanswered")
        elif (
            row.get("verdict") == "excluded"
            or row.get("firas_allowed") is False
            or ("delta_n_eff" in row and _has_too_many_waves(row["delta_n_eff"]))
            or (not searched and float(row["f_pbh"]) > 1)  # a search for 1 may end just above it
        ):
            outcomes.append("excluded")
        else:
            outcomes.append("allowed" if row.get("verdict") in (None, "allowed") else _UNTESTED)
    return outcomes


def chain_lines(sweep: Sweep, listed: PointList, table: Columns) -> list[str]:
    """How the points were read, and the shares of their weight that are allowed and excluded."""
    lines = [f"  read: {'; '.join(listed.notes)}"] * bool(listed.notes)
    weights = _weights(table)
    if weights or not isinstance(sweep.points, list):
        shares: dict[str, float] = defaultdict(float, allowed=0, excluded=0, unanswered=0)
        for index, outcome in enumerate(_outcomes(sweep, table)):
            shares[outcome] += weights[index] if weights else 1
        total = sum(shares.values())
        parts = (f"{100 * share / total:.3g}% {outcome}" for outcome, share in shares.items())
        lines.append(f"  {'by weight' if weights else 'of the points'}: {', '.join(parts)}")
        lines += _signal_lines(table, weights or [1.0] * len(table["status"]))
    return lines + [f"  warning: {warning}" for warning in listed.warnings]


def _signal_lines(table: Columns, weights: list[float]) -> Iterator[str]:
    """The spread of ΔN_eff and of each detector's SNR, and the share that lies above its mark."""
    if "delta_n_eff" not in table:
        return
    from pbhwalk.observations.observed import DELTA_N_EFF_LIMIT, DETECTION_SNR

    marks = {"delta_n_eff": ("Delta N_eff", DELTA_N_EFF_LIMIT)}
    for start, label in _SNR.items():
        for name in (name for name in table if name.startswith(start)):
            marks[name] = f"{label} {name.removeprefix(start)}", DETECTION_SNR
    for name, (label, mark) in marks.items():
        values, shares = np.array(table[name], dtype=float), np.divide(weights, sum(weights))
        known = ~np.isnan(values) & (shares > 0)
        if known.any():
            order = np.argsort(values[known])
            below = np.cumsum(shares[known][order])
            low, median, high = values[known][order][np.searchsorted(below, below[-1] * _QUANTILES)]
            yield (
                f"  {label}: median {median:.3g}, 68% within {low:.3g} to {high:.3g}; "
                f"{100 * shares[values > mark].sum():.3g}% above {mark:g}"
            )


def column_warnings(sweep: Sweep, table: Columns) -> list[str]:
    """Warnings of settings that are valid at each point, but look wrong across the whole sweep."""
    lines = []
    targets = table.get("target_f_pbh", [sweep.model.get("target_f_pbh")])
    if all(targets) and len(set(table.get("spectrum.amplitude", ()))) > 1:
        lines.append(
            "  warning: `target_f_pbh` sets the amplitude, so spectrum.amplitude varies in vain; "
            "remove one of them"
        )
    scales = [k for k in table.get("spectrum.k_star", ()) if k and isinstance(k, int | float)]
    if (
        sweep.points
        and not isinstance(sweep.points, list)
        and scales
        and max(scales) < _LARGEST_LOGARITHM
    ):
        lines.append(
            f"  warning: spectrum.k_star is at most {max(scales):.3g}/Mpc; if the file holds "
            "logarithms or frequencies, say so under `columns`"
        )
    return lines
