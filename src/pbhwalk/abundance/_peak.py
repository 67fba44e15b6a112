"""Where a mass function peaks, when sampling may have left it noisy.

The highest row of a noisy curve is an accident, and on a broad top it can lie decades from the true
peak. Noise shows as many humps that are all as high as the top, within their errors. Such a curve
is smoothed, ever more widely, until they have merged (compare Silverman 1981). A curve without
them is left as it is.
"""

from typing import NamedTuple

import numpy as np

from pbhwalk.numerics.arrays import Array, peak
from pbhwalk.solvers.walks.panels import SIGMAS

_MOST_HUMPS = 2
"""The most humps of about equal height that are taken to be real, as beside the QCD dip."""
_POINTS = 300
"""The points at which the top of a noisy curve is smoothed."""
_WIDTHS = np.geomspace(0.005, 0.3, 14)
"""The widths of the Gaussians that are tried in turn, as shares of the extent of that top."""
_REACH = 10.0
"""A Gaussian is held level beyond so many widths, since its underflow would be slow."""
_ROUGH = 2.0
"""The peak mass is called rough if noise leaves it open by more than this factor."""


class Peak(NamedTuple):
    """ln(M/M☉) where f is highest, and a warning if noise could have put it far from there."""

    log_mass: float
    warnings: tuple[str, ...] = ()


def find_peak(x: Array, f: Array, error: Array) -> Peak:
    """The peak of f, given at ascending x = ln(M/M☉) with three standard errors."""
    if (humps := len(_humps(f, error))) <= 1:
        return Peak(peak(x, f))
    if humps > _MOST_HUMPS:
        x, f, error = _smoothed(x, f, error)
    low, high = np.exp(x[f + error / SIGMAS >= f.max()][[0, -1]])
    warning = (
        f"the peak mass is rough: within its noise, f could be highest anywhere from {low:.2g} to "
        f"{high:.2g} Msun; use the mean mass, or more walks (a lower `solver.tolerance`)"
    )
    return Peak(peak(x, f), (warning,) if high > _ROUGH * low else ())


def _near_top(f: Array, error: Array) -> Array:
    """Whether each row could be the highest, given the errors."""
    return f + error >= (f - error).max()


def _humps(f: Array, error: Array) -> Array:
    """The rows of the local maxima that could be the highest."""
    padded = np.concatenate([[0], f, [0]])
    return np.flatnonzero((f > padded[:-2]) & (f >= padded[2:]) & _near_top(f, error))


def _smoothed(x: Array, f: Array, error: Array) -> tuple[Array, Array, Array]:
    """x, f and the error across the top of the curve, smoothed until its peak is one hump."""
    low, high = x[_near_top(f, error)][[0, -1]]
    at = np.linspace(low, high, _POINTS)
    distance, weight = np.abs(at[:, None] - x), np.gradient(x)
    for width in _WIDTHS * (high - low):
        kernel = weight * np.exp(-0.5 * np.minimum(distance / width, _REACH) ** 2)
        smooth, smooth_error = np.array([f, error]) @ kernel.T / kernel.sum(axis=1)
        # Humps with a real valley between them are separate peaks, and need not merge.
        stretch = np.cumsum(~_near_top(smooth, smooth_error))
        if np.sum(stretch[_humps(smooth, smooth_error)] == stretch[smooth.argmax()]) == 1:
            break
    return at, smooth, smooth_error
