"""A fit's results: its numbers and closing lines, its samples, and the arrays for its figure."""

import json
import os
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from pbhwalk import store
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.threads import one_thread
from pbhwalk.observations.posterior import AMPLITUDE, Posterior, joint_weights
from pbhwalk.pipeline.freshness.user_files import map_paths
from pbhwalk.pipeline.sweeps.closing_words import one_of_each_kind
from pbhwalk.pipeline.sweeps.fit_grid import FitGrid
from pbhwalk.pipeline.sweeps.layout import WEIGHT
from pbhwalk.signals.observables import HZ_MPC, beyond_the_table

_SAMPLES = 10_000
_CURVE_POINTS, _CURVE_MARGIN = 120, 1.5
"""The best fit is drawn at so many frequencies, and this factor beyond the pulsars' own."""
_LISTED = 12
"""The lines of black holes whose shares are printed."""


@one_thread()
def write_fit(grid: FitGrid, summary: str | None, fit: str, samples: str, densities: str) -> str:
    """Write the three files, and return the closing words.

    ``summary`` is the sweep's table of searched amplitudes, if its model has a target.
    """
    posterior, warnings = _posterior(grid)
    *place, amplitude = posterior.best
    record: dict[str, Any] = {
        "ln_evidence": posterior.ln_evidence,
        "ln_evidence_error": posterior.grid_error(),
        "parameters": {axis.key: posterior.statistics(i) for i, axis in enumerate(posterior.axes)},
        "best_fit": grid.shape_at(place) | {AMPLITUDE: posterior.axes[-1].value(amplitude)},
        "best_ln_likelihood": posterior.best_ln_likelihood,
        "not_fitted": [axis.key for axis in grid.others],
        "pulsars": {"name": grid.pulsars.name, "bins": len(grid.pulsars.frequency_hz)},
    }
    limits = None
    if summary:
        cells = store.read_cells(summary)[0]["amplitude"]
        limits = grid.arranged(np.array([cell or np.nan for cell in cells], dtype=float))
        record |= _allowed(grid, posterior, limits)
        if record["p_unanswered"]:
            warnings.append(
                f"shapes with no black-hole answer hold {_percent(record['p_unanswered'])} of the "
                f"posterior, and p_allowed counts them as not allowed; see why in {summary}"
            )
    record |= {"warnings": warnings, "settings": grid.sweep.resolved()}
    record["closing_words"] = _closing_words(fit, record)
    smooth = posterior.refined()
    store.write_table(samples, _samples(smooth, grid, samples), {"settings": record["settings"]})
    _write_densities(densities, grid, smooth, limits, record, place)
    store.write_json(fit, record)
    return "\n".join(record["closing_words"])


def _posterior(grid: FitGrid) -> tuple[Posterior, list[str]]:
    """The posterior, and every doubt about it."""
    frequency, shape = grid.pulsars.frequency_hz, [len(axis.nodes) for axis in grid.shapes]
    omega_h2, heights = np.empty((*shape, len(frequency))), np.empty(shape)
    scales, warnings = (frequency[0] / HZ_MPC, frequency[-1] / HZ_MPC), []
    for place in np.ndindex(*shape):
        omega_h2[place], power, heights[place] = grid.waves(place, frequency)
        warnings += [*power.warnings, *beyond_the_table(power, scales, "pulsar timing", "ln L")]
    varied = ({key: value} for key, values in grid.values.items() for value in values)
    if any(grid.settings(values).get("non_gaussianity") for values in ({}, *varied)):
        warnings.append("only the Gaussian part of the waves is fitted; non-Gaussianity adds to it")
    posterior = Posterior(grid.pulsars, grid.shapes, omega_h2, grid.prior)
    return posterior, [*posterior.doubts(heights), *dict.fromkeys(warnings)]


def _allowed(grid: FitGrid, posterior: Posterior, limits: Array) -> dict[str, Any]:
    """The shares below the black holes' ``limits``: for each line, and averaged over the lines."""
    weights, shares = joint_weights(grid.others), posterior.shares.sum(axis=-1)
    lines, mean = [], np.zeros(shares.shape)
    for place in np.ndindex(weights.shape):
        below = posterior.below(limits[place])
        mean += weights[place] * below
        settings = {axis.key: axis.value(i) for axis, i in zip(grid.others, place, strict=True)}
        unanswered = np.sum(shares * np.isnan(limits[place]))
        lines.append({"settings": settings} | _shares(posterior, below, unanswered))
    unanswered = weights.ravel() @ [line["p_unanswered"] for line in lines]
    return _shares(posterior, mean, unanswered) | ({"lines": lines} if grid.others else {})


def _shares(posterior: Posterior, below: Array, unanswered: float) -> dict[str, float]:
    return {
        "p_allowed": min(float(below.sum()), 1.0),
        "p_allowed_error": posterior.grid_error(below),
        "p_unanswered": float(unanswered),
    }


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _closing_words(path: str, record: dict[str, Any]) -> list[str]:
    data, others = record["pulsars"], ", ".join(record["not_fitted"])
    words = [
        f"fit {record['settings']['name']!r}, to {data['bins']} bins of {data['name']}: ln Z = "
        f"{record['ln_evidence']:.3f} +- {record['ln_evidence_error']:.1g}; see {path}"
    ]
    for key, found in record["parameters"].items():
        if "mean" in found:
            name = f"log10 {key}" if found["log10"] else key
            words.append(f"  {name} = {found['mean']:.4g} +- {found['std']:.3g}")
        else:
            share, value = max(zip(found["probabilities"], map(str, found["values"]), strict=True))
            words.append(f"  {key}: most probably {value}, with {_percent(share)}")
    if "p_allowed" in record:
        words.append(
            f"  p_allowed = {record['p_allowed']:.3g} +- {record['p_allowed_error']:.1g}: the "
            "share without too many black holes" + f", averaged over {others}" * bool(others)
        )
    else:
        words.append("  no black holes were solved; for p_allowed, give the model a `target_f_pbh`")
    if others:
        words.append(f"  not fitted, as no part of the shape: {others} can move only the line")
    lines = record.get("lines", [])
    for line in lines[:_LISTED]:
        where = ", ".join(f"{key} = {value}" for key, value in line["settings"].items())
        blank = f", and {_percent(line['p_unanswered'])} unanswered" * bool(line["p_unanswered"])
        words.append(f"    {where}: p_allowed = {line['p_allowed']:.3g}{blank}")
    words += [f"    and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED)
    return words + one_of_each_kind([record["warnings"]])


def _samples(posterior: Posterior, grid: FitGrid, path: str) -> dict[str, list[Any]]:
    """The table of samples. As in any chain, a path in it starts from the table's folder."""

    def moved(file: str) -> str:
        return os.path.relpath(grid.folder / Path(file).expanduser(), Path(path).parent)

    def cell(key: str, value: Any) -> Any:
        value = map_paths(value, moved, key)
        return value if isinstance(value, str | float) else json.dumps(value)

    drawn = posterior.samples(_SAMPLES)
    for axis in (axis for axis in posterior.axes if axis.listed):
        drawn[axis.key] = [cell(axis.key, value) for value in drawn[axis.key]]
    return {WEIGHT: [1] * _SAMPLES} | drawn


def _write_densities(
    path: str,
    grid: FitGrid,
    smooth: Posterior,
    limits: Array | None,
    record: dict[str, Any],
    best: list[int],
) -> None:
    """All that the figure shows. Axes go by their numbers, in the order of `parameters`."""
    pulsars, count = grid.pulsars, len(smooth.axes)
    low, high = pulsars.frequency_hz[[0, -1]]
    frequency = np.geomspace(low / _CURVE_MARGIN, high * _CURVE_MARGIN, _CURVE_POINTS)
    arrays = {
        "best_frequency_hz": frequency,
        "best_omega_h2": grid.waves(best, frequency)[0] * record["best_fit"][AMPLITUDE] ** 2,
        "frequency_hz": pulsars.frequency_hz,
        "omega_h2_grid": pulsars.omega_h2_grid,
        "ln_density": pulsars.ln_density,
    }
    for index, axis in enumerate(smooth.axes):
        arrays |= {f"nodes_{index}": axis.nodes, f"density_{index}": smooth.density(index)}
    for pair in combinations(range(count), 2):
        arrays["density_{}_{}".format(*pair)] = smooth.density(*pair)
    if limits is not None:
        arrays["limits"] = limits.reshape(-1, *limits.shape[len(grid.others) :])
    spectrum, target = grid.model({}).spectrum, grid.settings({}).get("target_f_pbh")
    about: dict[str, Any] = {"shape": spectrum.shape, "invented": bool(grid.invented)}
    about["target"] = None if "target_f_pbh" in record["not_fitted"] else target
    store.write_arrays(path, arrays, {"fit": record} | about)
