"""What a run says of a sweep at its end: the verdicts, the failures, and every kind of warning."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from pbhwalk.pipeline.summary_columns import is_result
from pbhwalk.pipeline.sweep import Sweep

Table = dict[str, list[Any]]
BETWEEN_WARNINGS = " | "
_LISTED = 5
"""The failures that are spelt out."""
_LARGEST_LOGARITHM = 45
"""ln k, in 1/Mpc, of the lightest black holes that anyone considers."""


def closing_words(summary: str, name: str, table: Table, carried: Sequence[str] = ()) -> list[str]:
    """The lines for the sweep ``name``, whose ``table`` is in the file ``summary``."""
    axes = [column for column in table if not is_result(column) and column not in carried]
    count = len(table["status"])
    failed = [index for index, status in enumerate(table["status"]) if status != "ok"]
    warned = [cell.split(BETWEEN_WARNINGS) for cell in table["warnings"] if cell]
    lines = [
        f"sweep {name!r}: {count} point{'s' * (count > 1)}, {len(failed)} with no answer, "
        f"{len(warned)} with warnings; see {summary}"
    ]
    if carried:
        lines.append(f"  carried through, and not set: {', '.join(carried)}")
    if verdicts := Counter(filter(None, table.get("verdict", ()))):
        lines.append(f"  bounds: {', '.join(f'{n} {v}' for v, n in sorted(verdicts.items()))}")
    if excluded := table.get("firas_allowed", []).count(False):
        lines.append(f"  mu-distortion: {excluded} excluded by FIRAS")
    for index in failed[:_LISTED]:
        where = ", ".join(f"{axis} = {table[axis][index]}" for axis in axes)
        lines.append(f"  {where}: {table['reason'][index]}")
    lines += [f"  and {len(failed) - _LISTED} more"] * (len(failed) > _LISTED)
    return lines + _one_of_each_kind(warned)


def _one_of_each_kind(warned: list[list[str]]) -> list[str]:
    """Warnings that differ only in numbers, or in a table's name, are of a kind. Rare ones first:
    those of every point are mostly notes on the files of bounds."""
    kinds = defaultdict(list)
    for warning in (warning for warnings in warned for warning in warnings):
        kinds[re.sub(r"^\S+: |\d[\d.e+-]*", "", warning)].append(warning)
    return [
        f"  warning{f' ({len(alike)} like it)' * (len(alike) > 1)}: {alike[0]}"
        for alike in sorted(kinds.values(), key=len)
    ]


def doubts(sweep: Sweep, table: Table) -> list[str]:
    """Lines on settings that are valid at each point, but suspect as a column."""
    lines = []
    targets = table.get("target_f_pbh", [sweep.model.get("target_f_pbh")])
    if all(targets) and len(set(table.get("spectrum.amplitude", ()))) > 1:
        lines.append(
            "  warning: `target_f_pbh` sets the amplitude, so spectrum.amplitude varies in vain; "
            "remove one of them"
        )
    scales = [k for k in table.get("spectrum.k_star", ()) if k and isinstance(k, int | float)]
    if isinstance(sweep.points, str) and scales and max(scales) < _LARGEST_LOGARITHM:
        lines.append(
            f"  warning: spectrum.k_star is at most {max(scales):.3g}/Mpc; if the file holds "
            "logarithms, convert them"
        )
    return lines
