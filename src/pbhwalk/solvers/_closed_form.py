"""First crossing of a rare, smooth walk, in closed form.

Such a walk nearly never crosses twice, and its excursion has one maximum. So the first-crossing
rate is Rice's rate of up-crossings, and the summits of critical collapse are his maxima. Nothing is
sampled. The second crossings and second maxima that this counts by mistake enter the error.

    field/_convolved           the covariance, from one Fourier transform
    walks/_rare_range          the panels, from one scan
    walks/_second_crossings    the chance that an up-crossing is not the first
    critical/_maxima           the masses
"""

import numpy as np

from pbhwalk.collapse.critical import Scaling
from pbhwalk.numerics.normal import tail
from pbhwalk.solvers.critical._maxima import grid_of, maxima
from pbhwalk.solvers.walks._rare_range import RareRange
from pbhwalk.solvers.walks._second_crossings import second_crossings
from pbhwalk.solvers.walks.panels import _TO_LEGENDRE, ORDER, Converged, Rate

_LAST_TERMS = _TO_LEGENDRE[-2:].T
"""From a panel's values to the last two coefficients of their Legendre series."""
_INTEGRAL_SHARE = 0.2
"""The share of those terms that counts as the error of an integral. Gauss's rule integrates eight
more terms exactly; what it misses at a kink is below this share."""
_LEAST_ERROR = 1e-5
"""The relative error allowed for the excursions that are too short for the grid of earlier points,
and for the quadrature along a non-Gaussian walk's curve."""
_MOST_POINTS = 600
"""A spectrum whose maxima need more points in x is left to the sampled summits."""


def rate(rare: RareRange) -> Rate:
    """Rice's rate, with the second crossings that it may hold as its error."""
    span, panels = rare.span, rare.span.panels
    x = np.append(panels.x, panels.edges[-1])  # the rows of the result
    upcrossings, above = span.walk._upcrossings_and_above(x)
    rice = upcrossings[:-1].reshape(-1, ORDER)
    repeats = second_crossings(rare.covariance, span.barrier, panels, rice)
    error = rice * (repeats + _LEAST_ERROR + span.covariance.kernel.window.slope_error / 2)
    unresolved = np.abs(rice @ _LAST_TERMS).sum(axis=1, keepdims=True)
    found = Converged(panels, rice, error, error + _INTEGRAL_SHARE * unresolved)
    return found.finish(float(tail(span.nu[0])))._replace(above=above)


def has_masses(rare: RareRange, scaling: Scaling) -> bool:
    """Whether the maxima are spread widely enough in x to be resolved."""
    return len(grid_of(rare, scaling)) <= _MOST_POINTS


def with_masses(rare: RareRange, crossing: Rate, scaling: Scaling, tolerance: float) -> Rate:
    """``crossing`` with its summits, whose f_PBH should be within ``tolerance``."""
    summits = maxima(rare, crossing, scaling, refinement=1)
    if summits.relative_error > tolerance > 2 * crossing.abundance_error:
        summits = maxima(rare, crossing, scaling, refinement=2)
    return crossing._replace(summits=summits, abundance_error=summits.relative_error)
