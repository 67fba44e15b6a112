"""Whether a column runs one way, as the argument of a function must."""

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


def looks_even(x: Array) -> bool:
    """Whether there are enough values, evenly enough spaced, to suggest a grid in a logarithm."""
    steps = np.diff(x)
    return len(steps) > 5 and np.allclose(steps, steps.mean(), rtol=0.1, atol=0)
