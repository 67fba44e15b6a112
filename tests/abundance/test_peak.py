"""The peak mass of a noisy mass function is right, or said to be rough."""

import re

import numpy as np
import pytest
from helpers import close, lognormal, solve

import pbhwalk
from pbhwalk.abundance.mass_function import MassFunction, limits
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.pipeline.sweeps.ensemble_point import counted
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.options import Sampling

X = np.arange(-12, 12, 0.05)


def hump(centre, width):
    return np.exp(-0.5 * ((X - centre) / width) ** 2)


def sampled(f, noise, seed=None):
    """``f`` with a relative ``noise``, whose error is three times that."""
    scatter = 0 if seed is None else np.random.default_rng(seed).standard_normal(len(X))
    f = 0.01 * f
    return MassFunction(np.exp(X), np.gradient(X), f * (1 + noise * scatter), 3 * noise * f)


def rough_range(warnings):
    found = re.search(r"peak mass is rough.* from (\S+) to (\S+) Msun", " ".join(warnings))
    return found and tuple(map(float, found.groups()))


def rough(masses):
    return rough_range(limits(masses, MassConvention()))


@pytest.mark.parametrize("seed", range(3))
def test_a_broad_top_from_splitting(seed):
    """Rice's method, at a tolerance of 0.004, finds f level to a few percent from 5e4 to 4e5."""
    model = {"spectrum": lognormal(5.69, 0.799, 47700), "preset": "compaction"}
    summary = pbhwalk.solve(model, seed=seed).summary()
    low, high = rough_range(summary["warnings"])
    assert low < 1.6e5 < high and 5e4 < summary["peak_mass_msun"] < 4e5


def test_smoothing_finds_the_peak_better_than_the_highest_row_does():
    curves = [sampled(hump(1, 2), 0.1, seed) for seed in range(40)]
    found = np.log([masses.peak_mass for masses in curves]) - 1
    highest = np.array([X[masses.f.argmax()] for masses in curves]) - 1
    assert found.std() < highest.std() / 1.5
    assert abs(found.mean()) < 3 * found.std() / np.sqrt(len(found))
    assert all(low < np.e < high for low, high in map(rough, curves))


def test_a_smooth_curve_is_left_alone_however_large_its_error():
    masses = sampled(hump(1.01, 3), 0.2)
    assert masses.peak_mass == close(np.exp(1.01), 1e-9) and not rough(masses)


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_peak_is_not_smoothed_away_beside_a_broad_lower_one(seed):
    masses = sampled(hump(-6, 0.3) + 0.75 * hump(5, 1.5), 0.06, seed)
    assert masses.peak_mass == close(np.exp(-6), 0.15)


def test_two_peaks_of_one_height_are_both_named():
    masses = sampled(hump(-3, 0.5) + 0.99 * hump(3, 0.5), 0.03)
    low, high = rough(masses)
    assert masses.peak_mass == close(np.exp(-3), 1e-6) and low < np.exp(-3) and high > np.exp(3)


def test_an_ensemble_of_few_walks_in_narrow_bins():
    spectrum = lognormal(1, 1.5, 3)
    point = Point.parse({"spectrum": spectrum, "window": "gaussian"})
    exact, covariance = solve(spectrum).masses.peak_mass, point.covariance()
    factor = factors.low_rank(covariance.matrix(np.log(0.05 * np.arange(1, 401))))
    sampling = Sampling(step=0.05, tau_max=20, bin_steps=2)
    for seed in range(8):
        summary = counted(draw(factor, 0.45, 3000, 2, seed), covariance, point, sampling)[1]
        low, high = rough_range(summary["warnings"])
        assert low < exact < high and low < summary["peak_mass_msun"] < high
