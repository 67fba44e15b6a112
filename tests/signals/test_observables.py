"""The signals today, their warnings, users' curves, the panel and the manual's example."""

import json
import re

import numpy as np
import pytest
from helpers import close, flat, line, lognormal
from project import ROOT
from scipy.integrate import quad

import pbhwalk
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.plots.style import figure
from pbhwalk.plots.waves import waves
from pbhwalk.signals.kernel import monochromatic
from pbhwalk.signals.observables import signals
from pbhwalk.signals.options import SignalOptions

REDSHIFT = 4.18e-5 * 106.75 / 3.38 * (3.93 / 106.75) ** (4 / 3)


def observe(spectrum, curves=(), gaussian=True, **mass):
    power = pbhwalk.Model(spectrum=spectrum, window="gaussian").spectrum.power()
    options = SignalOptions.parse({"sensitivities": curves})
    return signals(power, MassConvention(**mass), options, gaussian)


def test_the_table_is_carried_to_today():
    found = observe(lognormal(0.01, 0.5))
    table = found.table()
    assert list(table) == ["k", "frequency_hz", "omega", "omega_h2", "omega_h2_error"]
    assert table["frequency_hz"] == close(1.5463e-15 * table["k"], 1e-4)
    assert table["omega_h2"] == close(REDSHIFT * table["omega"], 1e-12)
    assert np.all(table["omega_h2_error"] < 1.01e-3 * table["omega_h2"])
    assert found.warnings == ()


def test_the_redshift_follows_the_thermal_history():
    found = observe(lognormal(0.01, 2), g_star="standard_model")
    at_one_mev = 4.18e-5 * 10.545 / 3.38 * (3.93 / 10.548) ** (4 / 3)
    assert np.interp(1.06e4, found.k, found.omega_h2 / found.omega) == close(at_one_mev, 0.01)


def test_a_line_has_a_finite_delta_n_eff_and_no_peak_height():
    found = observe(line(0.01))
    area = quad(lambda y: monochromatic(np.array(y)) / y, 0, 2, points=[2 / 3**0.5], limit=200)[0]
    assert found.delta_n_eff == close(1e-4 * area * REDSHIFT / 5.616e-6, 3e-4)
    summary = json.loads(json.dumps(found.summary(), allow_nan=False))
    assert summary["peak_omega_h2"] is None
    assert summary["peak_frequency_hz"] == close(1.5463e-9 * 2 / 3**0.5, 1e-4)
    assert "infinite resonance" in found.lines()["waves"]


def test_each_e_fold_of_a_plateau_adds_its_share_of_delta_n_eff():
    short, long = (observe(flat(0.01, 1e5, 1e5 * np.exp(n))).delta_n_eff for n in (10, 12))
    assert long - short == close(2 * 0.82224356e-4 * REDSHIFT / 5.616e-6, 1e-3)


@pytest.mark.parametrize(("k_star", "mu"), [(1e4, 4.0357e-3), (1e5, 3.1897e-6)])
def test_mu_of_lognormals(k_star, mu):
    found = observe(lognormal(0.01, 0.5, k_star))
    assert found.mu == close(mu, 1e-4)
    assert found.summary()["firas_allowed"] is (mu < 9e-5)
    assert ("excluded" in found.lines()["mu"]) == (mu > 9e-5)


def test_mu_of_a_line_and_of_power_outside_the_window():
    assert observe(line(0.01, 5400)).mu == close(0.022 / np.e, 1e-12)
    assert observe(line(0.01, 0.5)).mu == observe(flat(0.01, 0.1, 0.9)).mu == 0


RISING = np.geomspace(1e5, 1e7, 200)


@pytest.mark.parametrize(
    ("spectrum", "warning"),
    [
        (lognormal(0.01, 0.5, 0.02), "after equality"),
        (lognormal(10, 0.5), "outweigh the radiation"),
        (line(9e-5 * np.e / 2.2, 5400), "marginal"),
        ((RISING, 1e-9 * RISING), "where the table is cut.*move the waves"),
        ((RISING / 100, 1e3 / RISING), "where the table is cut.*mu"),
        (
            {
                "shape": "broken_power_law",
                "amplitude": 0.01,
                "k_star": 1e6,
                "n_rise": 4,
                "n_fall": 0,
            },
            "not died away.*set k_max",
        ),
    ],
)
def test_where_the_physics_stops(spectrum, warning):
    assert any(re.search(warning, text) for text in observe(spectrum).warnings)


@pytest.mark.parametrize(
    ("start", "more", "allowed", "words"),
    [
        (1e10, {}, None, "does not reach the scales that FIRAS tests"),
        (5e3, {}, None, "does not reach most of the scales"),
        (5e3, {"amplitude": 1e7}, False, "does not reach most of the scales"),
        (1e10, {"k_min": 1e9}, True, None),
        (100, {}, True, None),
    ],
)
def test_firas_allows_no_table_that_stops_short_of_its_scales(start, more, allowed, words):
    found = observe({"shape": "arrays", "k": [start, 1e11], "values": [2e-9] * 2, **more})
    assert found.summary()["firas_allowed"] is allowed
    assert ("allowed" in found.lines()["mu"]) == bool(allowed)
    assert words in str(found.warnings) if words else "FIRAS" not in str(found.warnings)


def test_only_the_gaussian_part_is_given():
    (warning,) = observe(line(0.01), gaussian=False).warnings
    assert "only the Gaussian part" in warning


def test_a_table_that_holds_its_whole_peak_gives_no_warning():
    k = np.geomspace(1e-4, 1e12, 1500)
    found = observe((k, 2e-9 + 0.01 * np.exp(-(np.log(k / 1e7) ** 2))))
    assert found.warnings == ()
    assert found.k[0] >= 0.0104
    assert np.interp(0.1, found.k, found.omega) == close(0.82224356 * 4e-18, 1e-3)


@pytest.mark.parametrize("spectrum", [line(0.01), lognormal(0.01)])
def test_the_panel_frames_the_peak_and_every_curve(write, tmp_path, spectrum):
    curve = write("_a$b$.txt", "1e-4 1e-10\n1e-3 1e-13\n1e-1 1e-9\n")
    found = observe(spectrum, [curve])
    with figure([tmp_path / "waves.png"], columns=1) as axes:
        waves(axes, found)
    (low, high), (floor, top) = axes.get_xlim(), axes.get_ylim()
    assert low < found.peak_frequency_hz < 1e-3 < high
    assert floor < 1e-13 < found.omega_h2.max() < top
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [r" a\$b\$"]
    assert len(axes.texts) == (found.peak_omega_h2 is None)  # the arrow


def test_the_manuals_example_prints_what_it_shows(capsys):
    page = (ROOT / "docs/signals.md").read_text()
    code, shown = re.search(r"(?s)```python\n(.*?)```.*?```text\n(.*?)```", page).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown
