"""Call a user's Python function on an array, whether or not it was written for one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array


def evaluate(
    function: Callable[[Any], Any], at: Array, name: str, symbol: str, advice: str
) -> Array:
    """Its values, in the shape of ``at``. The other arguments word the error if it fails."""

    def at_one(value: float) -> float:
        try:
            return float(function(value))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise PbhwalkError(
                f"{name} fails at {symbol} = {value:.3g} ({error}); {advice}"
            ) from None

    flat = at.astype(float).ravel()
    with np.errstate(all="ignore"):
        try:
            values = np.broadcast_to(np.asarray(function(flat), dtype=float), flat.shape)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.array([at_one(value) for value in flat.tolist()])
    return values.reshape(at.shape)
