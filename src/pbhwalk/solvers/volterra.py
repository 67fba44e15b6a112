"""First passage of a rough walk, by a Volterra equation of the second kind.

A sharp-k walk has no slope, so Rice's formula does not apply. But τ²δ is Brownian motion in a clock
S(τ), which must reach the moving barrier B = b τ². A walk that is at the barrier now has first
reached it at some earlier time, and that gives an integral equation for the first-crossing rate.

In the form of Buonocore, Nobile and Ricciardi (1987), the equation for g = dP/dx becomes, with
θ = ln S, λ = (ln B)′, ν = b/σ and φ the standard normal density,

    g(x) = ν φ(ν) (θ′ − λ) + ∫^x dy g(y) (ν/√s) φ(νβ/√s) (λ − θ′β/s),
    s = 1 − S(y)/S(x),    β = 1 − B(y)/B(x).

Where ν² is r times as large, as at an amplitude r times lower, nothing else changes. A kernel
F exp(E) then becomes √r F exp(rE), so one equation serves a band of amplitudes (`walks/bands.py`).

Without a transfer function this is exact. With one, it is solved for the Markov walk
that has the same variance, white noise and mean drift; `MEMORY_ERROR` covers the difference.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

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
"""The graded rule's points before each node, within the node's own panel."""
_OWN_VALUE = interpolation(_OWN_AT) * (NODES[:, None] * _LAG_WEIGHT)[..., None]
"""The weights, on a panel's nodal values, of the rule at those points."""
_OWN_SINCE = integration(NODES)[:, None] - integration(_OWN_AT)
"""The weights, on a panel's nodal values, of their integral from each such point to its node."""
_LAST_VALUE = interpolation(1 - _LAG) * _LAG_WEIGHT[:, None]
"""The weights, on an earlier panel's nodal values, of the rule graded toward that panel's end."""
_LAST_UNTIL = WEIGHTS - integration(1 - _LAG)
"""The weights, on those values, of their integral from each of its points to that end."""
_SINCE_EDGE = integration(NODES)
"""The weights, on a panel's nodal values, of their integral from its start to each node."""
_BLOCK = 8
"""The panels whose kernel with all earlier ones is held at once."""
_KEPT = 2
"""The equations that a band keeps: those on the first panels and on their halves, which all its
amplitudes ask for."""
_MOST_KEPT = 160
"""The most panels of an equation that is kept, which then takes 15 MB."""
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
    panels, rate, rate_error, mean_error = converge(
        span.panels, partial(_rate, span), min(tolerance, _LOOSEST) / 2
    )
    lost = np.where(rate < rate_error, np.abs(rate), 0)
    rate = np.where(rate < rate_error, 0, rate)
    start = float(tail(span.nu[0]))
    P = start + np.abs(panels.running(rate)[0])
    # The first nodes lack the memory of the crossings before the range.
    rate_error += lost + _UNREMEMBERED * rate * (start / (P + TINY))
    mean_error += lost
    if not span.covariance.kernel.markov:
        # The error grows with the e-folds lost by the survivors, or by the rate since its peak.
        fall = np.log(np.maximum.accumulate(rate.ravel()) + TINY) - np.log(rate.ravel() + TINY)
        rate_error += MEMORY_ERROR * rate * (1 + fall.reshape(rate.shape))
        mean_error += MEMORY_ERROR * rate * (1 - np.log(np.maximum(1 - P, 1e-12)))
    return Converged(panels, rate, rate_error, mean_error).finish(start)


def _rate(span: CrossingRange, panels: Panels) -> Array:
    """g at the nodes, from the equation at the top of the walk's band."""
    top, kept, key = span.top or span, span.kept, panels.edges.tobytes()
    if kept and key in kept:
        return kept[key].solve(span.rarer)
    keeps = kept is not None and len(kept) < _KEPT and len(panels.live) <= _MOST_KEPT
    equation = _Equation(GaussianWalk(top.covariance, top.barrier), panels, reusable=keeps)
    if kept is not None and keeps:
        kept[key] = equation
    return equation.solve(span.rarer)


class _Kernel(NamedTuple):
    """The kernel as factor · exp(exponent). The factor goes as ν, and the exponent as ν²."""

    factor: Array
    exponent: Array

    @staticmethod
    def of(nu: Array, speed: Array, climb: Array, s: Array, beta: Array) -> "_Kernel":
        """The kernel from ν, θ′ and λ at x. This is the hot loop, so it overwrites s and β."""
        np.maximum(s, 1e-30, out=s)
        slope = np.maximum(beta, 1e-20, out=beta) / s
        exponent = np.multiply(beta, slope, out=beta)
        exponent *= -(nu**2) / 2
        slope *= -speed * nu / np.sqrt(2 * np.pi)
        slope += climb * nu / np.sqrt(2 * np.pi)
        factor = np.divide(slope, np.sqrt(s, out=s), out=s)
        return _Kernel(factor, np.maximum(exponent, -300, out=exponent))

    def at(self, rarer: float) -> Array:
        """The kernel where ν² is ``rarer`` times as large, but for a factor of √``rarer``."""
        values = self.exponent * rarer
        np.exp(values, out=values)
        values *= self.factor
        return values


def _lost(gain: Array) -> Array:
    """s or β, from the gain in θ or ln B between y and x."""
    return -np.expm1(-np.maximum(gain, 0))


class _Equation:
    """The equation at the nodes. Each node's own panel and those near it get a graded rule."""

    def __init__(self, walk: GaussianWalk, panels: Panels, reusable: bool) -> None:
        """An equation that is not ``reusable`` is solved once, and never holds its kernel."""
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
        self.panels, self.active = panels, panels.live[:, None] & (speed > _STILL)
        self.nu, self.speed, self.climb = nu, speed, climb

        local = np.stack([nu, speed, climb])[..., None]
        gains = np.stack([speed, climb]) * width
        since = (gains @ _OWN_SINCE.reshape(-1, ORDER).T).reshape(2, count, ORDER, -1)
        self.own = _Kernel.of(*local, *_lost(since))

        later, before = self.pairs = _near_pairs(clock_edges, barrier_edges, nu.min(axis=1))
        edges = np.stack([clock_edges, barrier_edges])
        between = edges[:, later] - edges[:, before + 1]
        since = (gains @ _SINCE_EDGE.T)[:, later] + between[..., None]
        since = since[..., None] + (gains @ _LAST_UNTIL.T)[:, before, None]
        self.near = _Kernel.of(*local[:, later], *_lost(since))
        far = _far_blocks(local, np.stack([clock, barrier]))
        self.far = list(far) if reusable else far

    def solve(self, rarer: float) -> Array:
        """g, a panel at a time, for the walk whose ν² is ``rarer`` times as large."""
        panels, active, (later, before) = self.panels, self.active, self.pairs
        root = np.sqrt(rarer)  # which `_Kernel.at` leaves to us, as it costs less on these arrays
        nu, weight = root * self.nu, root * panels.weight
        own = self.own.at(rarer) * (root * active * panels.width[:, None])[..., None]
        inverse = np.linalg.inv(np.eye(ORDER) - (own.swapaxes(0, 1) @ _OWN_VALUE).swapaxes(0, 1))
        inverse *= active[:, None]
        # The graded rule has its own weights, so those of the nodes, applied below, are taken out.
        near = self.near.at(rarer) @ (_LAST_VALUE / WEIGHTS)

        rate, weighted = nu * density(nu) * (self.speed - self.climb), np.zeros_like(nu)
        for block, kernel in self.far:
            first, memory = block.start, kernel.at(rarer)
            pairs = slice(*np.searchsorted(later, [first, block.stop]))
            by_panel = memory.reshape(*memory.shape[:2], -1, ORDER)
            by_panel[later[pairs] - first, :, before[pairs]] = near[pairs]
            for p in range(first, block.stop):
                remembered = memory[p - first, :, : p * ORDER] @ weighted[:p].ravel()
                rate[p] = inverse[p] @ (rate[p] + remembered)
                weighted[p] = rate[p] * weight[p]
        return rate


def _far_blocks(local: Array, past: Array) -> Iterator[tuple[slice, _Kernel]]:
    """The kernel between a few panels' nodes and all earlier ones. ``past`` is θ and ln B."""
    count = past.shape[1]
    for first in range(0, count, _BLOCK):
        block = slice(first, min(first + _BLOCK, count))
        # exp(θ(y) − θ(x)) factorises, which saves two exponentials for each pair of nodes.
        origin = past[:, block.stop - 1, -1, None, None]
        relative = np.exp(np.maximum(past[:, : block.stop] - origin, -600))
        earlier = relative[:, :-1].reshape(2, 1, 1, -1)
        yield block, _Kernel.of(*local[:, block], *(1 - earlier / relative[:, block, :, None]))


def _near_pairs(clock: Array, barrier: Array, nu: Array) -> tuple[Array, ...]:
    """The panels p and q < p for which the kernel is stiff at the end of q, given their edges.

    These are neighbours, and panels after a drop in the spectrum, where θ all but stops.
    """
    waited, risen = (edges[:-1, None] - edges[1:] for edges in (clock, barrier))
    gain = np.diff(clock)
    stalled = (waited < _STALLED * gain) & ((nu[:, None] * risen) ** 2 < 2 * _OUTRUN * gain)
    return np.nonzero(np.tril(stalled, -2) | np.eye(len(nu), k=-1, dtype=bool))
