"""Find the panels of a spectrum that is known only as a function.

One call samples the function finely, over its whole range. That scan sees narrow peaks, and gives
the integral over any wide panel for almost nothing. Panels start about an e-fold wide, and are
halved until Gauss's rule agrees with the scan, so a smooth function gets no more panels than a
built-in shape. Below a cell of the scan, Gauss's rule is checked against one that includes the
panel's ends, which closes in on kinks and jumps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from pbhwalk.errors import NoAnswerError, PbhwalkError
from pbhwalk.numerics.arrays import Array, gauss_legendre

_STEP = 1e-3
"""The scan's greatest step in ln k."""
_CELL = 16
"""The steps in a cell of the scan, over which one rule integrates."""
_ORDER = 8
"""The points of Gauss's rule, as in `Power.order`."""
_DEGREE = 9
"""The degree of a cell's rule, and of the one that includes a panel's ends."""
_HALVINGS = 6
"""How often the widest panel can be halved before it is a single cell."""
_FEWEST_PANELS = 95
"""A short range is still scanned at the points of so many panels, about 100,000."""
_TOLERANCE = 1e-10
"""The relative error of ∫ k⁴P dln k on each panel."""
_FAINT = 1e-35
"""Power below this share of the peak needs little precision."""
_FAINT_PANEL = 1e-3
"""The relative error allowed to faint power on a panel that is wider than a cell."""
_FAINT_CELL = 0.9
"""The relative error allowed to it on a cell. More may be the flank of a peak between points."""
_UNDERFLOW = 1e-290
"""Power below this is zero, for want of digits."""
_FEW_FEATURES = 32
"""So few unresolved panels are cut into `_CELL` parts at once, since a call costs more than its
points. So few kinks are also listed as breaks."""
_KINK = 1e-6
"""A panel that is unresolved at this width in ln k holds a kink or a jump."""
_JUMP = 1e-11
"""A panel that is unresolved at this width in ln k holds a jump."""
_BESIDE_JUMP = 1e-9
"""The panels beside a jump are this wide or wider, so that no node falls on its other side."""
_MOST_UNRESOLVED = 50_000
"""More unresolved panels than this are noise."""


@lru_cache(maxsize=2)
def scan(k_min: float, k_max: float, within: tuple[float, float]) -> tuple[Array, Array]:
    """The edges in ln k of the widest panels that meet a range of k, and the k to sample."""
    low, high = np.log([k_min, k_max])
    steps = _CELL * 2**_HALVINGS
    panels = max(int((high - low) / (_STEP * steps)) + 1, _FEWEST_PANELS)
    u = np.linspace(low, high, panels * steps + 1)
    first, last = np.searchsorted(np.exp(u[steps:-1:steps]), within)
    u = u[first * steps : (last + 1) * steps + 1]
    return u[::steps].copy(), np.clip(np.exp(u), k_min, k_max)


@cache
def _rule(evenly: bool) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1] that include its ends: a cell's, or Clenshaw and Curtis's."""
    nodes = np.linspace(0, 1, _CELL + 1 if evenly else _DEGREE)
    nodes = nodes if evenly else (1 - np.cos(np.pi * nodes)) / 2
    polynomials = np.polynomial.legendre.legvander(2 * nodes - 1, _DEGREE).T
    return nodes, np.linalg.lstsq(polynomials, np.eye(_DEGREE + 1)[0])[0]


def _tilted(nodes: Array, weights: Array, width: float) -> Array:
    """Weights for the mean of (k/k₁)⁴ P over a panel that ends at k₁."""
    return weights * np.exp(4 * width * (nodes - 1))


def _scanned_means(values: Array, width: float) -> list[Array]:
    """That mean on every panel of the greatest ``width``, on each of their halves, and so on."""
    width /= 2**_HALVINGS
    weights = _tilted(*_rule(evenly=True), width)
    means = [values[:-1].reshape(-1, _CELL) @ weights[:-1] + values[_CELL::_CELL] * weights[-1]]
    for _ in range(_HALVINGS):
        means.append((means[-1][::2] * np.exp(-4 * width) + means[-1][1::2]) / 2)
        width *= 2
    return means[::-1]


def find_panels(
    power_at: Callable[[Array], Array], widest: Array, scanned: Array
) -> tuple[Array, Array]:
    """The edges and breaks of P = ``power_at(ln k)``, given the panels and values of its `scan`."""
    search = _Search(power_at, [widest])
    jumps, sharp = search.close_in(*search.against_scan(scanned))
    if search.peak < _UNDERFLOW:
        raise NoAnswerError(
            "the spectrum function is zero at every k tried; give k_min and k_max around its peak"
        )
    edges = _away_from(jumps, np.concatenate(search.edges), _BESIDE_JUMP)
    kinks = _away_from(jumps, sharp, _KINK)
    breaks = np.union1d(jumps, kinks if len(kinks) <= _FEW_FEATURES else [])
    return np.unique(np.concatenate([widest[[0, -1]], edges, breaks])), breaks


def _away_from(marks: Array, u: Array, distance: float) -> Array:
    """The values in ``u`` that have none of the ascending ``marks`` within ``distance``."""
    return u[np.searchsorted(marks, u - distance) == np.searchsorted(marks, u + distance)]


@dataclass
class _Search:
    """The edges found so far. A panel is unresolved while two rules disagree on it."""

    power_at: Callable[[Array], Array]
    """P as a function of ln k."""
    edges: list[Array]
    peak: float = 0.0
    """The greatest P seen."""

    def _allowed(self, size: Array, share_if_faint: float) -> Array:
        """The error allowed on panels whose mean has this ``size``."""
        faint = np.minimum(share_if_faint * size, _FAINT * min(self.peak, 1))
        return np.maximum(_TOLERANCE * size, faint + _UNDERFLOW)

    def against_scan(self, values: Array) -> tuple[Array, Array, float]:
        """Halve the widest panels. Return the starts, means and width of the unresolved cells."""
        (widest,), (nodes, weights), self.peak = self.edges, gauss_legendre(_ORDER), values.max()
        index, width = np.arange(len(widest) - 1), (widest[-1] - widest[0]) / (len(widest) - 1)
        for halving, means in enumerate(_scanned_means(values, width)):
            if halving:
                width /= 2
                self.edges.append(widest[0] + width * (2 * index + 1))
                index = np.append(2 * index, 2 * index + 1)
            sampled = self.power_at(widest[0] + width * (index[:, None] + nodes))
            gauss, scanned = sampled @ _tilted(nodes, weights, width), means[index]
            share = _FAINT_CELL if halving == _HALVINGS else _FAINT_PANEL
            index = index[
                np.abs(gauss - scanned) > self._allowed(np.maximum(gauss, scanned), share)
            ]
            if not len(index):
                break
        return widest[0] + width * index, means[index], width

    def close_in(self, start: Array, cell_mean: Array, width: float) -> tuple[Array, Array]:
        """Cut the unresolved cells further. Return where P jumps, and where it jumps or kinks."""
        (nodes, weights), (closed, closed_weights) = gauss_legendre(_ORDER), _rule(evenly=False)
        sharp = np.empty(0)
        while len(start) and width > _JUMP:
            if len(start) > _MOST_UNRESOLVED:
                raise PbhwalkError(
                    "the spectrum function is too noisy, or ripples too finely, to integrate near "
                    f"k = {np.exp(np.median(start)):.2g}; limit it with k_min and k_max, smooth "
                    "it, or give it as a table"
                )
            parts = _CELL if len(start) <= _FEW_FEATURES else 2
            width /= parts
            cuts = start[:, None] + width * np.arange(parts)
            self.edges.append(cuts[:, 1:].ravel())
            start, cell_mean = cuts.ravel(), np.repeat(cell_mean, parts)
            values = self.power_at(start[:, None] + width * np.append(nodes, closed))
            self.peak = max(self.peak, values.max())
            gauss, other = values[:, :_ORDER] @ weights, values[:, _ORDER:] @ closed_weights
            # Beside a zero of P, the rounding of k is not small against P itself.
            allowed = _TOLERANCE * cell_mean + self._allowed(np.maximum(gauss, other), _FAINT_CELL)
            unresolved = np.abs(gauss - other) > allowed
            start, cell_mean = start[unresolved], cell_mean[unresolved]
            if width < _KINK and not len(sharp):
                sharp = start + width / 2
        return np.sort(start), sharp
