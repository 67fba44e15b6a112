"""The non-Gaussian orders of the waves, against published values and second routes."""

import numpy as np
import pytest
from helpers import close
from order_reference import PlainSums, tail_of_a_line

from pbhwalk.field import spectrum_shapes as shapes
from pbhwalk.signals._orders import order_weights, orders, variance

PUBLISHED = {
    0: [
        (0.0009909164, 0.0002658, 0.0001531),
        (0.4991702, 1.397, 1.913),
        (0.8135188, 0.3282, 1.864),
        (1.142691, 3.667, 0.9394),
        (1.50599, 2.501, 1.943),
        (2.507053, 0.007231, 0.05333),
        (3.521475, 0, 0.0002754),
    ],
    0.1: [
        (0.1009416, 0.1277, 0.0844),
        (0.8291687, 0.4802, 1.744),
        (1.146427, 2.511, 0.9834),
        (1.997802, 0.1644, 1.899),
        (2.826873, 0.001115, 0.01718),
        (3.562942, 5.153e-08, 0.0004478),
    ],
    0.4: [
        (0.09890103, 0.05936, 0.03666),
        (1.002718, 1.198, 1.036),
        (2.003622, 0.8664, 1.524),
        (5.968942, 1.638e-05, 7.583e-05),
    ],
    1: [
        (0.001030934, 6.142e-07, 2.603e-07),
        (0.9763306, 0.5936, 0.5701),
        (19.39988, 0.0007975, 0.001515),
    ],
}
"""k/k★, Ω₂ and Ω₄ by the lognormal's width: a few rows of the results of Adshead, Lozanov and
Weiner (arXiv:2105.01659; DOI 10.5281/zenodo.8176107, CC0), with their diagrams summed."""


def lognormal(width, amplitude=1, k_star=1):
    if not width:
        return shapes.Monochromatic(amplitude=amplitude, k_star=k_star).power()
    return shapes.Lognormal(amplitude=amplitude, k_star=k_star, width=width).power()


def peaks(*each):
    """Lognormals, each given as its area, its k and its width."""

    def function(k):
        terms = (area / w * np.exp(-0.5 * (np.log(k / at) / w) ** 2) for area, at, w in each)
        return sum(terms) / np.sqrt(2 * np.pi)

    return shapes.Function(function=function, k_min=1e-10, k_max=1e4).power()


@pytest.mark.parametrize("width", PUBLISHED)
def test_the_published_values_lie_within_a_stated_error_of_one_per_cent(width):
    y, *published = np.transpose(PUBLISHED[width])
    values, errors = orders(lognormal(width, 0.1, 1e7), np.log(1e7 * y))
    expected = published * np.array([[1e-3], [1e-4]])
    assert np.all(np.abs(values[1:] - expected) <= errors[1:])
    assert np.all(errors[1:] <= 0.01 * expected + 1e-21)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("power", "span", "k"),
    [
        (shapes.Flat(amplitude=1, k_min=0.05, k_max=1).power(), (np.log(0.05), 0), 0.9),
        (peaks((1, 1, 0.1), (0.5, 0.2, 0.05)), (-2.2, 1), 0.7),
    ],
    ids=["steps", "two peaks"],
)
def test_other_shapes_agree_with_plain_sums_of_squares(power, span, k):
    expected, noise = PlainSums(power, span).sobol(k, 16)
    values, errors = (part[1:, 0] for part in orders(power, np.log([k])))
    assert np.all(noise < 0.01 * expected)
    assert np.all(np.abs(values - expected) < errors + 3 * noise)


def test_the_last_of_a_single_modes_tail_agrees_with_gausss_rule():
    y = np.array([2.5, 3.1, 3.5, 3.75, 3.95, 3.99])
    values, errors = orders(lognormal(0), np.log(y))
    assert np.all(np.abs(values[2] - [*map(tail_of_a_line, y)]) < errors[2])


def test_long_modes_only_rescale_the_short_ones():
    # The short part of ζ is (1 + 2Fζ_L) ζ_S + F ζ_S², and ζ_L is Gaussian.
    log_k, long = np.log([0.1, 0.8, 1.15, 2.2, 3.5]), 0.3
    (zeroth, second, fourth), alone = orders(lognormal(0.2), log_k)
    values, errors = orders(peaks((1, 1, 0.2), (long, 1e-8, 0.3)), log_k)
    mixing = np.array([[1, 0, 0], [24 * long, 1, 0], [48 * long**2, 4 * long, 1]])
    assert np.all(np.abs(values - mixing @ [zeroth, second, fourth]) < errors + mixing @ alone)


def test_a_single_mode_is_the_limit_of_a_narrow_peak_and_ends_at_three_and_four_times_its_k():
    log_k = np.log([0.01, 0.9, 1.7, 2.9, 3.01, 3.95, 4.01])
    values = orders(lognormal(0), log_k)[0]
    assert orders(lognormal(1e-5), log_k)[0] == close(values, 6e-3)
    assert np.count_nonzero(values, axis=1).tolist() == [3, 4, 6]


@pytest.mark.slow
def test_many_wavenumbers_miss_no_narrow_peak_between_their_nodes():
    power = peaks((1, 1, 1.5), (0.01, 3, 0.01))
    log_k = np.linspace(-4, 4, 400)
    values, errors = orders(power, log_k)
    rows = np.append(np.searchsorted(log_k, np.log(3)) + np.arange(0, 12, 2), [17, 150, 333])
    direct, own = orders(power, log_k[rows])
    assert np.all(np.abs(values[:, rows] - direct) < np.hypot(errors[:, rows], own))
    assert np.all(errors < 0.01 * values)


def test_the_orders_are_repeatable_and_have_a_slope_in_each_setting():
    def found(width=0.43, shift=0):
        return np.log(orders(lognormal(width), np.log([0.3, 1.3, 3]) + shift)[0][1:])

    middle = found()
    assert np.array_equal(found(), middle)
    for step in ({"shift": 1e-5}, {"width": 0.43 + 1e-5}):
        back = {key: value - 2e-5 for key, value in step.items()}
        assert np.abs(found(**step) + found(**back) - 2 * middle).max() < 1e-5


def test_the_weights_carry_the_orders_to_any_amplitude():
    log_k, (c, F, G) = np.log([0.5, 2.5]), (1, 2, -3)
    unit, scaled = (orders(lognormal(0.3, amplitude), log_k)[0] for amplitude in (1, 0.05))
    assert variance(lognormal(0.3, 0.05)) == close(0.05, 1e-9) == variance(lognormal(0, 0.05))
    expected = np.array([0.55**4, 4, 16]) @ scaled
    assert order_weights(c, F, G, 1, [0.05, 1]).T[0] @ unit == close(expected, 1e-6)
    assert orders(lognormal(0.3), log_k, count=1)[0].tolist() == unit[:1].tolist()
