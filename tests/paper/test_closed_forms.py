import mpmath as mp
import numpy as np
import pytest
from helpers import bump, close, covariance

from pbhwalk.paper import analytic, closed_forms

K_STARS = [0.5, 2, 8, 30, 40, 100]


def moment(n, k, a=0, top=mp.inf):
    """∫ xⁿ exp(−(x − k)²/2 − a x²/2) dx from 0 to top, by 25-digit quadrature around its peak."""
    with mp.workdps(25):
        k, a = mp.mpf(k), mp.mpf(a)
        centre = min((k + mp.sqrt(k * k + 4 * n * (1 + a))) / (2 + 2 * a), top)
        scale = 1 / (mp.sqrt(1 + a) + abs(n / centre + k - (1 + a) * centre))
        marks = {min(max(centre + s * scale, 0), top) for s in (-60, -12, -3, 0, 3, 12, 40)}

        def exponent(x):
            return -((x - k) ** 2) / 2 - a * x * x / 2

        def shape(x):
            return (x / centre) ** n * mp.exp(exponent(x) - exponent(centre))

        integral = mp.quad(shape, sorted(marks | {0}), method="gauss-legendre")
        return integral * centre**n * mp.exp(exponent(centre))


def agrees(value, exact):
    return value == close(float(exact), 1e-9) if exact > 1e-305 else 0 <= value < 1e-304


@pytest.mark.parametrize("k", K_STARS)
def test_sharp_k_I1_against_quadrature(k):
    for tau in (0.01, 0.1, 1, 2.5, 3.29, 3.31, 5, 8, 20, 65, 100):
        value = closed_forms.sharp_k(np.array([tau]), np.array([100.0]), k)[0][0]
        assert agrees(value, 4 * moment(5, k, top=mp.mpf(tau)) / mp.mpf(100 * tau) ** 3), tau


@pytest.mark.parametrize("k", K_STARS)
def test_gaussian_terms_against_quadrature(k):
    for t1, t2 in ((0.01, 0.01), (0.01, 100), (0.3, 1), (4, 4), (9, 2), (100, 100)):
        a = 1 / mp.mpf(t1) ** 2 + 1 / mp.mpf(t2) ** 2
        exact = (
            4 * moment(5, k, a) / (t1 * t2) ** 3,
            2 * moment(7, k, a) / (t1**3 * t2**5),
            moment(9, k, a) / (t1 * t2) ** 5,
        )
        values = closed_forms.gaussian(np.array(t1, float), np.array(t2, float), k)
        assert all(map(agrees, values, exact)), (t1, t2)


def test_the_papers_limits_at_small_tau():
    tiny, unit = np.array([1e-7]), np.exp(-32)
    assert np.ravel(closed_forms.gaussian(tiny, tiny, 8)) / unit == close([4, 6, 12], 1e-5)
    assert np.ravel(closed_forms.sharp_k(tiny, tiny, 8)[:2]) / unit == close([2 / 3, 2], 1e-5)


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize("k", [0.5, 8, 20])
def test_the_general_integral_gives_the_closed_forms(window, k):
    spectrum, tau = bump(k_star=k, alpha=2), np.geomspace(0.05, 100, 300)
    exact = analytic.noise_terms(spectrum, window, tau, 0.01, matrices=True)
    scale = analytic.prefactor(spectrum) * np.outer(tau, tau) / 4
    np.testing.assert_allclose(
        covariance(spectrum, window).matrix(np.log(tau)), scale * exact[0], 1e-9
    )
    # Any other α takes the general route.
    general = analytic.noise_terms(spectrum | {"alpha": 2 + 1e-13}, window, tau, 0.01, True)
    np.testing.assert_allclose(general, exact, rtol=1e-8, atol=1e-250)
