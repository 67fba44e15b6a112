"""The μ-distortion of the CMB, from the sound waves that diffusion damps."""

from math import log

import numpy as np

from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array

FIRAS_LIMIT = 9e-5
"""The largest |μ| that COBE/FIRAS allows."""
FIRAS_SCALES = (50.0, 1e4)
"""The range of k, in 1/Mpc, that holds nearly all of the window's weight."""
WINDOW_DOUBT = 1.5
"""The factor by which a later window can raise μ."""
_EDGES = np.arange(0, log(5400 * 700), 0.02)
"""Panels of ln k that resolve the window, from k = 1/Mpc to where it underflows."""


def _window(k: Array) -> Array:
    return 2.2 * (np.exp(-k / 5400) - np.exp(-((k / 31.6) ** 2)))


def mu_distortion(power: Power) -> float:
    """μ = 2.2 ∫ dln k P [exp(−k/5400) − exp(−(k/31.6)²)] over k > 1/Mpc (arXiv:1203.2681)."""
    if power.is_line:
        u, log_weight = power.edges, power.log_density(power.edges)
    else:
        edges = np.union1d(power.edges, _EDGES)
        edges = edges[(edges >= max(power.edges[0], 0)) & (edges <= power.edges[-1])]
        u, log_weight = power.samples(edges[:-1], edges[1:])
    return float(np.sum(np.exp(log_weight) * _window(np.exp(u)), where=u > 0))
