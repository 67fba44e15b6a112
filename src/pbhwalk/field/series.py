"""Equal-time moments as power series, for windows that end at a small z.

Inside such a window the kernel is a quickly converging series in z² = k²/τ². So each moment is
Σ_n a_n τ⁻²ⁿ ∫ dln k P k²ⁿ up to the window's edge, and those integrals are running sums that
serve every τ. Only the last, incomplete panel of k is summed afresh.
"""

from functools import cache

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.field.windows import Kernel
from pbhwalk.numerics.arrays import Array, subdivide

MAX_PANELS = 20_000
"""A denser table is better served by modes, whose number does not depend on its rows."""
_WIDTH = 0.06
"""A panel of ln k on which the kernel's square is smooth enough for any table's Gauss rule."""
_CANCELLATION = 1e5
"""The most that a series' terms may exceed its sum, for an error below 1e-10."""


@cache
def _coefficients(kernel: Kernel) -> tuple[Array, Array]:
    """The powers of z, and their coefficients in K², K K′ and K′², of shape (powers, 3)."""
    value = kernel.series()
    slope = -2 * np.arange(len(value)) * value
    pairs = (value, value), (value, slope), (slope, slope)
    products = np.array([np.convolve(*pair)[: len(value)] for pair in pairs]).T
    powers = 2 * np.arange(len(value))
    size = np.abs(products).max(axis=1) * kernel.window.reach**powers
    needed = size > 1e-18 * size.max()
    return powers[needed], products[needed] * kernel.window.reach ** powers[needed, None]


class Series:
    """The moments of one spectrum and cut window, for ``low`` ≤ x ≤ ``high``."""

    def __init__(self, power: Power, kernel: Kernel, low: float, high: float) -> None:
        self.power, self.kernel, self.low, self.high = power, kernel, low, high
        self._cut = np.log(kernel.window.reach)
        self._powers, self._coefficients = _coefficients(kernel)
        # Far below the range only z⁴ counts, for which the spectrum's own panels are made.
        edges = power.edges[: np.searchsorted(power.edges, high + self._cut) + 1]
        edges = np.append(edges, power.edges[1]) if len(edges) == 1 else edges
        near = edges[1:] > low - 10
        self._edges = edges = subdivide(edges, near * np.diff(edges) / _WIDTH)
        u, log_weight = power.samples(edges[:-1], edges[1:])
        terms = np.exp(log_weight[..., None] + (u - edges[1:, None])[..., None] * self._powers)
        self._sums = np.vstack([np.zeros(len(self._powers)), terms.sum(axis=1)])
        """∫ dln k P (k/k_edge)^power up to each edge."""
        for panel, decay in enumerate(np.exp(-np.diff(edges)[:, None] * self._powers)):
            self._sums[panel + 1] += decay * self._sums[panel]

    def moments(self, x: Array) -> tuple[Array, Array]:
        """⟨δ²⟩, ⟨δδ′⟩ and ⟨δ′²⟩, and where they can be trusted."""
        end = np.clip(x + self._cut, self._edges[0], self._edges[-1])
        panel = np.searchsorted(self._edges, end, side="right") - 1
        lag = np.minimum(self._edges[panel] - x - self._cut, 0)
        terms = self._sums[panel] * np.exp(lag[:, None] * self._powers)
        u, log_weight = self.power.samples(self._edges[panel], end)
        value, slope = self.kernel(np.minimum(u - x[:, None], self._cut))
        last = np.vecdot([value * value, value * slope, slope * slope], np.exp(log_weight))
        moments = (terms @ self._coefficients).T + last
        trusted = terms @ np.abs(self._coefficients[:, 0]) <= _CANCELLATION * moments[0]
        return moments, trusted & (x >= self.low) & (x <= self.high)
