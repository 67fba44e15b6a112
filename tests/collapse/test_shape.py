from dataclasses import replace

import mpmath
import numpy as np
import pytest
from helpers import close, covariance, lognormal
from references import stored
from references.models import broken

from pbhwalk import NoAnswerError
from pbhwalk.collapse.shape import shape, threshold_of
from pbhwalk.field.power_panels import Power


def of(spectrum, transfer):
    return shape(covariance(spectrum).power, transfer)


def two_peaks(second):
    return lambda k: sum(
        a * np.exp(-(np.log(k / at) ** 2) / 0.2) for a, at in ((1, 1), (second, 1e-4))
    )


@pytest.mark.parametrize(("spectrum", "transfer", "expected", "digits"), stored.SHAPES)
def test_the_table_of_shapes(spectrum, transfer, expected, digits):
    found = of(spectrum, transfer)
    assert found[:3] == close(expected, digits)
    assert not found.warnings


@pytest.mark.parametrize(("spectrum", "radius", "threshold"), stored.BROAD_SHAPES)
def test_broad_spectra(spectrum, radius, threshold):
    found = of(spectrum, True)
    assert found.radius == close(radius, 1e-3)
    assert found.threshold == pytest.approx(threshold, abs=6e-5)


@pytest.mark.parametrize("slope", [0.1, 0.3, 0.45])
def test_a_slow_rise_has_the_threshold_of_one_that_ends(slope):
    """The endless one has no maximum, and the other has one at its edge."""
    endless, cut = (of(broken(slope, 1, k_min=k_min), True) for k_min in (None, 3e-3))
    assert 100 < cut.radius < 3000
    assert endless.threshold == pytest.approx(cut.threshold, abs=1.5e-3)


@pytest.mark.parametrize("width", [0.2, 1, 3])
def test_a_smooth_spectrums_quick_sum_agrees_with_gauss_quadrature(width):
    power = covariance(lognormal(1, width, 1)).power
    quick, gauss = shape(power, True), shape(replace(power, breaks=power.edges[:1]), True)
    assert (quick.radius, quick.threshold) == close((gauss.radius, gauss.threshold), 1e-6)


def test_a_smooth_spectrum_that_ends_while_high_keeps_its_edges():
    edges = np.linspace(0, 1, 5)
    unmarked, marked = (Power(np.zeros_like, edges, breaks) for breaks in (edges[:0], edges[::4]))
    assert shape(unmarked, True)[:3] == close(shape(marked, True)[:3], 1e-6)


@pytest.mark.parametrize("alpha", [0.1, 1, 30])
def test_kummers_form_is_the_published_one(alpha):
    a = mpmath.mpf(alpha)
    published = (
        4 * mpmath.exp(-1 / a) * a ** (1 - 2.5 / a) / (15 * mpmath.gammainc(2.5 / a, 0, 1 / a))
    )
    assert threshold_of(alpha) == close(float(published), 1e-12)


def test_a_floor_far_below_the_peak_changes_nothing():
    k = np.geomspace(1e-3, 1e22, 6000)
    peak = 0.02 * np.exp(-(np.log(k / 1e9) ** 2) / 0.5)
    found = of((k, peak + 2e-9), True)
    assert (1e9 * found.radius, found.threshold) == close((2.7279, 0.5593), 2e-4)


def test_without_transfer_a_lesser_peak_is_passed_over_with_a_warning():
    found = of(two_peaks(0.1), False)
    assert found.threshold == close(of(two_peaks(0), False).threshold, 1e-4)
    assert "another, 10% as high" in found.warnings[0]


@pytest.mark.parametrize(
    ("spectrum", "reason"),
    [
        (two_peaks(0.8), "several peaks"),
        (broken(4, 1), "modes far smaller"),
        (lognormal(1, 3, 1), "cannot come from the shape"),
    ],
)
def test_without_transfer_no_stable_answer_asks_for_it(spectrum, reason):
    with pytest.raises(NoAnswerError, match=f"{reason}.*set `transfer: true`"):
        of(spectrum, False)
