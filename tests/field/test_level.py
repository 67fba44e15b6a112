"""The local forms, and the integrals along the curve on which δ has a given height."""

import numpy as np
import pytest
from helpers import close, hat, kernel, lognormal
from scipy.integrate import quad, simpson
from scipy.optimize import brentq
from scipy.stats import norm

import pbhwalk
from pbhwalk.field.level import level
from pbhwalk.field.non_gaussianity import Curvaton, LocalForm, Logarithmic, Quadratic


@pytest.mark.parametrize("r", [0.02, 0.5, 0.99, 1])
def test_the_curvaton_solves_its_quartic(r):
    omega = 4 * r / (3 + r)

    def F(zeta):
        q = 1 + 1.5 * zeta / r
        return np.log(brentq(lambda X: X**4 - omega * q * q * X - 1 + omega, 1e-9, 1e3, rtol=1e-15))

    zeta = np.array([-1.5, -0.3, 0, 0.2, 2])
    assert Curvaton(r_dec=r).gain(zeta) == close(
        [(F(z + 1e-6) - F(z - 1e-6)) / 2e-6 for z in zeta], 1e-5
    )
    f_nl = 5 / (4 * r) - 5 / 3 - 5 * r / 6
    assert Curvaton(r_dec=r).gain_and_slope(np.zeros(1))[1] == close([1.2 * f_nl], 1e-5)
    by_differences = LocalForm.gain_and_slope(Curvaton(r_dec=r), zeta)[1]
    assert Curvaton(r_dec=r).gain_and_slope(zeta)[1] == close(by_differences, 1e-5)


def process(spectrum, form):
    model = pbhwalk.Model(spectrum=spectrum, window="top_hat", transfer=True, non_gaussianity=form)
    return model.covariance()


def test_the_joint_moments_against_a_direct_integral():
    """The spectrum is so broad that ζ_G has power beyond the longest mode kept."""
    x, u = np.array([0.0, 0.7]), np.linspace(-45, 5.5, 200_001)
    gram = process(lognormal(1, 6, 1) | {"k_max": np.exp(3)}, Quadratic(f_nl=1)).joint(x)
    power = np.exp(-u * u / 72) / np.sqrt(72 * np.pi) * (u < 3)

    def fields(at):
        z = np.exp(u - at)
        return np.array([kernel("top_hat", True, z), np.sinc(z / np.pi) * hat(z / np.sqrt(3))])

    for index, at in enumerate(x):
        rows = np.stack([fields(at), (fields(at + 1e-6) - fields(at - 1e-6)) / 2e-6], 1).reshape(
            4, -1
        )
        exact = simpson(rows[:, None] * rows * power, x=u)
        assert gram[..., index] == pytest.approx(exact, rel=5e-5, abs=2e-6)


@pytest.mark.parametrize("width", [0.02, 0.3, 1.5])
@pytest.mark.parametrize(
    "form",
    [Quadratic(f_nl=2), Quadratic(f_nl=-2), Curvaton(r_dec=0.95), Logarithmic(mu=2)],
    ids=repr,
)
def test_density_and_tail_against_adaptive_quadrature(width, form):
    covariance, x, height = process(lognormal(0.05, width, 1), form), np.array([-0.9]), 0.8
    gram = covariance.joint(x)[..., 0]
    sigma, gain = np.sqrt(gram[2, 2]), gram[0, 2] / gram[2, 2]
    apart = np.sqrt(gram[0, 0] - gain * gram[0, 2])

    def term(zeta, tail):
        F1 = form.gain(np.array([zeta]))[0]
        g2 = np.clip((height / F1 - gain * zeta) / apart, -50, 50)
        inner = norm.sf(np.sign(F1) * g2) if tail else norm.pdf(g2) / apart / abs(F1)
        return norm.pdf(zeta, scale=sigma) * inner

    scan = np.linspace(-14 * sigma, min(14 * sigma, form.limit), 20_001)
    gap = height / form.gain(scan) - gain * scan
    roots = scan[1:][np.diff(np.sign(gap)) != 0]
    marks = (roots[:, None] + apart * np.array([-20, -3, 0, 3, 20])).ravel().clip(scan[0], scan[-1])
    density, tail = (
        quad(term, scan[0], scan[-1], (flag,), points=marks, epsabs=0, epsrel=1e-7, limit=300)[0]
        for flag in (False, True)
    )
    found = level(covariance, x, np.array([height]), np.zeros(1))
    assert found.total(np.exp(found.log_density)) == close([density], 1e-4)
    assert found.above() == close([tail], 1e-4)
