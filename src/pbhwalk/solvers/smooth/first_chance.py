"""The chance that an up-crossing is the walk's first, as a function of x = ln τ.

At one x, we draw walks that cross upward there and see whether they were above the barrier at any
earlier point of a grid. The chance varies slowly, so we sample it at only some of the points, the
anchors, and interpolate its logarithm between them.

That leaves three errors, and each has its remedy. Anchors are added where the chance curves, walks
are added where its noise matters, and the grid is halved if it misses too many crossings.
"""

import numpy as np

from pbhwalk import progress
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.solvers.smooth.anchor import Anchor, ChanceSampler
from pbhwalk.solvers.smooth.chance_curve import SLACK, Chance, ChanceCurve, RateNodes
from pbhwalk.solvers.smooth.counted_chance import CountedChance
from pbhwalk.solvers.smooth.grid import Grid
from pbhwalk.solvers.walks.conditioned import ConditionedWalks
from pbhwalk.solvers.walks.panels import total_weights
from pbhwalk.solvers.walks.walk import GaussianWalk

_PILOT = 128
"""The walks with which each anchor starts."""
_FIRST_ANCHORS = 64
"""The rough number of anchors at the start."""
_LEAST_STRIDE = 4
"""The fewest grid points between those anchors."""
_TAIL_SHARE = 1e-5
"""In tails that hold less than this of the totals, they start half as dense."""
_UNSAMPLED_SHARE = 0.4
"""An earlier crossing is not sampled if a bound on its chance is below this share of the tolerance.
The bound then joins the error."""
_MOST_UNSAMPLED = 2e-3
"""A greater bound than this is sampled, however loose the tolerance."""
_MAX_ROUNDS = 30
"""The most rounds of adding anchors or walks on one grid."""
_BIAS_SHARE = 0.6
"""The grid is halved if errors other than noise take more than this share of the tolerance."""


def first_chance(grid: Grid, tolerance: float, seed: int) -> Chance:
    """The chance at the grid's nodes, good enough for Σ up-crossings · chance."""
    weighted = total_weights(grid.nodes) * grid.upcrossings
    while True:
        found = _on_grid(grid, weighted, tolerance, seed)
        bias = (weighted @ found.bias / (weighted @ found.chance + TINY) / SLACK).max()
        if bias < _BIAS_SHARE * tolerance or (finer := grid.halved()) is None:
            return found
        grid = finer


def _chance_sampler(grid: Grid, tolerance: float) -> ChanceSampler:
    walk = grid.walk
    walks: ChanceSampler
    if isinstance(walk, GaussianWalk):
        walks = ConditionedWalks(walk, grid.x, min(_UNSAMPLED_SHARE * tolerance, _MOST_UNSAMPLED))
    else:
        walks = CountedChance(walk, grid.x)
    walks.usable &= ~np.isin(grid.x, walk.barrier.corners(grid.x[0], grid.x[-1]))
    return walks


def _on_grid(grid: Grid, weighted: Array, tolerance: float, seed: int) -> Chance:
    """Add anchors until the chance is resolved, and then walks until it is quiet."""
    walks = _chance_sampler(grid, tolerance)
    usable = _usable(walks, grid.nodes, weighted[0] > 0)
    nodes = _place(walks.x, usable, grid.nodes, weighted)._replace(faintest=grid.walk.faintest)
    new = _first_anchors(walks.x, usable, nodes)
    anchors: dict[int, Anchor] = {}
    for _ in range(_MAX_ROUNDS):
        for index in map(int, new):
            anchors[index] = Anchor(
                walks, index, np.random.default_rng([seed, len(walks.x), index])
            )
            anchors[index].draw(_PILOT)
            progress.report(f"first crossings, at {len(anchors)} scales so far")
        curve = ChanceCurve([anchors[index] for index in sorted(anchors)], nodes, usable)
        if len(new := curve.missing_anchors(tolerance)):
            continue
        extra = curve.missing_walks(tolerance)
        if not extra.any():
            break
        for at in np.flatnonzero(extra):
            curve.anchors[at].draw(int(extra[at]))
            progress.report(f"first crossings, more walks at scale {at + 1} of {len(extra)}")
    return curve.result()


def _usable(walks: ChanceSampler, x: Array, wanted: Array) -> Array:
    """The grid points next to a wanted node, less those at which no walk crosses upward."""
    place = np.interp(x[wanted], walks.x, np.arange(len(walks.x)))
    usable = np.interp(walks.x, x, wanted, left=0) == 1
    usable[np.floor(place).astype(int)] = usable[np.ceil(place).astype(int)] = True
    usable &= walks.usable
    usable[0] = True
    return usable


def _place(grid: Array, usable: Array, x: Array, weighted: Array) -> RateNodes:
    """Where the chance is undefined, a node takes that of the nearest usable point."""
    place, points = np.interp(x, grid, np.arange(len(grid))), np.flatnonzero(usable)
    nearest = points[np.rint(np.interp(place, points, np.arange(len(points)))).astype(int)]
    inside = usable[np.floor(place).astype(int)] & usable[np.ceil(place).astype(int)]
    return RateNodes(np.where(inside, place, nearest), inside, weighted)


def _first_anchors(grid: Array, usable: Array, nodes: RateNodes) -> Array:
    """Evenly spaced points, both ends of each usable run, and all points of subdivided cells."""
    run_ends = usable & ~(np.append(usable[1:], False) & np.append(False, usable[:-1]))
    short = np.diff(grid) < np.diff(grid).max() / 2
    chosen = np.append(short, False) | np.append(False, short)
    stride = max(_LEAST_STRIDE, usable.sum() // _FIRST_ANCHORS)
    shares = nodes.tilted / (nodes.tilted.sum(axis=1, keepdims=True) + TINY)
    before = np.array([np.interp(np.arange(len(grid)), nodes.place, s.cumsum()) for s in shares])
    in_core = (before.max(axis=0) > _TAIL_SHARE) & (before.min(axis=0) < 1 - _TAIL_SHARE)
    chosen[::stride] |= in_core[::stride]
    chosen[:: 2 * stride] = True
    return np.flatnonzero(run_ends | (usable & chosen))
