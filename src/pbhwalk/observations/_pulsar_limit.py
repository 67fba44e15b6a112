"""The largest amplitude of a spectrum that pulsar timing allows.

The pulsars see a signal, which other sources may supply. So a free power law, that of the binaries
with their flat prior, is added to the induced waves and integrated out. With a prior that is
uniform in the amplitude, the limit is the amplitude below which 95 % of the posterior lies.
"""

from collections.abc import Callable

import numpy as np

from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.observations._binaries import draw_binaries
from pbhwalk.observations._joint import JointPulsars

_CREDIBLE = 0.95
_DRAWS = (512, 1024, 4096, 16384, 65536)
"""The numbers of power laws, on a lattice, in each pass. The first only shows where to look."""
_STRIPS = 24
"""Each side of the lattice is cut into strips, and each strip gets draws in proportion to what it
added in the last pass, to the whole posterior and to its tail alike."""
_EVERYWHERE = 0.15
"""The share of the draws that is spread evenly nevertheless."""
_GOLDEN = (5**0.5 - 1) / 2
"""The step of that lattice, which spreads its points most evenly."""
_AGREE = 0.015
"""There are enough if the limits from two halves of them differ by less than this share. The limit
from all of them is then several times closer to the truth."""
_CELLS = 128
"""The cells of the amplitude's range. Fewer would not average out the noise in real data."""
_STRIDE = 4
"""Each power law is paired with every fourth cell."""
_HEADROOM = 2.0
"""The range first ends at this many times the amplitude at which the waves touch a ceiling."""
_SPILL = 2e-3
"""The range is doubled while its last eighth holds more of the posterior than this."""
_CHUNK = 512
"""Power laws at a time, so that their arrays stay in the processor's cache."""


def largest_amplitude(data: JointPulsars, waves: Callable[[Array], Array]) -> float:
    """The limit, as a factor on the spectrum P(k); ∞ if there are no waves in the data's bins.

    ``waves`` gives h²Ω with a row for each factor that it is given, and a column for each bin.
    """
    end = _HEADROOM * _touching(data, waves)
    if end == np.inf:
        return end
    strips = np.full((2, _STRIPS), 1 / _STRIPS)
    for draws in _DRAWS:
        halves, found = _posterior(data, waves, end, strips, draws)
        while halves[:, -_CELLS // 8 :].sum() > _SPILL:
            end *= 2
            halves, found = _posterior(data, waves, end, strips, draws)
        even, odd = map(_quantile, halves)
        if draws > _DRAWS[0] and abs(even - odd) < _AGREE * even:
            break
        strips = (1 - _EVERYWHERE) * found + _EVERYWHERE / _STRIPS
    return end * _quantile(halves.sum(axis=0))


def _touching(data: JointPulsars, waves: Callable[[Array], Array]) -> float:
    """The least factor at which the waves reach the ceiling of some bin."""
    ln_factor = np.linspace(-350, 350, 101)  # as far as the square of a factor is a float
    for _ in range(4):
        with np.errstate(over="ignore", invalid="ignore"):
            touches = (waves(np.exp(ln_factor)) > data.ceiling).any(axis=1)
        if not touches.any():
            return np.inf
        first = max(int(touches.argmax()), 1)
        ln_factor = np.linspace(ln_factor[first - 1], ln_factor[first], 101)
    return float(np.exp(ln_factor[-1]))


def _posterior(
    data: JointPulsars, waves: Callable[[Array], Array], end: float, strips: Array, draws: int
) -> tuple[Array, Array]:
    """The posterior in equal cells of the factor up to ``end``, and what each strip added to it.

    The posterior has a row for each half of the draws, which are shared out as ``strips`` says.
    """
    index = np.arange(draws) + 0.5
    lattice, marks = (index * _GOLDEN % 1, index / draws), np.arange(_STRIPS + 1)
    totals = np.pad(strips.cumsum(axis=1), ((0, 0), (1, 0)))
    places = np.array([np.interp(lattice[side], totals[side], marks) for side in (0, 1)])
    strip = places.astype(int)
    binaries = draw_binaries("flat", data, places / _STRIPS)
    weight = binaries.weight / np.take_along_axis(strips, strip, axis=1).prod(axis=0)

    bins = len(data.frequency_hz)
    rivals = binaries.omega_h2(data.frequency_hz).reshape(bins, -1, 1, _STRIDE)
    ours = waves(end * (np.arange(_CELLS) + 0.5) / _CELLS).T.reshape(bins, -1, _STRIDE)
    parts = np.split(rivals, draws // _CHUNK, axis=1)
    ln_like = np.vstack([data.ln_likelihood_by_bin(map(np.add, part, ours)) for part in parts])

    shares = weight.reshape(-1, 1, _STRIDE) * np.exp(ln_like - ln_like.max())
    shares /= shares.sum()

    halves = shares.reshape(-1, 2, _CELLS).sum(axis=0)
    tail = shares[:, int(_quantile(halves.sum(axis=0)) * _CELLS) // _STRIDE :].sum(axis=1)
    added = (shares.sum(axis=1) + tail / tail.sum()).ravel() / 2
    return halves, np.array([np.bincount(side, added, _STRIPS) for side in strip])


def _quantile(shares: Array) -> float:
    """Where, from 0 to 1, the credible share is reached; the tail falls exponentially in a cell."""
    above = np.cumsum(shares[::-1])[::-1] / shares.sum()
    edges = np.arange(len(shares)) / len(shares)
    return float(np.interp(-np.log(1 - _CREDIBLE), -np.log(above + TINY), edges))
