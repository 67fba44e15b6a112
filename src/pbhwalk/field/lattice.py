"""Equal-time moments as convolutions, for kernels that are costly to evaluate.

A kernel depends only on ln k − ln τ. So each mode's weight is handed to its neighbours on an even
lattice in ln k, as polynomial interpolation would read them; the sum over modes becomes a
convolution with one table of the kernel; and the result is interpolated in ln τ.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pbhwalk.field.modes import Modes
from pbhwalk.field.windows import Response
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.lagrange import stencil

_STEP = 0.005
"""The lattice's spacing in ln k and in x."""
_ORDER = 8
"""The points of its interpolation, which gives the top-hat's products to 1e-10 at z = 10, and to
1e-5 at z = 40."""
LONGEST = 14.0
"""How many e-folds the lattice reaches below the first τ."""
_NEGLIGIBLE = 45.0
"""A mode so many e-folds below the strongest adds nothing to a variance that can be trusted."""
_TABLE_UNIT = 4096
"""Tables of the kernel come in multiples of this length, so that solves share them."""


@cache
def _table(response: Response, shortest: int, length: int) -> Array:
    """The kernel and its slope at ``length`` lags, of which the last is ``shortest`` steps."""
    return np.array(response(_STEP * np.arange(shortest + 1 - length, shortest + 1)))


class Lattice:
    """The covariance of several fields and their slopes, for ``low`` ≤ x ≤ ``high``."""

    def __init__(self, modes: Modes, responses: Sequence[Response], low: float, high: float):
        self.low, self.high = low, high
        self._origin = low - _ORDER * _STEP
        self._size = int((high - low) / _STEP) + 2 * _ORDER
        # Longer modes act through z⁴ alone, so they can be moved up at constant w k⁴.
        felt = modes.log_weight >= modes.log_weight.max() - _NEGLIGIBLE
        u = np.maximum(modes.u[felt], low - LONGEST)
        weight = np.exp(modes.log_weight[felt] + 4 * (modes.u[felt] - u))
        first = int(np.floor((u[0] - self._origin) / _STEP)) - _ORDER
        place = (u - self._origin) / _STEP - first
        count = int(place[-1]) + _ORDER
        at, share = stencil(place, count, _ORDER)
        spread = np.bincount(at.ravel(), (share * weight[:, None]).ravel(), count)

        # Lags run from that of the first mode at the last x, to that of the last at the first.
        least, most = first - self._size + 1, first + count - 1
        shortest = int(np.log(modes.kernel.window.reach) / _STEP)
        length = -(-max(shortest + 1 - least, 1) // _TABLE_UNIT) * _TABLE_UNIT
        tables = np.vstack([_table(response, shortest, length) for response in responses])
        tables = np.pad(
            tables[:, least - shortest - 1 + length :], ((0, 0), (0, count + self._size))
        )
        tables = tables[:, : most - least + 1]
        self._products = np.empty((len(tables), len(tables), self._size))
        for i, j in combinations_with_replacement(range(len(tables)), 2):
            # A direct sum, as Fourier's rounding errors would swamp the tails.
            product = np.correlate(tables[i] * tables[j], spread)[::-1]
            self._products[i, j] = self._products[j, i] = product
        self.floor = 1e-6 * self._products[0, 0].max()
        """A smaller variance comes from z so large that the lattice does not resolve it."""

    def __call__(self, x: Array, count: int | None = None) -> Array:
        """The covariance matrix at each x (the last axis) of the first ``count`` of these: the
        first field, its slope, the second field, and so on."""
        place = np.clip((x - self._origin) / _STEP, 0, self._size - 1)
        at, share = stencil(place, self._size, _ORDER)
        return np.vecdot(self._products[:count, :count, at], share)

    def moments(self, x: Array) -> tuple[Array, Array]:
        """⟨δ²⟩, ⟨δδ′⟩ and ⟨δ′²⟩, and where they can be trusted."""
        (variance, cross), (_, slopes) = self(x, 2)
        trusted = (variance > self.floor) & (x >= self.low) & (x <= self.high)
        return np.array([variance, cross, slopes]), trusted
