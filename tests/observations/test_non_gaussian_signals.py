"""Non-Gaussianity in every signal, limit and picture that the waves reach."""

import warnings

import invented_pulsars as invented
import numpy as np
import pytest
from helpers import close, flat, line, lognormal
from scipy.integrate import quad

from pbhwalk import Model, PbhwalkError, PbhwalkWarning, omega_h2
from pbhwalk.observations._reach import least_factor
from pbhwalk.plots.style import figure
from pbhwalk.plots.waves import waves
from pbhwalk.signals._orders import Waves, orders
from pbhwalk.signals.observables import HZ_MPC
from pbhwalk.solution import signals_of

REDSHIFT = 4.18e-5 * 106.75 / 3.38 * (3.93 / 106.75) ** (4 / 3)
TEN = {"form": "quadratic", "f_nl": 10}
K_STAR = 1e7


def model(form, spectrum=None, **signals):
    spectrum = spectrum or lognormal(0.02, 1, K_STAR)
    settings = {"window": "top_hat", "transfer": True, "non_gaussianity": form}
    return Model(spectrum=spectrum, signals=signals or True, **settings)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return {"pulsars": invented.save(tmp_path_factory.mktemp("array")), "detectors": "lisa"}


@pytest.fixture(scope="module")
def found(data):
    return signals_of(model(TEN, lognormal(0.02, 1.5, K_STAR), **data))


@pytest.mark.parametrize(
    ("form", "F", "G"),
    [(TEN, 6, 0), ({"form": "logarithmic", "mu": 1}, 1 / 2, 1 / 3), (np.exp, 1 / 2, 1 / 6)],
)
def test_each_form_weighs_the_published_orders(form, F, G):
    A, published = 0.02, np.array([0.5936, 0.5701])  # as in test_orders.py
    frequency = HZ_MPC * K_STAR * 0.9763306
    gaussian = omega_h2(model(None), frequency)
    expected = (1 + 3 * G * A) ** 4 * gaussian + REDSHIFT * published @ [F**2 * A**3, F**4 * A**4]
    assert omega_h2(model(form), frequency) == close(expected, 5e-3 if F > 1 else 2e-4)
    assert omega_h2(model(form, gaussian_only=True), frequency) == gaussian


def test_the_table_holds_the_whole_and_its_gaussian_part(found):
    table, spectrum = found.table(), lognormal(0.02, 1.5, K_STAR)
    bright = table["omega_h2"] > 1e-6 * found.peak_omega_h2
    assert np.all(table["omega_h2_error"][bright] < 0.01 * table["omega_h2"][bright])
    frequency = HZ_MPC * K_STAR * np.geomspace(1e-3, 300, 9)
    for column, form in (("omega_h2", TEN), ("omega_h2_gaussian", None)):
        joined = np.interp(np.log(frequency), np.log(found.frequency_hz), np.log(table[column]))
        assert np.exp(joined) == close(omega_h2(model(form, spectrum), frequency), 8e-3)
    area = np.trapezoid(found.omega_h2, np.log(found.k))
    assert found.delta_n_eff == close(area / 5.616e-6, 2e-3)
    assert "non-Gaussianity" in found.lines()["waves"]


def test_gaussian_only_gives_the_gaussian_signals_exactly():
    alone, asked = signals_of(model(None)), signals_of(model(TEN, gaussian_only=True))
    assert asked.summary() == alone.summary() and asked.warnings == ()
    assert "omega_h2_gaussian" not in asked.table()


@pytest.mark.slow
def test_at_each_limit_its_observation_is_just_met(found, data):
    def at(amplitude):
        return signals_of(model(TEN, lognormal(amplitude, 1.5, K_STAR), **data))

    limits = found.amplitude_limits
    assert at(limits["firas"]).mu == close(9e-5, 1e-6)
    loud = at(limits["delta_n_eff"])
    assert loud.delta_n_eff == close(0.3, 2e-3)
    assert loud.amplitude_limits == close(limits, 2e-3)
    assert at(found.amplitude_reach["lisa"]).snr["lisa"] == close(10, 5e-3)


def test_the_pulsars_limit_follows_the_polynomial(found):
    spectrum = model(TEN, lognormal(0.02, 1.5, K_STAR))
    frequency = found.pulsars.frequency_hz
    assert found.pulsar_omega_h2.tolist() == omega_h2(spectrum, frequency).tolist()
    unit = REDSHIFT * orders(spectrum.spectrum.power().unscaled, np.log(frequency / HZ_MPC))[0]
    edges = np.linspace(0, 4 * found.amplitude_limits["pulsars"], 81)
    rivals = invented.power_law(
        np.linspace(-17.975, -14.025, 80)[:, None, None],
        np.linspace(1 / 6, 41 / 6, 21)[:, None],
        frequency,
    )
    shares = [
        np.exp(
            invented.ln_likelihood(rivals + np.array([A**2, 36 * A**3, 1296 * A**4]) @ unit)
        ).sum()
        for A in (edges[1:] + edges[:-1]) / 2
    ]
    limit = np.interp(0.95, np.cumsum(shares) / sum(shares), edges[1:])
    assert found.amplitude_limits["pulsars"] == close(limit, 0.015)


def test_a_signal_that_falls_again_is_limited_where_it_first_arrives():
    # With G = -1 and no F, Ω is A² (1 - 3A)⁴ Ω₀, which vanishes at the model's own A = 1/3.
    chosen = model(lambda zeta: 1 - 3 * zeta**2, line(1 / 3))
    source = Waves(chosen.spectrum.power(), chosen.non_gaussianity)
    wanted = 0.05**2 * 0.85**4
    factor = least_factor(source, lambda f: source.total(np.array([1 / 9]), f), 0, wanted)
    assert factor / 3 == close(0.05, 1e-6)


def test_mu_has_the_power_of_pairs_of_modes():
    # Pairs of a single mode have P₂ = A² (k/k★)²/2, up to 2k★.
    def window(k):
        return 2.2 * (np.exp(-k / 5400) - np.exp(-((k / 31.6) ** 2)))

    for k_star in (3e3, 1e6):
        pairs = quad(lambda k: k * window(k), 1, min(2 * k_star, 3e5), points=[100])[0]
        chosen = model({"form": "logarithmic", "mu": 0.5}, line(0.01, k_star))
        mu = Waves(chosen.spectrum.power(), chosen.non_gaussianity).mu()
        assert mu == close(1.04**2 * 0.01 * window(k_star) + 1e-4 * pairs / k_star**2, 1e-4)


@pytest.mark.parametrize(
    ("form", "spectrum", "words"),
    [
        ({"form": "quadratic", "f_nl": 100}, None, None),
        (lambda zeta: 1 + 120 * zeta, None, None),
        ({"form": "curvaton", "r_dec": 0.5}, None, None),
        ({"form": "curvaton", "r_dec": 0.05}, None, "third order"),
        ({"form": "logarithmic", "mu": 0.2}, None, "third order"),
        (lambda zeta: 2 + np.tanh((zeta - 0.15) / 0.01), None, "third order"),
        (TEN, {**lognormal(0.02, 60, K_STAR), "k_max": 1e9}, "set k_min"),
    ],
)
def test_a_sampler_is_warned_just_where_the_waves_are_incomplete(form, spectrum, words):
    with warnings.catch_warnings(record=True, action="always", category=PbhwalkWarning) as caught:
        omega_h2(model(form, spectrum), 1e-8)
    assert [words in str(each.message) for each in caught] == [True] * bool(words)


def test_a_limit_beyond_the_expansion_is_called_rough(data):
    cubic = model(
        lambda zeta: 1 + 30 * zeta**2, lognormal(1e-4, 1, K_STAR), pulsars=data["pulsars"]
    )
    doubts = " ".join(signals_of(cubic).warnings)
    assert "the limit of Delta N_eff and" in doubts
    assert "the limit of pulsar timing as rough" in doubts and "lower the amplitude" not in doubts


def test_the_ends_of_every_range_give_numbers_or_a_reason():
    huge = {"form": "quadratic", "f_nl": -1e4}
    for spectrum in (lognormal(1e-100, 1e-6), line(1e6), flat(1, 1e-10, 1e30)):
        with warnings.catch_warnings(action="error"):
            values = omega_h2(model(huge, spectrum), [0, 1e-300, 1e-10, 1e280])
        assert values[2] > 0 and values[[0, 3]].tolist() == [0, 0] and 0 <= values[1] < 1e-30
    assert omega_h2(model(TEN), []).shape == (0,)
    red = {"shape": "gaussian_bump", "amplitude": 0.01, "k_star": 1e7, "width": 1e7, "alpha": -2}
    with pytest.raises(PbhwalkError, match="k_min"):
        omega_h2(model(TEN, red), 1e-8)


def test_the_panel_shows_the_gaussian_part(found, tmp_path):
    with figure([tmp_path / "waves.png"], columns=1) as axes:
        waves(axes, found)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["Gaussian part"]
    assert np.array_equal(axes.lines[1].get_ydata(), found.omega_h2_gaussian)


@pytest.mark.slow
def test_detail_that_is_too_fine_for_the_bins_is_warned_of():
    k = K_STAR * np.geomspace(0.5, 2, 20_001)
    comb = 0.01 * np.where(np.arange(len(k)) % 4, 0.2, 1)
    with pytest.warns(PbhwalkWarning, match="miss their accuracy"):
        omega_h2(model(TEN, (k, comb)), HZ_MPC * K_STAR / 2)
