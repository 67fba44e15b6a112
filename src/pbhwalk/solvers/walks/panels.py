"""Functions of x = ln τ as piecewise polynomials, and their integrals with an error.

A crossing rate spans many decades and may have kinks, so an even grid would serve it badly. The
range is cut into panels, and a function is held as its values at eight Gauss nodes in each.
`converge` compares a rate on the panels with the same on their halves, and halves those where the
two differ. What is left of that difference becomes the stated error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pbhwalk.numerics.arrays import TINY, Array, gauss_legendre, subdivide
from pbhwalk.solvers.crossing import Summits

ORDER = 8
"""The Gauss nodes in a panel."""
NODES, WEIGHTS = gauss_legendre(ORDER)
MAX_PANELS = 500
"""No panels are halved if that would make more than so many."""
ABUNDANCE_SLACK = 3
"""The tolerance of f_PBH, which can rest on the last few walks, over that of P."""
CRITICAL_SLACK = 5
"""The tolerance of f_PBH over that of P, with critical collapse."""
SIGMAS = 3
"""The standard errors of any sampling that a stated error includes."""
NARROWEST = 1e-9
"""No panel is halved below this width in x, where rounding blurs its nodes."""
_MAX_HALVINGS = 25
"""The most rounds of halving panels."""
_UNCANCELLED = 0.25
"""The share of a pointwise error, which oscillates, that is taken to survive integration."""
_WORTH_HALVING = 0.02
"""A panel with less than this share of the worst one's error waits for a later round."""
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, ORDER - 1))
"""The matrix from a panel's nodal values to their Legendre coefficients."""
_TO_INTEGRAL = legendre.legint(_TO_LEGENDRE, lbnd=-1) / 2
"""The matrix from those values to the Legendre coefficients of their integral."""


def interpolation(t: Array) -> Array:
    """The matrix from a panel's nodal values to their polynomial at positions t in [0, 1]."""
    return legendre.legvander(2 * t - 1, ORDER - 1) @ _TO_LEGENDRE


def integration(t: Array) -> Array:
    """The matrix from nodal values to the integral of their polynomial from 0 to t."""
    return legendre.legvander(2 * t - 1, ORDER) @ _TO_INTEGRAL


_TO_HALVES = interpolation(np.append(NODES, 1 + NODES) / 2)
"""The matrix from a panel's nodal values to those of its two halves."""
_TO_ENDS = interpolation(np.array([0.0, 1.0]))
"""The matrix from a panel's nodal values to the values at its two ends."""
_TO_RUNNING = integration(NODES)
"""The matrix from a panel's nodal values to their integral up to each node."""


@dataclass(frozen=True, eq=False)
class Panels:
    """Intervals of ln τ. In one that is not ``live``, crossings are negligible."""

    edges: Array
    live: Array

    @cached_property
    def width(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def x(self) -> Array:
        """The nodes, of shape (panels, ORDER)."""
        return self.edges[:-1, None] + self.width[:, None] * NODES

    @cached_property
    def weight(self) -> Array:
        return self.width[:, None] * WEIGHTS

    def split(self, pieces: Array | int = 2) -> "Panels":
        """Cut each panel into its number of equal ``pieces``."""
        pieces = np.broadcast_to(pieces, self.live.shape)
        return Panels(subdivide(self.edges, pieces), np.repeat(self.live, pieces))

    def cut(self, marks: Array) -> "Panels":
        """Add edges at ``marks``, which lie within the range."""
        edges = np.union1d(self.edges, marks)
        return Panels(edges, self.live[np.searchsorted(self.edges, edges[:-1], side="right") - 1])

    def running(self, values: Array) -> tuple[Array, Array]:
        """The integral of ``values`` from the first edge to each node, and to each edge."""
        at_edges = np.append(0, np.cumsum((values * self.weight).sum(axis=1)))
        return at_edges[:-1, None] + self.width[:, None] * (values @ _TO_RUNNING.T), at_edges


def total_weights(x: Array) -> Array:
    """The weights of the two totals that must converge: 1 for P, and τ/τ_max for f_PBH."""
    return np.array([np.ones(x.shape), np.exp(x - x.max())])


class Rate(NamedTuple):
    """A solver's answer at points x, the last of which ends the range."""

    x: Array
    weight: Array
    rate: Array
    """dP/dx."""
    rate_error: Array
    P: Array
    P_error: Array
    abundance_error: float
    """The relative error of ∫ τ dP."""
    summits: Summits | None = None
    """The masses of critical collapse, if the solver has found them on its way."""
    above: tuple[Array, Array] | None = None
    """`Walk.above` at x, if it has found that too."""


class Converged(NamedTuple):
    """A rate dP/dx at the nodes of ``panels``."""

    panels: Panels
    rate: Array
    rate_error: Array
    """The rate's error at each node."""
    mean_error: Array
    """The rate's error for integrals, which is smaller because it oscillates within a panel."""

    def finish(self, start: float, noise: Array | float = 0.0, tilted_noise: float = 0.0) -> Rate:
        """Integrate from P = ``start``, and add a last row at the end of the range.

        ``noise`` is the sampling error of the running integral at each node, and
        ``tilted_noise`` the relative sampling error of ∫ τ dP.
        """
        panels = self.panels
        P, at_edges = panels.running(self.rate)
        error = np.cumsum(self.mean_error * panels.weight) + np.ravel(noise) + start
        within = (self.rate_error * panels.weight).sum(axis=1).repeat(ORDER) / ORDER
        tilt = panels.weight * total_weights(panels.x)[1]
        abundance_error = (tilt * self.mean_error).sum() / ((tilt * self.rate).sum() + TINY)
        last = max(float(_TO_ENDS[1] @ self.rate[-1]), 0)
        return Rate(
            np.append(panels.x, panels.edges[-1]),
            np.append(panels.weight, 0),
            np.append(self.rate, last),
            np.append(self.rate_error, self.rate_error[-1, -1] + abs(last - self.rate[-1, -1])),
            start + np.append(P, at_edges[-1]),
            np.append(error + within, error[-1]),
            float(abundance_error) + tilted_noise,
        )


def _unseen(rate: Array, joined: Array) -> Array:
    """The mean error in each panel from a kink between its edge and its outermost node.

    No node sees such a kink, but it leaves a jump between the polynomials on either side.
    ``joined`` marks the inner edges at which the true rate has no jump.
    """
    left, right = _TO_ENDS @ rate.T
    jump = np.pad(np.abs(left[1:] - right[:-1]) * joined, 1)
    return NODES[0] * (jump[:-1] + jump[1:])


def converge(
    panels: Panels,
    rate_on: Callable[[Panels], Array],
    tolerance: float,
    continuous: bool = False,
    breaks: Array | tuple[()] = (),
) -> Converged:
    """Solve on ``panels`` and on their halves, and halve the worst until the two agree.

    The finer answer is returned with the whole difference as its error. If the true rate is
    ``continuous``, jumps between panels count as error too, except at ``breaks``.
    """
    for _ in range(_MAX_HALVINGS):
        halves = panels.split()
        coarse, fine = rate_on(panels), rate_on(halves)
        difference = fine.reshape(-1, 2 * ORDER) - coarse @ _TO_HALVES.T
        size = np.abs(difference)
        # A difference can pass through zero by chance, so its neighbours count too.
        padded = np.pad(size, ((0, 0), (1, 1)), mode="edge")
        size = np.maximum(size, np.maximum(padded[:, :-2], padded[:, 2:]))
        weight = halves.weight.reshape(size.shape)
        net = np.abs((difference * weight).sum(axis=1)) / panels.width
        mean_error = net[:, None] + _UNCANCELLED * size
        if continuous:
            mean_error += (
                _unseen(fine, ~np.isin(halves.edges[1:-1], breaks))
                .repeat(ORDER)
                .reshape(size.shape)
            )
        weighted = total_weights(halves.x.reshape(size.shape)) * weight
        totals = np.abs(weighted * fine.reshape(size.shape)).sum(axis=(1, 2)) + TINY
        blame = ((weighted * mean_error).sum(axis=2) / totals[:, None]).max(axis=0)
        worst = blame > max(tolerance / len(blame), _WORTH_HALVING * blame.max())
        worst &= panels.width > NARROWEST
        if blame.sum() <= tolerance or not worst.any() or len(worst) + worst.sum() > MAX_PANELS:
            break
        panels = panels.split(1 + worst)
    return Converged(halves, fine, size.reshape(fine.shape), mean_error.reshape(fine.shape))
