"""f_PBH of rare crossings in closed form, at any amplitude: where an amplitude search starts.

A rare, smooth, Gaussian walk nearly never crosses twice, and its excursion has one maximum. So
Rice's rate of up-crossings gives f_PBH, or with critical collapse his rate of maxima does. Both
need only the walk's moments, which scale with the amplitude. The result is usually right to a part
in a thousand, but it has no stated error, so it only guides the solves and is never reported.

With y = δ/b, the maxima at a height y = u have the density

    c u exp(−q u²/2) / (2π σ ς),    q = 1/σ² + μ²/ς²,

where σ² is the variance of y, μ u and ς are the mean and spread of y′, and c u is the mean of −y″.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, roots_genlaguerre

from pbhwalk.collapse.critical import Scaling
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import positive_part
from pbhwalk.solvers.walks.crossing_range import relevance
from pbhwalk.solvers.walks.walk import Walk

_SCAN, _DEPTH, _POINTS = 0.05, 20.0, 400
"""The step in x of a first scan, the e-folds below the peak that are kept, and their points."""
_HEIGHTS = 3
"""The Gauss–Laguerre nodes for the integral over the height."""
_LEAST_SCATTER = 10.0
"""ς/σ is raised to so many steps of x, so that the grid resolves a narrow spectrum's maxima."""
_NEWTON_STEPS, _CONVERGED = 8, 1e-5
_RARE = 3.0
"""The ν = b/σ above which walks seldom cross twice, so that the forecast is accurate."""
_COMMON = 1.5
"""The ν below which it is not even a rough guide."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """f_PBH against ``inverse`` = 1/s, for s times the spectrum of a smooth Gaussian walk."""

    x: Array
    b: Array
    variance: Array
    drift: Array
    scatter: Array
    """Those of y, at s = 1."""
    convention: MassConvention
    scaling: Scaling | None

    @staticmethod
    def of(
        walk: Walk, low: float, high: float, convention: MassConvention, scaling: Scaling | None
    ) -> "Forecast":
        """For amplitudes near the walk's own, whose crossings lie between ``low`` and ``high``."""
        x = np.arange(low, high, _SCAN)
        matters = x[relevance(x, -(walk.height(x) ** 2) / 2) > -_DEPTH]
        x = np.linspace(max(matters[0] - _SCAN, low), min(matters[-1] + _SCAN, high), _POINTS)
        variance, drift, scatter, _ = walk.moments(x)
        return Forecast(x, walk.barrier(x)[0], variance + TINY, drift, scatter, convention, scaling)

    def inverse_for(self, f_pbh: float) -> tuple[float, float] | None:
        """The 1/s that gives ``f_pbh``, and d ln f_PBH/d(1/s) there; None if P is too large."""
        inverse, slope = 1.0, -0.5 / self.variance.max()
        miss = self.log_f_pbh(inverse) - np.log(f_pbh)
        for _ in range(_NEWTON_STEPS):
            step = -miss / slope
            if not (inverse := inverse + step) > _COMMON**2 * self.variance.max():
                return None
            if abs(miss) < _CONVERGED:
                break
            before, miss = miss, self.log_f_pbh(inverse) - np.log(f_pbh)
            slope = (miss - before) / step
        return (float(inverse), float(slope)) if slope < 0 else None

    def is_accurate(self, inverse: float) -> bool:
        """Whether crossings are so rare, at this 1/s, that the forecast should be nearly right."""
        return bool(inverse > _RARE**2 * self.variance.max())

    def log_f_pbh(self, inverse: float) -> float:
        step = self.x[1] - self.x[0]
        if self.scaling:
            return float(logsumexp(self._log_maxima(self.scaling, inverse)) + np.log(step))
        square = inverse / self.variance  # ν²
        rising = positive_part(self.drift, self.scatter / np.sqrt(inverse))
        share = self.convention.gamma * self.convention.dilution(np.exp(self.x))
        rate = log(share * rising * np.sqrt(square / (2 * np.pi))) - square / 2
        return float(logsumexp(rate) + np.log(step))

    def _log_maxima(self, scaling: Scaling, inverse: float) -> Array:
        """ln of what the maxima add to f_PBH, per unit x."""
        x, variance, step = self.x, self.variance, self.x[1] - self.x[0]
        free = np.maximum(self.scatter**2, (_LEAST_SCATTER * step) ** 2 * variance)  # ς²
        # ⟨y y″⟩ and ⟨y′ y″⟩ follow from the derivatives of ⟨y y′⟩ and ⟨y′²⟩.
        cross, slopes = self.drift * variance, free + self.drift**2 * variance
        with_value, with_slope = np.gradient(cross, step) - slopes, np.gradient(slopes, step) / 2
        curvature = (with_slope * cross - with_value * slopes) / (variance * free)
        q = inverse * (1 / variance + self.drift**2 / free)
        # With t = q (u² − 1)/2, the mass rises as t^exponent and the density falls as exp(−t).
        t, weights = roots_genlaguerre(_HEIGHTS, scaling.law.exponent)
        delta = self.b[:, None] * np.sqrt(1 + 2 * t / q[:, None])
        shares = scaling.share(x[:, None], scaling.excess(x[:, None], delta))
        share = shares @ (weights / t**scaling.law.exponent)
        number = np.maximum(curvature, 0) * inverse / (2 * np.pi * np.sqrt(variance * free) * q)
        return log(number * share) - q / 2
