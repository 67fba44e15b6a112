"""The threshold of spectra with several peaks, and of every spectrum that a sampler may try."""

import pickle

import numpy as np
import pytest
from helpers import close, covariance, flat, lognormal
from references import stored
from references.models import bell, broken

import pbhwalk
from pbhwalk.collapse.profile import profiles, threshold_at
from pbhwalk.collapse.shape import peaks
from pbhwalk.field.power_panels import Power


def found(density):
    """The peaks of P = density(ln k)."""
    return peaks(Power(lambda u: np.log(density(u) + 1e-300), np.linspace(-20, 20, 201)), True)


def preset(spectrum, **settings):
    if callable(density := spectrum):
        spectrum = {"shape": "function", "k_min": 1e2, "k_max": 1e15}
        spectrum["function"] = lambda k: density(np.log(k / 1e7))
    solution = pbhwalk.solve({"spectrum": spectrum, "preset": "compaction"} | settings)
    return solution, solution.rule.report(solution.covariance, solution)


@pytest.mark.parametrize(("apart", "expected"), stored.TWO_PEAKS)
def test_two_equal_lognormals(apart, expected):
    each = found(lambda u: bell(u, 0.3) + bell(u, 0.3, np.log(apart))).each
    assert [peak.shape.threshold for peak in each] == pytest.approx(expected, abs=5e-4)
    assert not any(peak.doubt for peak in each)


@pytest.mark.parametrize(("frequency", "expected"), stored.RIPPLES)
def test_ripples_are_one_peak(frequency, expected):
    (peak,) = found(lambda u: bell(u, 1) * (1 + np.cos(frequency * u))).each
    assert peak.shape.threshold == pytest.approx(expected, abs=5e-5) and not peak.doubt


def test_a_tilted_floor_behind_a_dip_is_no_peak():
    def floor(u):
        return 2e-9 * np.exp(-0.035 * u) * (1 - 0.999 * np.exp(-((u + 4) ** 2)))

    (peak,) = found(lambda u: 0.02 * bell(u, 0.5) + floor(u)).each
    assert peak.shape[:3] == close(found(lambda u: bell(u, 0.5)).highest.shape[:3], 1e-5)


def power_laws(u, rise, fall):
    return np.exp(np.where(u < 0, rise, -fall) * u)


@pytest.mark.parametrize(
    ("density", "low", "high"),
    [
        (lambda u, width: bell(u, width), 1.4, 3),
        (lambda u, rise: power_laws(u, rise, 2), 0.45, 0.55),
        (lambda u, gap: bell(u, 0.3) + bell(u, 0.3, gap), 1.1, 1.7),
        (lambda u, gap: bell(u, 1) + 0.4 * bell(u, 0.2, gap), 1.5, 2.7),
        (lambda u, ratio: bell(u, 0.3) + ratio * bell(u, 0.3, 1.5), 0.3, 1.5),
        (lambda u, phase: bell(u, 2) * (1 + np.cos(8 * u + phase)), 2, 5),
    ],
    ids=["width", "slope", "equal peaks", "unequal peaks", "heights", "ripples"],
)
def test_the_threshold_has_no_jumps(density, low, high):
    """A jump would survive the halving of the steepest step of a scan."""

    def threshold(parameter):
        curve = found(lambda u: density(u, parameter))
        return np.interp([1, -0.5, -1.3], curve.log_radius, curve.threshold)

    parameters = np.linspace(low, high, 13)
    for _ in range(5):
        steps = np.abs(np.diff([threshold(value) for value in parameters], axis=0)).max(axis=1)
        parameters = np.linspace(*parameters[steps.argmax() :][:2], 5)
    assert steps.max() < 1e-4


@pytest.mark.parametrize(("fall", "start"), [(2, -40), (0.1, -40), (6, -40), (2, -3), (2, -5)])
def test_a_rise_near_the_square_root_has_no_cusp_and_is_doubted(fall, start):
    """The prescription's own δc turns by 0.005 within 0.005 of the slope, for a fall of 2."""
    edges = np.arange(start, 60.0)
    powers = [
        Power(lambda u, rise=rise: np.log(power_laws(u, rise, fall)), edges, edges[:1])
        for rise in np.arange(0.4, 0.62, 0.005)
    ]
    each = [peaks(power, True).highest for power in powers]
    assert np.abs(np.diff([peak.shape.threshold for peak in each], 2)).max() < 5e-4
    for power, peak in zip(powers, each, strict=True):
        curves = profiles(power, True)
        if len(maxima := [at for at in curves.maxima() if curves.height[at] > 0.4]):
            C, _, curvature = curves.at(curves.radius_of(maxima[0]))
            own, margin = threshold_at(-curvature / C / 2), 1e-6 if peak.doubt else 1e-3
            assert peak.limits[0] - margin < own < peak.limits[1] + margin
    assert all(peak.doubt for peak in each[10:34])  # from 0.45 to 0.565


def test_less_power_makes_fewer_black_holes_where_the_maximum_appears():
    peak = {"amplitude": 0.012, "k_star": 1e13}
    solved = [preset(broken(rise, 2) | peak) for rise in (0.49, 0.505, 0.52)]
    assert np.all(np.diff([solution.f_pbh for solution, _ in solved]) < 0)
    assert all("could be from" in report.warnings[0] for _, report in solved)


@pytest.mark.parametrize(
    ("first", "second", "main"),
    [
        (lambda u: 0.016 * bell(u, 0.3, -2), lambda u: 0.0135 * bell(u, 0.3, 2.6), 0),
        # The second is 14 times the lower in P(k), and the first has 1e-3 of f_PBH.
        (lambda u: 0.012 * bell(u, 0.03, -2), lambda u: 0.028 * bell(u, 1, 8), 1),
    ],
)
def test_the_mass_functions_of_distant_peaks_add(first, second, main):
    alone = [preset(density)[0] for density in (first, second)]
    both, report = preset(lambda u: first(u) + second(u))
    for part, listed in zip(alone, report.thresholds, strict=True):
        masses = part.masses.peak_mass * np.array([0.5, 1, 1.5])
        assert both.f(masses) == close(sum(one.f(masses) for one in alone), 0.02)
        assert listed["threshold"] == pytest.approx(part.rule.shape.threshold, abs=1e-4)
        assert listed["share"] == close(part.f_pbh / both.f_pbh, 0.05)
    assert report.threshold == both.rule.shapes[main].threshold
    assert not report.warnings and not both.warnings
    assert pickle.loads(pickle.dumps(both.rule)).shapes == both.rule.shapes


def test_a_plateaus_warning_says_what_its_doubt_does():
    spectrum = flat(0.009, 1e9, 1e11)
    solution, report = preset(spectrum)
    assert (report.threshold, report.thresholds) == (solution.rule.shape.threshold, [])
    (warning,) = report.warnings
    assert "from 0.527 to 0.557" in warning
    words = warning.replace(",", "").replace("%", "").split()
    factor, change = float(words[words.index("about") + 1]), float(words[-3]) / 100
    lowest = report.threshold - 0.015
    assert preset(spectrum, threshold=lowest)[0].f_pbh / solution.f_pbh == close(factor, 0.15)
    weaker = spectrum | {"amplitude": 0.009 * (1 + change)}
    assert preset(weaker, threshold=lowest)[0].f_pbh == close(solution.f_pbh, 0.15)


def test_merging_peaks_warn_of_the_range_between_their_roots():
    report = preset(lambda u: 0.013 * (bell(u, 0.3) + bell(u, 0.3, np.log(4))))[1]
    assert "merges with another peak" in report.warnings[0]
    assert "from 0.547 to 0.577" in report.warnings[0]


def test_a_threshold_that_is_given_has_nothing_to_report():
    solution = pbhwalk.solve({"spectrum": lognormal(), "window": "gaussian"})
    assert solution.rule.report(solution.covariance, solution) == (None, [], ())
    assert solution.rule.shapes == ()


def from_the_priors(seed):
    """Consecutive seeds cycle through the kinds of spectrum that people sample."""
    rng = np.random.default_rng(seed)
    k_star, (width, other) = 10 ** rng.uniform(5, 13), rng.uniform(0.1, 3, 2)
    u = np.linspace(-15, 25, 1500)
    match seed % 6:
        case 0:
            return lognormal(1, width, k_star)
        case 1:
            slopes = dict(zip(("n_rise", "n_fall"), rng.uniform(0.3, 4, 2), strict=True))
            return {"shape": "broken_power_law", "amplitude": 1, "k_star": k_star} | slopes
        case 2:
            return flat(1, k_star, k_star * 10 ** rng.uniform(0.05, 6))
        case 3:
            second = bell(u, other / 2, rng.uniform(0, 12))
            power = bell(u, width / 2) + 10 ** rng.uniform(-1.5, 1.5) * second
        case 4:
            power = bell(u, width) * (1 + rng.uniform() * np.cos(rng.uniform(2, 30) * u + other))
        case _:
            power = bell(u, width) * np.exp(rng.uniform(0, 0.3) * rng.normal(size=len(u)))
    return {"shape": "arrays", "amplitude": 1, "k": k_star * np.exp(u), "values": power + 1e-7}


def test_every_spectrum_of_the_priors_has_a_threshold():
    for seed in range(120):
        curve = peaks(covariance(from_the_priors(seed)).power, True)
        own = [peak.shape.threshold for peak in curve.each]
        # From the broadest peak's, less its doubt, to a little above a single mode's.
        assert min(own) > 0.51 and max(own) < 0.605, seed
        assert min(own) - 0.02 < curve.threshold.min() <= curve.threshold.max() < max(own) + 0.02
        assert len(own) == 1 or seed % 6 > 2


@pytest.mark.parametrize("seed", range(6))
def test_the_preset_solves_spectra_of_the_priors(seed):
    spectrum = from_the_priors(seed)
    unit = covariance(spectrum, "top_hat", True)
    x, variance = unit.ceiling
    highest = unit.moments(x[variance > 0.5 * variance.max()]).variance.max()
    solution, report = preset(spectrum | {"amplitude": (0.78 / 7.5) ** 2 / highest})
    assert 0 < solution.f_pbh_error < 0.01 * solution.f_pbh
    assert report.threshold in [shape.threshold for shape in solution.rule.shapes]
    assert set(solution.warnings) <= set(report.warnings)
