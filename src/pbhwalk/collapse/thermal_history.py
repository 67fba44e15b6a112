"""The Standard Model's degrees of freedom against temperature, and against the scale τ = aH.

The fit is that of Saikawa and Shirai (arXiv:1803.01038, appendix C), known to us through two
public transcriptions that agree. Temperatures are in GeV.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from pbhwalk.numerics.arrays import Array

G_RHO_TODAY = 3.38
"""Today's degrees of freedom in the energy, with the neutrinos taken as massless."""
G_S_TODAY = 3.93
"""Today's degrees of freedom in the entropy."""
T_TODAY = 2.3487e-13
"""The CMB's temperature."""

_SEAM = 0.12
"""The temperature at which the fit's two pieces meet."""
_BLEND = 0.05
"""They differ slightly there, so they are blended over this much of ln T on each side."""
_COLDEST = 1e-6
"""Below this temperature g is taken as constant."""
_HOTTEST = 1e16
"""Above this temperature g is taken as constant."""
_STEP = 0.002
"""The table's step in ln T."""

# fmt: off
# Above the seam, polynomials in ln T: g_ρ = A/B and g_ρ/g_s = 1 + C/D.
_A = (1, 1.11724, 0.312672, -0.0468049, -0.0265004, -0.0011976, 0.000182812, 0.000136436,
      8.55051e-05, 1.2284e-05, 3.82259e-07, -6.87035e-09)
_B = (0.0143382, 0.0137559, 0.00292108, -0.000538533, -0.000162496, -2.87906e-05, -3.84278e-06,
      2.78776e-06, 7.40342e-07, 1.1721e-07, 3.72499e-09, -6.74107e-11)
_C = (1, 0.607869, -0.154485, -0.224034, -0.0282147, 0.029062, 0.00686778, -0.00100005,
      -0.000169104, 1.06301e-05, 1.69528e-06, -9.33311e-08)
_D = (70.7388, 91.8011, 33.1892, -1.39779, -1.52558, -0.0197857, -0.160146, 8.22615e-05,
      0.0202651, -1.82134e-05, 7.83943e-05, 7.13518e-05)
# fmt: on

# Below it, a sum over species. These are the coefficients of `_boltzmann`, for ρ and for s.
_FERMION = (1.04855, 1.03757, 0.50863, 0.0893988), (1.0419, 1.034, 0.456426, 0.0595248)
_BOSON = (1.03149, 1.03317, 0.398264, 0.0648056), (1.03365, 1.03397, 0.342548, 0.0506182)
_REHEATING = (1.0419, 1.034, 0.456426, 0.0595249)
_ELECTRON_MASS = 0.000511
_SPECIES = (  # mass, weights in g_ρ and g_s, statistics
    (_ELECTRON_MASS, (3.495, 3.442), _FERMION),
    (0.1056, (3.446, 3.468), _FERMION),
    (0.135, (1.05, 1.034), _BOSON),
    (0.14, (2.08, 2.068), _BOSON),
    (0.5, (4.165, 4.16), _BOSON),
    (0.77, (30.55, 30.55), _BOSON),
    (1.2, (89.4, 90), _BOSON),
    (2.0, (8209, 6209), _BOSON),
)


def _boltzmann(mass_over_T: Array, coefficients: tuple[float, ...]) -> Array:
    """The share of its relativistic energy or entropy that a massive species keeps."""
    return np.exp(-coefficients[0] * mass_over_T) * polyval(mass_over_T, (1, *coefficients[1:]))


def _cold(T: Array) -> Array:
    entropy = 1 + 1.75 * _boltzmann(_ELECTRON_MASS / T, _REHEATING)
    g = np.array([2.030 + 1.353 * entropy ** (4 / 3), 2.008 + 1.923 * entropy])
    for mass, weights, statistics in _SPECIES:
        g += [w * _boltzmann(mass / T, c) for w, c in zip(weights, statistics, strict=True)]
    return g


def _hot(T: Array) -> Array:
    t = np.log(T)
    g_rho = polyval(t, _A) / polyval(t, _B)
    return np.array([g_rho, g_rho / (1 + polyval(t, _C) / polyval(t, _D))])


def degrees_of_freedom(T: Array) -> Array:
    """g_ρ and g_s, of shape (2, len(T))."""
    low, high = _SEAM * np.exp([-_BLEND, _BLEND])
    hot = np.clip(np.log(T / low) / (2 * _BLEND), 0, 1)
    hot = hot * hot * (3 - 2 * hot)
    return (1 - hot) * _cold(np.clip(T, _COLDEST, high)) + hot * _hot(np.clip(T, low, _HOTTEST))


def radiation_factor(g_rho: Array | float, g_s: Array | float) -> Array:
    """G = (g_ρ/3.38)(3.93/g_s)^(4/3): ρ a⁴ of the radiation, over today's."""
    return np.asarray(g_rho / G_RHO_TODAY * (G_S_TODAY / g_s) ** (4 / 3))


@cache
def history() -> tuple[Array, Array, Array]:
    """A table of ln(τ / √Ω_r (H₀/c)), ln G, and d ln G/d ln τ.

    It follows from τ = (H₀/c) √(Ω_r g_ρ/3.38) (3.93/g_s)^(1/3) T/T₀.
    """
    T = np.exp(np.arange(np.log(_COLDEST) - 1, np.log(_HOTTEST) + 1, _STEP))
    g_rho, g_s = degrees_of_freedom(T)
    x = np.log(np.sqrt(g_rho / G_RHO_TODAY) * np.cbrt(G_S_TODAY / g_s) * T / T_TODAY)
    log_G = np.log(radiation_factor(g_rho, g_s))
    return x, log_G, np.gradient(log_G, x)


@cache
def _paired() -> tuple[Array, Array]:
    """`history` with ln G and its slope as one complex number, so that one search finds both."""
    x, log_G, slope = history()
    return x, log_G + 1j * slope
