"""What must hold for any model."""

import numpy as np
import pytest
from helpers import bump, close, flat, lognormal, solve
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model

import pbhwalk

WINDOWS = st.sampled_from(["sharp_k", "gaussian", "gaussian_quarter"])
SHAPES = st.sampled_from(
    [
        lambda a, k, w: lognormal(a, w, k),
        lambda a, k, w: bump(a, k, width=k * w),
        lambda a, k, w: flat(a, k, k * np.exp(w)),
    ]
)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@pytest.mark.parametrize("seed", range(56))
def test_random_models_are_ordered_and_their_errors_cover_a_second_method(seed):
    model = random_model(seed)
    result = pbhwalk.solve(model)
    # Its own seed, so that the 56 comparisons are independent.
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.08, seed=seed)
    for found in (result, sampled):
        assert all(np.isfinite(column).all() for column in found.table().values())
        assert np.all((found.P1 >= 0) & (found.P1 <= found.P) & (found.P <= 1))
        assert np.all(np.diff(found.tau) > 0) and np.all(np.diff(found.P) >= 0)
        assert np.all(found.dP_dtau >= 0)
        area = found.dP_dtau @ (found.weight * found.tau)
        assert abs(area - found.P_total) <= found.P_total_error
    assert not any("missed" in warning for warning in result.warnings)
    # The sampler's error is three standard errors; 56 trials need four.
    assert (
        abs(result.P_total - sampled.P_total) < result.P_total_error + 4 / 3 * sampled.P_total_error
    )
    assert (
        abs(result.f_pbh / sampled.f_pbh - 1)
        < result.abundance_error + 4 / 3 * sampled.abundance_error
    )


@pytest.mark.parametrize("seed", [seed for seed in range(100, 170) if seed % 7 in (0, 1, 4)])
def test_the_error_covers_a_much_tighter_solve(seed):
    model = random_model(seed, heights=(5, 21))
    usual, tight = (
        pbhwalk.solve(model),
        pbhwalk.solve(model, tolerance=3e-5 if seed % 7 else 1e-8, seed=1),
    )
    assert abs(usual.P_total - tight.P_total) <= usual.P_total_error + tight.P_total_error
    assert abs(usual.f_pbh / tight.f_pbh - 1) <= usual.abundance_error + tight.abundance_error


@given(SHAPES, WINDOWS, powers(-2, -0.7), powers(-2, 0.3), powers(-3, 25))
def test_rescaling_k_only_moves_the_curve(shape, window, amplitude, width, k):
    here, there = (solve(shape(amplitude, scale, width), window) for scale in (1, k))
    assert abs(here.P_total - there.P_total) <= here.P_total_error + there.P_total_error
    assert there.f_pbh == close(k * here.f_pbh, here.abundance_error + there.abundance_error)


@given(SHAPES, WINDOWS, powers(-2, -0.7), powers(-1, 0.3), st.floats(1.01, 2))
def test_P_rises_with_the_amplitude(shape, window, amplitude, width, factor):
    low, high = (solve(shape(a, 1, width), window).P_total for a in (amplitude, factor * amplitude))
    assert high > low or high == low == 0


@pytest.mark.parametrize(
    "change",
    [
        {"spectrum": bump(0.31)},
        {"spectrum": bump(0.3, 8.1)},
        {"spectrum": bump(0.3, width=1.1)},
        {"spectrum": bump(0.3, alpha=3)},
        {"spectrum": bump(0.3, k_min=7)},
        {"spectrum": bump(0.3, k_max=9)},
        {"window": "gaussian_quarter"},
        {"transfer": True},
        {"threshold": 0.46},
        {"target_f_pbh": 1e-3},
        *({"mass": {key: 0.5}} for key in ("gamma", "g_star", "omega_r_h2", "omega_dm_h2")),
        {"mass": {"convention": "pbhstat"}},
        {"solver": {"tau_min": 4.5}},
        {"solver": {"tau_max": 4.5}},
    ],
    ids=str,
)
def test_every_setting_changes_the_answer(change):
    settings = {"spectrum": bump(0.3), "window": "gaussian"}
    assert solve(**settings | change).f_pbh != close(solve(**settings).f_pbh, 1e-4)


def test_the_method_changes_the_error_and_not_the_truth():
    usual, sampled = (solve(bump(0.3), solver={"method": name}) for name in ("auto", "importance"))
    assert (usual.method, sampled.method) == ("rice", "importance")
    assert 0 < abs(sampled.P_total - usual.P_total) < sampled.P_total_error
    assert sampled.P_total_error > 10 * usual.P_total_error


def test_the_seed_and_the_tolerance_act_on_the_sampling():
    def run(**solver):
        return solve(flat(0.3, 1, 30), solver={"tolerance": 0.01} | solver)

    assert run().P_total == run().P_total != run(seed=1).P_total
    assert run(tolerance=1e-3).P_total_error < run().P_total_error / 2


def test_functions_and_arrays_give_the_named_shapes_answer():
    def power(k):
        return 0.1 / np.sqrt(2 * np.pi) / 0.003 * np.exp(-(np.log(k / 3e17) ** 2) / 2 / 0.003**2)

    k = 3e17 * np.exp(np.linspace(0.03, -0.03, 20_001))
    for window in ("sharp_k", "gaussian"):
        named = solve(lognormal(0.1, 0.003, 3e17), window).P_total
        assert solve(power, window).P_total == close(named, 1e-5)
        assert solve((k, power(k)), window).P_total == close(named, 1e-5)
        step = solve(lambda k: 0.05 if 2 < k < 70 else 0, window)  # takes one k at a time
        assert step.P_total == close(solve(flat(0.05, 2, 70), window).P_total, 1e-5)
