import numpy as np
import pytest
from helpers import close
from references import stored

from pbhwalk import PbhwalkError
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.thermal_history import degrees_of_freedom

TRUE = MassConvention(g_star="standard_model")


def test_degrees_of_freedom_at_four_temperatures():
    g_rho, g_s = degrees_of_freedom(np.array(stored.TEMPERATURES))
    assert g_rho == close(stored.G_RHO, 5e-5)
    assert g_s == close(stored.G_S, 5e-5)


def test_horizon_masses_and_their_limits():
    for tau, mass in stored.HORIZON_MASSES.items():
        assert TRUE.horizon_mass(tau) == close(mass, 5e-5)
    assert TRUE.radiation_h2(1.0) == close(4.18e-5, 1e-3)
    assert TRUE.horizon_mass(1e30) == close(MassConvention().horizon_mass(1e30), 5e-3)


def test_the_mass_falls_smoothly_and_can_be_inverted():
    x = np.linspace(0, 70, 70_001)
    log_mass = np.log(TRUE.horizon_mass(np.exp(x)))
    slope = TRUE.mass_slope(np.exp(x))
    assert -np.gradient(log_mass, x) == close(slope, 1e-3)
    assert slope.min() > 1.99  # entropy is only ever handed on, so G never rises with T
    np.testing.assert_allclose(TRUE.log_scale(log_mass), x, atol=1e-10, rtol=0)


def test_a_constant_g_star_says_where_it_is_far_from_the_truth():
    assert "+39%" in MassConvention().describe(1e6)
    assert "far from" not in MassConvention().describe(1e13) + TRUE.describe(1e6)


def test_a_misspelt_history_is_named():
    with pytest.raises(PbhwalkError, match="g_star: should be a number or standard_model"):
        MassConvention.parse({"g_star": "standard"})
