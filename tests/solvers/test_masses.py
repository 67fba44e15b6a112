"""The mass function of critical collapse is smooth, even where walks pile up at type II."""

import numpy as np
import pytest
from helpers import close, lognormal
from scipy.stats import norm

import pbhwalk


def teeth(masses, low, high):
    """The size of ln f's swings from one row to the next, between two masses."""
    rows = (masses.mass_msun > low) & (masses.mass_msun < high)
    assert rows.sum() > 20
    return np.abs(np.diff(np.log(masses.f[rows]), 4)).max() / 16


def test_the_logarithmic_forms_light_tail_has_no_teeth():
    spectrum = {"shape": "broken_power_law", "amplitude": 0.0148, "k_star": 3.16e7}
    model = {"spectrum": spectrum | {"n_rise": 4, "n_fall": 3}, "preset": "compaction"}
    masses = pbhwalk.solve(
        model | {"non_gaussianity": {"form": "logarithmic", "mu": 0.6667}}
    ).masses
    assert teeth(masses, 2.5e-4, 0.05) < 0.01
    assert np.all(masses.table()["f_error"] > 0)


@pytest.mark.parametrize("exponent", [0.36, 0.1, 1])
def test_nor_has_the_peak_at_a_high_amplitude(exponent):
    model = {"spectrum": lognormal(0.3, 0.5, 1e7), "preset": "compaction"}
    masses = pbhwalk.solve(model | {"collapse": {"critical": {"exponent": exponent}}}).masses
    assert teeth(masses, masses.mean_mass / 4, masses.mean_mass * 3) < 2e-3


def test_carrs_formula_against_the_integral_over_heights_at_each_mass():
    """With M_H ∝ 1/τ², a mass and a height fix τ, and the integrand in δ has no singularity."""
    model = {
        "spectrum": lognormal(10, 0.5),
        "window": "gaussian",
        "threshold": 0.5,
        "compare": True,
    }
    model |= {"collapse": {"nonlinear": True, "critical": True}, "mass": {"g_star": 10.75}}
    found = pbhwalk.solve(model)
    carr, convention = found.estimates["carr_critical"], found.model.mass
    core = np.flatnonzero(carr.f > carr.f.max() / 10)[::5]
    edges = 2 / 3 * (1 + np.linspace(0, 1, 401) ** 3)
    delta = (edges[1:] + edges[:-1]) / 2
    ratio = 4 * (delta - 3 / 8 * delta**2 - 0.5) ** 0.36
    tau = np.sqrt(convention.horizon_mass(1.0) * ratio / carr.mass_msun[core, None])
    sigma = np.sqrt(found.covariance.moments(np.log(tau).ravel()).variance).reshape(tau.shape)
    exact = (norm.pdf(delta, scale=sigma) * ratio * convention.dilution(tau)) @ np.diff(edges)
    assert carr.f[core] == close(exact, 0.015)  # a bin is 3 % wide in mass
