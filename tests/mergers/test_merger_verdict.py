"""Mergers in a solution: its verdict, its search, its warnings, its files and a sweep's row."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import close
from merger_reference import peaks, single
from project import ROOT

import pbhwalk
from pbhwalk import PbhwalkError
from pbhwalk.cli import main
from pbhwalk.mergers._background import Background
from pbhwalk.mergers._limits import LimitSet
from pbhwalk.mergers._result import mergers_of
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.plan import Plan
from pbhwalk.pipeline.sweeps.batch import solve_batch

EXAMPLES = ROOT / "workflow/examples"
TABLE = EXAMPLES / "invented_merger_rates.txt"
PEAK = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}
PRESET = {"spectrum": PEAK, "preset": "compaction"}
QUICK = {"spectrum": PEAK | {"k_star": 3e6}, "window": "gaussian", "target_f_pbh": 0.01}


@pytest.fixture(scope="module")
def full():
    settings = {"target_f_pbh": 0.01, "mergers": {"limits": TABLE}}
    return pbhwalk.solve(PRESET | settings | {"signals": {"detectors": "lisa"}})


def test_the_preset_meets_an_independent_calculation(full):
    mergers = full.mergers
    found = mergers.rate, mergers.rate_at(2), mergers.omega_h2(25)
    assert found == close((797.6, 5424, 1.409e-10), 5e-3)
    assert mergers.rate_at([[0, 2]]).tolist() == [close([found[0], found[1]], 1e-12)]
    assert mergers.omega_h2([25, 1e12]).tolist() == [found[2], 0]
    assert full.summary()["warnings"] == []


def test_the_background_has_a_signal_to_noise_ratio_of_its_own(full):
    hz, noise = full.signals.detectors[0].frequency_hz, full.signals.detectors[0].omega_h2
    integral = np.trapezoid((full.mergers.omega_h2(hz) / noise) ** 2, hz)
    assert full.summary()["mergers"]["snr"] == {
        "lisa": close((4 * 3.15576e7 * integral) ** 0.5, 1e-3)
    }
    assert full.summary()["snr"]["lisa"] < 1e-6


@pytest.mark.parametrize("bad", [-1, np.nan, [1, np.inf], "soon"])
def test_bad_redshifts_and_frequencies_are_refused(full, bad):
    for method in (full.mergers.rate_at, full.mergers.omega_h2):
        with pytest.raises(PbhwalkError, match="should be"):
            method(bad)


def test_a_pickle_keeps_the_mergers(full):
    assert pickle.loads(pickle.dumps(full)).summary() == full.summary()


@pytest.mark.parametrize(
    ("masses", "doubts"),
    [
        (peaks((1, 1.4, 0.09)), []),
        (peaks((1, 0.1, 0.01), (2, 0.1, 0.01)), []),
        (peaks((1, 1.6, 0.01)), ["is broad"]),
        (peaks((1, 0.3, 0.01), (1e-9, 0.3, 3e-11)), ["two or more peaks"]),  # r is only 4
        (single(1, 0.2), ["lower limit"]),
        (single(1, 2), ["above 1"]),
        (peaks((1, 0.3, 0.01), (1e-21, 0.3, 9.99)), ["99.9% of f_PBH that has evaporated"]),
        (single(1e-20, 5), ["100.0% of f_PBH that has evaporated"]),
    ],
)
def test_the_result_says_where_the_formula_stops(masses, doubts):
    warnings = mergers_of(masses, LimitSet()).warnings
    assert len(warnings) == len(doubts) and all(map(str.__contains__, warnings, doubts))


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("0.1 10\n100 10", "excluded"),
        ("0.1 500\n100 500", "allowed"),
        ("0.1 1e9\n100 1e9", "untested"),
        ("1e3 1\n1e4 1", "outside"),
    ],
)
def test_a_table_of_limits_is_one_more_bound(write, rows, verdict):
    solution = pbhwalk.solve(QUICK | {"mergers": {"limits": write("O3.txt", rows)}})
    bounds = solution.summary()["bounds"]
    assert (bounds["verdict"], [row["name"] for row in bounds["ratios"]]) == (verdict, ["O3"])
    if verdict != "outside":
        assert bounds["ratio"] == close(solution.mergers.rate / float(rows.split()[1]), 1e-3)


def test_a_forecast_excludes_nothing_and_stops_no_search(write):
    limits = write("ET_forecast.txt", "0.1 10\n100 10")
    solution = pbhwalk.solve(QUICK | {"mergers": {"limits": limits}, "target_f_pbh": "allowed"})
    assert (solution.limited_by, solution.bounds.ratios) == ("f_PBH = 1", ())
    assert solution.bounds.forecasts[0].ratio > 1


@pytest.mark.parametrize(
    ("name", "comment", "mergers", "warned"),
    [
        ("LIGO-subsolar", "", {"limits": TABLE}, True),
        ("GWs", "", {"limits": TABLE}, True),
        ("mine", "# From the merger rate\n", {"limits": TABLE}, True),
        ("GW-Lensing", "", {"limits": TABLE}, False),
        ("LIGO", "", True, False),
    ],
)
def test_a_bound_on_mergers_given_both_ways_is_doubted(write, name, comment, mergers, warned):
    bound = write(f"{name}.txt", comment + "0.1 0.5\n10 0.5")
    solution = pbhwalk.solve(QUICK | {"bounds": bound, "mergers": mergers})
    assert any("both ways" in warning for warning in solution.warnings) == warned


def test_the_search_stops_at_whichever_limit_comes_first(write):
    model = QUICK | {"mergers": {"limits": TABLE}, "target_f_pbh": "allowed"}
    found = pbhwalk.solve(model)
    assert (found.limited_by, found.bounds.verdict) == (TABLE.stem, "allowed")
    assert 0.999 < found.bounds.ratio <= 1 and found.warnings == () and found.solves < 10
    tighter = write("lensing.txt", f"1e-3 {found.f_pbh / 2}\n1e3 {found.f_pbh / 2}")
    both = pbhwalk.solve(model | {"bounds": tighter})
    assert (both.limited_by, both.f_pbh) == ("lensing", close(found.f_pbh / 2, 1e-3))


@pytest.mark.parametrize("height", [1.04, 0.96])
def test_the_search_finds_a_limit_that_higher_amplitudes_obey_again(write, height):
    """Only a heavy tail is seen, whose pairs are all disrupted once the holes are common."""

    def solved(largest_rate, target):
        limits = write("heavy.txt", f"1 {largest_rate}\n1000 {largest_rate}")
        settings = {"spectrum": PEAK | {"width": 2.5}, "window": "gaussian", "target_f_pbh": target}
        return pbhwalk.solve(settings | {"mergers": {"limits": {"path": limits, "column": 2}}})

    lower, hump, higher = (solved(1, f).bounds.ratio for f in (3e-4, 3.9e-4, 5e-4))
    assert lower < hump > higher
    found = solved(hump / height, "allowed")
    if height > 1:
        assert found.limited_by == "heavy" and found.f_pbh < 3.9e-4
        assert found.bounds.ratio == close(1, 1e-3)
        beyond = solved(hump / height, 0.01)
        assert beyond.bounds.ratio < 1 and beyond.bounds.allowed_f_pbh < 3.9e-4
        assert any("only because so many pairs are disrupted" in each for each in beyond.warnings)
    else:
        assert found.limited_by == "f_PBH = 1"


def test_a_search_pays_for_no_background(monkeypatch):
    monkeypatch.setattr(Background, "of", pytest.fail)
    model = QUICK | {"mergers": {"limits": TABLE}, "target_f_pbh": "allowed"}
    assert pbhwalk.solve(model).summary()["mergers"]["snr"] == {}


def test_a_sweeps_row_has_the_rate_and_the_verdict(full):
    settings = full.model.resolved() | {"target_f_pbh": None}
    row = solve_batch({"point": settings}, {}, None, "")["point"]
    for column, value in {
        "mergers_rate": full.mergers.rate,
        "mergers_rate_at_z2": full.mergers.rate_at(2),
        "mergers_peak_chirp_mass_msun": full.mergers.peak_chirp_mass_msun,
        "mergers_snr_lisa": full.mergers.snr["lisa"],
        "ratio": full.bounds.ratio,
    }.items():
        assert row[column] == close(value, 5e-3)
    assert row["binding"] == TABLE.stem and "chirp mass from column 1" in row["reading"]


@pytest.mark.parametrize("limits", ["O3.txt", ["O3.txt"], [{"path": "O3.txt"}], "*.txt", "."])
def test_an_edited_table_changes_the_recipe_of_the_batch_that_reads_it(write, monkeypatch, limits):
    table = write("here/O3.txt", "1 500\n2 100\n")
    monkeypatch.chdir(table.parent)
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    model = QUICK | {"mergers": {"limits": limits}}
    config["sweeps"] = [{"name": "s", "model": model, "grid": {"threshold": [0.4]}}]

    def checksums():
        plan = Plan(*load_config(config, []), cores=1)
        return plan.table_checksums(*plan.batches("s"))

    before = checksums()
    assert checksums() == before
    table.write_text("1 500\n2 200\n")
    assert checksums() != before


@pytest.mark.slow
def test_one_command_takes_the_example_to_a_verdict(tmp_path, capsys):
    command = ["solve", str(EXAMPLES / "spectrum.txt"), "--preset", "compaction"]
    command += ["--out", str(tmp_path)]
    assert main([*command, "--mergers", "--set", f"mergers.limits={TABLE}"]) == 0
    printed = capsys.readouterr().out
    summary = json.loads((tmp_path / "summary.json").read_text())["mergers"]
    assert f"excluded by {TABLE.stem}" in printed and f"{summary['rate']:.4g} per Gpc" in printed
    rates, history, waves = (
        pd.read_csv(tmp_path / f"{name}.csv")
        for name in ("mergers", "merger_history", "merger_background")
    )
    total = np.trapezoid(rates.rate_per_ln_mass, np.log(rates.chirp_mass_msun))
    assert (total, history.rate[0]) == close((summary["rate"],) * 2, 1e-5)
    assert np.interp(2, history.z, history.rate) == close(summary["rate_at_z2"], 1e-3)
    assert np.gradient(np.log(waves.omega_h2[:9]), np.log(waves.frequency_hz[:9])) == close(
        [2 / 3] * 9, 1e-3
    )

    history.to_csv(tmp_path / "merger_history.csv")  # now it is the user's
    assert main(command) == 0
    assert [file.name for file in tmp_path.glob("merger*")] == ["merger_history.csv"]


def test_the_plot_gains_a_panel_and_the_waves_a_curve(full):
    panels = {axes.get_title().partition(";")[0]: axes for axes in full.plot().axes}
    assert len(panels) == 5
    rate, limit = panels["mergers"].lines
    assert np.array_equal(rate.get_ydata(), full.mergers.rate_per_ln_mass)
    assert limit.get_label() == TABLE.stem
    hz, omega_h2 = panels["waves"].lines[-1].get_data()
    assert np.array_equal(omega_h2, full.mergers.omega_h2(hz))
    low, high = panels["waves"].get_xlim()
    assert low < full.signals.peak_frequency_hz < hz[omega_h2.argmax()] < high


def test_a_model_in_which_nothing_merges_is_still_drawn_and_summarised():
    spectrum = {"spectrum": PEAK | {"k_star": 1e19}}
    solution = pbhwalk.solve(QUICK | spectrum | {"mergers": {"limits": TABLE}})
    assert solution.summary()["mergers"] == {
        "rate": 0,
        "rate_at_z2": 0,
        "peak_chirp_mass_msun": None,
        "snr": {},
    }
    assert solution.mergers.omega_h2(1) == 0 == solution.bounds.ratio
    assert solution.plot().axes[-1].texts[0].get_text() == "nothing merges"


def test_the_background_is_zero_at_zero_frequency_like_the_induced_waves():
    spectrum = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}
    mergers = pbhwalk.solve({"spectrum": spectrum, "preset": "compaction", "mergers": True}).mergers
    assert mergers.omega_h2([0, 25]).tolist() == [0, mergers.omega_h2(25)] != [0, 0]
