"""First crossing with local non-Gaussianity."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytest
from helpers import close, flat, hat, kernel, line, lognormal, plain_walks
from random_models import random_collapse
from references import stored
from scipy.stats import norm

import pbhwalk
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.field.windows import WINDOWS, Kernel
from pbhwalk.solvers.dispatch import first_crossing
from pbhwalk.solvers.options import SolverOptions


def solve(spectrum, form, threshold=0.56, critical=False, **more):
    settings = {"window": "top_hat", "transfer": True, "threshold": threshold}
    settings["collapse"] = {"nonlinear": True, "critical": critical}
    return pbhwalk.solve(settings | {"spectrum": spectrum, "non_gaussianity": form} | more)


def quadratic(f_nl):
    return {"form": "quadratic", "f_nl": f_nl}


def logarithmic(mu):
    return {"form": "logarithmic", "mu": mu}


def curvaton(r_dec):
    return {"form": "curvaton", "r_dec": r_dec}


@pytest.mark.parametrize(("model", "expected", "rtol"), stored.NON_GAUSSIANITY)
def test_reference_values_at_default_settings(model, expected, rtol):
    result = pbhwalk.solve(model)
    assert (result.P_total, result.f_pbh, result.masses.mean_mass) == close(expected, rtol)
    assert result.f_pbh_error < 0.01 * result.f_pbh and not result.warnings


@pytest.mark.parametrize("critical", [False, True])
@pytest.mark.parametrize("form", [quadratic(0), logarithmic(1e12), lambda zeta: 1.0])
def test_no_non_gaussianity_gives_the_gaussian_result(form, critical):
    gaussian, ours = (solve(lognormal(0.03), f, critical=critical) for f in (None, form))
    assert abs(ours.f_pbh - gaussian.f_pbh) < ours.f_pbh_error + gaussian.f_pbh_error
    assert abs(ours.P_total - gaussian.P_total) < ours.P_total_error + gaussian.P_total_error
    assert ours.P1.max() == close(gaussian.P1.max(), 1e-3)


def test_the_forms_agree_to_first_order_in_f_nl():
    """Their F′ differ by g ζ², so at a quarter of the rarest walks' ζ they differ a sixteenth."""
    r_dec = 0.5
    f_nl = 5 / (4 * r_dec) - 5 / 3 - 5 * r_dec / 6

    def shifts(scale):
        spectrum, threshold = lognormal(0.01 * scale**2, 0.5), 0.45 * scale
        forms = None, quadratic(f_nl), logarithmic(5 / (6 * f_nl)), curvaton(r_dec)
        totals = [solve(spectrum, form, threshold, collapse={}).P_total for form in forms]
        return np.log(totals[1:]) - np.log(totals[0])

    large, small = shifts(0.04), shifts(0.01)
    assert small == close(small[0], 0.04)
    assert large[0] / small[0] == close(4, 0.02)
    assert (large[2] - large[0]) / (small[2] - small[0]) == close(16, 0.1)


def test_the_logarithmic_form_meets_its_gaussian_equivalent():
    """One Gaussian walk with the kernel K/b + Z/μ, and the general route with the same F′."""
    mu, b = 1.5, 4 / 3 * (1 - np.sqrt(1 - 1.5 * 0.56))

    @dataclass(frozen=True)
    class Equivalent(Kernel):
        def __call__(self, lag):
            def value(z):
                return kernel("top_hat", True, z) / b + np.sinc(z / np.pi) * hat(z / 3**0.5) / mu

            ahead, here, behind = (value(np.exp(lag - step)) for step in (1e-6, 0, -1e-6))
            return here, (ahead - behind) / 2e-6

    spectrum = lognormal(0.015, 0.3, 1)
    ours = solve(spectrum, logarithmic(mu))
    process = Covariance(ours.covariance.power, Equivalent(WINDOWS["top_hat"], True))
    exact = first_crossing(process, 1.0, SolverOptions(tau_max=3))
    general = solve(spectrum, lambda zeta: 1 / np.maximum(1 - zeta / mu, 0.05))
    for found in (ours, general):
        assert abs(found.P_total - exact.P_total) < found.P_total_error + exact.P_total_error
        assert found.P1.max() == close(exact.P1.max(), 1e-3)


def test_logarithmic_crossings_go_on_to_small_scales_until_zeta_has_reached_mu():
    """If μ is small, all walks that cross do so on their way to a final ζ_G above μ."""
    result = solve(lognormal(0.001, 0.2, 1), logarithmic(0.2))
    assert result.P_total == close(norm.sf(0.2 / np.sqrt(0.001)), 1e-3)
    assert np.interp(0.99, result.P / result.P_total, result.tau) > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("amplitude", "form"),
    [(0.25, quadratic(2)), (0.5, quadratic(-3)), (0.15, logarithmic(0.9)), (0.4, curvaton(0.97))],
    ids=str,
)
def test_plain_walks_agree_at_high_amplitude(amplitude, form):
    result = solve(lognormal(amplitude, 0.5), form, critical=True)
    x = np.arange(10.5, 19 if "mu" in form else 16, 0.0125)
    walks = plain_walks(result, x, 50_000)
    assert walks.agree(result.P_total, result.P_total_error, walks.crossed)
    assert walks.agree(result.f_pbh, result.f_pbh_error, walks.share)
    busiest = walks.above.sum(axis=0).argmax() - 10
    P1 = np.interp(x[busiest], np.log(result.tau), result.P1)
    assert walks.agree(P1, 0, walks.above[:, busiest])
    assert np.trapezoid(result.dP1_dtau, result.tau) == pytest.approx(
        result.P1[-1], abs=0.002 * result.P1.max()
    )


@pytest.mark.parametrize("f_nl", [1.5, -2, -40])
def test_a_line_against_a_search_over_its_one_normal_number(f_nl):
    result = solve(line(0.03, 1), quadratic(f_nl))
    z, normal = np.geomspace(30, 0.1, 4000), np.sqrt(0.03) * np.linspace(-12, 12, 2401)[:, None]
    zeta = normal * np.sinc(z / np.pi) * hat(z / 3**0.5)
    highest = ((1 + 1.2 * f_nl * zeta) * normal * kernel("top_hat", True, z)).max(axis=1)
    ends = [
        np.interp(0.8, np.maximum.accumulate(side), np.linspace(0, 12, 1201))
        for side in (highest[1200:], highest[1200::-1])
    ]
    assert (norm.sf(ends[1]) > 3 * result.P_total_error) == (f_nl == -40)  # δ_G < 0 and F′ < 0
    assert abs(result.P_total - norm.sf(ends).sum()) < result.P_total_error < 2e-3 * result.P_total


@pytest.mark.parametrize("seed", [0, 2, 3, 7, 8, 9, 10, 11, 15, 16, 17, 21])
def test_random_forms_have_errors_that_cover_importance_sampling(seed):
    model = random_collapse(seed, local=True)
    result = pbhwalk.solve(model)
    sampled = pbhwalk.solve(model, method="importance", tolerance=0.1, seed=seed)
    assert np.all(result.P1 <= result.P) and np.all(result.dP_dtau >= 0)
    assert not any("missed" in warning for warning in result.warnings)
    # The sampler's error is three standard errors; so many trials need four.
    assert (
        abs(result.P_total - sampled.P_total) < result.P_total_error + 4 / 3 * sampled.P_total_error
    )
    assert abs(result.f_pbh - sampled.f_pbh) < result.f_pbh_error + 4 / 3 * sampled.f_pbh_error


def test_a_plateau_warns_that_its_beginning_matters():
    near, far = (solve(flat(0.004, k_min, 1e7), quadratic(1)) for k_min in (1e6, 1e5))
    assert "where the spectrum begins, at k = 1e+06" in near.warnings[0]
    assert far.f_pbh > 3 * near.f_pbh
    assert not solve(flat(0.004, 1e6, 1e7), None).warnings


@pytest.mark.parametrize(
    ("form", "settings", "reason"),
    [
        (quadratic(1), {"window": "gaussian"}, "sphere in real space"),
        (quadratic(1), {"window": "top_hat_cut"}, "needs `window: top_hat`"),
        (logarithmic(1), {"collapse": {"critical": True}}, "without limit"),
        (logarithmic(-1), {}, "mu: should be positive"),
        (curvaton(1.5), {}, "r_dec: should be at most 1"),
        ({"form": "cubic"}, {}, "unknown form 'cubic'"),
        ({"f_nl": 1}, {}, "needs a form"),
        (lambda zeta: zeta + zeta**2, {}, "give F'"),
        (lambda zeta: 2 + zeta, {}, "give F'"),
        (lambda zeta: np.where(zeta > 0.1, 1.5, 1), {}, "jumps at zeta_G = 0.1"),
        (logarithmic(1), {"collapse": {}, "compare": {"critical_collapse": {}}}, "without limit"),
        (lambda zeta: np.sqrt(1 - zeta), {}, "gives nan at zeta_G"),
    ],
)
def test_refusals_give_the_reason(form, settings, reason):
    with pytest.raises(pbhwalk.PbhwalkError, match=reason):
        solve(lognormal(0.02), form, **settings)


@pytest.mark.slow
def test_a_floor_under_a_logarithmic_peak_is_left_with_a_warning_if_it_could_matter():
    k = np.geomspace(1e3, 1e22, 3000)

    def on_a_floor(mu):
        peak = 0.005 * np.exp(-(np.log(k / 1e6) ** 2) / 0.5)
        floored, alone = (solve((k, peak + floor), logarithmic(mu)) for floor in (2e-9, 0))
        assert floored.P_total == close(alone.P_total, 0.01) and floored.tau[-1] < 1e12
        return "faint floor" in str(floored.warnings)

    assert on_a_floor(0.35) and not on_a_floor(2.5)


def test_crossings_that_end_abruptly_leave_no_remainder_in_the_error():
    result = solve(lognormal(0.001, 0.5), logarithmic(2))
    assert result.method == "rice" and result.abundance_error < 6e-3


@pytest.mark.parametrize("share", [1e-8, 1e-13])
def test_a_faint_peak_at_far_smaller_scales_is_not_dropped_in_silence(share):
    def power(k):
        return sum(
            a * np.exp(-2 * np.log(k / at) ** 2) for a, at in ((2e-3, 1e5), (2e-3 * share, 1e14))
        )

    assert "faint floor" in str(solve(power, logarithmic(0.3), solver={"tolerance": 0.2}).warnings)


def test_a_new_form_is_one_class():
    """This one is the quadratic form under another name, and says only what F′ is."""

    class Tilted(LocalForm):
        form: Literal["tilted"] = "tilted"
        slope: float

        def gain(self, zeta):
            return 1 + self.slope * zeta

    settings = {"spectrum": lognormal(0.014, 0.5), "window": "top_hat", "transfer": True}
    ours = pbhwalk.solve(settings | {"non_gaussianity": Tilted(slope=1.2)})
    known = pbhwalk.solve(settings | {"non_gaussianity": {"form": "quadratic", "f_nl": 1}})
    assert ours.f_pbh == close(known.f_pbh, 1e-4)
    assert ours.model.resolved()["non_gaussianity"] == {"form": "tilted", "slope": 1.2}


def test_scaling_a_spectrum_scales_the_curvature_of_its_longer_modes():
    form = {"form": "quadratic", "f_nl": 1}
    model = pbhwalk.Model(
        spectrum=lognormal(), window="top_hat", transfer=True, non_gaussianity=form
    )
    process, x = replace(model.covariance(), extra_curvature=0.3), np.log([1e6, 2e6])
    np.testing.assert_allclose(process.scaled(2).joint(x), 2 * process.joint(x), rtol=1e-9)
