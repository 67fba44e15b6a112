"""Steps, pairs of very narrow peaks, and ranges that start after most walks have crossed."""

import json

import numpy as np
import pytest
from helpers import close, flat, line, lognormal, solve

from pbhwalk.cli import main
from pbhwalk.field.windows import WINDOWS, Kernel


def peaks(width, *pairs):
    """Lognormals of the given areas and places."""
    return lambda k: sum(
        area / np.sqrt(2 * np.pi) / width * np.exp(-(np.log(k / place) ** 2) / 2 / width**2)
        for area, place in pairs
    )


@pytest.mark.parametrize(
    ("window", "transfer", "pairs"),
    [
        ("top_hat_cut", False, [(0.058, 1), (0.016, 1.71)]),
        ("top_hat_cut", True, [(1.1, 1), (1.2, 1.92)]),
        ("top_hat_cut", False, [(0.0592, 1), (0.0487, 1.673)]),
        ("top_hat", True, [(0.0712, 1), (0.0768, 2.357)]),
        ("gaussian_quarter", True, [(0.42, 1), (0.42, 38.3)]),
    ],
)
def test_two_lines_against_an_integral_over_the_angle_of_their_two_normals(window, transfer, pairs):
    kernel, x = Kernel(WINDOWS[window], transfer), np.arange(-3, 5, 2e-3)
    walks = np.array([np.sqrt(area) * kernel(np.log(k) - x)[0] for area, k in pairs])
    angle = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    reach = np.maximum((np.c_[np.cos(angle), np.sin(angle)] @ walks).max(axis=1), 1e-3)
    result = solve(peaks(1e-4, *pairs), window, transfer=transfer)
    assert abs(result.P_total - np.mean(np.exp(-((0.45 / reach) ** 2) / 2))) < result.P_total_error
    assert not result.warnings


@pytest.mark.parametrize(
    ("width", "limits"), [(2e-5, {}), (1e-6, {"k_min": 1, "k_max": 2})], ids=["anywhere", "limited"]
)
def test_a_functions_peak_is_found_from_its_flank(width, limits):
    spectrum = {"shape": "function", "function": peaks(width, (0.03, 1.2515)), **limits}
    assert solve(spectrum).P_total == close(solve(line(0.03)).P_total, 1e-3)


def test_a_sharp_k_step_down_adds_the_square_of_what_is_left():
    def box(floor):
        return solve(lambda k: np.select([k < 1, k < 2, k < 100], [0, 0.2, floor]), "sharp_k")

    alone = solve(flat(0.2, 1, 2), "sharp_k").P_total
    faint, low, high = results = [box(floor) for floor in (2e-9, 1e-3, 2e-3)]
    assert not any(result.warnings for result in results)
    assert faint.P_total == close(alone, 1e-7)
    # The layer that can still cross, and the density of survivors in it, each go as the floor.
    assert (high.P_total - alone) / (low.P_total - alone) == close(4, 0.25)


def test_sharp_k_reflection_doubles_a_line_of_any_width():
    exact = solve(line(0.03), "sharp_k")
    assert solve(lognormal(0.03, 1e-6), "sharp_k").P_total == close(2 * exact.P_total, 1e-3)
    assert "twice" in exact.warnings[0]


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize(
    ("first", "second"), [((0.1, 1e4), (0.012, 1e10)), ((3, 1e4), (0.03, 1e18))]
)
def test_tau_min_between_distant_peaks_leaves_the_second(window, first, second):
    result = solve(peaks(0.3, first, second), window, solver={"tau_min": 1e7})
    early, late = (solve(peaks(0.3, pair), window) for pair in (first, second))
    expected = late.f_pbh * (1 - early.P_total)  # distant scales are independent
    assert abs(result.f_pbh - expected) < result.f_pbh_error + 1e-3 * expected < 0.2 * expected


@pytest.mark.parametrize("tau_min", [1.8e6, 2.1e6])
def test_a_samplers_error_covers_a_tail_that_it_hardly_counts(tau_min):
    exact, sampled = (
        solve(lognormal(0.1, 0.3), "sharp_k", solver={"tau_min": tau_min, **more})
        for more in ({}, {"method": "importance", "tolerance": 0.1})
    )
    assert abs(sampled.f_pbh - exact.f_pbh) < sampled.f_pbh_error


@pytest.mark.parametrize("spectrum", [lognormal(0.02, 0.3), line(0.02)])
@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
def test_tau_min_past_every_crossing(spectrum, window):
    result = solve(spectrum, window, solver={"tau_min": 1e9})
    assert result.P_total == close(solve(spectrum, window).P_total, 1e-4)
    assert result.f_pbh == 0 and "100.0% of the crossings" in result.warnings[0]


@pytest.mark.slow
def test_the_estimates_start_at_tau_min_too(write, tmp_path):
    model = write("m.json", json.dumps({"spectrum": lognormal(), "window": "gaussian"}))
    assert (
        main(["solve", str(model), "--out", str(tmp_path), "--compare", "--tau-min", "1.2e6"]) == 0
    )
    carr = json.loads((tmp_path / "summary.json").read_text())["estimates"]["carr"]["f_pbh"]
    cut = solve(lognormal(), solver={"tau_min": 1.2e6})
    assert carr == close(2 * cut.weight @ (cut.P1 * cut.model.mass.dilution(cut.tau)), 1e-4)
