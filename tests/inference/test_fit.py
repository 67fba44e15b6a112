"""`fit` against closed forms and plain sums, on bins that are normal in log10(rho)."""

import json
import pickle
from itertools import product
from math import log

import invented_pulsars as invented
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

import pbhwalk
from pbhwalk import PbhwalkError, PbhwalkWarning, store
from pbhwalk.inference import _posteriors
from pbhwalk.inference._line import Line, Search
from pbhwalk.inference._options import FitOptions, role
from pbhwalk.inference._problem import Problem
from pbhwalk.inference._shapes import Shapes, _tabulated
from pbhwalk.settings import with_setting

A, K, W = "spectrum.amplitude", "spectrum.k_star", "spectrum.width"
FREQUENCY = invented.FREQUENCY[:4]
PEAK = {"shape": "lognormal", "width": 0.5, "k_star": 3e7}
SCALES = {"start": 3e6, "stop": 3e8, "scale": "log"}
AMPLITUDES = {"start": 1e-3, "stop": 1}
LN_A = np.linspace(log(1e-3), 0, 401)[1::2]
TARGET = {"window": "gaussian", "target_f_pbh": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return invented.save(tmp_path_factory.mktemp("array"))


@pytest.fixture
def fit(folder, monkeypatch):
    monkeypatch.setattr(_posteriors, "_FIRST_RAYS", 2**12)  # it adds more if its errors need them

    def fit(spectrum=PEAK, model=(), amplitude=AMPLITUDES, **arguments):
        model = {"spectrum": spectrum, "signals": {"pulsars": folder}} | dict(model)
        return pbhwalk.fit(model, amplitude=amplitude, **arguments)

    return fit


@pytest.fixture
def line_is(monkeypatch):
    """Let a formula of the settings stand for the searches."""

    def line_is(formula):
        monkeypatch.setattr(Line, "_solved", lambda _, values: Search(np.log(formula(values))))

    return line_is


def waves(spectrum, **model):
    return pbhwalk.omega_h2({"spectrum": {"amplitude": 1} | spectrum} | model, FREQUENCY)


def ln_likelihoods(spectra):
    """By spectrum and amplitude."""
    return invented.ln_likelihood(np.array(spectra)[:, None] * np.exp(2 * LN_A)[:, None])


def ln_mean(values):
    return logsumexp(values) - log(np.size(values))


def assert_evidence(found, exact):
    assert abs(found["ln_evidence"] - exact) < found["ln_evidence_error"] < 0.02


def test_the_amplitude_alone_has_a_normal_posterior(fit, line_is):
    offsets = np.log10(invented.OMEGA_H2[:4] / waves(PEAK)) / 2
    mean, std = offsets.mean(), invented.WIDTH / 2
    line_is(lambda _: 10 ** (mean - 2.5 * std))
    found = fit(model=TARGET).summary()
    best = invented.ln_likelihood(waves(PEAK) * 100**mean)
    assert_evidence(found, best + log(np.sqrt(2 * np.pi) * std / 3))
    numbers = found["parameters"][A]
    assert (numbers["mean"], numbers["std"]) == pytest.approx((mean, std), abs=std / 50)
    assert numbers["quantiles"]["0.84"] == pytest.approx(mean + std, abs=std / 20)
    assert found["best_ln_likelihood"] == pytest.approx(best, abs=1e-3)
    assert (
        abs(found["p_allowed"] - norm.cdf(-2.5)) < found["p_allowed_error"] < 0.05 * norm.cdf(-2.5)
    )
    assert found["warnings"] == []


def test_a_peaks_position_and_its_real_black_holes_against_a_grid(fit):
    found = fit(model=TARGET, priors={K: SCALES}).summary()
    log_k = np.linspace(np.log10(3e6), np.log10(3e8), 81)[1::2]
    ln_like = ln_likelihoods([waves(PEAK | {"k_star": 10**at}) for at in log_k])
    assert_evidence(found, ln_mean(ln_like))
    shares = np.exp(ln_like - logsumexp(ln_like))
    assert found["parameters"][K]["mean"] == pytest.approx(shares.sum(axis=1) @ log_k, abs=0.005)

    # This line is so nearly straight that three searches give it.
    models = [
        TARGET | {"spectrum": PEAK | {"amplitude": 0.1, "k_star": 10**at}} for at in (6.5, 7.5, 8.5)
    ]
    line = np.polyfit([6.5, 7.5, 8.5], [log(pbhwalk.solve(each).amplitude) for each in models], 2)
    below = np.clip((np.polyval(line, log_k)[:, None] - LN_A) / (LN_A[1] - LN_A[0]) + 0.5, 0, 1)
    assert 0.01 < found["p_allowed"] < 0.99
    assert abs(found["p_allowed"] - np.sum(shares * below)) < found["p_allowed_error"] + 1e-3


@pytest.mark.parametrize(
    "binaries", ["flat", {"mean": [-14.6, 4], "covariance": [[0.2, 0.1], [0.1, 0.3]]}]
)
def test_the_binaries_add_to_the_waves_and_give_the_bayes_factor(fit, binaries):
    if binaries == "flat":
        at = np.mgrid[-17.975:-14:0.05, 0.1:7:0.2].reshape(2, -1)
        ln_prior = np.zeros(at.shape[1])
    else:
        at = np.mgrid[-17:-12.5:0.05, 1:7:0.2].reshape(2, -1)
        ln_prior = multivariate_normal(binaries["mean"], binaries["covariance"]).logpdf(at.T)
    ln_prior -= logsumexp(ln_prior)
    rivals = invented.power_law(at[0, :, None], at[1, :, None], FREQUENCY)
    ours = np.exp(2 * LN_A[2::5, None, None]) * waves(PEAK)
    ln_terms = invented.ln_likelihood(ours + rivals) + ln_prior - log(len(ours))
    found = fit(binaries=binaries).summary()
    assert_evidence(found, logsumexp(ln_terms))
    alone = logsumexp(invented.ln_likelihood(rivals) + ln_prior)
    assert found["ln_evidence"] - found["ln_bayes_factor"] == pytest.approx(alone, abs=5e-3)
    shares = np.exp(ln_terms - logsumexp(ln_terms)).sum(axis=0)
    for key, values in zip(("binaries.log10_amplitude", "binaries.gamma"), at, strict=True):
        numbers = found["parameters"][key]
        assert numbers["mean"] == pytest.approx(shares @ values, abs=0.03 * numbers["std"])


def test_the_bayes_factor_is_precise_when_the_data_want_the_priors_tail(fit):
    prior = {"mean": [-15.6, 7], "covariance": [[0.2, 0], [0, 0.2]]}
    step = 0.01
    at = np.mgrid[-19:-13:step, 2:9:step].reshape(2, -1)
    ln_prior = multivariate_normal(prior["mean"], prior["covariance"]).logpdf(at.T)
    rivals = invented.power_law(at[0, :, None], at[1, :, None], FREQUENCY)
    alone = logsumexp(invented.ln_likelihood(rivals) + ln_prior) + 2 * log(step)
    result = fit(binaries=prior)
    found = result.summary()
    error = found["ln_bayes_factor_error"]
    assert abs(found["ln_evidence"] - found["ln_bayes_factor"] - alone) < error < 0.02
    assert f"+- {error:.1g} against the binaries" in repr(result)


def tilted(k, tilt):
    """Its waves are a power law too, so that the posterior has a closed form."""
    return (k / 1e7) ** tilt * (k > 1e3) * (k < 1e12)


@pytest.mark.slow
def test_a_users_function_and_a_line_that_is_hard_to_interpolate(fit, line_is):
    def line(tilt):
        return 0.004 * np.exp(0.6 * np.abs(np.sin(9 * tilt)))

    key = "spectrum.parameters.tilt"
    line_is(lambda values: line(values[key]))
    found = fit(tilted, TARGET, priors={key: {"start": 0, "stop": 1}}).summary()
    tilts = np.linspace(0, 1, 401)[1::2]
    nodes = [
        waves({"shape": "function", "function": tilted, "parameters": {"tilt": at}})
        for at in np.linspace(0, 1, 7)
    ]
    fitted = np.polynomial.polynomial.polyfit(np.linspace(0, 1, 7), np.log(nodes), 5)
    ln_like = ln_likelihoods(np.exp(np.polynomial.polynomial.polyval(tilts, fitted).T))
    assert_evidence(found, ln_mean(ln_like))
    below = np.clip((np.log(line(tilts))[:, None] - LN_A) / (LN_A[1] - LN_A[0]) + 0.5, 0, 1)
    exact = np.sum(np.exp(ln_like - logsumexp(ln_like)) * below)
    assert abs(found["p_allowed"] - exact) < found["p_allowed_error"] < 0.05 * exact
    assert found["parameters"][key]["limit"].keys() == {"above"}
    assert "piles up at the prior's edge, spectrum.parameters.tilt = 1" in str(found["warnings"])


def bump(k, log10_k, width=0.5, floor=0):
    return np.exp(-0.5 * (np.log(k / 10**log10_k) / width) ** 2) + floor * (k < 1e7) * (k > 1e5)


OWN = {"shape": "function", "function": bump}
POSITION = {"spectrum.parameters.log10_k": {"start": 6.5, "stop": 8.5}}


@pytest.mark.parametrize(
    ("spectrum", "priors", "slides"),
    [
        ({"shape": "monochromatic"}, {K: SCALES}, True),
        (PEAK | {"width": 0.05}, {K: SCALES | {"scale": "linear"}}, True),
        (OWN, POSITION, True),
        (OWN | {"parameters": {"floor": 1e-3}}, POSITION, False),
        (PEAK | {"k_max": 1e9}, {K: SCALES}, False),
        ({"shape": "gaussian_bump", "width": 1e6}, {K: SCALES}, False),
    ],
)
def test_a_table_of_waves_slides_only_where_the_spectrum_does(spectrum, priors, slides):
    ((key, _),) = priors.items()
    options = FitOptions(amplitude=AMPLITUDES, priors=priors)
    problem = Problem(
        lambda at: with_setting({"spectrum": spectrum}, key, at[key]), options, {}, {}
    )
    shapes = Shapes(problem, problem.cases[0], FREQUENCY, 1)
    assert bool(shapes.slide) == slides
    for point in np.linspace(0, 1, 7)[:, None]:
        number = shapes.number(np.array([0.5]) if slides else point)
        exact = waves(problem.settings(problem.values(problem.cases[0], point))["spectrum"])
        found = shapes.omega_h2(np.array([number]), point[None])[0, :, 0]
        assert found == pytest.approx(exact, rel=3e-3, abs=1e-14)


def test_a_table_of_waves_that_ends_in_zeros_is_never_negative():
    """A negative Ω₀, however slight, has no root, which the higher orders need."""
    for n, k_star in product((1.5, 2, 2.5), np.geomspace(1e7, 1e8, 7)):

        def cutoff(k, n=n, k_star=k_star):
            return (k / k_star) ** n * np.exp(-n / 2 * (k / k_star) ** 2)

        power = pbhwalk.Model.parse({"spectrum": cutoff, "window": "gaussian"}).spectrum.power()
        omega = _tabulated(power, np.linspace(10.6, 20.2, 21), count=1, refine=True)[1]
        assert omega.min() >= 0


def test_impossible_points_have_no_prior(fit):
    grid = {"spectrum.k_min": [1e6, 1e7, 1e8], "spectrum.k_max": [3e7, 1e9]}
    found = fit({"shape": "flat"}, grid=grid).summary()
    ends = [(low, high) for low in grid["spectrum.k_min"] for high in (3e7, 1e9) if low < high]
    spectra = [waves({"shape": "flat", "k_min": low, "k_max": high}) for low, high in ends]
    assert_evidence(found, ln_mean(ln_likelihoods(spectra)))
    assert found["impossible_share"] == pytest.approx(1 / 6)
    assert "17% of the prior's box is impossible" in str(found["warnings"])


def test_each_form_has_its_own_evidence_and_a_prior_on_f_nl_averages_them(fit):
    quadratic, key = {"non_gaussianity": {"form": "quadratic"}}, "non_gaussianity.f_nl"
    values = [1, 3, 5, 7, 9]
    apart = fit(model=quadratic, grid={key: values}).summary()
    spectra = [PEAK | {"amplitude": at} for at in np.exp(LN_A[100::25])]
    exact = [waves(each, non_gaussianity={"form": "quadratic", "f_nl": 9}) for each in spectra[:3]]
    powers = np.exp(np.outer(LN_A, [2, 3, 4]))
    ln_like = invented.ln_likelihood(powers @ np.linalg.solve(powers[100::25][:3], exact))
    assert_evidence(apart["lines"][-1], ln_mean(ln_like))
    means = [line["parameters"][A]["mean"] for line in apart["lines"]]
    assert means == sorted(means, reverse=True) and means[0] - means[-1] > 0.1
    together = fit(model=quadratic, priors={key: {"start": 0, "stop": 10}}).summary()
    assert together["ln_evidence"] == pytest.approx(apart["ln_evidence"], abs=0.01)
    assert together["parameters"][A]["mean"] == pytest.approx(
        apart["parameters"][A]["mean"], abs=0.01
    )


def test_gaussian_only_leaves_the_form_out_of_the_waves(fit, folder):
    model = {"non_gaussianity": {"form": "quadratic", "f_nl": 9}}
    model["signals"] = {"pulsars": folder, "gaussian_only": True}
    assert fit(model=model).summary()["ln_evidence"] == fit().summary()["ln_evidence"]


def test_arrays_are_joined_or_compared_but_never_averaged(fit, folder, tmp_path):
    other = {
        "path": invented.save(tmp_path, density=invented.arrays()["density"][:, ::-1]),
        "bins": 2,
        "label": "a $b",
    }
    result = fit(grid={"signals.pulsars": [folder, other, [folder, other]]})
    found = result.summary()
    assert found["ln_evidence"] is found["parameters"] is None
    assert found["lines"][0]["ln_evidence"] == fit().summary()["ln_evidence"]
    spectra = waves(PEAK) * np.exp(2 * LN_A)[:, None]
    second = pbhwalk.Pulsars(**other).ln_likelihood(spectra[:, :2])
    assert_evidence(found["lines"][2], ln_mean(invented.ln_likelihood(spectra) + second))
    assert (
        result.samples.groupby(result.samples["signals.pulsars"].astype(str)).size().tolist()
        == [10_000] * 3
    )
    legend = [text.get_text() for text in result.plot().legends[0].get_texts()]
    assert legend[1:] == [r"a \$b", rf"{folder.name} and a \$b"]


def test_a_case_with_no_target_has_no_line_and_each_window_has_its_own(fit):
    found = fit(model=TARGET, grid={"target_f_pbh": [1, None]}).summary()
    assert [line["p_allowed"] for line in found["lines"]] == [found["p_allowed"], None]
    windows = fit(model=TARGET, grid={"window": ["sharp_k", "gaussian"]}).summary()["lines"]
    mean = np.log10(invented.OMEGA_H2[:4] / waves(PEAK)).mean() / 2
    for line in windows:
        most = pbhwalk.solve(TARGET | line["settings"] | {"spectrum": PEAK | {"amplitude": 0.1}})
        exact = norm.cdf(np.log10(most.amplitude), mean, invented.WIDTH / 2)
        assert 1 - line["p_allowed"] == pytest.approx(1 - exact, rel=0.05)


def test_a_convention_that_changes_the_redshift_has_its_own_waves(fit):
    model, key = {"preset": "compaction"}, "mass.convention"
    cases = fit(model=model, grid={key: ["standard", "pbhstat"]}).summary()["lines"]
    alone = fit(model=model | {"mass": {"convention": "pbhstat"}}).summary()
    assert cases[0]["ln_evidence"] != cases[1]["ln_evidence"] == alone["ln_evidence"]


def test_a_warning_names_its_case_and_covers_the_least_gaussian_part_of_a_prior(fit):
    model = {"non_gaussianity": {"form": "logarithmic"}}
    priors = {"non_gaussianity.mu": {"start": 0.1, "stop": 30, "scale": "log"}}
    found = fit(model=model, priors=priors, grid={"signals.gaussian_only": [True, False]}).summary()
    assert "in case 2, the waves take the logarithmic form" in str(found["warnings"])
    assert "logarithmic" not in str(found["lines"][0]["warnings"])


@pytest.mark.parametrize("values", [["1e8", "1e7", "3e7"], list(np.array([1e8, 1e7, 3e7]))])
def test_listed_numbers_are_numbers_however_they_are_given(fit, values):
    found = fit(grid={K: values}).summary()["parameters"][K]
    assert found["values"] == [1e7, 3e7, 1e8] and 7 < found["mean"] < 8


def test_functions_can_be_listed_but_a_models_preset_cannot(fit, folder):
    shapes = [lambda k, at=at: bump(k, at) for at in (5, 7.5)]
    assert (
        fit(grid={"spectrum": shapes}).summary()["parameters"]["spectrum"]["probabilities"][1]
        > 0.99
    )
    model = pbhwalk.Model(spectrum=PEAK | {"amplitude": 1}, signals={"pulsars": folder}, **TARGET)
    with pytest.raises(PbhwalkError, match="use a dict"):
        pbhwalk.fit(model, AMPLITUDES, grid={"preset": [None, "compaction"]})


def test_a_prior_in_which_nothing_fits_is_doubted(fit):
    with pytest.warns(PbhwalkWarning) as caught:
        fit(amplitude={"start": 1e-3, "stop": 1e-2})
    assert any("nothing in the prior fits" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("prior", "doubts"),
    [
        (SCALES, [False, False]),
        (SCALES | {"scale": "linear"}, [True, False]),
        ({"start": 6, "stop": 9}, [False, True]),  # meant as log10
    ],
)
def test_a_prior_on_the_wrong_scale_is_doubted(fit, prior, doubts):
    warnings = str(fit(priors={K: prior}, binaries=True).summary()["warnings"])
    assert [words in warnings for words in ("`scale: log`", "only repeats your priors")] == doubts


def test_bounds_that_test_none_of_the_masses_are_doubted(fit, write):
    bounded = TARGET | {"target_f_pbh": "allowed", "bounds": write("far.txt", "1e8 1e-3\n1e9 1e-3")}
    assert "no bound tests the masses" in str(fit(model=bounded).summary()["warnings"])


def test_a_share_from_the_far_tails_is_doubted(fit, line_is):
    line_is(lambda _: 5e-3)
    assert "quote it as below 0.0001" in str(fit(model=TARGET).summary()["warnings"])


def test_a_missed_tolerance_is_doubted(fit, monkeypatch):
    monkeypatch.setattr(_posteriors, "_FIRST_RAYS", 2**5)
    monkeypatch.setattr(_posteriors, "_MOST_RAYS", 2**5)
    found = fit(priors={K: {"start": 1e2, "stop": 1e12, "scale": "log"}}).summary()
    assert found["ln_evidence_error"] > 0.02 and "ln Z is good only to" in str(found["warnings"])


def broken(k, height):
    return height * undefined  # noqa: F821


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"priors": {"spectrum.widht": {"start": 0.1, "stop": 1}}}, "did you mean width"),
        ({"priors": {W: {"start": -2, "stop": -1}}}, "width: should be positive"),
        ({"priors": {W: {"start": 0.1, "stop": 1, "num": 5}}}, "num: unknown key"),
        ({"priors": {W: {"start": 0, "stop": 1, "scale": "log"}}}, "positive start"),
        ({"priors": {K: (1e6, 1e9)}}, "k_star: should name its ends"),
        ({"amplitude": [1e-3, 1]}, "amplitude: should name its ends"),
        ({"spectrum": broken, "priors": {"height": SCALES}}, r"spectrum\.parameters\.height"),
        ({"spectrum": broken, "priors": {"spectrum.height": SCALES}}, "parameters"),
        ({"priors": {A: AMPLITUDES}}, "the fit's `amplitude`"),
        ({"priors": {K: SCALES}, "grid": {K: [1e7, 1e8]}}, "in both"),
        ({"priors": {"threshold": {"start": -1, "stop": 1}}, "model": TARGET}, "threshold"),
        ({"model": {"target_f_pbh": 1}}, "window: this setting is required"),
        ({"model": {"signals": True}}, "needs data"),
        ({"binaries": "yes please"}, "true, false, flat"),
        ({"binaries": {"covariance": [[1, 2], [2, 1]]}}, "positive definite"),
        ({"grid": {W: 3}}, "grid.spectrum.width: an axis is"),
        (
            {"spectrum": broken, "priors": {"spectrum.parameters.height": {"start": 1, "stop": 2}}},
            r"height = 1\.5.*test_fit.py, line \d+.*undefined",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(fit, arguments, words):
    with pytest.raises(PbhwalkError, match=words):
        fit(**arguments)


def test_a_model_object_is_fitted_like_its_dict_and_the_result_keeps(fit, folder, tmp_path):
    model = pbhwalk.Model(spectrum=PEAK | {"amplitude": 1}, signals={"pulsars": folder}, **TARGET)
    found = pickle.loads(pickle.dumps(pbhwalk.fit(model, amplitude=AMPLITUDES)))
    assert found.summary()["p_allowed"] == pytest.approx(
        fit(model=TARGET).summary()["p_allowed"], abs=1e-3
    )
    found.save(tmp_path / "new")
    assert store.read_json(tmp_path / "new/fit.json").items() >= found.summary().items()
    assert store.read_table(tmp_path / "new/posterior.csv")[A].tolist() == pytest.approx(
        found.samples[A]
    )
    assert "p_allowed = " in repr(found) and "±" in found._repr_html_()


def test_saved_samples_name_their_data_from_anywhere(fit, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setattr(pbhwalk.Fit, "plot", lambda _: Figure())
    fit(grid={"signals.pulsars": [folder.name, {"path": folder.name, "bins": 2}]}).save(tmp_path)
    cells = store.read_table(tmp_path / "posterior.csv")["signals.pulsars"].unique()
    assert cells[0] == json.loads(cells[1])["path"] == str(folder)


def test_each_setting_says_what_it_changes():
    keys = (
        W,
        "mass.g_star",
        "mass.gamma",
        "non_gaussianity.f_nl",
        "signals.pulsars.bins",
        "signals.detectors",
        "window",
    )
    holes = "black holes"
    assert [*map(role, keys)] == ["shape", "shape", holes, "waves", "data", holes, holes]
