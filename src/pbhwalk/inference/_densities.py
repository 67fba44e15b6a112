"""The arrays that a fit's figure shows, as densities.npz holds them.

Parameters go by their numbers i and j, in the order of fit.json. The first posterior's arrays have
plain names, and those of posterior p end in ``_of_p``.

    nodes_i                       even steps of a range, on its scale; or the indices of a list
    density_i, density_i_j        the posterior there
    line_i                        ln A of each line, by line, quantile and place along parameter i
    band, binaries_band           quantiles of h²Ω at the `band_frequency_hz`
    best_frequency_hz, best_omega_h2
    frequency_hz, omega_h2_grid, ln_density       the data, with ``_of_n`` for further arrays
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pbhwalk.inference._integral import drawn
from pbhwalk.inference._line import Line
from pbhwalk.inference._problem import Case, Problem
from pbhwalk.inference._result import Result, Sample
from pbhwalk.numerics.arrays import Array

_MOST_DRAWN = 6
"""The most posteriors, and the most lines, that a figure can tell apart."""
_NODES = 150
_TAIL = 2e-4
"""The nodes span all but these tails of the posterior."""
_ROOM = 0.35
"""They reach this share of that span beyond it, where the prior allows."""
_LINE_PLACES = 60
_DRAWS = 2000
"""A line is found at the other parameters' values in this many draws of the posterior."""
_NEIGHBOURS = 250
"""At each place, it is found for this many of them, which lie nearest to that place."""
_LINE_BLUR = 3.0
"""In places, the width over which the choice of those draws is smoothed out."""
_LINE_QUANTILES = (0.025, 0.5, 0.975)

_Item = TypeVar("_Item")


def densities(problem: Problem, results: list[Result]) -> tuple[dict[str, Array], dict[str, Any]]:
    """The arrays, and what the figure must know about them."""
    cases, results = sum(len(result.cases) for result in results), _a_few(results)
    nodes = [_nodes(results, index) for index in range(len(results[0].sample.parameters))]
    arrays = {}
    for index, parameter in enumerate(results[0].sample.parameters):
        arrays[f"nodes_{index}"] = (
            parameter.on_scale(nodes[index]) if parameter.prior else nodes[index]
        )
    for place, result in enumerate(results):
        own = result.curves | {"band_frequency_hz": result.data.frequency_hz}
        for size in (1, 2):
            for kept in combinations(range(len(nodes)), size):
                own["_".join(["density", *map(str, kept)])] = _density(result.sample, nodes, kept)
        arrays |= {name + _suffix(place): values for name, values in own.items()}

    data = {array.ln_density.tobytes(): array for each in results for array in each.data.arrays}
    for place, array in enumerate(data.values()):
        for name in ("frequency_hz", "omega_h2_grid", "ln_density"):
            arrays[name + _suffix(place)] = getattr(array, name)

    lines = _a_few([(result, case) for result in results for case in result.lines])
    for index in range(max(len(nodes) - 1, 1) if lines else 0):
        found = [
            _line(problem, each.lines[case], each.sample, index, nodes[index])
            for each, case in lines
        ]
        arrays[f"line_{index}"] = np.array(found)

    def named(result: Result, case: Case, *roles: str) -> dict[str, Any]:
        return {
            "data": result.data.name * bool(case.selected("data")),
            "settings": case.selected(*roles),
        }

    return arrays, {
        "arrays": [array.name for array in data.values()],
        "posteriors": [named(each, each.cases[0], "waves") | each.numbers for each in results],
        "lines": [
            named(each, case, "waves", "black holes")
            | each.black_holes[case]
            | {"posterior": results.index(each)}
            for each, case in lines
        ],
        "cases": cases,
        "distinct": [
            min(1 / np.sum(each.sample.marginal(i)[1] ** 2) for each in results)
            for i in range(len(nodes))
        ],
    }


def _suffix(place: int) -> str:
    return f"_of_{place}" if place else ""


def _a_few(items: Sequence[_Item]) -> list[_Item]:
    places = np.linspace(0, len(items) - 1, min(len(items), _MOST_DRAWN))
    return [items[place] for place in np.rint(places).astype(int)]


def _nodes(results: list[Result], index: int) -> Array:
    """The coordinates at which one parameter's densities are given."""
    if listed := results[0].sample.parameters[index].listed:
        return np.arange(float(len(listed)))
    ends = np.array([result.sample.quantiles(index, [_TAIL, 1 - _TAIL]) for result in results])
    room = _ROOM * np.ptp(ends) + 1e-6
    return np.linspace(max(ends.min() - room, 0), min(ends.max() + room, 1), _NODES)


def _density(sample: Sample, nodes: list[Array], kept: tuple[int, ...]) -> Array:
    """The share at each node, over the part of the prior that the node stands for."""
    edges = []
    for index in kept:
        at, reach = nodes[index], 0.5 * bool(sample.parameters[index].listed)
        edges.append(np.r_[at[0] - reach, (at[1:] + at[:-1]) / 2, at[-1] + reach])
    density = np.histogramdd(sample.points[:, kept], edges, weights=sample.shares, density=True)[0]
    return density.astype(np.float32)


def _line(problem: Problem, line: Line, sample: Sample, index: int, nodes: Array) -> Array:
    """Quantiles of a line along one parameter, over the posterior of the others near each place."""
    places = (
        nodes if sample.parameters[index].listed else np.linspace(nodes[0], nodes[-1], _LINE_PLACES)
    )
    draws = sample.points[drawn(sample.shares, _DRAWS)]
    nearest = np.abs(draws[:, index] - places[:, None]).argsort(kind="stable")[:, :_NEIGHBOURS]
    points = draws[nearest]
    points[..., index] = places[:, None]
    own = points.reshape(-1, draws.shape[1])[:, : len(problem.parameters)]
    ordered = np.sort(line.at(own).reshape(nearest.shape))  # those with no answer come last
    ranks = np.outer(np.isfinite(ordered).sum(axis=1), _LINE_QUANTILES).astype(int)
    quantiles = np.take_along_axis(ordered, ranks, axis=1).T
    if sample.parameters[index].listed:
        return quantiles
    # The neighbours change between places. That noise is smoothed, but not the line's own form.
    points[:, 0] = draws[0]
    points[:, 0, index] = places
    one = line.at(points[:, 0, : len(problem.parameters)])
    smoothed = one + gaussian_filter1d(quantiles - one, _LINE_BLUR, mode="nearest")
    return np.where(np.isfinite(smoothed), smoothed, quantiles)
