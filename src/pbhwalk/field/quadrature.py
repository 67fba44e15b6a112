"""Replace a spectrum by a finite set of modes: ∫ dln k P(k) f(k) ≈ Σ w_j f(k_j).

Each panel of k gets the Gauss rule of the measure k⁴P dln k itself (Stieltjes' recurrence, then
the eigenvalues of its Jacobi matrix). The weights are positive, so every covariance built from
the modes is positive semi-definite, and their number is set by the window alone: a narrow peak
or a million-row table needs no more than a smooth spectrum.
"""

from itertools import pairwise

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import TINY, Array, log

_BATCH = 100_000
"""How many of the spectrum's own panels are held in memory at once."""


def modes(power: Power, edges: Array, order: int, depth: float = np.inf) -> tuple[Array, Array]:
    """Ascending ln k_j and ln w_j, ``order`` to a panel; the first panel runs from k = 0.

    A panel that lies ``depth`` e-folds below the strongest gets a single mode.
    """
    if power.is_line:
        return power.edges, power.log_density(power.edges)
    edges = np.unique(np.clip(np.append(power.edges[0], edges), power.edges[0], power.edges[-1]))
    if len(edges) < 2:
        return edges, np.array([-np.inf])
    batch = np.searchsorted(power.edges, edges) // _BATCH
    cuts = np.unique([0, *np.flatnonzero(np.diff(batch)) + 1, len(edges) - 1])
    parts = [_rules(power, edges[a : b + 1], order, depth) for a, b in pairwise(cuts)]
    u, log_weight = np.concatenate(parts, axis=1)
    return u, log_weight


def _rules(power: Power, edges: Array, order: int, depth: float) -> tuple[Array, Array]:
    own = power.edges[slice(*np.searchsorted(power.edges, edges[[0, -1]]))]
    fine = np.union1d(own, edges)
    u, log_weight = (array.ravel() for array in power.samples(fine[:-1], fine[1:]))
    starts = np.searchsorted(fine, edges) * power.order
    counts, starts = np.diff(starts), starts[:-1]

    def spread(values: Array) -> Array:
        return np.repeat(values, counts)

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    lag = u - spread(edges[1:])
    log_weight += 4 * lag
    top = np.maximum(np.maximum.reduceat(log_weight, starts), -1e4)
    weight = np.exp(log_weight - spread(top))
    mass = total(weight)
    current, previous = np.sqrt(weight / spread(mass + TINY)), np.zeros_like(u)
    t = np.expm1(lag)  # k / (the panel's upper edge) − 1
    centre = total(t * current**2)
    t -= spread(centre)

    jacobi = np.zeros((len(starts), order, order))
    floor = 1e-7 * np.sqrt(total((t * current) ** 2)) + 1e-150
    for n in range(order):
        jacobi[:, n, n] = total(t * current**2)
        if n + 1 < order:
            following = (t - spread(jacobi[:, n, n])) * current - previous
            norm = np.sqrt(total(following**2))
            norm[norm < floor] = 0  # the measure has only n + 1 distinct points
            jacobi[:, n + 1, n] = norm
            previous = spread(norm) * current
            current = following * spread((norm > 0) / np.maximum(norm, floor))
    felt = top >= top.max() - depth
    nodes, shares = np.zeros((2, len(starts), order))
    nodes[felt], vectors = np.linalg.eigh(jacobi[felt])
    shares[felt], shares[~felt, 0] = vectors[:, 0] ** 2, 1
    lag = log(np.maximum(1 + nodes + centre[:, None], 0))
    inset = 1e-4 * np.minimum(np.diff(edges), 1e-7)[:, None]  # never on an edge, which may be a cut
    lag = np.clip(lag, inset - np.diff(edges)[:, None], -inset)
    log_weight = log(shares * mass[:, None]) + top[:, None] - 4 * lag
    kept = felt[:, None] | (np.arange(order) == 0)
    return (edges[1:, None] + lag)[kept], log_weight[kept]
