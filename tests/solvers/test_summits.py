"""Critical collapse in the excursion set."""

import numpy as np
import pytest
from helpers import close, dip, flat, kernel, line, lognormal, plain_walks, solve
from random_models import random_collapse
from references import stored
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import pbhwalk

TOP_HAT = {"window": "top_hat", "transfer": True}
LINEAR, BOTH = {"collapse": {"critical": True}}, {"collapse": {"nonlinear": True, "critical": True}}


@pytest.mark.parametrize(("model", "expected", "rtol"), stored.CRITICAL_COLLAPSE)
def test_reference_values_at_default_settings(model, expected, rtol):
    result = solve(**model)
    assert (result.P_total, result.f_pbh, result.masses.mean_mass) == close(expected, rtol)
    assert result.f_pbh_error < 5e-3 * result.f_pbh and not result.warnings


def test_P_is_unchanged_and_the_summary_tells_the_rest():
    model = {"spectrum": lognormal(0.02, 0.5, 5e6), "preset": "compaction"}
    summary = pbhwalk.solve(model).summary()
    plain = pbhwalk.solve(model | {"collapse": {"critical": False}}).summary()
    assert pbhwalk.solve(model, method="rice").P_total == plain["P_total"]
    assert abs(summary["P_total"] - plain["P_total"]) < summary["P_total_error"]
    assert summary["threshold"] == close(0.55934, 1e-5)
    assert 0 < summary["type_ii_share"] < 1e-15 and "type_ii_share" not in plain
    assert "M = 4 M_H (C - delta_c)^0.36" in summary["convention"]


@pytest.mark.parametrize(
    ("window", "transfer", "nonlinear", "amplitude"),
    [
        ("gaussian", False, False, 0.06),
        ("top_hat", True, True, 0.015),
        ("top_hat_cut", False, True, 0.008),
    ],
)
def test_a_line_gives_the_single_scale_formula(window, transfer, nonlinear, amplitude):
    collapse = {"nonlinear": nonlinear, "critical": {"K": 3, "exponent": 0.4}}
    result = solve(line(amplitude), window, transfer=transfer, threshold=0.55, collapse=collapse)
    top = minimize_scalar(
        lambda z: -kernel(window, transfer, z), bounds=(1, 3.5), options={"xatol": 1e-9}
    )
    sigma, tau = -top.fun * np.sqrt(amplitude), 1e6 / top.x
    horizon, dilution = result.model.mass.horizon_mass(tau), result.model.mass.dilution(tau)
    excess = np.geomspace(1e-9, 0.09 if nonlinear else 0.2, 60)
    delta = 4 / 3 * (1 - np.sqrt(1 - 1.5 * (0.55 + excess))) if nonlinear else 0.55 + excess
    ratio = 3 * excess**0.4
    exact = dilution * ratio * norm.pdf(delta, scale=sigma) * excess / 0.4
    exact /= 1 - 0.75 * delta * nonlinear
    assert exact[0] < 1e-9 * exact.max() and exact[-1] < 1e-2 * exact.max()
    assert result.f(horizon * ratio) == close(exact, 5e-3)


@pytest.mark.parametrize("window", ["gaussian", "top_hat_cut"])
def test_the_mass_function_is_smooth_and_ends_in_its_power_law(window):
    masses = solve(lognormal(0.1 if window == "gaussian" else 0.02), window, **BOTH).masses
    log_mass, log_f = np.log(masses.mass_msun), np.log(masses.f / masses.f.max())
    slope = np.gradient(log_f, log_mass)
    tail = (log_f < np.log(1e-8)) & (masses.mass_msun < masses.peak_mass)
    assert np.ptp(log_f[tail]) > np.log(1e10)
    assert slope[tail] == close(1 + 1 / 0.36, 2e-3)
    assert np.all(np.diff(slope[log_f > np.log(1e-6)]) < 0.01)
    core = log_f > -3
    assert np.all((masses.f_error[core] > 0) & (masses.f_error[core] < 0.2 * masses.f[core]))
    assert np.trapezoid(masses.f, log_mass) == close(masses.f_pbh, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spectrum", "settings"),
    [
        (
            lognormal(0.6, 0.7),
            TOP_HAT | {"collapse": {"nonlinear": True, "critical": True, "qcd": True}},
        ),
        (flat(0.5, 3e5, 1e7), LINEAR),
    ],
    ids=["type II", "several excursions"],
)
def test_plain_walks_agree_at_high_amplitude(spectrum, settings):
    result = solve(spectrum, threshold=0.5, **settings)
    walks = plain_walks(result, np.arange(10.5, 17.5, 0.0125), 60_000)
    assert walks.agree(result.P_total, result.P_total_error, walks.crossed)
    assert walks.agree(result.f_pbh, result.f_pbh_error, walks.share)
    mass = result.f_pbh * result.masses.mean_mass
    assert walks.agree(mass, mass * result.abundance_error, walks.share * walks.mass)
    if result.type_ii_share:
        assert result.type_ii_share > 0.03
        assert walks.agree(result.f_pbh * result.type_ii_share, 0, walks.share * walks.type_ii)
    light = result.masses.mass_msun < result.masses.mean_mass / 2
    edge = np.sqrt(result.masses.mass_msun[light][-1] * result.masses.mass_msun[~light][0])
    assert walks.agree(
        result.f_pbh * result.masses.share(light), 0, walks.share * (walks.mass < edge)
    )


@pytest.mark.parametrize("seed", range(28))
def test_random_settings_are_sound_and_their_errors_cover_importance_sampling(seed):
    model = random_collapse(seed)
    result = pbhwalk.solve(model)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.08, seed=seed)
    for found in (result, sampled):
        assert all(np.isfinite(column).all() for column in found.masses.table().values())
        assert np.all(found.masses.f >= 0) and np.all(np.diff(found.masses.mass_msun) > 0)
        assert np.all(found.P1 <= found.P)
    assert not any("missed" in warning for warning in result.warnings)
    # The sampler's error is three standard errors; so many trials need four.
    assert (
        abs(result.P_total - sampled.P_total) < result.P_total_error + 4 / 3 * sampled.P_total_error
    )
    assert abs(result.f_pbh - sampled.f_pbh) < result.f_pbh_error + 4 / 3 * sampled.f_pbh_error


def test_K_only_stretches_the_masses():
    usual, double = (solve(lognormal(), collapse={"critical": {"K": K}}) for K in (4, 8))
    assert double.f_pbh == close(2 * usual.f_pbh, 1e-6)
    assert double.f([4, 30]) == close(2 * usual.f([2, 15]), 1e-3)


@pytest.mark.parametrize("method", ["auto", "importance"])
def test_tau_min_and_tau_max_share_out_the_summits(method):
    whole = solve(lognormal(0.2), **LINEAR)
    early, late = (
        solve(lognormal(0.2), solver={key: 8e5, "method": method, "tolerance": 0.03}, **LINEAR)
        for key in ("tau_max", "tau_min")
    )
    assert 0.1 < early.f_pbh / whole.f_pbh < 0.9
    error = whole.f_pbh_error + early.f_pbh_error + late.f_pbh_error
    assert abs(early.f_pbh + late.f_pbh - whole.f_pbh) < error


@pytest.mark.parametrize("solver", [{}, {"method": "importance"}, {"tau_min": 1e12}])
def test_an_honest_zero(solver):
    spectrum = lognormal(0.02 if "tau_min" in solver else 1e-9, 0.3)
    summary = solve(spectrum, solver=solver, compare=True, **BOTH).summary()
    assert summary["f_pbh"] == 0 and summary["warnings"]


@pytest.mark.parametrize("tau_max", [None, 9e5])
@pytest.mark.parametrize(
    "rows",
    [
        "10 0.5\n30 0.45\n90 0.5",
        "".join(f"{m} {dip(m / 10)}\n" for m in np.geomspace(0.1, 1e4, 20)),
    ],
    ids=["a V", "a coarse dip"],
)
def test_a_tables_kinks_against_importance_sampling(write, rows, tau_max):
    model = {"spectrum": lognormal(0.05, 0.5), "window": "gaussian", "solver": {"tau_max": tau_max}}
    model |= LINEAR | {"threshold": {"path": write("t", rows)}}
    result = pbhwalk.solve(model)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.04, seed=1)
    assert abs(result.f_pbh - sampled.f_pbh) < result.f_pbh_error + sampled.f_pbh_error
    assert result.f_pbh_error < 0.03 * result.f_pbh


def test_a_sampler_that_counts_no_summit_gives_an_upper_limit():
    model = {"spectrum": lognormal(0.02, 0.5), "preset": "compaction", "solver": {"tau_min": 8e5}}
    exact, sampled = (pbhwalk.solve(model, method=m, tolerance=0.1) for m in ("rice", "importance"))
    assert 0 < abs(exact.f_pbh - sampled.f_pbh) < sampled.f_pbh_error


@pytest.mark.slow
def test_a_grid_that_proves_too_coarse_is_refined():
    # Its first grid leaves an error of 7 %.
    result = pbhwalk.solve(random_collapse(4, heights=(6, 14), local=True))
    assert result.f_pbh_error < 0.01 * result.f_pbh
