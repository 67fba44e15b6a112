"""A model's settings, as pbhwalk takes them, and the formulas that they stand for."""

from functools import cache

import numpy as np
from scipy.special import spherical_jn


def bump(amplitude=1, k_star=8, **more):
    return {"shape": "gaussian_bump", "amplitude": amplitude, "k_star": k_star, **more}


def lognormal(amplitude=0.1, width=1, k_star=1e6):
    return {"shape": "lognormal", "amplitude": amplitude, "k_star": k_star, "width": width}


def flat(amplitude, k_min, k_max):
    return {"shape": "flat", "amplitude": amplitude, "k_min": k_min, "k_max": k_max}


def line(amplitude, k_star=1e6):
    return {"shape": "monochromatic", "amplitude": amplitude, "k_star": k_star}


def broken(n_rise, n_fall, **more):
    slopes = {"n_rise": n_rise, "n_fall": n_fall}
    return {"shape": "broken_power_law", "amplitude": 1, "k_star": 1} | slopes | more


def dip(mass):
    """An invented threshold, with about the depth and place of the QCD dip."""
    return 0.55 * (1 - 0.095 * np.exp(-(np.log(mass / 3) ** 2) / (2 * 1.3**2)))


def bell(u, width, centre=0.0):
    """A lognormal of unit area, against u = ln k."""
    return np.exp(-((u - centre) ** 2) / 2 / width**2) / width / np.sqrt(2 * np.pi)


def power(spectrum, step=0):
    """P against u = ln k, and the range of u outside which it is negligible.

    For a sum at a fixed ``step`` in u, a point beside an edge has the share of its cell inside.
    """
    A, pivot = spectrum["amplitude"], np.log(spectrum.get("k_star", 1))
    match spectrum["shape"]:
        case "gaussian_bump":  # with the paper's α = 2
            k, width = spectrum["k_star"], spectrum.get("width", 1)
            ends = pivot - 9, np.log(k + 9 * width)
            return lambda u: A * k * np.exp(2 * (u - pivot)) * bell(np.exp(u), width, k), *ends
        case "lognormal" | "monochromatic":
            width = spectrum.get("width", 1e-3)
            return lambda u: A * bell(u, width, pivot), pivot - 8 * width, pivot + 8 * width
        case "flat":
            low, high = np.log([spectrum["k_min"], spectrum["k_max"]])
            if step:
                return (
                    lambda u: A * np.clip(np.minimum(u - low, high - u) / step + 0.5, 0, 1),
                    low,
                    high,
                )
            return lambda u: A * ((u >= low) & (u <= high)), low, high
    rise, fall = spectrum["n_rise"], spectrum["n_fall"]
    ends = pivot - 30 / rise, pivot + 30 / fall
    return lambda u: A * np.exp(np.where(u < pivot, rise, -fall) * (u - pivot)), *ends


def hat(z):
    return 3 * spherical_jn(1, z) / z


W = {
    "sharp_k": lambda z: 1.0,
    "gaussian": lambda z: np.exp(-z * z / 2),
    "gaussian_quarter": lambda z: np.exp(-z * z / 4),
    "top_hat": hat,
    "top_hat_cut": hat,
}
CUTS = {"sharp_k": 1.0, "top_hat_cut": 4.493409457909064}
"""The z beyond which these windows are zero."""


def kernel(window, transfer, z):
    """K(z), before any cut."""
    return 4 / 9 * z * z * W[window](z) * (hat(z / np.sqrt(3)) if transfer else 1)


# Saikawa and Shirai's fit (arXiv:1803.01038, appendix C), known through two public transcriptions.
# fmt: off
_HOT = (
    (1, 1.11724, 0.312672, -0.0468049, -0.0265004, -0.0011976, 0.000182812, 0.000136436,
     8.55051e-05, 1.2284e-05, 3.82259e-07, -6.87035e-09),
    (0.0143382, 0.0137559, 0.00292108, -0.000538533, -0.000162496, -2.87906e-05, -3.84278e-06,
     2.78776e-06, 7.40342e-07, 1.1721e-07, 3.72499e-09, -6.74107e-11),
    (1, 0.607869, -0.154485, -0.224034, -0.0282147, 0.029062, 0.00686778, -0.00100005,
     -0.000169104, 1.06301e-05, 1.69528e-06, -9.33311e-08),
    (70.7388, 91.8011, 33.1892, -1.39779, -1.52558, -0.0197857, -0.160146, 8.22615e-05,
     0.0202651, -1.82134e-05, 7.83943e-05, 7.13518e-05),
)
# fmt: on
_MASSES = np.array([0.000511, 0.1056, 0.135, 0.14, 0.5, 0.77, 1.2, 2.0])


def _species(T, weights, fermion, boson):
    p = np.array([fermion] * 2 + [boson] * 6).T
    x = _MASSES / T[:, None]
    return np.exp(-p[0] * x) * (1 + p[1] * x + p[2] * x**2 + p[3] * x**3) @ weights


def degrees_of_freedom(T):
    """g_ρ and g_s at temperatures in GeV."""
    a, b, c, d = (np.polyval(terms[::-1], np.log(np.maximum(T, 0.12))) for terms in _HOT)
    electrons = (1.0419, 1.034, 0.456426, 0.0595249)
    S = 1 + _species(T, [1.75] + [0] * 7, electrons, electrons)
    rho = _species(
        T,
        [3.495, 3.446, 1.05, 2.08, 4.165, 30.55, 89.4, 8209],
        (1.04855, 1.03757, 0.50863, 0.0893988),
        (1.03149, 1.03317, 0.398264, 0.0648056),
    )
    s = _species(
        T,
        [3.442, 3.468, 1.034, 2.068, 4.16, 30.55, 90, 6209],
        (1.0419, 1.034, 0.456426, 0.0595248),
        (1.03365, 1.03397, 0.342548, 0.0506182),
    )
    cold = 2.030 + 1.353 * S ** (4 / 3) + rho, 2.008 + 1.923 * S + s
    return np.where(T < 0.12, cold, (a / b, a / b / (1 + c / d)))


_H100 = 1 / 2997.92458  # H₀/(hc) in 1/Mpc
_OMEGA_R, _OMEGA_DM = 4.18e-5, 0.12


@cache
def _history():
    T = np.geomspace(1e-7, 1e8, 4000)
    g_rho, g_s = degrees_of_freedom(T)
    tau = _H100 * np.sqrt(_OMEGA_R * g_rho / 3.38) * np.cbrt(3.93 / g_s) * T / 2.3487e-13
    return np.log(tau), g_rho, g_s


def horizon(model, x):
    """M_H in M☉, and the dilution, at x = ln τ."""
    g_rho = g_s = 106.75
    if model.get("mass", {}).get("g_star") == "standard_model":
        g_rho, g_s = (np.interp(x, _history()[0], g) for g in _history()[1:])
    root = np.sqrt(_OMEGA_R * g_rho / 3.38 * (3.93 / g_s) ** (4 / 3))
    mpc_over_2g = 3.0856775814913673e22 / (2 * 1476.62504)
    return mpc_over_2g * _H100 * root * np.exp(-2 * x), root * np.exp(x) / (_OMEGA_DM * _H100)


def threshold(model, x):
    """δc at x = ln τ."""
    mass, given = horizon(model, x)[0], model.get("threshold", 0.45)
    value = given(mass) if callable(given) else np.full(np.shape(x), given)
    if not model.get("collapse", {}).get("qcd"):
        return value
    dips = (0.0564, 2.92, 0.71), (0.0170, 1.84, 2.59), (0.0138, 78.6, 1.45)
    return value * (1 - sum(a * np.exp(-(np.log(mass / m) ** 2) / 2 / w**2) for a, m, w in dips))


def barrier(model, x):
    """The δ that a walk must reach."""
    value = threshold(model, x)
    nonlinear = model.get("collapse", {}).get("nonlinear")
    return 4 / 3 * (1 - np.sqrt(1 - 1.5 * value)) if nonlinear else value


def tallies(model, x):
    """What a crossing at x adds to P, to f_PBH and to ∫ M f dln M, if M = M_H."""
    mass, dilution = horizon(model, x)
    return np.array([np.ones_like(mass), dilution, dilution * mass])
