"""Draw walks from a factor, and keep their counts and moments in place of the walks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import reduce

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.sampling.factors import Factor

SAMPLES = 20
PROBES = 40


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over walks watched at τ_i = (i + 1) Δτ. The kick at i is δ_i − δ_{i−1} = ξ Δτ."""

    walks: Array
    above: Array
    """The number of walks that lie above the threshold at each step: N·P1."""
    crossed: Array
    """The number of walks that have crossed the threshold by each step: N·P."""
    flips: Array
    """The walks that enter or leave the events of P1 (row 0) and P2 (row 1), in each bin."""
    squares: Array
    """Σ δ² (row 0) and Σ kick² (row 1) at each step."""
    products: Array
    """Σ kick_i kick_j for the steps `probes`."""
    samples: Array
    """The first few walks, one to a row."""
    summits: Array = field(default_factory=lambda: np.empty((2, 0)))
    """ln τ (row 0) and δ (row 1) at the summit of each first excursion, if asked for."""

    def __add__(self, other: "Tally") -> "Tally":
        names = [field.name for field in fields(self) if field.name not in ("samples", "summits")]
        sums = {name: getattr(self, name) + getattr(other, name) for name in names}
        samples = np.concatenate([self.samples, other.samples])[:SAMPLES]
        return Tally(**sums, samples=samples, summits=np.hstack([self.summits, other.summits]))


def merge(tallies: Iterable[Tally]) -> Tally:
    """The sum of the tallies. They are added in the order given, which fixes the rounding."""
    return reduce(Tally.__add__, tallies)


def probes(steps: int) -> Array:
    """The steps between which the noise covariance is sampled; they include neighbours."""
    spread = np.linspace(0, steps - 1, PROBES // 2 + 2)[1:-1].astype(int)
    return np.unique(np.minimum([spread, spread + 1], steps - 1))


def bin_ends(steps: int, bin_steps: int) -> Array:
    """The last step of each bin."""
    return np.append(np.arange(bin_steps - 1, steps - 1, bin_steps), steps - 1)


class Normals:
    """The standard normal numbers of one chunk of walks.

    Each column of a factor has a stream of its own, and walk n takes the n-th number of each. So
    a column more or less, of the many that add next to nothing, leaves the others' numbers alone.
    """

    def __init__(self, seed: int, chunk: int) -> None:
        self._seed, self._chunk = seed, chunk
        self._streams: dict[int, np.random.Generator] = {}

    def fill(self, column: int, out: Array) -> None:
        """Put the next numbers of one column in ``out``."""
        if column not in self._streams:
            entropy = np.random.SeedSequence(self._seed, spawn_key=(self._chunk, column))
            self._streams[column] = np.random.Generator(np.random.SFC64(entropy))
        self._streams[column].standard_normal(out=out)

    def take(self, columns: int, count: int) -> Array:
        """The numbers of the next ``count`` walks, of shape (columns, count)."""
        z = np.empty((columns, count))
        for column, row in enumerate(z):
            self.fill(column, row)
        return z


def draw(
    factor: Factor,
    threshold: float | Array,
    walks: int,
    bin_steps: int,
    seed: int,
    chunk: int = 0,
    local: Callable[[Array, Array], Array] | None = None,
    summits: Callable[[Array], Array] | None = None,
) -> Tally:
    """Tally ``walks`` walks. Each (seed, chunk) has independent `Normals`.

    ``threshold`` is the barrier, at each step if it moves. With ``local``, the factor's rows are
    ζ_G and δ_G in turn, and that function makes δ of them. ``summits`` finds those of whole walks.
    """
    normals = Normals(seed, chunk)
    barrier = np.broadcast_to(threshold, factor.steps // (2 if local else 1))
    structured = factor.kind == "low_rank" and factor.matrix.shape[1] <= 200
    sampler = _markov if factor.kind == "markov" else _low_rank
    whole = bool(local or summits) or not (structured or factor.kind == "markov")
    block = 2_000_000 // factor.steps if whole else 25_000

    def tally(count: int) -> Tally:
        if not whole:
            above, *moments = sampler(factor, barrier, count, normals)
            return Tally(np.array(count), *_count(above, bin_steps), *moments)
        delta = factor.matrix @ normals.take(factor.matrix.shape[1], count)
        delta = np.cumsum(delta, axis=0) if factor.kind == "dense" else delta
        delta = local(delta[::2], delta[1::2]) if local else delta
        above, *moments = _whole_walks(delta, barrier)
        moments += [summits(delta.T)] if summits else []
        return Tally(np.array(count), *_count(above, bin_steps), *moments)

    return merge(tally(min(block, walks - done)) for done in range(0, walks, block))


def _count(above: Array, bin_steps: int) -> tuple[Array, Array, Array]:
    """`Tally`'s counts, from a matrix with a row for each step and a bit for each walk."""

    def ones(bits: Array) -> Array:
        return np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)

    above = np.pad(above, ((0, 0), (0, -above.shape[1] % 8))).view(np.uint64)
    crossed = np.bitwise_or.accumulate(above, axis=0)
    ends = bin_ends(len(above), bin_steps)
    events = np.pad(np.stack([above[ends], crossed[ends] & ~above[ends]]), ((0, 0), (1, 0), (0, 0)))
    return ones(above), ones(crossed), ones(events[:, 1:] ^ events[:, :-1])


_Block = tuple[Array, Array, Array, Array]
"""A block of walks: bits that mark δ > b, then `Tally`'s squares, products and samples."""


def _whole_walks(delta: Array, barrier: Array) -> _Block:
    kicks = np.diff(delta, axis=0, prepend=0)
    squares = np.stack([np.vecdot(delta, delta), np.vecdot(kicks, kicks)])
    probed = kicks[probes(len(delta))]
    return (
        np.packbits(delta > barrier[:, None], axis=1),
        squares,
        probed @ probed.T,
        delta[:, :SAMPLES].T,
    )


def _low_rank(factor: Factor, barrier: Array, count: int, normals: Normals) -> _Block:
    """A block of smooth walks, δ = L z. Only the walks that might cross are formed.

    The moments of all of them follow from the Gram matrix of z.
    """
    L = factor.matrix
    z = normals.take(L.shape[1], count)
    gram, kicks = z @ z.T, np.diff(L, axis=0, prepend=0)
    squares = np.stack([np.vecdot(L @ gram, L), np.vecdot(kicks @ gram, kicks)])
    probed = kicks[probes(factor.steps)]

    # Between knots, y = δ/b exceeds the line through them by at most |z| · |L/b − its own line|.
    samples, L = (L @ z[:, :SAMPLES]).T, L / barrier[:, None]
    knots = np.unique(np.linspace(0, factor.steps - 1, 48).astype(int))
    place = np.interp(np.arange(factor.steps), knots, np.arange(len(knots)))
    left, right, part = knots[place.astype(int)], knots[np.ceil(place).astype(int)], place % 1
    line = L[left] + part[:, None] * (L[right] - L[left])
    slack = np.linalg.norm(L - line, axis=1).max() * np.sqrt(np.einsum("jn,jn->n", z, z))
    # Single precision is twice as fast, and can misjudge only a walk within 1e-6 σ of b.
    single = np.where(np.abs(L) > 1e-15, L, 0).astype(np.float32)
    risky = z.astype(np.float32)
    risky = risky.T[(single[knots] @ risky).max(axis=0) + slack > 1]
    parts = (risky[start : start + 256] for start in range(0, len(risky) + 1, 256))
    above = np.hstack([np.packbits(single @ part.T > 1, axis=1) for part in parts])
    return above, squares, probed @ gram @ probed.T, samples


def _markov(factor: Factor, barrier: Array, count: int, normals: Normals) -> _Block:
    """A block of Markov walks, stepped together so that only their present values are held."""
    rows = {int(step): row for row, step in enumerate(probes(factor.steps))}
    above = np.empty((factor.steps, (count + 7) // 8), dtype=np.uint8)
    squares, probed = np.empty((2, factor.steps)), np.empty((len(rows), count))
    samples = np.empty((min(count, SAMPLES), factor.steps))
    delta, kick, white = np.zeros((3, count))
    for i, (decay, size) in enumerate(factor.matrix.T.tolist()):
        np.multiply(delta, decay - 1, out=kick)
        if size:
            normals.fill(i, white)
            white *= size
            kick += white
        delta += kick
        above[i] = np.packbits(delta > barrier[i])
        squares[:, i] = delta @ delta, kick @ kick
        samples[:, i] = delta[:SAMPLES]
        if i in rows:
            probed[rows[i]] = kick
    return above, squares, probed @ probed.T, samples
