"""First crossing by importance sampling, for any window.

Each walk is pushed to about the threshold at one grid point i, picked with probability π_i, and
weighted by 1/Σ_j π_j q_j(y_j)/φ(y_j), where y = δ/σ and q_j is the density of the push (compare
Owen, Maximov and Chertkov 2019). A rough walk also crosses between points, with the chance of a
Brownian bridge. The same walks, watched at every second point, give the error of the grid.
"""

import numpy as np

from pbhwalk import progress
from pbhwalk.collapse.critical import Scaling
from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import Array, round_count, round_up
from pbhwalk.solvers.pushed_walks import LocalSampler, Sampler
from pbhwalk.solvers.walks.crossing_range import CORE, CrossingRange, relevance
from pbhwalk.solvers.walks.panels import Rate

_MAX_CELLS = 2400
"""The most cells in a grid; half as many with non-Gaussianity, which needs two fields."""
_BUDGET = 1e9
"""The most work spent on all grids together, in walks × pushes: about a minute."""
_TERMS_TO_A_PUSH = 1000
"""So many terms in a row of the factor cost as much as the rest of the work on that push."""
_PILOT = 10_000
"""The walks with which each grid starts, and those drawn between reports of progress."""
_OVERSHOOT = 1.1
"""The walks drawn, over those that seem needed."""
_MOST_GROWTH = 4.0
"""The most by which one round multiplies the walks, since a small sample misjudges its noise."""


@formerly(survey="span")
def solve(span: CrossingRange, tolerance: float, seed: int, scaling: Scaling | None = None) -> Rate:
    """Mean rates over the cells of a grid, placed at their centres."""
    most_cells = _MAX_CELLS / (2 if span.covariance.form else 1)
    panels = span.panels
    pairs = _pairs_of_cells(span)
    pairs = round_up(pairs * min(1, max(most_cells / 2 - len(pairs), 1) / pairs.sum())).astype(int)
    left = _BUDGET
    while True:
        sampler = _sampler(span, panels.split(2 * pairs).edges, seed, scaling)
        cost = len(sampler.factor) * (1 + sampler.factor.shape[1] / _TERMS_TO_A_PUSH)
        if _sample(sampler, tolerance, left / cost, finest=4 * pairs.sum() > most_cells):
            return sampler.result()
        left -= sampler.count * cost
        pairs *= 2


def _sampler(span: CrossingRange, x: Array, seed: int, scaling: Scaling | None) -> Sampler:
    covariance, rng = span.covariance, np.random.default_rng([seed, len(x)])
    if covariance.form:
        sampler: Sampler = LocalSampler(x, span.walk, rng)
    else:
        barrier, rough = span.barrier(x)[0], covariance.kernel.window.rough
        sampler = Sampler(x, covariance.matrix(x), barrier, rough, rng)
    if scaling:
        sampler.count_summits(scaling, max(span.start, x[0]))
    return sampler


def _sample(sampler: Sampler, tolerance: float, most: float, finest: bool) -> bool:
    """Draw until the noise is small or the grid proves too coarse; say whether to keep the grid.

    The budget pays for ``most`` walks. Once half are drawn, a finer grid could only be noisier.
    """
    sampler.draw(_PILOT)
    while True:
        noise, bias, bias_noise = sampler.relative_errors()
        last_grid = finest or sampler.count > most / 2
        if not last_grid and bias - bias_noise > tolerance / 2:
            return False
        allowed = max(tolerance - bias, tolerance / 3)
        if noise <= allowed or sampler.count >= most:
            return bool(last_grid or noise + bias <= tolerance or bias < tolerance / 2)
        wanted = sampler.count * min(_OVERSHOOT * (noise / allowed) ** 2, _MOST_GROWTH)
        for done in range(sampler.count, last := int(min(round_count(wanted), most + 1)), _PILOT):
            progress.report(f"importance sampling: {done:,} walks, error {noise + bias:.2g}")
            sampler.draw(min(_PILOT, last - done))


def _pairs_of_cells(span: CrossingRange) -> Array:
    """For each panel, half the number of cells that resolve an excursion above the threshold."""
    covariance, panels, nu = span.covariance, span.panels, span.nu
    lowest = np.maximum(np.minimum(nu[1:], nu[:-1]), 2)
    middle = panels.x[:, 3]
    core = relevance(middle, span.walk.log_activity(middle) - lowest**2 / 2) > -CORE
    if covariance.kernel.window.rough:
        # An excursion lasts about 8/ν² of the Brownian clock, or 1/2ν if it is not rare.
        gain = np.diff(np.maximum(covariance.log_clock(panels.edges), -1e4))
        cells = np.minimum(gain, 4) * np.maximum(lowest**2 / 8, 2 * lowest)
    else:  # a smooth one lasts some twenty of the window's steps over ν, and gets five cells
        cells = panels.width * lowest / (4 * covariance.kernel.window.step)
    pairs = np.where(core, np.maximum(cells / 2, 3), np.maximum(cells / 6, 2))
    return np.where(panels.live & (panels.width > 1e-8), round_up(pairs), 1)
