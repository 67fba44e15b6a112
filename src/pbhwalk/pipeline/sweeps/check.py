"""Find a sweep's misspelt keys, impossible values and missing files before any job runs."""

import json
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pbhwalk.collapse.options import ThresholdTable
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.spectrum_shapes import Table
from pbhwalk.pipeline.freshness.user_files import INVENTED, named_paths
from pbhwalk.pipeline.sweeps.layout import Row
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.pipeline.sweeps.sweep import Sweep
from pbhwalk.sampling.options import Sampling
from pbhwalk.settings import ConflictError
from pbhwalk.tables import globs
from pbhwalk.tables.text import check_file

_FEW = 1 / 3
"""A chain's impossible rows must be a smaller share than this, or else a column is misread."""
_SURVEYED = 300
"""That share is judged from about so many rows."""
_NOT_FINITE = ("nan", "inf", "-inf")


def check_sweep(sweep: Sweep, folder: Path) -> None:
    """Validate enough points to meet any fault: each value of each axis, and the extreme rows."""
    try:
        axes, listed = sweep.axes(folder), None if sweep.fit else sweep.point_list(folder)
        rows, keys, places = (
            (listed.rows, listed.keys, listed.places) if listed else ([{}], [], [""])
        )
        if both := [key for key in keys if key in axes]:
            raise PbhwalkError(f"{both[0]} is in both `points` and `grid`; remove one")
        sweep.require_at_most(len(rows) * math.prod(map(len, axes.values())), keys)
        corner = {key: values[0] for key, values in axes.items()}
        corner |= sweep.fit.middle if sweep.fit else {}
        ensemble_varies = any(key.startswith("ensemble") for key in [*keys, *axes])

        def check(values: Row, place: str = "") -> None:
            _check(_settings(sweep, corner | values, folder), place, ensemble_varies)

        is_chain = bool(listed) and not isinstance(sweep.points, list)
        first = _check_rows(rows, places, check, is_chain) | corner
        for key, axis in axes.items():
            for value in axis:
                check(first | {key: value})
        if sweep.fit and INVENTED not in named_paths(sweep.whole_settings(first, folder)):
            from pbhwalk.pipeline.sweeps.fit_grid import FitGrid  # slow to load

            FitGrid(sweep, folder, axes).check()
    except (PbhwalkError, ValueError) as error:
        raise PbhwalkError(f"config: sweep {sweep.name!r}: {error}") from None


def _settings(sweep: Sweep, values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A fit that solves no black holes needs no window, so any one stands in."""
    return ({} if sweep.solves else {"window": "top_hat"}) | sweep.whole_settings(values, folder)


def _check_rows(
    rows: list[Row], places: list[str], check: Callable[[Row, str], None], is_chain: bool
) -> Row:
    """Refuse invalid rows, and return a valid one.

    A sampler may stray into numbers that are impossible, such as a negative width. So a few such
    rows of a chain pass here, and fail only their own points later.
    """

    def is_valid(row: Row) -> bool:
        with suppress(PbhwalkError):
            check(row, "")
            return True
        return False

    doubted = [index for index in _rows_to_check(rows) if not is_valid(rows[index])]
    valid = {} if doubted else rows[0]
    if doubted and is_chain:
        surveyed = random.Random(0).sample(rows, min(_SURVEYED, len(rows)))
        passed = list(filter(is_valid, surveyed))
        if len(surveyed) - len(passed) < _FEW * len(surveyed):
            valid = passed[0]
    for index in doubted:
        # With a valid row's numbers, any fault that is left lies in a name or a file.
        row = rows[index]
        numbers = [key for key in row if _is_number(row[key]) or row[key] in _NOT_FINITE]
        check(row | {key: valid[key] for key in numbers if key in valid}, places[index])
    return valid


def _rows_to_check(rows: list[dict[str, Any]]) -> Iterator[int]:
    """The indices of the rows that would be invalid if any were.

    A number's valid values form an interval. So among rows that differ only in their numbers, it
    is enough to check those with the least and the greatest value of each.
    """
    kinds = defaultdict(list)
    for index, row in enumerate(rows):
        kind = {key: "a number" if _is_number(value) else value for key, value in row.items()}
        kinds[json.dumps(kind)].append(index)
    for alike in kinds.values():
        chosen = {alike[0]}
        for key in (key for key, value in rows[alike[0]].items() if _is_number(value)):
            values = [rows[index][key] for index in alike]
            chosen |= {alike[values.index(extreme(values))] for extreme in (min, max)}
        yield from sorted(chosen)


def _is_number(value: Any) -> bool:
    return type(value) is int or (type(value) is float and math.isfinite(value))


def _check(settings: dict[str, Any], place: str, ensemble_varies: bool) -> None:
    """Refuse an invalid value or a missing file.

    Valid values that contradict each other pass here, and fail only their own point later. The
    exception is an `ensemble` block that does not vary, since every point would fail.
    """
    if "ensemble" in settings and not ensemble_varies:
        Sampling.parse(settings["ensemble"], source="ensemble")
    with suppress(ConflictError):
        point = Point.parse(settings, source=place)
        for table in (point.spectrum, point.threshold):
            if isinstance(table, Table | ThresholdTable):
                check_file(table.path)
        for path in sorted(named_paths(settings) - {INVENTED}):
            if not any(match.exists() for match in globs.matches(Path(path))):
                raise PbhwalkError(f"{Path(path).absolute()}: no such file; check the path")
