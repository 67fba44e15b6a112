"""Fits to bins that are normal in log10(rho), by tilted power laws: a linear Gaussian model."""

import invented_pulsars as data
import numpy as np
import pytest
from pbhwalk.observations.posterior import AMPLITUDE, Axis, Posterior
from scipy.stats import norm

from pbhwalk import PbhwalkError, Pulsars

LEVER = np.log10(data.FREQUENCY / 1e-8)
DESIGN = np.c_[LEVER, np.ones(6)]  # log10(rho) moves by tilt * LEVER + log10(A / 0.01)
COVARIANCE = data.WIDTH**2 * np.linalg.inv(DESIGN.T @ DESIGN)
TILT, LOG_A = np.sqrt(np.diag(COVARIANCE))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    pulsars = Pulsars(data.save(tmp_path_factory.mktemp("pulsars")), bins=6)

    def fit(tilts=None, prior=(1e-3, 0.1), **axis):
        tilts = np.linspace(-2, 2, 41) if tilts is None else tilts
        waves = 1e4 * data.OMEGA_H2 * 100 ** np.outer(tilts, LEVER)
        return Posterior(pulsars, [Axis("tilt", np.array(tilts), **axis)], waves, prior)

    return fit


def doubts(posterior, height=1):
    return " | ".join(posterior.doubts(np.full(len(posterior.omega_h2), height)))


def test_the_evidence_and_the_moments_are_a_gaussians(fit):
    found = fit()
    volume = 2 * np.pi * np.sqrt(np.linalg.det(COVARIANCE)) / (4 * 2)
    exact = data.ln_likelihood(data.OMEGA_H2) + np.log(volume)
    assert found.ln_evidence == pytest.approx(exact, abs=2e-4)
    for index, (mean, std) in enumerate([(0, TILT), (-2, LOG_A)]):
        numbers = found.statistics(index)
        assert (numbers["mean"], numbers["std"]) == pytest.approx((mean, std), abs=1e-4)
        for level, at in numbers["quantiles"].items():  # a cell's density is taken as even
            assert at == pytest.approx(norm.ppf(float(level), mean, std), abs=0.03 * std)
    assert [axis.value(i) for axis, i in zip(found.axes, found.best, strict=True)] == [0, 0.01]
    assert doubts(found) == ""


@pytest.mark.parametrize(("offset", "slope"), [(0, 0), (-0.3, 0), (-0.2, 0.2), (0.1, -0.5)])
def test_the_share_below_a_line_is_a_normal_tail(fit, offset, slope):
    found, across = fit(), np.array([-slope, 1])
    below = found.below(10 ** (-2 + offset + slope * found.shapes[0].nodes)).sum()
    exact = norm.cdf(offset / np.sqrt(across @ COVARIANCE @ across))
    assert below == pytest.approx(exact, rel=3e-3)


def test_a_line_outside_the_prior_or_unknown_takes_all_or_nothing(fit):
    shares = [fit().below(np.full(41, amplitude)).sum() for amplitude in (1e-9, np.nan, 5)]
    assert shares == pytest.approx([0, 0, 1])


def test_samples_of_a_refined_grid_have_the_posteriors_covariance(fit):
    drawn = fit(np.linspace(-2, 2, 11)).refined().samples(10_000)
    found = np.cov(drawn["tilt"], np.log10(drawn[AMPLITUDE]))
    error = np.sqrt((np.outer([TILT, LOG_A], [TILT, LOG_A]) ** 2 + COVARIANCE**2) / 10_000)
    assert (abs(found - COVARIANCE) < 4 * error).all()


def test_the_values_of_a_list_count_alike(fit):
    found = fit([0, 0.3, 0.4], listed=(0, 0.3, 0.4)).statistics(0)
    weights = norm.pdf([0, 0.3, 0.4], 0, TILT)
    assert found["probabilities"] == pytest.approx(weights / weights.sum(), abs=1e-4)


@pytest.mark.parametrize("count", [5, 6, 7, 8])
def test_a_coarse_grid_is_doubted_and_its_error_covers_the_truth(fit, count):
    coarse = fit(np.linspace(-2, 2, count))
    assert "grid of tilt is too coarse" in doubts(coarse)
    assert abs(fit().ln_evidence - coarse.ln_evidence) < coarse.grid_error()


def test_a_posterior_at_an_edge_or_near_an_amplitude_of_1_is_doubted(fit):
    assert "edge, tilt = 0.1," in doubts(fit(np.linspace(0.1, 2, 41)))
    assert "edge, spectrum.amplitude = 0.01," in doubts(fit(prior=(1e-3, 0.01)))
    assert "50% of the posterior has an amplitude near or above 1" in doubts(fit(), height=30)
    assert "rest on that floor" in doubts(fit(prior=(1e-6, 1e-5)))


def test_a_prior_wholly_above_the_data_is_refused(fit):
    with pytest.raises(PbhwalkError, match=r"lower `fit.amplitude.start`"):
        fit(prior=(1e6, 1e7))
