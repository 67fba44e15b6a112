"""Ω₂ and Ω₄ at any number of k, with their whole error.

They cost much more than Ω₀, and are smoother. So among many k they are summed at a few nodes, and
joined by cubics in ln k and ln Ω wherever those are good enough.
"""

import numpy as np

from pbhwalk import progress
from pbhwalk.numerics.arrays import Array
from pbhwalk.signals._binned import Modes
from pbhwalk.signals._mode_sums import mode_sums
from pbhwalk.signals.cubature import FLOOR
from pbhwalk.signals.outline import Outline

_FEW = 32
"""Up to this many k are each summed. A sampler then sees no node come or go."""
_SEEDS = 12
"""Of more, so many are summed before any cubic is tried."""
_AT_ONCE = 20_000
"""The most k that are worked on together, which bounds the memory."""
_CUBIC_AIM = 3.5e-3
"""The relative error that a cubic may be estimated to add."""
_CUBIC_SAFETY = 4.0
"""That estimate over the next term of the series, which is what a kink needs."""
_MODULATION = 24
"""Long modes make Ω₂ = 24 σ² Ω₀. That is the most that it inherits of a feature in Ω₀."""
_BINNING = 2e-3
"""The relative error from the spectra's bins, where an order is bright."""
_BRIGHT = 1e-6
"""An order is bright down to this share of its natural size."""
_RELAXATION = 0.14
"""Below that the bins are coarser, and every aim looser, by this power of the faintness."""
_DIM = 3e-8
"""Below this share of its natural size, an order is sought to an absolute error."""
_FARTHEST = 230.0
"""No mode is within reach of a wave that is this far in ln k from the peak."""
_NEGLIGIBLE = 1e-40
"""Below this share of its natural size, an order is interpolated linearly, as it may be zero."""


class HigherOrders:
    """Ω₂ and Ω₄ of one spectrum. Power is in units of `Outline.level`.

    It keeps its nodes, so a table that is being refined needs few new ones.
    """

    def __init__(self, shape: Outline) -> None:
        self.modes = Modes(shape)
        self._size = self.modes.single.area.sum() ** np.arange(3)
        """The natural size of each order: 1, σ² and σ⁴."""
        self._nodes = np.empty(0)
        self._sums = np.empty((2, 3, 0))
        """The values and errors of Ω₀, Ω₂ and Ω₄ at those ln k, over their natural sizes."""

    def at(self, log_k: Array, gaussian: Array) -> Array:
        """Their values and absolute errors, by order and by ln k.

        ``gaussian`` holds Ω₀ and its error at the same ln k, which check the bins and the nodes.
        """
        log_k, first, back = np.unique(log_k, return_index=True, return_inverse=True)
        gaussian, stride = gaussian[:, first], len(log_k) // _AT_ONCE + 1
        if stride > 1:  # an even sample of them places most of the nodes
            self._ascending(log_k[::stride], gaussian[:, ::stride])
        parts = np.array_split(np.arange(len(log_k)), stride)
        return np.dstack([self._ascending(log_k[i], gaussian[:, i]) for i in parts])[..., back]

    def _ascending(self, log_k: Array, gaussian: Array) -> Array:
        """`at`, for one or more ascending ln k."""
        seeds = 0 if len(self._nodes) else len(log_k) if len(log_k) <= _FEW else _SEEDS
        wanted = np.linspace(0, len(log_k) - 1, seeds).round().astype(int)
        while True:
            self._add(log_k[wanted], gaussian[:, wanted])
            values, errors, doubt = self._interpolated(log_k, gaussian[0])
            size = np.abs(values)
            # Where the sums are rough, their noise must not pass for curvature.
            aim = np.maximum(_CUBIC_AIM * _looseness(values), errors / (size + FLOOR) / 2)
            doubtful = np.flatnonzero((doubt > aim).any(axis=0))
            if not len(doubtful):
                break
            # Each gap between nodes that has doubtful k gets a node at the middle one.
            gaps = np.searchsorted(self._nodes, log_k[doubtful])
            _, starts, counts = np.unique(gaps, return_index=True, return_counts=True)
            wanted = doubtful[starts + counts // 2]
        # The whole is a sum of squares for every F, which noise must not undo in a far tail.
        values[1] = np.maximum(values[1], 0)
        values[0] = np.maximum(values[0], -np.sqrt(gaussian[0] * values[1]) * 2)
        errors = np.hypot(errors, doubt * size) + _BINNING * _looseness(values) * size + FLOOR
        return self._size[1:, None] * np.array([values, errors])

    def _add(self, log_k: Array, gaussian: Array) -> None:
        sums = np.empty((2, 3, len(log_k)))
        for i, (omega, error) in enumerate(gaussian.T):
            progress.report(f"non-Gaussian waves: {len(self._nodes) + i} wavenumbers summed")
            k = np.exp(np.clip(log_k[i] - self.modes.pivot, -_FARTHEST, _FARTHEST))
            values, errors = mode_sums(self.modes, k, _DIM * self._size[1:])
            # If P has detail that the bins miss, their Ω₀ is wrong too, by a like share.
            allowed = errors[0] + error + _BINNING * _looseness(omega) * omega
            share = max(abs(values[0] - omega) - allowed, 0) / (max(values[0], omega) + _DIM)
            sums[..., i] = np.array([values, errors + share * np.abs(values)]) / self._size
        sums[:, 0] = gaussian
        nodes = np.append(self._nodes, log_k)
        order = np.argsort(nodes)
        self._nodes, self._sums = nodes[order], np.dstack([self._sums, sums])[..., order]

    def _interpolated(self, log_k: Array, omega: Array) -> tuple[Array, Array, Array]:
        """Ω₂ and Ω₄, the errors of the sums nearby, and the relative error of the cubics."""
        values, errors = self._sums
        found, doubt = _cubic(self._nodes, np.arcsinh(values / _NEGLIGIBLE), log_k)
        found = _NEGLIGIBLE * np.sinh(found)
        # A feature that lies between the nodes shows in Ω₀, which is known there.
        hidden = np.abs(found[0] - omega) / (omega + np.abs(found[1]) / _MODULATION + _DIM)
        doubt = np.maximum(doubt[1:], hidden / 2 * ~np.isin(log_k, self._nodes))
        shares = [np.interp(log_k, self._nodes, row) for row in errors / (np.abs(values) + FLOOR)]
        return found[1:], shares[1:] * (np.abs(found[1:]) + FLOOR), doubt


def _looseness(values: Array) -> Array:
    return np.maximum(_BRIGHT / (np.abs(values) + _NEGLIGIBLE), 1) ** _RELAXATION


def _cubic(nodes: Array, values: Array, at: Array) -> tuple[Array, Array]:
    """Each row of ``values``, by the cubic through the four nearest nodes, and its error.

    The error is zero at a node, and infinite outside the nodes.
    """
    count, above = len(nodes), np.searchsorted(nodes, at)
    nearest = np.minimum(above, count - 1)
    found = values[:, nearest]
    error = np.zeros_like(found) + np.where(nodes[nearest] == at, 0, np.inf)
    if count > 4:
        differences = [values]
        for step in range(1, 5):
            differences.append(np.diff(differences[-1]) / (nodes[step:] - nodes[:-step]))
        inside = (above > 0) & (above < count) & (nodes[nearest] != at)
        start = np.clip(above[inside] - 2, 0, count - 4)
        total, product = np.zeros((len(values), len(start))), np.ones(len(start))
        for step in range(4):  # Newton's form
            total += product * differences[step][:, start]
            product *= at[inside] - nodes[start + step]
        sides = (np.abs(differences[4][:, np.clip(i, 0, count - 5)]) for i in (start - 1, start))
        found[:, inside] = np.clip(total, values.min() - 1, values.max() + 1)
        error[:, inside] = _CUBIC_SAFETY * np.maximum(*sides) * np.abs(product)
    return found, error
