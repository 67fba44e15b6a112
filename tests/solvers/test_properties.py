"""What must hold for any model."""

import numpy as np
import pytest
from helpers import bump, close, covariance, flat, lognormal, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import random_model
from references.models import power
from scipy.special import ndtr

import pbhwalk

TOP_HAT = {"window": "top_hat", "transfer": True}
CRITICAL = {"threshold": "shape", "collapse": {"nonlinear": True, "critical": True}}
WALKS = [{"window": "sharp_k"}, {"window": "gaussian"}, {"window": "gaussian_quarter"}, TOP_HAT]
few = settings(max_examples=12)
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
def test_random_models_are_consistent_and_their_errors_cover_a_second_method(seed):
    model = random_model(seed)
    result = pbhwalk.solve(model)
    # Its own seed, so that the 56 comparisons are independent.
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.08, seed=seed)
    for found in (result, sampled):
        assert all(np.isfinite(column).all() for column in found.table().values())
        # P is made to lie above P1. That must not take more than its error.
        above = ndtr(-0.45 / np.sqrt(found.variance + 1e-300))
        assert np.all(np.abs(found.P1 - above) <= found.P1_error + 1e-9 * above + 1e-300)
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


def at_height(shape, k, width, walk, nu):
    """The spectrum whose least 0.45/σ is about ``nu``."""
    unit = covariance(shape(1, k, width), walk["window"], walk.get("transfer", False))
    variance = unit.moments(np.log(k) + np.linspace(-2, 4, 121)).variance.max()
    return shape((0.45 / nu) ** 2 / variance, k, width)


def same(first, second, name="P_total", factor=1):
    """Whether ``second`` is ``factor`` times ``first``, within their errors."""
    (a, a_error), (b, b_error) = (
        (getattr(one, name), getattr(one, f"{name}_error")) for one in (first, second)
    )
    return a > 0 and abs(factor * a - b) <= factor * a_error + b_error + 1e-9 * b


@few
@given(
    SHAPES,
    st.sampled_from([*WALKS, TOP_HAT | CRITICAL]),
    st.floats(3, 9),
    powers(-2, 0.3),
    powers(-3, 25),
)
def test_rescaling_k_shifts_the_masses_and_leaves_P_alone(shape, walk, nu, width, k):
    """M goes as 1/k², and the dilution as k."""
    amplitude = at_height(shape, 1, width, walk, nu)["amplitude"]
    here, there = (solve(shape(amplitude, scale, width), **walk) for scale in (1, k))
    assert same(here, there) and same(here, there, "f_pbh", k)
    assert there.masses.mean_mass == close(here.masses.mean_mass / k**2, 0.01)
    assert there.masses.peak_mass == close(here.masses.peak_mass / k**2, 0.02)


@pytest.mark.slow
@few
@given(SHAPES, st.sampled_from(WALKS), st.floats(2, 12), powers(-1, 0.3), st.floats(1.02, 1.5))
def test_P_rises_with_the_amplitude_and_falls_with_the_threshold(shape, walk, nu, width, factor):
    """Only b/σ matters, so doing both at once changes nothing."""
    spectrum = at_height(shape, 1, width, walk, nu)
    stronger = spectrum | {"amplitude": factor**2 * spectrum["amplitude"]}
    higher = walk | {"threshold": 0.45 * factor}
    less, usual, more = solve(spectrum, **higher), solve(spectrum, **walk), solve(stronger, **walk)
    for low, high in ((less, usual), (usual, more)):
        assert low.P_total + low.P_total_error < high.P_total - high.P_total_error
    assert same(usual, solve(stronger, **higher))


@pytest.mark.slow
@few
@given(SHAPES, st.sampled_from([*WALKS, TOP_HAT | CRITICAL]), st.floats(3, 7), powers(-1, 0.3))
def test_a_table_of_a_shape_gives_that_shapes_answer(shape, walk, nu, width):
    spectrum = at_height(shape, 1e6, width, walk, nu)
    P, low, high = power(spectrum)
    u = np.linspace(low, high, 8000)  # joining these rows by lines changes P(k) by under 1e-5
    named, table = solve(spectrum, **walk), solve((np.exp(u), P(u)), **walk)
    assert table.P_total == close(named.P_total, 1e-3 + 2 * named.P_total_error / named.P_total)
    assert table.f_pbh == close(named.f_pbh, 1e-3 + 2 * named.f_pbh_error / named.f_pbh)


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
    usual = {"spectrum": bump(0.3), "window": "gaussian"}
    assert solve(**usual | change).f_pbh != close(solve(**usual).f_pbh, 1e-4)


def test_the_method_changes_the_error_and_not_the_truth():
    usual = solve(bump(0.3))
    sampled = solve(bump(0.3), solver={"method": "importance", "tolerance": 0.02})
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
