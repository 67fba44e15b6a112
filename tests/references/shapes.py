"""The threshold from the shape (arXiv:2011.03014, arXiv:1907.13311), by sums on a fine grid."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaln

from references.models import hat

STEP = 1e-4
_LOG_Y = np.arange(-10, 8.5, STEP)


def threshold_of(alpha):
    """δc = (4/15) e^(−1/α) α^(1 − 5/2α) / γ(5/2α, 1/α)."""
    s = 2.5 / alpha
    return (
        4 / 15 * np.exp((1 - s) * np.log(alpha) - 1 / alpha - gammaln(s)) / gammainc(s, 1 / alpha)
    )


def _alpha(right_side):
    def excess(alpha):
        F = np.sqrt(1 - 1.5 * threshold_of(alpha))
        return F * (1 + F) * alpha - right_side

    return brentq(excess, 0.1, 100)


def root(P, transfer, start=-1.0):
    """r_m, α and δc at the least root beyond ln r = ``start``, for P as a function of ln k."""
    y = np.exp(_LOG_Y)
    terms = np.array([(y * y - 1) * np.sin(y) / y + np.cos(y), y * y * np.cos(y), y * np.sin(y)])
    if transfer:
        terms *= hat(y / np.sqrt(3)) ** 2

    def integrals(log_radius):
        return terms @ P(_LOG_Y - log_radius)

    while integrals(start + 0.1)[0] > 0:
        start += 0.1
    log_radius = brentq(lambda at: integrals(at)[0], start, start + 0.1)
    _, cosine, sine = integrals(log_radius)
    alpha = _alpha(-(1 + cosine / sine) / 2)
    return np.exp(log_radius), alpha, threshold_of(alpha)
