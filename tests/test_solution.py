import io
import json
import pickle
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from helpers import bump, close, flat, line, lognormal, solve
from scipy.stats import norm

import pbhwalk
from pbhwalk import Model, PbhwalkError, PbhwalkWarning, progress, store
from pbhwalk.abundance import bound_files
from pbhwalk.cli.report import lines
from pbhwalk.pipeline.sweeps import batch
from pbhwalk.pipeline.sweeps.ensemble_point import counted
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.factors import low_rank
from pbhwalk.solution import signals_of


@pytest.fixture(scope="module")
def bound(tmp_path_factory):
    path = tmp_path_factory.mktemp("bounds") / "level.txt"
    path.write_text("1e-9 1e-4\n1e9 1e-4")
    return str(path)


@pytest.fixture(scope="module")
def full(bound):
    return solve(lognormal(), bounds=[bound], compare=True, target_f_pbh=1e-3)


def test_bounds_and_estimates_are_on_the_solution(full):
    assert (full.bounds.verdict, full.bounds.binding) == ("excluded", "level")
    assert full.bounds.ratio == close(10, 1e-3)
    assert full.estimates["press_schechter"].f_pbh == close(2 * full.estimates["carr"].f_pbh, 1e-12)
    assert full.estimates["excursion_set"].f.tolist() == full.mass_function.f.tolist()


def test_the_repr_is_a_few_lines(full):
    assert "excluded by level" in repr(full) and len(repr(full).splitlines()) <= 5
    assert all(len(repr(part)) < 400 for part in (full, full.mass_function, full.estimates))


def test_a_notebook_shows_the_commands_lines_and_users_text_stays_text(write):
    name = "<img src=x> & $a$"
    solution = solve(lognormal(), bounds=write(f"{name}.txt", "1e-9 1\n1e9 1"), target_f_pbh=2)
    table = ElementTree.fromstring(solution._repr_html_())
    shown = [["".join(cell.itertext()) for cell in row] for row in table.find("tbody")]
    printed = lines(solution.summary() | solution.provenance(), solution)
    printed += [f"warning {warning}" for warning in solution.summary()["warnings"]]
    assert [" ".join(row).replace("±", "+-").split() for row in shown] == [*map(str.split, printed)]
    assert dict(shown)["bounds"].startswith(f"excluded by {name},") and "warning" in dict(shown)
    assert "$a$" not in solution._repr_html_()


@pytest.mark.slow
def test_save_writes_the_summary_and_the_checksums(full, tmp_path):
    full.save(str(tmp_path))
    saved = json.loads((tmp_path / "summary.json").read_text())
    assert full.summary().items() < saved.items() and len(saved["files"]) == 7
    for name, checksum in saved["files"].items():
        assert store.checksum((tmp_path / name).read_bytes()) == checksum
    with pytest.raises(PbhwalkError, match="is a file"):
        full.save(tmp_path / "summary.json")


def test_a_solution_describes_its_table_as_it_was(write):
    table = write("p.txt", "1e6 0.1\n9e6 0.1")
    solution, checksum = (
        solve({"shape": "table", "path": table}),
        store.checksum(table.read_bytes()),
    )
    table.write_text("1e6 0.2\n9e6 0.2")
    assert solution.provenance()["table_sha256"] == checksum
    assert solution.plot().axes[0].lines[0].get_ydata().max() == close(0.1, 1e-12)


def test_a_pickled_solution_outlives_its_table(write):
    table = write("p.txt", "1e5 0.1\n1e6 0.1\n9e6 0.1")
    solution = solve({"shape": "table", "path": table, "k_min": 1e6}, target_f_pbh=1e-3)
    pickled = pickle.dumps(solution)
    table.unlink()
    copy = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    height = copy.plot().axes[0].lines[0].get_ydata().max()
    assert height == close(0.1 * solution.amplitude, 1e-12)
    assert copy.summary() | copy.provenance() == solution.summary() | solution.provenance()


def test_a_pickled_solution_draws_no_spectrum_but_the_one_that_it_solved(write):
    code = write("s.py", "def f(k): return 0.1 * (k > 1e6) * (k < 2e6)")
    solution = solve({"shape": "function", "function": f"{code}:f"})
    kept = pickle.dumps(solution)
    assert pickle.loads(kept).covariance.power.at(np.log([1.5e6])) == close([0.1], 1e-9)
    write("s.py", "def f(k): return 0.25 * (k > 1e6) * (k < 2e6)")
    assert pickle.loads(kept).f_pbh == solution.f_pbh
    with pytest.raises(PbhwalkError, match="code has changed"):
        pickle.loads(kept).plot()


def test_a_solution_passes_between_processes(full):
    for solution in (full, solve(lognormal())):
        copy = pickle.loads(pickle.dumps(solution))
        assert repr(copy) == repr(solution) and copy.f(10) == solution.f(10)
        variance = copy.covariance.moments(np.log(copy.tau)).variance
        assert variance == close(solution.variance, 1e-8)


@pytest.mark.slow
def test_the_plot_keeps_its_style_and_leaves_the_users_alone(full):
    plain = full.plot()._repr_png_()
    with matplotlib.rc_context({"font.serif": ["DejaVu Sans Mono"], "xtick.labelsize": 30}):
        figure, pdf = full.plot(), io.BytesIO()
        assert figure._repr_png_() == plain and plain.startswith(b"\x89PNG")
        figure.savefig(pdf, format="pdf")
        assert matplotlib.rcParams["xtick.labelsize"] == 30
    assert b"STIXGeneral" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    height = figure.axes[0].lines[0].get_ydata().max()
    assert height == close(full.model.spectrum.amplitude / np.sqrt(2 * np.pi), 1e-4)


def test_the_caveats_of_the_masses_come_with_a_verdict(bound):
    with pytest.warns(PbhwalkWarning, match="above 1"):
        solve(lognormal(0.3), bounds=bound)


def test_f_between_the_nodes_against_a_closed_form():
    """For a line, P = Q(δc/σ) up to the top of σ = (4/9) √A z² exp(−z²/2)."""
    solution = solve(line(0.05))
    z, mass = np.sqrt(2) + np.geomspace(1e-4, 0.5, 300), solution.model.mass
    nu = 0.45 / (4 / 9 * np.sqrt(0.05) * z**2 * np.exp(-(z**2) / 2))
    exact = mass.dilution(1e6 / z) * norm.pdf(nu) * nu * (z**2 - 2) / 2
    assert solution.f(mass.horizon_mass(1e6 / z)) == close(exact, 1e-4)


@pytest.mark.parametrize("spectrum", [lognormal(0.01), flat(0.01, 1e4, 1e5)])
def test_f_meets_a_solve_on_other_nodes_even_beside_a_jump(spectrum):
    solution = solve(spectrum, "sharp_k")
    finer = {"tolerance": 1e-8, "tau_max": 0.9 * solution.tau[-1]}
    other = solve(spectrum, "sharp_k", solver=finer).mass_function
    seen = other.f > 1e-6 * other.f.max()
    assert solution.f(other.mass_msun[seen]) == close(other.f[seen], 1e-4)


@pytest.mark.parametrize(
    ("spectrum", "window", "method"),
    [
        (flat(0.01, 1e4, 1e5), "sharp_k", "auto"),
        (line(0.02), "sharp_k", "auto"),
        (lognormal(), "gaussian", "importance"),
    ],
)
def test_f_integrates_to_f_pbh(spectrum, window, method):
    solution = solve(spectrum, window, solver={"method": method})
    nodes = np.log(solution.mass_function.mass_msun)
    x = np.interp(np.arange(0, len(nodes) - 1, 1 / 50), np.arange(len(nodes)), nodes)
    tolerance = 1e-2 if method == "importance" else 1e-3
    assert np.trapezoid(solution.f(np.exp(x)), x) == close(solution.f_pbh, tolerance)


def test_f_takes_any_shape_and_is_zero_outside(full):
    assert isinstance(full.f(10), float) and full.f(10) == full.mass_function(10.0) > 0
    assert full.f([[0, 1e-30], [1e30, np.inf]]).tolist() == [[0, 0], [0, 0]]
    assert full.f([]).shape == (0,)
    assert full.f(full.mass_function.mass_msun) == close(full.mass_function.f, 1e-12)
    for bad in (-1, [1, np.nan], "heavy"):
        with pytest.raises(PbhwalkError, match="masses should be numbers"):
            full.f(bad)


def test_a_sweep_shares_the_path_in_silence_and_reads_bounds_once(
    full, bound, tmp_path, monkeypatch, capsys
):
    reads = []
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(
        batch, "read_bounds", lambda files: reads.append(files) or bound_files.read_bounds(files)
    )
    model = {"spectrum": lognormal(), "window": "gaussian", "bounds": [bound], "compare": True}
    points = {"a": model | {"target_f_pbh": 1e-3}, "b": model}
    rows = batch.solve_batch(points, {}, tmp_path, "batch")
    plain = {name: value for name, value in full.summary().items() if not isinstance(value, dict)}
    assert plain.items() < rows["a"].items() and "verdict" in rows["b"]
    assert rows["a"]["ratio"] == full.bounds.ratio
    assert len(reads) == 1 and not capsys.readouterr().err
    solve(lognormal())
    assert "first crossings" in capsys.readouterr().err


def test_an_ensemble_has_bounds_and_estimates_that_stop_where_its_walks_do(write):
    level, ensemble = write("level.txt", "1 0.1\n1e20 0.1"), {"step": 0.1, "tau_max": 5}
    model = {"spectrum": bump(), "window": "gaussian", "compare": True, "bounds": level}
    point = Point.parse(model | {"ensemble": ensemble})
    covariance = point.covariance()
    factor = low_rank(covariance.matrix(np.log(0.1 * np.arange(1, 51))))
    tally = draw(factor, point.threshold, 2000, point.ensemble.bin_steps, seed=0)
    row = counted(tally, covariance, point, point.ensemble)[1]
    direct = solve(**model, solver={"tau_max": 5})
    assert row["estimates"]["carr"]["f_pbh"] == direct.estimates["carr"].f_pbh
    assert row["bounds"]["ratio"] == close(10 * row["f_pbh"], 1e-9) and row["f_pbh"] > 0


def test_the_signals_of_a_model_need_no_black_holes():
    settings = {"spectrum": line(0.01, 5400), "window": "gaussian"}
    assert signals_of(Model(**settings)) is None
    model = Model(**settings, signals=True)
    assert signals_of(model).mu == close(0.022 / np.e, 1e-12)
    assert signals_of(model, model.covariance().scaled(2)).mu == close(0.044 / np.e, 1e-12)


def test_every_warning_points_at_the_callers_line(bound):
    too_many = lognormal(0.3)
    uses = [
        lambda: pbhwalk.solve({"spectrum": too_many, "window": "gaussian", "bounds": bound}),
        lambda: solve(too_many).f_pbh,
        lambda: solve(too_many).f(1),
        lambda: solve(too_many).mass_function,
    ]
    for use in uses:
        with pytest.warns(PbhwalkWarning, match="above 1") as caught:
            use()
        assert {(w.filename, w.lineno) for w in caught} == {(__file__, use.__code__.co_firstlineno)}


@pytest.mark.parametrize(
    ("text", "spectrum", "more", "refusal", "doubt"),
    [
        ("1 -1 .1\n2 -2 .1\n4 -3 .1\n8 -1 .1", {}, {}, "negative", "3 col"),
        ("1e-9 .1\n1e-8 .1", {"k_min": 1e5}, {}, "no power between", "k_unit"),
        ("1e-9 .1\n1e-8 .1", {}, {"target_f_pbh": 1}, "no amplitude", "k_unit"),
    ],
)
def test_a_refusal_keeps_the_warning_that_explains_it(write, text, spectrum, more, refusal, doubt):
    table = {"shape": "table", "path": write("p.txt", text), **spectrum}
    with pytest.raises(PbhwalkError, match=f"{refusal}.*earlier warning.*{doubt}") as caught:
        solve(table, **more)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_models_with_arrays_can_be_compared():
    def model(k, height=0.1):
        return Model(spectrum=(np.array(k), np.full(len(k), height)), window="gaussian")

    assert model([1, 2, 3]) == model([1.0, 2.0, 3.0]) != Model(spectrum=line(1), window="gaussian")
    assert model([1, 2]) != model([1, 2, 3]) != model([1, 2, 3], 0.2)
    assert len({model([1, 2]), model([1, 2]), model([1, 3])}) == 2


def test_the_threshold_is_that_of_the_peak_with_most_black_holes():
    def solved(spectrum):
        shape = {"threshold": "shape", "transfer": True, "collapse": {"nonlinear": True}}
        return solve(spectrum, "top_hat", solver={"tolerance": 0.05}, **shape)

    k = np.geomspace(1e4, 1e12, 800)
    tall, broad = (
        0.015 * norm.pdf(np.log(k / 1e6), 0, 0.3),
        0.03 * norm.pdf(np.log(k / 1e9), 0, 0.7),
    )
    both, alone = solved((k, tall + broad)), solved((k, broad))
    assert tall.max() > broad.max() and "thresholds" not in alone.summary()
    summary = json.loads(json.dumps(both.summary()))
    assert (
        summary["threshold"]
        == summary["thresholds"][1]["threshold"]
        == close(alone.threshold, 1e-3)
    )
    assert summary["thresholds"][0]["threshold"] == close(0.5775, 2e-3)
    assert any(row.startswith("peaks") and "(100.0%); 0.57" in row for row in lines(summary))
    assert "could be from" in str(solved(flat(0.01, 1e6, 1e9)).warnings)
