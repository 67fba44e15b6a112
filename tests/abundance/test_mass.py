import numpy as np
import pytest
from helpers import close, covariance, line, lognormal, solve
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.stats import norm

import pbhwalk
from pbhwalk.abundance.estimates import estimate
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.model import CriticalCollapse
from pbhwalk.solvers.walks.crossing_range import crossing_range

PBHSTAT = MassConvention(convention="pbhstat")
PEAK_HEIGHT = lognormal(0.008 * np.sqrt(2 * np.pi))


def test_horizon_masses():
    """The first is the formula's value to three digits, and the second is pbhstat 0.0.6's."""
    assert MassConvention().horizon_mass(1e6) == close(14.0, 1e-3)
    assert PBHSTAT.horizon_mass(1e6) == close(28.911, 2e-5)


def test_the_totals_are_those_of_the_table():
    masses = solve(lognormal()).mass_function
    mass, f = masses.mass_msun, masses.f
    assert np.trapezoid(f, np.log(mass)) == close(masses.f_pbh, 1e-3)
    assert np.trapezoid(f * mass, np.log(mass)) == close(masses.mean_mass * masses.f_pbh, 1e-3)
    fine = np.linspace(10, 50, 40_001)
    assert masses.peak_mass == close(fine[CubicSpline(mass, f)(fine).argmax()], 1e-3)


def test_a_monochromatic_sharp_k_spectrum_has_one_mass():
    masses = solve(line(0.02), "sharp_k", mass={"gamma": 0.2}).mass_function
    assert [masses.peak_mass, masses.mean_mass] == close([2.80, 2.80], 1e-3)
    assert np.trapezoid(masses.f, np.log(masses.mass_msun)) == close(masses.f_pbh, 1e-6)


@pytest.mark.parametrize(
    ("spectrum", "words"),
    [
        (lognormal(0.03, 1, 1e18), "evaporated"),
        (lognormal(0.1, 1, 1e-3), "equality"),
        (lognormal(0.25), "above 1"),
    ],
)
def test_warnings_where_the_physics_stops(spectrum, words):
    result = solve(spectrum)
    with pytest.warns(pbhwalk.PbhwalkWarning, match=words):
        assert result.f_pbh > 0
    assert len(result.summary()["warnings"]) == 1


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize("target", [1e-40, 1e-3, 1])
@pytest.mark.parametrize("start", [1e-9, 10])
def test_the_amplitude_for_a_target(window, target, start):
    found = solve(lognormal(start), window, target_f_pbh=target)
    again = solve(lognormal(found.model.spectrum.amplitude), window)
    assert again.f_pbh == close(target, 1e-3)
    assert found.variance.max() == close(again.variance.max(), 1e-3)
    assert found.solves <= 5


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(pbhwalk.NoAnswerError, match="no amplitude"):
        solve(lognormal(0.1, 0.1, 1e-3), target_f_pbh=1)


@pytest.mark.parametrize(
    ("window", "K", "threshold", "variances", "beta", "f_pbh"),
    [
        ("gaussian_quarter", 10, 0.28, [2.54537e-3, 2.92312e-3, 2.61164e-3], 1.88448e-7, 63.067),
        ("top_hat_cut", 4, 0.77, [8.59376e-3, 1.17133e-2, 1.15207e-2], 4.37900e-13, 9.9109e-5),
    ],
)
def test_pbhstat_numbers(window, K, threshold, variances, beta, f_pbh):
    """These are what pbhstat 0.0.6 gives for Press–Schechter with a peak height of 0.008."""
    process = covariance(PEAK_HEIGHT, window)
    ours = process.moments(np.log(1e6 / np.array([3, 2, 1]))).variance[::-1]
    assert ours == close(variances, 1e-3)
    collapsed = quad(
        lambda delta: K * (delta - threshold) ** 0.36 * norm.pdf(delta, scale=ours[1] ** 0.5),
        *(threshold, 2),
        epsabs=0,
    )
    assert collapsed[0] == close(beta, 1e-3)
    found = estimate("carr", crossing_range(process, threshold), PBHSTAT, CriticalCollapse(K=K))
    assert found.f_pbh == close(f_pbh, 1e-3)


@pytest.mark.parametrize("name", ["carr", "press_schechter", "peaks"])
@pytest.mark.parametrize("collapse", [None, CriticalCollapse(K=3, exponent=0.4)])
def test_estimates_against_direct_integrals(name, collapse):
    """For a line at k = 1 and the Gaussian window, σ = √A K(z) and σ₁R/σ = z."""
    convention = MassConvention(gamma=0.3)

    def share(x):
        z = np.exp(-x)
        sigma = np.sqrt(0.1) * 4 / 9 * z * z * np.exp(-z * z / 2)
        peaks = (2 * np.pi) ** 1.5 / (4 * np.pi**2) * (z * z / 3) ** 1.5 * np.sqrt(2 * np.pi)

        def integrand(nu):
            count = {"carr": 1, "press_schechter": 2, "peaks": peaks * nu**3}[name]
            mass = 3 * (nu * sigma - 0.45) ** 0.4 if collapse else 0.3
            return count * mass * np.exp(-nu * nu / 2) / np.sqrt(2 * np.pi)

        beta = quad(integrand, 0.45 / sigma, 0.45 / sigma + 8, epsabs=0)[0]
        return 2 * convention.dilution(np.exp(x)) * beta

    found = estimate(name, crossing_range(covariance(line(0.1, 1)), 0.45), convention, collapse)
    assert found.f_pbh == close(quad(share, -1.1, 0.8, epsabs=0)[0], 1e-5)
