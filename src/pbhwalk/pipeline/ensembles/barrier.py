"""What an ensemble's walks must reach, and what is kept of them, beyond the paper's model."""

from typing import Any

import numpy as np

from pbhwalk.model import Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.solvers.critical.counted import find_summits


def draw_options(model: Physics, tau: Array) -> dict[str, Any]:
    """The arguments of `ensemble.draw` that give walks on the grid ``tau`` the model's collapse."""
    rule, x = model.collapse_rule(model.covariance()), np.log(tau)
    barrier = rule.barrier(x)[0]

    def summits(delta: Array) -> Array:
        return np.array(find_summits(x, delta, barrier, rule.barrier.ceiling)[1:])

    return {
        "threshold": barrier,
        "local": model.non_gaussianity.delta if model.non_gaussianity else None,
        "summits": summits if rule.scaling else None,
    }
