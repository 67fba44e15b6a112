"""First crossing of a barrier that moves, with nonlinear collapse and the thermal history."""

import numpy as np
import pytest
from helpers import close, dip, line, lognormal, solve
from references import stored
from scipy.stats import norm

import pbhwalk

TRUE_G = {"mass": {"g_star": "standard_model"}}


@pytest.mark.parametrize(("model", "expected", "rtol"), stored.MOVING_BARRIERS)
def test_reference_values_at_default_settings(model, expected, rtol):
    result = solve(**model)
    found = result.P_total, result.f_pbh, result.masses.mean_mass
    assert found[: len(expected)] == close(expected, rtol)
    assert not result.warnings


def test_f_is_per_unit_ln_M_when_the_mass_is_no_power_of_tau():
    result = solve(lognormal(0.1, 1, 2e6), compare=True, **TRUE_G)
    table = result.estimates.table()
    for name, masses in result.estimates.items():
        assert np.trapezoid(table[name], np.log(table["mass_msun"])) == close(masses.f_pbh, 5e-4)


def test_a_line_crosses_where_its_kernel_over_the_barrier_is_highest():
    result = solve(line(0.1, 2e6), threshold=dip)
    z = np.geomspace(0.5, 3, 100_001)
    walk = np.sqrt(0.1) * 4 / 9 * z * z * np.exp(-z * z / 2)
    lowest = (dip(result.model.mass.horizon_mass(2e6 / z)) / walk).min()
    assert (result.method, result.P_total) == ("exact", close(norm.sf(lowest), 1e-5))


@pytest.mark.parametrize("window", ["gaussian", "top_hat_cut", "sharp_k"])
@pytest.mark.parametrize(
    "rows",
    [
        "1 0.5\n20 0.42\n100 0.5",
        "20 0.42\n20.001 0.5",
        "20 0.5\n20.001 0.42",
    ],
    ids=["kinks", "a step down in time", "a step up"],
)
def test_kinks_and_steps_against_importance_sampling(write, window, rows):
    spectrum = {"gaussian": lognormal(0.4), "top_hat_cut": lognormal(0.02, 1, 2e6)}
    spectrum = spectrum.get(window, lognormal(0.6, 1, 8e5))
    model = pbhwalk.Model(spectrum=spectrum, window=window, threshold={"path": write("t", rows)})
    steep = window == "sharp_k" and "0.42\n20.001" in rows
    result = pbhwalk.solve(model, tolerance=0.03 if steep else None)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.03, seed=1)
    assert (result.method == "importance") == steep
    assert abs(result.P_total - sampled.P_total) < result.P_total_error + sampled.P_total_error
    assert abs(result.f_pbh - sampled.f_pbh) < result.f_pbh_error + sampled.f_pbh_error
    assert steep or result.P_total_error < 2e-3 * result.P_total


def test_volterra_refuses_a_barrier_that_it_cannot_follow(write):
    table = {"path": write("t", "20 0.42\n20.001 0.5")}
    with pytest.raises(pbhwalk.NoAnswerError, match="falls faster"):
        solve(lognormal(0.6, 1, 8e5), "sharp_k", threshold=table, solver={"method": "volterra"})


@pytest.mark.slow
def test_a_jagged_threshold_is_left_to_importance_sampling(write):
    masses = np.geomspace(10, 100, 1000)
    noisy = 0.45 * (1 + 2e-3 * np.random.default_rng(0).normal(size=len(masses)))
    table = {"path": write("t", "".join(f"{m} {t}\n" for m, t in zip(masses, noisy, strict=True)))}
    result = solve(lognormal(0.05, 0.5), threshold=table, solver={"tolerance": 0.05})
    highest, lowest = (solve(lognormal(0.05, 0.5), threshold=t) for t in (noisy.min(), 0.45))
    assert result.method == "importance" and result.P_total_error < 0.06 * result.P_total
    assert lowest.P_total < result.P_total < highest.P_total
