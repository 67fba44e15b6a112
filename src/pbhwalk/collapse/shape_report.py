"""What to tell of a threshold from the shape, once it is known where the black holes form.

Both the peaks' shares of f_PBH and the effect of an uncertain threshold come from the crossings
already solved. A crossing at ν standard deviations has a probability that goes as exp(−ν²/2), and ν
is proportional to the barrier b. So at a fixed amplitude another barrier b̃ multiplies it by
exp(−ν² (b̃²/b² − 1)/2), and at a fixed f_PBH the amplitude goes as b².
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy  # loads its slow parts only on use

from pbhwalk.collapse.barrier import LARGEST_COMPACTION, Barrier
from pbhwalk.collapse.critical import Scaling
from pbhwalk.collapse.peaks import Peak
from pbhwalk.field.covariance import Covariance
from pbhwalk.numerics.arrays import TINY, Array

if TYPE_CHECKING:
    from pbhwalk.solvers.crossing import FirstCrossing

_FELT = 0.01
"""A doubt earns a warning if its peak could make this share of f_PBH."""


class ShapeReport(NamedTuple):
    """The entries of a summary that a threshold from the shape gives."""

    threshold: float | None
    """The δc of the peak with most of f_PBH, before any QCD dip."""
    thresholds: list[dict[str, float]]
    """With several peaks: the ``k``, ``threshold`` and ``share`` of f_PBH of each."""
    warnings: tuple[str, ...] = ()


def shape_report(
    peaks: tuple[Peak, ...],
    barrier: Barrier,
    scaling: Scaling | None,
    covariance: Covariance,
    crossing: "FirstCrossing",
) -> ShapeReport:
    """The report on ``peaks``, for the covariance and the crossings as solved."""
    if len(peaks) == 1 and not peaks[0].doubt:
        return ShapeReport(peaks[0].shape.threshold, [])
    x = np.log(crossing.tau)
    b = barrier(x)[0]
    if covariance.form:  # the height of the Gaussian walk that is as rarely above its barrier
        nu = np.maximum(-scipy.special.ndtri(np.clip(crossing.P1, TINY, 0.5)), 0)
    else:
        nu = b / np.sqrt(crossing.variance + TINY)
    made = crossing.weight * crossing.tau * crossing.dP_dtau
    made = made * barrier.convention.dilution(crossing.tau)
    if scaling:  # a rare walk overshoots its barrier by about b/ν²
        made *= scaling.excess(x, b * (1 + 1 / (1 + nu**2))) ** scaling.law.exponent
    made = made / made.sum() if made.any() else made

    inside = [(x > peak.span[0]) & (x <= peak.span[1]) for peak in peaks]
    shares = [float(made @ where) for where in inside]
    main = max(zip(shares, peaks, strict=True), key=lambda pair: (pair[0], pair[1].height))[1]
    listed = [
        {"k": peak.k, "threshold": peak.shape.threshold, "share": share}
        for peak, share in zip(peaks, shares, strict=True)
    ]
    doubted = [
        (peak, where)
        for peak, where in zip(peaks, inside, strict=True)
        if peak.doubt and (peak is main or _could_matter(peak, barrier, nu[where], made[where]))
    ]
    warnings = (_warning(doubted, barrier, nu, made),) if doubted else ()
    return ShapeReport(main.shape.threshold, listed if len(peaks) > 1 else [], warnings)


def _squared_ratios(peak: Peak, barrier: Barrier) -> Array:
    """b̃²/b² at the peak's two limits."""
    thresholds = np.array([*np.minimum(peak.limits, LARGEST_COMPACTION), peak.shape.threshold])
    b = barrier.linear(thresholds)
    return (b[:2] / b[2]) ** 2


def _log_total(made: Array, nu: Array, squared_ratio: Array | float) -> float:
    """The logarithm of the sum of ``made``, if b² were so many times as large."""
    terms = (np.log(made + TINY) - nu**2 * (squared_ratio - 1) / 2)[made > 0]
    return float(scipy.special.logsumexp(terms)) if len(terms) else -np.inf


def _amplitude_factor(made: Array, nu: Array, squared_ratio: Array) -> float:
    """The factor on the amplitude that would restore f_PBH, which lies among those on b²."""
    from scipy.optimize import brentq  # slow to load

    def log_total(factor: float) -> float:
        return _log_total(made, nu, squared_ratio / factor)

    low, high = 0.99 * squared_ratio.min(), 1.01 * squared_ratio.max()
    if log_total(low) * log_total(high) > 0:  # walks so common that their number does not change
        return float(made @ squared_ratio)
    return float(brentq(log_total, low, high, xtol=1e-5))


def _could_matter(peak: Peak, barrier: Barrier, nu: Array, made: Array) -> bool:
    return _log_total(made, nu, _squared_ratios(peak, barrier)[0]) > np.log(_FELT)


def _warning(doubted: list[tuple[Peak, Array]], barrier: Barrier, nu: Array, made: Array) -> str:
    """One warning for all the doubtful peaks, which names the one that makes most."""
    ratios = np.ones((2, len(nu)))
    for peak, where in doubted:
        ratios[:, where] = _squared_ratios(peak, barrier)[:, None]
    peak = max(doubted, key=lambda pair: made @ pair[1])[0]
    if made.any():
        most, least = (np.exp(min(_log_total(made, nu, ratio), 700)) for ratio in ratios)
        effect = f"multiplies f_PBH by about {most:.2g} to {least:.2g}, or "
        squared = np.array([_amplitude_factor(made, nu, ratio) for ratio in ratios])
    else:
        effect, squared = "", _squared_ratios(peak, barrier)
    others = " (and likewise for its neighbours)" if len(doubted) > 1 else ""
    return (
        f"the spectrum near k = {peak.k:.3g} {peak.doubt}, so its threshold of "
        f"{peak.shape.threshold:.3f} could be from {peak.limits[0]:.3f} to {peak.limits[1]:.3f}"
        f"{others}; that {effect}changes the amplitude for a given f_PBH by "
        f"{squared[0] - 1:+.1%} to {squared[1] - 1:+.1%}"
    )
