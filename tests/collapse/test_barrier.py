import numpy as np
import pytest
from helpers import close

from pbhwalk.collapse.barrier import Barrier, qcd_factor
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.threshold_curve import ThresholdCurve

ROWS = ThresholdCurve.joining(np.log([0.1, 3, 50]), np.log([0.55, 0.45, 0.6]))
SAMPLES = np.linspace(-5, 8, 1301)
WAVY = ThresholdCurve.following(SAMPLES, np.log(0.5) + 0.1 * np.sin(SAMPLES))


def test_the_nonlinear_barrier_is_where_the_compaction_meets_the_threshold():
    barrier = Barrier(Barrier.of(0.55).curve, nonlinear=True)
    assert barrier(np.zeros(1))[0] == close([0.7756], 1e-4)
    assert barrier.compaction(np.array([barrier.lowest, 0.45])) == close([0.55, 0.374], 2e-4)


def test_a_table_is_joined_in_the_logarithms_and_keeps_its_end_values():
    found = np.exp(ROWS(np.log([1e-9, np.sqrt(0.3), 50, 1e9]))[0])
    assert found == close([0.55, np.sqrt(0.55 * 0.45), 0.6, 0.6], 1e-12)


def test_a_sampled_curve_follows_its_function_and_has_no_kinks():
    m = np.linspace(-4, 7, 777)
    assert WAVY(m)[0] == pytest.approx(np.log(0.5) + 0.1 * np.sin(m), abs=2e-6)
    assert not len(WAVY.kinks[0][np.abs(WAVY.kinks[0] - 1.5) < 6])


@pytest.mark.parametrize("curve", [ROWS, WAVY])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_the_climb_is_the_slope_of_the_barrier(curve, nonlinear):
    barrier = Barrier(curve, nonlinear, True, MassConvention(g_star="standard_model"))
    x = np.linspace(11, 19, 41)
    ahead, behind = (np.log(barrier(x + step)[0]) for step in (1e-6, -1e-6))
    assert barrier(x)[1] == pytest.approx((ahead - behind) / 2e-6, abs=1e-4)
    assert barrier(x)[0].min() >= barrier.lowest


def test_breaks_are_the_scales_of_the_rows():
    barrier = Barrier(ROWS)
    masses = barrier.convention.horizon_mass(np.exp(barrier.breaks(0, 30)))
    assert masses == close([50, 3, 0.1], 1e-12)


def test_rounding_keeps_a_smooth_curve_and_softens_a_kink():
    m = np.linspace(-3, 6, 500)
    assert WAVY.rounded(0.08, -4, 7)(m)[0] == pytest.approx(WAVY(m)[0], abs=3e-6)
    slopes = ROWS.rounded(0.08, -4, 7)(m)[1]
    assert np.abs(np.diff(slopes)).max() < np.abs(np.diff(ROWS(m)[1])).max() / 5


def test_the_qcd_dip_is_about_seven_percent_deep_near_three_solar_masses():
    log_mass = np.linspace(-20, 20, 4001)
    factor = qcd_factor(log_mass)[0]
    assert np.exp(log_mass[factor.argmin()]) == pytest.approx(3, abs=0.1)
    assert [factor.min(), factor[0], factor[-1]] == close([0.926, 1, 1], 1e-3)
