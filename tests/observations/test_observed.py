"""Detectors, every limit on the amplitude, and how the command and the plot show them."""

import json
import pickle

import invented_pulsars as invented
import numpy as np
import pytest
from helpers import close, flat, line, lognormal, solve
from scipy.integrate import quad

from pbhwalk import Model, PbhwalkError, omega_h2
from pbhwalk.cli.report import lines
from pbhwalk.signals.kernel import monochromatic
from pbhwalk.solution import signals_of

YEAR, H100 = 31_557_600, 3.2407792894e-18
REDSHIFT = 4.18e-5 * 106.75 / 3.38 * (3.93 / 106.75) ** (4 / 3)
LEVEL = 0.82224356e-4 * REDSHIFT
"""The h²Ω of a plateau of height 0.01."""


def observe(spectrum, **signals):
    return signals_of(Model(spectrum=spectrum, window="gaussian", signals=signals))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return invented.save(tmp_path_factory.mktemp("array"))


def lisa_noise(f):
    psd = 20 / 3 / 2**0.5 * (5.76e-48 * (1 + (4e-4 / f) ** 2) / (2 * np.pi * f) ** 4 + 3.6e-41)
    return 2 * np.pi**2 * f**3 * psd * (1 + (f / 0.025) ** 2) / (3 * H100**2)


def test_each_detectors_ratio_for_a_plateau(write):
    rising = write("lisa.txt", "1e-3 1e-11\n1e-1 1e-9")
    gapped = write("gapped.txt", "1e-3 1e-11\n2e-3 1e-11\n3e-3 inf\n5e-3 1e-11\n6e-3 1e-11")
    found = observe(
        flat(0.01, 1e7, 1e18),
        detectors=["lisa", {"path": rising, "years": 1, "pair": True}, gapped],
    )
    lisa = quad(lambda x: np.exp(x) / lisa_noise(np.exp(x)) ** 2, -14, 0)[0]
    expected = {"lisa": 4 * lisa, "lisa_2": 2 * 1e16 * (1e3 - 10), "gapped": 4 * 2e-3 * 1e22}
    assert found.snr == close({k: LEVEL * np.sqrt(YEAR * v) for k, v in expected.items()}, 2e-4)
    assert found.warnings == ()


def test_the_infinite_resonance_of_a_line_has_a_finite_ratio():
    star = 1.5463e-3

    def integrand(y):
        return star * (1e-4 * REDSHIFT * monochromatic(np.array(y)) / lisa_noise(star * y)) ** 2

    exact = np.sqrt(10 * YEAR * quad(integrand, 1e-3, 2, points=[2 / 3**0.5], limit=200)[0])
    found = observe(line(0.01, 1e12), detectors={"name": "lisa", "years": 10})
    assert found.snr["lisa"] == close(exact, 1e-3)


@pytest.mark.parametrize("k_star", [1e18, 1e20])
def test_a_detector_hears_the_tail_far_below_the_table(k_star):
    # There a wave is made by two modes k u that are nearly equal, over all of d, with s = 2u.
    u, step = np.linspace(-4, 4, 200, retstep=True)
    square = (0.01 * np.exp(-2 * u**2) / np.sqrt(np.pi / 2)) ** 2

    def integrand(x):
        s = 2 * np.exp(u - x) * 1.5463e-15 * k_star
        d = np.linspace(0.005, 0.995, 100)[:, None]
        bracket = (np.log((3 - d * d) / s**2) + 2) ** 2 + np.pi**2
        omega = step * np.sum(12 * ((1 - d * d) ** 2 * bracket).mean(axis=0) * square / s**3)
        return np.exp(x) * (REDSHIFT * omega / lisa_noise(np.exp(x))) ** 2

    x = np.linspace(np.log(1e-6), 0, 200)
    exact = np.sqrt(4 * YEAR * np.trapezoid([integrand(each) for each in x], x))
    found = observe(lognormal(0.01, 0.5, k_star), detectors="lisa")
    assert found.snr["lisa"] == close(exact, 3e-3) and found.warnings == ()


def test_a_detector_hears_a_steep_tail_above_the_table_and_is_told_of_one_that_is_cut():
    def ratio(k_star):
        steep = {"shape": "broken_power_law", "n_rise": 4, "n_fall": 2, "k_star": k_star}
        return observe(steep | {"amplitude": 0.01}, detectors="lisa").snr["lisa"]

    assert ratio(1e5) / ratio(1e7) == close(1e-8, 3e-3)  # Ω falls as P²
    (warning,) = observe(lognormal(0.01, 0.5, 1e23), detectors="lisa").warnings
    assert "its SNR may be too low" in warning


@pytest.mark.parametrize(
    ("name", "comment", "doubted"),
    [
        ("a", "Power-law integrated", True),
        ("plis_a", "", True),
        ("simplistic", "noise, 2 pi", False),
    ],
)
def test_an_integrated_curve_is_doubted_as_noise_alone(write, name, comment, doubted):
    path = write(f"{name}.txt", f"# {comment}\n1e-3 1e-11\n1e-2 1e-11")
    assert ("`sensitivities`" in str(observe(line(0.01), detectors=path).warnings)) == doubted
    assert not observe(line(0.01), sensitivities=path).warnings


def test_at_each_limit_its_observation_is_just_met(folder):
    def at(amplitude):
        return observe(flat(amplitude, 1e3, 1e13), pulsars=folder, detectors="lisa")

    found = at(0.01)
    limits = found.amplitude_limits
    assert found.ln_likelihood == pytest.approx(invented.ln_likelihood(np.full(4, LEVEL)), abs=2e-3)
    assert at(limits["firas"]).mu == close(9e-5, 1e-9)
    assert at(limits["delta_n_eff"]).delta_n_eff == close(0.3, 1e-4)
    assert at(found.amplitude_reach["lisa"]).snr["lisa"] == close(10, 1e-4)
    assert limits["pulsars"] == close(0.01 * invented.limit_on_a_grid(np.full(4, LEVEL)), 0.01)


def test_what_is_infinite_is_null(folder):
    def summary(spectrum):
        found = observe(spectrum, pulsars=folder, detectors="lisa")
        return json.loads(json.dumps(found.summary(), allow_nan=False)), str(found.warnings)

    unseen, warnings = summary(line(0.01, 0.5))
    assert unseen["amplitude_limits"]["firas"] is unseen["amplitude_limits"]["pulsars"] is None
    assert (unseen["snr"], unseen["amplitude_reach"]) == ({"lisa": 0}, {"lisa": None})
    assert "in 4 of 4 pulsar bins" in warnings
    loud, warnings = summary(line(100, 2e7))
    assert loud["ln_likelihood"] is None and "likelihood is zero" in warnings


def test_a_table_says_which_observations_it_does_not_reach(folder):
    def unreached(k):
        warnings = observe((k, [1e-9, 1e-9]), pulsars=folder, detectors="lisa").warnings
        return [name for name in ("FIRAS", "timing", "lisa") if f"{name} tests" in str(warnings)]

    assert unreached([1e10, 1e15]) == ["FIRAS", "timing"]
    assert unreached([1, 1e9]) == ["lisa"]


def test_a_bad_file_is_refused_before_any_solve(tmp_path):
    hopeless = {"target_f_pbh": 1e90}
    for signals in ({"pulsars": tmp_path}, {"detectors": tmp_path / "ligo"}):
        with pytest.raises(PbhwalkError, match=tmp_path.name):
            solve(lognormal(), signals=signals, **hopeless)


def test_a_tighter_limit_is_printed_and_the_model_lies_over_the_violins(tmp_path):
    signals = {"pulsars": invented.save(tmp_path), "detectors": "lisa"}
    pickled = pickle.dumps(solve(lognormal(k_star=5e6), signals=signals, target_f_pbh="allowed"))
    (tmp_path / "density.npy").unlink()
    solution = pickle.loads(pickled)
    assert Model.parse(solution.model.resolved()) == solution.model
    found, printed = solution.signals, "\n".join(lines(solution.summary(), solution))
    assert f"pulsar timing is tighter, at {found.amplitude_limits['pulsars']:.3g}" in printed
    assert f"ln L = {solution.summary()['ln_likelihood']:.3f}" in printed and "SNR lisa" in printed
    assert "pulsar timing excludes" in str(solution.warnings)

    panel = solution.plot().axes[3]
    for violin, frequency, peak in zip(
        panel.collections, invented.FREQUENCY[:4], invented.OMEGA_H2[:4], strict=True
    ):
        x, y = violin.get_paths()[0].vertices.T
        assert [np.sqrt(x.min() * x.max()), y[x.argmax()]] == close([frequency, peak], 0.02)
    dots = panel.lines[1]
    assert dots.get_ydata() == close(omega_h2(solution.model, dots.get_xdata()), 1e-6)


def test_two_arrays_are_taken_together_and_drawn(tmp_path):
    shifted = invented.arrays()["density"][:, ::-1]
    first, second = invented.save(tmp_path / "a"), invented.save(tmp_path / "b", density=shifted)
    spectrum = lognormal(0.03, k_star=2e7)
    solution = solve(spectrum, signals={"pulsars": [first, {"path": second, "label": "Other"}]})
    apart = [observe(spectrum, pulsars=each).ln_likelihood for each in (first, second)]
    assert solution.signals.ln_likelihood == close(sum(apart), 1e-9)
    assert "4 bins of a and 4 bins of Other" in solution.signals.lines()["pulsars"]
    assert "share pulsars" in str(solution.warnings)
    assert len(solution.plot().axes[3].collections) == 8
