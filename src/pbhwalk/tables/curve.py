"""Whether a column runs one way, as the argument of a function must."""

from bisect import bisect_right

import numpy as np

from pbhwalk.numerics.arrays import Array


def retreat(x: Array) -> Array:
    """How far each value lies behind the furthest before it, in the column's overall direction."""
    forward = x if x.argmax() >= x.argmin() else -x
    return np.maximum.accumulate(forward) - forward


def turning_point(x: Array, behind: Array) -> int:
    """The first value after the turn that led to the first value marked as ``behind``."""
    steps = np.sign(np.diff(x))
    turns = np.flatnonzero(steps[1:] != steps[:-1]) + 2
    earlier = turns[turns <= behind.argmax()]
    return int(earlier[-1] if len(earlier) else turns[0])


def out_of_place(x: Array) -> Array:
    """Marks the fewest values without which the rest run one way."""
    kept = max(_longest_rise(x.tolist()), _longest_rise((-x).tolist()), key=len)
    return ~np.isin(np.arange(len(x)), kept)


def _longest_rise(x: list[float]) -> list[int]:
    """The indices of a longest subsequence that never falls, by patience sorting."""
    ends: list[int] = []  # for each length, the index of the lowest value that ends such a run
    before = []
    for index, value in enumerate(x):
        length = bisect_right(ends, value, key=x.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [index]
    run = [ends[-1]]
    while before[run[-1]] >= 0:
        run.append(before[run[-1]])
    return run


def looks_even(x: Array) -> bool:
    """Whether there are enough values, evenly enough spaced, to suggest a grid in a logarithm."""
    steps = np.diff(x)
    return len(steps) > 5 and np.allclose(steps, steps.mean(), rtol=0.1, atol=0)
