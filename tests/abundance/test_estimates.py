"""The usual estimates under the settings of collapse."""

import numpy as np
import pytest
from helpers import close, lognormal
from scipy.integrate import quad
from scipy.stats import norm

import pbhwalk
from pbhwalk.abundance.estimates import estimate
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.options import CriticalCollapse
from pbhwalk.solvers.walks.crossing_range import crossing_range

FORMS = [
    None,
    {"form": "quadratic", "f_nl": 1},
    {"form": "quadratic", "f_nl": -2},
    {"form": "logarithmic", "mu": 5 / 2},
    {"form": "logarithmic", "mu": 5 / 6},
]
NGPBH = {  # that code's amplitudes for f_PBH = 1, by width and threshold
    (0.5, 0.5593402): [0.026137, 0.014931, 0.042895, 0.020387, 0.011227],
    (1, 0.5371251): [0.038057, 0.019656, 0.035968, 0.027851, 0.012615],
}


def model(amplitude, width, threshold, form, **more):
    settings = {"window": "top_hat", "transfer": True, "collapse": {"nonlinear": True}}
    spectrum = lognormal(amplitude, width, 1e7)
    return pbhwalk.Model(
        spectrum=spectrum, threshold=threshold, non_gaussianity=form, **settings | more
    )


@pytest.mark.parametrize("case", NGPBH)
@pytest.mark.parametrize("column", range(5))
def test_threshold_statistics_meet_the_amplitudes_of_ngpbh(case, column):
    horizon = 17 * (106.75 / 10.75) ** (-1 / 6)
    dilution = np.sqrt(2.8e17 / horizon) * 0.674**2 / 0.12
    theirs = MassConvention(omega_dm_h2=0.12 * MassConvention().dilution(1e6) / dilution)

    def f_pbh(factor):
        ours = model(factor * NGPBH[case][column], *case, FORMS[column])
        covariance = ours.covariance()
        found = crossing_range(covariance, ours.collapse_rule(covariance).barrier)
        return estimate("carr", found, theirs, CriticalCollapse(K=3.3)).f_pbh

    assert f_pbh(0.999) < 1 < f_pbh(1.001)


@pytest.mark.slow
def test_they_take_the_models_own_barrier_and_law():
    collapse = {"nonlinear": True, "qcd": True, "critical": {"K": 2}}
    result = pbhwalk.solve(model(0.2, 0.5, 0.5, None, collapse=collapse, compare=True))

    def share(x):
        (b,), _ = result.rule.barrier(np.array([x]))
        sigma = np.sqrt(result.covariance.moments(np.array([x])).variance[0])
        above = quad(
            lambda d: 2 * (d - b - 3 / 8 * (d * d - b * b)) ** 0.36 * norm.pdf(d, scale=sigma),
            b,
            4 / 3,
        )
        return 2 * result.model.mass.dilution(np.exp(x)) * np.array([norm.sf(b / sigma), above[0]])

    x = np.linspace(13, 17.5, 61)
    expected = np.trapezoid([share(at) for at in x], x, axis=0)
    assert [result.estimates[name].f_pbh for name in ("carr", "carr_critical")] == close(
        expected, 1e-3
    )


@pytest.mark.parametrize("form", FORMS[1::2])
def test_with_non_gaussianity_peaks_theory_is_left_out(form):
    result = pbhwalk.solve(model(0.015, 0.5, 0.55, form, compare=True))
    assert list(result.estimates) == ["excursion_set", "carr", "press_schechter"]
    from_P1 = 2 * result.weight @ (result.P1 * result.model.mass.dilution(result.tau))
    assert result.estimates["carr"].f_pbh == close(from_P1, 1e-3)
    assert result.plot_estimates().axes


def test_a_very_large_mu_gives_the_gaussian_estimate():
    forms = None, {"form": "logarithmic", "mu": 1e6}
    gaussian, ours = (pbhwalk.solve(model(0.2, 0.5, 0.65, form, compare=True)) for form in forms)
    assert ours.estimates["carr"].f_pbh == close(gaussian.estimates["carr"].f_pbh, 1e-3)
