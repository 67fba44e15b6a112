"""Amplitudes that share their panels, against the same amplitudes on panels of their own."""

import weakref
from itertools import product

import numpy as np
import pytest
from helpers import bump, close, covariance, flat, lognormal

from pbhwalk.errors import NoAnswerError
from pbhwalk.solvers import volterra
from pbhwalk.solvers.smooth import rice
from pbhwalk.solvers.walks.bands import BAND, banded_range
from pbhwalk.solvers.walks.crossing_range import crossing_range

THRESHOLD = 0.45


def at_the_bottom_of_its_band(process):
    """Where the shared panels are furthest from its own."""
    return process.scaled(1.0001 * banded_range(process, THRESHOLD).rarer / BAND)


@pytest.mark.parametrize("amplitude", [0.1, 0.03, 1, 10])
@pytest.mark.parametrize("transfer", [False, True])
@pytest.mark.parametrize("shape", [lognormal(1, 1, 1), lognormal(1, 1, 0.05), flat(1, 1, 1e3)])
def test_a_bands_panels_give_the_answer_of_an_amplitudes_own(shape, transfer, amplitude):
    process = at_the_bottom_of_its_band(covariance(shape, "sharp_k", transfer).scaled(amplitude))
    shared, own = banded_range(process, THRESHOLD), crossing_range(process, THRESHOLD)
    assert shared.rarer == close(BAND, 1e-3)
    assert shared.nu == close(own.walk.height(shared.panels.edges), 1e-6)
    found, tight = volterra.solve(shared, 1e-3), volterra.solve(own, 1e-7)
    assert found.P[-1] == close(tight.P[-1], 1e-5)
    assert abs(found.P[-1] - tight.P[-1]) < found.P_error[-1] + tight.P_error[-1]
    abundances = [rate.weight @ (rate.rate * np.exp(rate.x)) for rate in (found, tight)]
    assert abundances[0] == close(abundances[1], min(found.abundance_error, 1e-5) + 1e-7)


@pytest.mark.parametrize("amplitude", [0.1, 0.02, 1])
@pytest.mark.parametrize("shape", [lognormal(1, 1, 1), lognormal(1, 1, 0.05), flat(1, 1, 30)])
def test_a_bands_panels_give_a_smooth_walk_the_answer_of_its_own(shape, amplitude):
    process = at_the_bottom_of_its_band(covariance(shape).scaled(amplitude))
    shared, own = banded_range(process, THRESHOLD), crossing_range(process, THRESHOLD)
    assert shared.rarer == close(BAND, 1e-3)
    found, other = rice.solve(shared, 1e-3, 0), rice.solve(own, 1e-3, 1)
    assert abs(found.P[-1] - other.P[-1]) < np.hypot(found.P_error[-1], other.P_error[-1])
    assert found.P_error[-1] < 1e-3 * found.P[-1]


def test_what_a_cache_holds_is_freed_with_it_and_without_the_collector():
    process = covariance(lognormal(0.1, 1, 1), "sharp_k").with_cache()
    top = weakref.ref(banded_range(process, THRESHOLD).top)
    assert top()
    del process
    assert top() is None


def test_a_band_makes_its_equation_once_and_no_answer_depends_on_that(monkeypatch):
    made, original = [], volterra._far_blocks
    monkeypatch.setattr(volterra, "_far_blocks", lambda *args: made.append(1) or original(*args))
    bottom = at_the_bottom_of_its_band(covariance(lognormal(0.1, 1, 1), "sharp_k"))

    def rates(process):
        spans = [banded_range(process.scaled(factor), THRESHOLD) for factor in (1.9, 1, 1.2, 2.1)]
        return np.concatenate([volterra.solve(span, 1e-3).rate for span in spans])

    together = rates(bottom.with_cache())
    assert len(made) == 4  # two bands, each on its panels and on their halves
    assert np.array_equal(together, rates(bottom)) and len(made) == 12


def test_thresholds_share_their_bands_with_amplitudes(monkeypatch):
    made, original = [], volterra._far_blocks
    monkeypatch.setattr(volterra, "_far_blocks", lambda *args: made.append(1) or original(*args))
    process, bands = covariance(lognormal(0.1, 1, 0.5), "sharp_k").with_cache(), set()
    for factor, threshold in product((1, 1.05, 1.1), np.linspace(0.3, 0.6, 8)):
        span = banded_range(process.scaled(factor), threshold)
        volterra.solve(span, 1e-3)
        bands.add(span.top.covariance.power.amplitude)
    assert len(made) == 2 * len(bands) <= 12


def test_a_band_depends_on_the_height_of_the_barrier_in_standard_deviations_alone():
    first = banded_range(covariance(bump(0.1, 1), "sharp_k"), THRESHOLD)
    second = banded_range(covariance(bump(0.1 * 1.1**2, 1), "sharp_k"), 1.1 * THRESHOLD)
    assert second.rarer == close(first.rarer, 1e-12)
    assert second.panels.edges == pytest.approx(first.panels.edges, abs=1e-12)


@pytest.mark.parametrize("amplitude", [1e-300, 1e-4, 0.0075, 0.009, 0.012])
def test_walks_near_underflow_keep_their_own_panels(amplitude):
    process = covariance(lognormal(1, 1, 1), "sharp_k").scaled(amplitude)
    own = crossing_range(process, THRESHOLD)
    assert own.nu.min() ** 2 / 2 > 350
    assert np.array_equal(banded_range(process, THRESHOLD).panels.edges, own.panels.edges)


def test_an_amplitude_is_not_refused_for_the_sake_of_its_bands_top():
    shape = {"shape": "broken_power_law", "amplitude": 1, "k_star": 1, "n_rise": 4, "n_fall": 0.05}
    unit = covariance(shape, "sharp_k")

    def is_answered(find_range, amplitude):
        try:
            return bool(find_range(unit.scaled(amplitude), THRESHOLD))
        except NoAnswerError:
            return False

    amplitudes = np.geomspace(0.5, 2, 9)
    answered = [is_answered(crossing_range, amplitude) for amplitude in amplitudes]
    assert any(answered) and not all(answered)
    assert [is_answered(banded_range, amplitude) for amplitude in amplitudes] == answered
