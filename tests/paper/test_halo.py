import numpy as np
import pytest
from helpers import close
from scipy.integrate import quad
from scipy.stats import levy, norm

from pbhwalk.paper import halo, ornstein_uhlenbeck
from pbhwalk.sampling import factors


def test_brownian_walks_have_equal_P1_and_P2_and_follow_their_images():
    S, walks = np.linspace(0, 4, 11)[1:], 200_000
    delta, crossed = halo.brownian_walks(S, 1.686, walks, np.random.default_rng(0))
    low = quad(halo.surviving_density, -20, 0, args=(4, 1.686))[0]
    for events, expected in (
        (delta > 1.686, norm.sf(1.686 / np.sqrt(S))),
        (crossed & (delta < 1.686), norm.sf(1.686 / np.sqrt(S))),
        (crossed, levy.cdf(S, scale=1.686**2)),
        ((~crossed & (delta < 0))[:, -1], low),
    ):
        error = np.sqrt(expected * (1 - expected) / walks)
        assert np.all(np.abs(events.mean(axis=0) - expected) < 4 * error)


def test_first_crossings_follow_the_inverse_gaussian_law_and_drain_the_survivors():
    S = np.array([0.3, 1, 4])
    assert halo.first_crossing_density(S, 1.686) == close(levy.pdf(S, scale=1.686**2), 1e-12)
    survivors = quad(halo.surviving_density, -30, 1.686, args=(4, 1.686))[0]
    assert survivors == close(levy.sf(4, scale=1.686**2), 1e-9)


@pytest.mark.parametrize("alpha", [1, 2, 3.5])
def test_power_law_formulas_against_their_integrals(alpha):
    def integral(function, top=40):
        return quad(lambda k: k ** (alpha - 1) * function(k), 0, top, epsabs=0, epsrel=1e-11)[0]

    def window(k, R):
        return np.exp(-((k * R) ** 2) / 2)

    R1, R2 = 0.7, 1.9
    S1, S2 = (integral(lambda k, R=R: window(k, R) ** 2) for R in (R1, R2))
    assert halo.power_law_variance(R1, alpha, "gaussian") == close(S1, 1e-9)
    assert halo.power_law_variance(R1, alpha, "sharp_k") == close(
        integral(np.ones_like, 1 / R1), 1e-9
    )
    cross = integral(lambda k: window(k, R1) * window(k, R2))
    assert halo.gaussian_covariance(S1, S2, alpha) == close(cross, 1e-9)
    slopes = integral(lambda k: k**4 * R1 * R2 * window(k, R1) * window(k, R2))
    clocks = [integral(lambda k, R=R: -2 * k * k * R * window(k, R) ** 2) for R in (R1, R2)]
    assert halo.gaussian_noise_covariance(S1, S2, alpha) == close(slopes / np.prod(clocks), 1e-9)


def test_ornstein_uhlenbeck_factor():
    matrix = ornstein_uhlenbeck.covariance(0.1 * np.arange(1, 51), 1.3, 0.7)
    closed = ornstein_uhlenbeck.cholesky_factor(50, 0.1, 1.3, 0.7)
    np.testing.assert_allclose(np.linalg.cholesky(matrix), closed, atol=1e-14)
    decay, kick = factors.markov(matrix).matrix
    assert decay[1:] == close(np.exp(-0.13), 1e-12)
    assert kick == close(np.diag(closed), 1e-12)
