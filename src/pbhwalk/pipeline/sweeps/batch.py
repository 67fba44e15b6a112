"""Work through a batch of a sweep's points."""

import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk import store
from pbhwalk.abundance.bound_files import read_bounds
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.process import Process
from pbhwalk.mergers._limits import read_limits
from pbhwalk.numerics.threads import one_thread
from pbhwalk.pipeline.ensembles.chunks import read_tally
from pbhwalk.pipeline.sweeps.ensemble_point import counted
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.pipeline.sweeps.summary_columns import flattened
from pbhwalk.solution import Solution, signals_of, solve_with

_CURVES = ("tau", "variance", "P1", "P", "P_error", "dP1_dtau", "dP_dtau", "dP_dtau_error")


@one_thread()
def solve_batch(
    points: dict[str, Any], ensembles: dict[str, list[str]], folder: Path | None, label: str
) -> dict[str, dict[str, Any]]:
    """A summary row for each point; its curves go to ``folder``, if there is one.

    The plan puts points of one shape next to each other, so only the last covariance is kept.
    ``ensembles`` has the files of the points that are counted from walks.
    """
    rows: dict[str, dict[str, Any]] = {}
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    shared: tuple[dict[str, Any], Covariance] | None = None
    bounds_of, limits_of = cache(read_bounds), cache(read_limits)  # once a batch, not once a point
    reported = time.monotonic()
    for name, settings in points.items():
        # Outside the `try`, as a damaged file must stop the job and not pass for a bad point.
        tally = read_tally(ensembles[name])[0] if name in ensembles else None
        point = None
        try:
            point = Point.parse(settings)
            process = {key: getattr(point, key) for key in Process.model_fields}
            if shared is None or shared[0] != process:
                shared = process, point.covariance().with_cache(shared[1] if shared else None)
            bounds = bounds_of(point.bounds)
            if tally is None or point.ensemble is None:
                solution = solve_with(shared[1], point, bounds, limits_of(point.mergers))
                row = solution.summary()
            else:
                solution, row = counted(tally, shared[1], point, point.ensemble, bounds)
        except PbhwalkError as error:
            rows[name] = _failed(str(error), point)
        except (ArithmeticError, RuntimeError, ValueError) as error:  # LinAlgError is a ValueError
            rows[name] = _failed(f"a fault in pbhwalk: {error!r}", point)
        else:
            if folder:
                seed = (point.ensemble or point.solver).seed
                _write_curves(folder / f"{name}.csv", solution, seed)
            rows[name] = _flattened(row, solution) | {"status": "ok"}
        if time.monotonic() - reported > 10:
            reported = time.monotonic()
            print(f"{label}: {len(rows)} of {len(points)} points", file=sys.stderr, flush=True)
    return rows


def _failed(reason: str, point: Point | None) -> dict[str, Any]:
    """The row of a point with no black-hole answer, which still has its signals.

    If its amplitude was to be searched for, there is none at which to give them.
    """
    row = {"status": "failed", "reason": reason}
    with suppress(ArithmeticError, RuntimeError, ValueError):  # PbhwalkError is a ValueError
        if point and not point.target_f_pbh and (signals := signals_of(point)):
            return flattened(signals.summary() | {"warnings": list(signals.warnings)}) | row
    return row


def _flattened(summary: dict[str, Any], solution: Solution) -> dict[str, Any]:
    """A solution's summary, with each observable's cells in place of its entries."""
    row = dict(summary)
    if "threshold" in row:  # which may be an axis too
        row["shape_threshold"] = row.pop("threshold")
    readings = [solution.reading]
    for observable in solution._observables:
        for key in observable._entries():
            del row[key]
        cells = observable._cells()
        readings.append(cells.pop("reading", ""))
        row |= cells
    if any(readings):
        row["reading"] = "; ".join(filter(None, readings))
    return flattened(row)


def _write_curves(path: Path, solution: Solution, seed: int) -> None:
    masses = solution.masses
    columns = {name: getattr(solution, name) for name in _CURVES}
    columns |= {"mass_msun": np.flip(masses.mass_msun), "f": np.flip(masses.f)}
    # The masses of critical collapse have rows of their own, so the shorter columns end in blanks.
    if (rows := max(map(len, columns.values()))) > min(map(len, columns.values())):
        columns = {
            name: np.append(values, np.full(rows - len(values), np.nan))
            for name, values in columns.items()
        }
    record = {"settings": solution.model.resolved(), "seed": seed}
    for file, data in store.table_files(path, columns, record).items():
        file.write_bytes(data)  # the job writes the whole folder, or none of it
