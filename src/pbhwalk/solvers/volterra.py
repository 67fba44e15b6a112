"""First passage of a rough walk, by a Volterra equation of the second kind.

A sharp-k walk has no slope, so Rice's formula does not apply. But τ²δ is Brownian motion in a clock
S(τ), which must reach the moving barrier B = b τ². A walk that is at the barrier now has first
reached it at some earlier time, and that gives an integral equation for the first-crossing rate.

In the form of Buonocore, Nobile and Ricciardi (1987), the equation for g = dP/dx becomes, with
θ = ln S, λ = (ln B)′, ν = b/σ and φ the standard normal density,

    g(x) = ν φ(ν) (θ′ − λ) + ∫^x dy g(y) (ν/√s) φ(νβ/√s) (λ − θ′β/s),
    s = 1 − S(y)/S(x),    β = 1 − B(y)/B(x).

Without a transfer function this is exact. With one, it is solved for the Markov walk
that has the same variance, white noise and mean drift; `MEMORY_ERROR` covers the difference.
"""

import numpy as np

from pbhwalk.moved import formerly
from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre
from pbhwalk.numerics.normal import density, height, tail
from pbhwalk.solvers.walks.crossing_range import CrossingRange
from pbhwalk.solvers.walks.panels import (
    NODES,
    ORDER,
    WEIGHTS,
    Converged,
    Panels,
    Rate,
    converge,
    integration,
    interpolation,
)
from pbhwalk.solvers.walks.walk import GaussianWalk

MEMORY_ERROR = 6e-3
"""Bounds the relative error in the hazard of treating sharp-k with a transfer function as Markov.

It is empirical: ``benchmarks/accuracy.py`` measures the error against the true process.
"""


def _graded_rule() -> tuple[Array, Array]:
    """Lags on [0, 1] and weights that resolve √lag · exp(−c · lag) for any c up to 10⁴."""
    nodes, weights = gauss_legendre(10)
    edges = np.array([0, 1 / 16, 1 / 4, 1])
    root = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    return root**2, 2 * root * (np.diff(edges)[:, None] * weights).ravel()


_LAG, _LAG_WEIGHT = _graded_rule()
_OWN_AT = NODES[:, None] * (1 - _LAG)
_OWN_VALUE = interpolation(_OWN_AT) * (NODES[:, None] * _LAG_WEIGHT)[..., None]
_OWN_SINCE = integration(NODES)[:, None] - integration(_OWN_AT)
_LAST_VALUE = interpolation(1 - _LAG) * _LAG_WEIGHT[:, None]
_LAST_UNTIL = WEIGHTS - integration(1 - _LAG)
_SINCE_EDGE = integration(NODES)
_BLOCK = 4
_STILL = 1e-4
"""Below this θ′ the barrier outruns the walk, which then adds a share of order θ′² to P."""
_LOOSEST = 1e-4
"""No looser a tolerance is used, as the tail needs this one and it costs little."""
_UNREMEMBERED = 0.1
"""The rate's relative error where all of P so far comes from before the range."""
_STALLED = 1 / 8
"""θ has stalled if it has since gained under this share of what it gained in an earlier panel."""
_OUTRUN = 10.0
"""The e-folds by which the barrier's rise must damp the kernel for a stall not to matter."""
_STEEPEST_FALL = -1.5
"""The least d ln b/dx at which b τ² still rises briskly, as the kernel's form assumes."""


@formerly(survey="span")
def applies(span: CrossingRange) -> bool:
    """Whether the barrier falls gently enough, wherever walks cross."""
    return bool(span.barrier(span.panels.x[span.panels.live])[1].min() > _STEEPEST_FALL)


@formerly(survey="span")
def solve(span: CrossingRange, tolerance: float) -> Rate:
    """The crossing rate; zero where cancellation leaves it below its own error."""
    walk = GaussianWalk(span.covariance, span.barrier)
    panels, rate, rate_error, mean_error = converge(
        span.panels, lambda panels: _rate(walk, panels), min(tolerance, _LOOSEST) / 2
    )
    lost = np.where(rate < rate_error, np.abs(rate), 0)
    rate = np.where(rate < rate_error, 0, rate)
    start = float(tail(span.nu[0]))
    P = start + np.abs(panels.running(rate)[0])
    # The first nodes lack the memory of the crossings before the range.
    rate_error += lost + _UNREMEMBERED * rate * (start / (P + TINY))
    mean_error += lost
    if not walk.covariance.kernel.markov:
        # The error grows with the e-folds lost by the survivors, or by the rate since its peak.
        fall = np.log(np.maximum.accumulate(rate.ravel()) + TINY) - np.log(rate.ravel() + TINY)
        rate_error += MEMORY_ERROR * rate * (1 + fall.reshape(rate.shape))
        mean_error += MEMORY_ERROR * rate * (1 - np.log(np.maximum(1 - P, 1e-12)))
    return Converged(panels, rate, rate_error, mean_error).finish(start)


def _kernel(nu: Array, speed: Array, climb: Array, s: Array, beta: Array) -> Array:
    """The kernel, given ν, θ′ and λ at x. This is the hot loop, so it overwrites s and β."""
    np.maximum(s, 1e-30, out=s)
    slope = np.maximum(beta, 1e-20, out=beta) / s
    kernel = np.multiply(beta, slope, out=beta)
    kernel *= -(nu**2) / 2
    np.exp(np.maximum(kernel, -300, out=kernel), out=kernel)
    kernel /= np.sqrt(s, out=s)
    slope *= -speed * nu / np.sqrt(2 * np.pi)
    slope += climb * nu / np.sqrt(2 * np.pi)
    kernel *= slope
    return kernel


def _lost(gain: Array) -> Array:
    """s or β, from the gain in θ or ln B between y and x."""
    return -np.expm1(-np.maximum(gain, 0))


def _rate(walk: GaussianWalk, panels: Panels) -> Array:
    """Collocation at the nodes. Each node's own panel and those near it get a graded rule."""
    width, count = panels.width[:, None], len(panels.width)
    moments = walk.moments(np.append(np.c_[panels.edges[:-1], panels.x], panels.edges[-1]))
    variance, drift, _, diffusion = (m[:-1].reshape(count, -1)[:, 1:] for m in moments)
    nu, climb, speed = height(1.0, variance), -drift, diffusion / (variance + TINY)
    barrier, barrier_edges = panels.running(climb)
    # Match each panel's gain in θ to the exact one, which averages over noise between nodes.
    exact = np.diff(np.log(moments.variance[:: ORDER + 1] + TINY) + 2 * barrier_edges)
    summed = (speed * panels.weight).sum(axis=1)
    speed *= np.where(exact > _STILL, exact / np.maximum(summed, _STILL / 10), 1)[:, None]
    clock, clock_edges = panels.running(speed)
    active = panels.live[:, None] & (speed > _STILL)

    local = np.stack([nu, speed, climb])[..., None]
    gains = np.stack([speed, climb]) * width
    since = (gains @ _OWN_SINCE.reshape(-1, ORDER).T).reshape(2, count, ORDER, -1)
    own = _kernel(*local, *_lost(since)) * (active * width)[..., None]
    own = (own.swapaxes(0, 1) @ _OWN_VALUE).swapaxes(0, 1)
    inverse = np.linalg.inv(np.eye(ORDER) - own)
    later, before = _near_pairs(clock_edges, barrier_edges, nu.min(axis=1))
    edges = np.stack([clock_edges, barrier_edges])
    since = (gains @ _SINCE_EDGE.T)[:, later] + (edges[:, later] - edges[:, before + 1])[..., None]
    since = since[..., None] + (gains @ _LAST_UNTIL.T)[:, before, None]
    near = _kernel(*local[:, later], *_lost(since)) @ _LAST_VALUE * width[before, :, None]

    rate = nu * density(nu) * (speed - climb)
    past = np.stack([clock, barrier])
    for first in range(0, count, _BLOCK):
        block = slice(first, min(first + _BLOCK, count))
        # exp(θ(y) − θ(x)) factorises, which saves two exponentials for each pair of nodes.
        origin = past[:, block.stop - 1, -1, None, None]
        relative = np.exp(np.maximum(past[:, : block.stop] - origin, -600))
        earlier = relative[:, :-1].reshape(2, 1, 1, -1)
        memory = _kernel(*local[:, block], *(1 - earlier / relative[:, block, :, None]))
        memory *= panels.weight.ravel()[: memory.shape[-1]]
        pairs = slice(*np.searchsorted(later, [first, block.stop]))
        by_panel = memory.reshape(*memory.shape[:2], -1, ORDER)
        by_panel[later[pairs] - first, :, before[pairs]] = near[pairs]
        for p in range(first, block.stop):
            rate[p] += memory[p - first, :, : p * ORDER] @ rate[:p].ravel()
            rate[p] = inverse[p] @ (rate[p] * active[p])
    return rate


def _near_pairs(clock: Array, barrier: Array, nu: Array) -> tuple[Array, ...]:
    """The panels p and q < p for which the kernel is stiff at the end of q, given their edges.

    These are neighbours, and panels after a drop in the spectrum, where θ all but stops.
    """
    waited, risen = (edges[:-1, None] - edges[1:] for edges in (clock, barrier))
    gain = np.diff(clock)
    stalled = (waited < _STALLED * gain) & ((nu[:, None] * risen) ** 2 < 2 * _OUTRUN * gain)
    return np.nonzero(np.tril(stalled, -2) | np.eye(len(nu), k=-1, dtype=bool))
