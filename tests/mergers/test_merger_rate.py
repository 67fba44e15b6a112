"""The rate and its background, against quoted values and a plain sum over the plane."""

import numpy as np
import pytest
from helpers import close, solve
from merger_reference import background, peaks, plane, single

from pbhwalk.mergers._background import Background, history
from pbhwalk.mergers._pairs import UNDISRUPTED, Pairs, rate_factor

PEAK = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}


def rate(masses):
    return Pairs.of(masses).rates().sum()


@pytest.mark.parametrize(
    ("f", "one_mass", "lognormal", "at_z2"),
    [  # on which two public codes agree
        (1e-4, 0.051322, 0.084021, 0.31442),
        (1e-3, 3.5005, 5.3333, 19.958),
        (0.01, 30.230, 41.504, 282.23),
        (1, 389.53, 543.31, 3102.7),
    ],
)
def test_the_rate_meets_the_values_of_other_codes(f, one_mass, lognormal, at_z2):
    assert rate(single(30, f)) == close(one_mass, 1e-4)
    today = rate(peaks((20, 0.6, f)))
    assert (today, today * history(f, 2)) == close((lognormal, at_z2), 3e-4)


@pytest.mark.parametrize(
    ("spectrum", "settings", "error"),
    [
        (PEAK, {"preset": "compaction", "window": "top_hat"}, 2e-4),  # a long light tail
        (PEAK | {"width": 3}, {"window": "gaussian"}, 2e-4),
        (PEAK | {"width": 0.02}, {"window": "sharp_k"}, 2e-4),
        ({"shape": "monochromatic", "amplitude": 0.02, "k_star": 1e7}, {"window": "sharp_k"}, 1e-9),
        (  # f(M) jumps to zero at its peak
            {"shape": "flat", "amplitude": 0.02, "k_min": 1e5, "k_max": 3e5},
            {"window": "sharp_k"},
            3e-3,
        ),
    ],
)
def test_the_rate_of_a_solved_mass_function_is_the_sum_over_its_rows(spectrum, settings, error):
    masses = solve(spectrum, **settings, target_f_pbh=0.01).masses
    assert rate(masses) == close(plane(masses)[2].sum(), error)


@pytest.mark.parametrize(
    "masses",
    [
        peaks((1, 0.05, 0.01), (4, 0.05, 0.02)),
        peaks((1e-9, 0.3, 1e-12), (1, 0.3, 1e-3), step=0.05),  # rare by mass, yet half the number
        *(single(1, f) for f in (1e-30, 1e-9, 3e-8, 0.0035, 1e3, 1e7)),
    ],
)
def test_two_peaks_and_any_abundance(masses):
    assert rate(masses) == close(plane(masses)[2].sum(), 2e-3)


def test_a_rate_too_small_for_a_float_is_zero():
    assert rate(single(1, 1e-250)) == 0
    assert Pairs.of(single(1, 0)) is None


def test_evaporated_holes_neither_merge_nor_disturb_the_others():
    alone = rate(peaks((1e-15, 0.3, 0.01)))
    assert rate(peaks((1e-15, 0.3, 0.01), (1e-21, 0.3, 5))) == close(alone, 3e-4)
    assert Pairs.of(single(1e-19, 1)) is None
    assert Pairs.of(peaks((2.6e-19, 0.3, 0.02))).f == close(0.01, 1e-4)


def test_no_shape_merges_faster_than_with_no_disruption():
    f, total_over_mean = np.geomspace(1e-9, 10, 50)[:, None], np.geomspace(1e-3, 1e3, 30)
    for spread in (1, 30):
        share = rate_factor(f, total_over_mean, spread) / (UNDISRUPTED * f**2)
        assert 0.9999 < share.max() <= 1 + 1e-12


def test_the_chirp_masses_have_the_moments_of_the_plane_and_no_ripple():
    pairs, (total, eta, rates) = Pairs.of(masses := peaks((20, 0.6, 0.01))), plane(masses)
    mass, density = pairs.by_chirp_mass(pairs.rates())
    for power in (0, 1, -2):
        moment = np.trapezoid(density * mass**power, np.log(mass))
        assert moment == close(np.sum(rates * (total * eta**0.6) ** power), 2e-3)
    bend = np.diff(np.log(density[density > 1e-3 * density.max()]), 2)
    assert bend.max() < 0


def test_the_background_meets_quoted_values():
    hz = np.array([0.01, 25, 100])
    assert Background.of(Pairs.of(single(30, 1e-3)))(hz) == close(
        [1.157e-12, 1.643e-10, 2.795e-10], 1e-3
    )
    assert Background.of(Pairs.of(peaks((20, 0.6, 1e-3))))(hz) == close(
        [7.452e-13, 1.083e-10, 1.919e-10], 1e-3
    )


@pytest.mark.parametrize("hz", [1e-6, 3, 100, 250, 500, 2500, 1e4])
def test_the_background_of_unequal_pairs_in_every_phase(hz):
    masses = peaks((3, 1e-3, 0.02), (30, 1e-3, 0.03), step=5e-4)
    lines = type(masses)(np.array([3.0, 30]), np.ones(2), np.array([0.02, 0.03]), np.zeros(2))
    assert Background.of(Pairs.of(masses))(np.array(hz)) == close(background(lines, hz), 4e-3)
