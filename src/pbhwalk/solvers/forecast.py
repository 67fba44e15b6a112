"""f_PBH of rare crossings at any amplitude, from one set of moments: where a search starts.

This is the method of `_closed_form`, cut down to one number so that it can be inverted. For a
Gaussian walk it is usually right to a few parts in 10⁴. A non-Gaussian walk is replaced by a
Gaussian one that is as rare, which makes it a rough guide. It has no stated error, so it only
chooses the amplitudes to solve at, and is never reported.

With y = δ/b, the maxima at a height y = u have the density

    c u exp(−q u²/2) / (2π σ ς),    q = 1/σ² + μ²/ς²,

where σ² is the variance of y, μ u and ς are the mean and spread of y′, and c u is the mean of −y″.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import roots_genlaguerre

from pbhwalk.collapse.critical import Scaling
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.numerics.normal import positive_part
from pbhwalk.solvers.walks.crossing_range import relevance
from pbhwalk.solvers.walks.walk import Walk

_SCAN = 0.1
"""The step in x of a first scan."""
_DEPTH = 14.0
"""The e-folds below the peak of that scan that are kept."""
_POINTS = 200
"""The points in x across what is kept."""
_LOCAL_POINTS = 80
"""The number of those points for a non-Gaussian walk, whose moments are costly."""
_HEIGHTS = 3
"""The Gauss–Laguerre nodes for the integral over the height."""
_LEAST_SCATTER = 10.0
"""ς/σ is raised to so many steps of x, so that the grid resolves a narrow spectrum's maxima."""
_NEWTON_STEPS = 8
"""The most steps toward the amplitude."""
_CONVERGED = 1e-3
"""After a miss of less than this in ln f_PBH, one more step is the last."""
_ACCURATE_NU = 3.0
"""The ν = b/σ above which walks seldom cross twice, so that the forecast is accurate."""
_USELESS_NU = 1.5
"""The ν below which the forecast is not even a rough guide."""


@cache
def _height_rule(exponent: float) -> tuple[Array, Array]:
    """Nodes and weights for ∫ dt exp(−t) g(t), where g rises from zero as t^exponent."""
    t, weights = roots_genlaguerre(_HEIGHTS, exponent)
    return t[:, None], weights / t**exponent


def _derivative(values: Array, step: float) -> Array:
    """Central differences of the fourth order; zero at the ends, where no crossings matter."""
    slope = np.zeros(len(values))
    slope[2:-2] = (8 * (values[3:-1] - values[1:-3]) - (values[4:] - values[:-4])) / (12 * step)
    return slope


@dataclass(frozen=True, eq=False)
class Forecast:
    """f_PBH against ``inverse`` = 1/s, for s times the spectrum of a smooth walk."""

    x: Array
    b: Array
    variance: Array
    """σ² at s = 1."""
    drift: Array
    """μ."""
    scatter: Array
    """ς at s = 1."""
    convention: MassConvention
    scaling: Scaling | None

    @staticmethod
    def of(
        walk: Walk, low: float, high: float, convention: MassConvention, scaling: Scaling | None
    ) -> "Forecast":
        """The forecast near the walk's amplitude, for crossings from x = ``low`` to ``high``."""
        x = np.arange(low, high, _SCAN)
        matters = x[relevance(x, -(walk.height(x) ** 2) / 2) > -_DEPTH]
        low, high = max(matters[0] - _SCAN, low), min(matters[-1] + _SCAN, high)
        points = _POINTS if walk.is_gaussian else _LOCAL_POINTS
        x = low + (high - low) / (points - 1) * np.arange(points)
        variance, drift, scatter, _ = walk.moments(x)
        return Forecast(x, walk.barrier(x)[0], variance + TINY, drift, scatter, convention, scaling)

    def inverse_for(self, f_pbh: float) -> tuple[float, float] | None:
        """The 1/s that gives ``f_pbh``, and d ln f_PBH/d(1/s) there; None if P is too large."""
        peak = self.variance.max()
        inverse, slope = 1.0, -0.5 / peak
        miss = self.log_f_pbh(inverse) - np.log(f_pbh)
        for _ in range(_NEWTON_STEPS):
            step = -miss / slope
            if not (inverse := inverse + step) > _USELESS_NU**2 * peak:
                return None
            if abs(miss) < _CONVERGED:
                break
            before, miss = miss, self.log_f_pbh(inverse) - np.log(f_pbh)
            slope = (miss - before) / step
        return (float(inverse), float(slope)) if slope < 0 else None

    def is_accurate(self, inverse: float) -> bool:
        """Whether crossings are so rare, at this 1/s, that the forecast should be nearly right."""
        return bool(inverse > _ACCURATE_NU**2 * self.variance.max())

    def log_f_pbh(self, inverse: float) -> float:
        """ln f_PBH at this 1/s."""
        factor, rarity = (
            self._maxima(self.scaling, inverse) if self.scaling else self._upcrossings(inverse)
        )
        least, step = rarity.min(), self.x[1] - self.x[0]
        return float(np.log(step * factor @ np.exp(least - rarity) + TINY) - least)

    @cached_property
    def _dilution(self) -> Array:
        return self.convention.dilution(np.exp(self.x))

    def _upcrossings(self, inverse: float) -> tuple[Array, Array]:
        """What the up-crossings add to f_PBH per unit x, as a factor on exp(−ν²/2), and ν²/2."""
        square = inverse / self.variance
        rising = positive_part(self.drift, self.scatter / np.sqrt(inverse))
        share = self.convention.gamma * self._dilution
        return share * rising * np.sqrt(square / (2 * np.pi)), square / 2

    def _maxima(self, scaling: Scaling, inverse: float) -> tuple[Array, Array]:
        """What the maxima add to f_PBH per unit x, as a factor on exp(−q/2), and q/2."""
        (number, q), law, barrier = self._at_rest, scaling.law, scaling.barrier
        # With t = q (u² − 1)/2, the mass rises as t^exponent and the density falls as exp(−t).
        t, weights = _height_rule(law.exponent)
        delta = np.minimum(self.b * np.sqrt(1 + 2 / inverse * t / q), barrier.ceiling)
        excess = np.maximum(barrier.compaction(delta) - barrier.compaction(self.b), 0)
        return law.K * self._dilution * number * (weights @ excess**law.exponent), inverse * q / 2

    @cached_property
    def _at_rest(self) -> tuple[Array, Array]:
        """The number of maxima per unit x over exp(−q/2), which is free of s; and q at s = 1."""
        variance, step = self.variance, self.x[1] - self.x[0]
        free = np.maximum(self.scatter**2, (_LEAST_SCATTER * step) ** 2 * variance)  # ς²
        # ⟨y y″⟩ and ⟨y′ y″⟩ follow from the derivatives of ⟨y y′⟩ and ⟨y′²⟩.
        cross, slopes = self.drift * variance, free + self.drift**2 * variance
        cross_change, slopes_change = _derivative(cross, step), _derivative(slopes, step)
        curvature = (slopes_change / 2 * cross + (slopes - cross_change) * slopes) / variance / free
        q = 1 / variance + self.drift**2 / free
        return np.maximum(curvature, 0) / (2 * np.pi * np.sqrt(variance * free) * q), q
