"""The broken power law, from its cusp to a broad hump."""

import mpmath
import numpy as np
import pytest
from helpers import close, solve

import pbhwalk
from pbhwalk.field.spectrum_shapes import BrokenPowerLaw
from pbhwalk.settings import ConflictError

K_STAR = 1e7
SHAPES = [(4, 3, 1), (4, 1, 3), (0.2, 9, 0.01), (100, 100, 100), (30, 0.5, 1e-6), (1, 2, 100)]


def broken(n_rise=4, n_fall=3, smoothness=0):
    slopes = {"n_rise": n_rise, "n_fall": n_fall, "smoothness": smoothness}
    return {"shape": "broken_power_law", "amplitude": 0.02, "k_star": K_STAR} | slopes


def formula(t, a, b, s):
    """P at t = ln(k/k★), as papers write it."""
    return (
        0.02 * (mpmath.mpf(a + b) / (b * mpmath.exp(-a * t / s) + a * mpmath.exp(b * t / s))) ** s
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_the_published_formula(shape):
    t = np.array([-5, -0.3, -1e-3, 0, 0.02, 1, 4])
    found = BrokenPowerLaw(**broken(*shape)).power().at(np.log(K_STAR) + t)
    assert found == close([float(formula(each, *shape)) for each in t.tolist()], 1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_its_panels_integrate_the_peak(shape):
    marks = [-30, -10, *-np.geomspace(3, 1e-8, 9), *np.geomspace(1e-8, 2, 9)]
    truth = mpmath.quad(lambda t: formula(t, *shape) * mpmath.exp(4 * t), marks)
    found = BrokenPowerLaw(**broken(*shape)).power().log_fourth_moment(np.log([K_STAR]) + 2)
    assert np.exp(found[0]) / K_STAR**4 == close(float(truth), 1e-9)


@pytest.mark.parametrize("smoothness", [1e-300, 1e-9, 1e-6])
@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
def test_it_becomes_the_cusp(smoothness, window):
    cusp, rounded = broken(), broken(smoothness=smoothness)
    assert solve(rounded, window).P_total == close(solve(cusp, window).P_total, 1e-3)
    waves = [pbhwalk.omega_h2({"spectrum": each}, [3e-9, 2e-8, 1e-7]) for each in (rounded, cusp)]
    assert waves[0] == close(waves[1], 1e-3)


def test_a_level_side_cannot_be_rounded():
    with pytest.raises(ConflictError, match="flat on both sides"):
        BrokenPowerLaw.parse(broken(n_fall=0, smoothness=1))
