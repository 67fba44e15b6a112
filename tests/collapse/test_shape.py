import mpmath
import numpy as np
import pytest
from helpers import close, covariance, flat, line, lognormal

from pbhwalk import NoAnswerError
from pbhwalk.collapse.shape import shape, threshold_of


def of(spectrum, transfer):
    return shape(covariance(spectrum).power, transfer)


def two_peaks(second):
    return lambda k: sum(
        a * np.exp(-(np.log(k / at) ** 2) / 0.2) for a, at in ((1, 1), (second, 300))
    )


@pytest.mark.parametrize(
    ("spectrum", "transfer", "expected", "digits"),
    [  # k★ r_m, α and δc, computed independently
        (line(1, 1), False, (2.744, 6.33, 0.5947), 8e-4),
        (line(1, 1), True, (2.744, 6.33, 0.5947), 8e-4),
        (lognormal(1, 0.1, 1), False, (2.6940, 6.0684, 0.5926), 1e-4),
        (lognormal(1, 0.1, 1), True, (2.7241, 6.0748, 0.5926), 1e-4),
        (lognormal(1, 0.5, 1), False, (2.0800, 2.0446, 0.5301), 1e-4),
        (lognormal(1, 0.5, 1), True, (2.7279, 3.3292, 0.5593), 1e-4),
        (lognormal(1, 1, 1), False, (1.7444, 0.5090, 0.4577), 1.1e-4),
        (lognormal(1, 1, 1), True, (3.7225, 2.2985, 0.5371), 1e-4),
        (flat(1, 1e-9, 1), False, (4.4934, 3.139, 0.5559), 2e-4),
    ],
)
def test_the_table_of_shapes(spectrum, transfer, expected, digits):
    found = of(spectrum, transfer)
    assert found[:3] == close(expected, digits)
    assert not found.warnings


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


def test_a_lesser_peak_is_passed_over_with_a_warning():
    found = of(two_peaks(0.1), True)
    assert found.threshold == close(of(two_peaks(0), True).threshold, 1e-4)
    assert "another, 10% as high" in found.warnings[0]


SLOW = {"shape": "broken_power_law", "amplitude": 1, "k_star": 1, "n_rise": 4, "n_fall": 1}


@pytest.mark.parametrize(
    ("spectrum", "transfer", "reason"),
    [
        (two_peaks(0.8), True, "several peaks"),
        (flat(1, 1, 1e4), True, "plateau"),
        (SLOW, False, "modes far smaller"),
        (lognormal(1, 3, 1), False, "cannot come from the shape"),
    ],
)
def test_no_stable_answer_asks_for_a_number(spectrum, transfer, reason):
    with pytest.raises(NoAnswerError, match=f"{reason}.*give a number"):
        of(spectrum, transfer)
