"""A sweep's points and globs, from the config to the summary's table, without Snakemake."""

import csv
from pathlib import Path

import pytest
from helpers import close, lognormal, solve

import pbhwalk
from pbhwalk import PbhwalkError, store
from pbhwalk.pipeline.freshness.digests import digest
from pbhwalk.pipeline.sweeps.batch import solve_batch
from pbhwalk.pipeline.sweeps.check import check_sweep
from pbhwalk.pipeline.sweeps.stored_curves import StoredCurves
from pbhwalk.pipeline.sweeps.summary import write_summary
from pbhwalk.pipeline.sweeps.sweep import Sweep

MODEL = {"spectrum": lognormal(), "window": "gaussian"}
A = "spectrum.amplitude"


@pytest.fixture
def summary(tmp_path):
    def summary(model=MODEL, **settings):
        sweep = Sweep.parse({"name": "s", "model": model, **settings})
        check_sweep(sweep, tmp_path)
        points = (sweep.settings(values, tmp_path) for values in sweep.combinations(tmp_path))
        rows = solve_batch({digest(point): point for point in points}, {}, None, "")
        write_summary(tmp_path / "summary.csv", sweep, tmp_path, rows)
        return store.read_table(tmp_path / "summary.csv")

    return summary


@pytest.mark.parametrize(
    "text",
    [
        f"weight,{A},threshold\n2,0.1,0.5\n#3,0.2,0.5\n1,1.25e-1,0.45\n",
        f"\ufeffweight;{A};threshold\r\n2;0,1;0,5\r\n;;\r\n1;1,25E-01;0,45\r\n",
        f"# a threshold scan\n#  weight  {A}\tthreshold\n 2  0.1 0.5\n# burnt in\n 1 1.25d-1 .45",
        f'My chain, run 2\n"weight", "{A}", "threshold",\n2, 0.1, 0.5,\n1, 0.125, 0.45,\n',
        f"weight\t{A}\tthreshold\n2\t0.1\t0.5\nweight\t{A}\tthreshold\n1\t0.125\t0.45\n",
        f"weight,{A},threshold\n2,0.1,0.5\n1,0.125,0.45\n".encode("utf-16"),
    ],
    ids=["plain", "a spreadsheet's", "a sampler's", "a title", "two joined", "UTF-16"],
)
def test_a_chain_is_read_as_people_save_it(write, tmp_path, text):
    write("chain.csv", text)
    listed = Sweep(name="s", model=MODEL, points="chain.csv").point_list(tmp_path)
    assert listed.rows == [{A: 0.1, "threshold": 0.5}, {A: 0.125, "threshold": 0.45}]
    assert listed.carried == {"weight": ["2", "1"]}


def test_each_row_meets_each_value_of_the_grid_and_keeps_its_own_columns(write, summary):
    write("c.csv", f',{A},f_pbh,note\n0,0.12,7,"007, {{x}}"\n1,,8,\n2,0.12,9,=1+1\n')
    table = summary(points="c.csv", grid={"threshold": [0.45, 0.5]})
    assert [*table][:5] == [A, "threshold", "unnamed 1", "given_f_pbh", "note"]
    assert table[A].tolist() == [0.12, 0.12, 0.1, 0.1, 0.12, 0.12]  # a blank is the model's
    assert table.given_f_pbh.tolist() == [7, 7, 8, 8, 9, 9]
    assert table.note.dropna().tolist() == ["007, {x}"] * 2 + ["=1+1"] * 2
    for _, row in table.iterrows():
        assert row.f_pbh == close(solve(lognormal(row[A]), threshold=row.threshold).f_pbh, 1e-12)
    assert "not set: unnamed 1, given_f_pbh, note" in table.attrs["closing_words"][1]


def test_a_list_may_set_other_keys_at_each_point(summary):
    points = [{"label": "a"}, {"window": "sharp_k", "label": "b"}, {"spectrum": lognormal(0.2)}]
    table = summary(points=points)
    expected = solve(lognormal()), solve(lognormal(), "sharp_k"), solve(lognormal(0.2))
    assert table.P_total.tolist() == close([each.P_total for each in expected], 1e-12)
    assert table.window.tolist() == ["gaussian", "sharp_k", "gaussian"]
    assert table.label.dropna().tolist() == ["a", "b"]


def test_a_path_in_a_file_of_points_starts_from_that_file(write, summary):
    write("runs/1e3", "1e5 0.05\n1e6 0.05\n")
    write("runs/c.csv", 'spectrum.path,mass\n1e3,{gamma: 0.5}\n1e3,"{gamma: 1}"\n')
    table = summary(MODEL | {"spectrum": {"shape": "table"}}, points="runs/c.csv")
    assert table.f_pbh[0] == close(table.f_pbh[1] / 2, 1e-12)
    assert table.reading.str.contains("k from column 1").all()


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("treshold", "threshold"),
        ("Threshold", "threshold"),
        ("spectrm.width", "spectrum.width"),
        ("spectrum_width", "spectrum.width"),
        ("spectrum.widht", "width"),
        ("widht", "spectrum.width"),
        ("k_star [1/Mpc]", "spectrum.k_star"),
        ("delta_c", "threshold"),
        ("log10_kstar", "spectrum.k_star"),
        ("fNL", "non_gaussianity.f_nl"),
        ("model.spectrum.width", "spectrum.width"),
    ],
)
def test_a_misspelt_key_is_not_carried_unless_asked(write, summary, name, meant):
    write("c.csv", f"{A},{name}\n0.1,0.5\n")
    with pytest.raises(PbhwalkError, match=rf"did you mean {meant}\?"):
        summary(points="c.csv")
    assert summary(points="c.csv", carry=name)[name].tolist() == [0.5]


def test_a_samplers_own_columns_pass(tmp_path):
    names = ["weight", "minuslogpost", "chi2__PTA", "log_prob", "step", "walker", "seed", "id"]
    names += ["sample", "chain", "n_s", "H0", "label", "amplitude", "log10_amplitude"]
    sweep = Sweep(name="s", model=MODEL, points=[{A: 0.1} | dict.fromkeys(names, 1)])
    assert list(sweep.point_list(tmp_path).carried) == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        (f"{A}\n", "a header and no rows"),
        ("0.1,0.5\n0.2,0.5\n", "no column is a setting"),
        (f"{A},{A}\n0.1,0.2\n", "two columns are called"),
        (f"{A},w\n0.1,1\n0.2\n", "line 3: 1 values where the header has 2"),
        (f"{A},w\n0.1,1\n0,2,1\n", "line 3: 3 values"),
        (f"{A},w\n0.1,1\n-0.1,1\n0.2,1\n", "line 3: spectrum.amplitude: should be positive"),
        (f"{A},w\n0.1,1\nnan,1\n0.2,1\n", "line 3: spectrum.amplitude"),
        (f"{A},w\n0.1,1\n#N/A,1\n", "line 3: spectrum.amplitude: should be a number"),
        ("spectrum.k_star;w\n1,000;1\n", "could be decimal or separate thousands"),
        (f'{A},w\n0.1,"best fit\n0.12,b\n', "line 2 runs on"),
        (f"{A},threshold,treshold\n0.1,0.5,\n0.1,,0.6\n", "did you mean threshold"),
        ("log10_A,window\n-1,gaussian\n", "spectrum.amplitude? Give its value"),
        ("threshold\n0.5\n", "in both `points` and `grid`"),
    ],
)
def test_a_bad_chain_gets_one_line(write, summary, text, cause):
    write("c.csv", text)
    with pytest.raises(PbhwalkError) as caught:
        summary(points="c.csv", grid={"threshold": [0.5]})
    assert cause in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "model",
    [{"bounds": "gone/*"}, {"threshold": {"path": "gone"}}, {"signals": {"sensitivities": "gone"}}],
)
def test_a_missing_file_stops_the_sweep_before_it_starts(summary, tmp_path, model):
    with pytest.raises(PbhwalkError, match=f"{tmp_path}/gone.*check the path"):
        summary(MODEL | model, grid={A: [0.1]})


def test_a_glob_gives_its_files_in_a_natural_order(write, tmp_path):
    for name in ("P10.txt", "P2.txt", "P[1].dat", ".P3.txt"):
        write(f"t/{name}", "")

    def axis(paths):
        return Sweep(name="s", model=MODEL, grid={"spectrum.path": paths}).axes(tmp_path)

    assert axis("t/*.txt") == {"spectrum.path": ["t/P2.txt", "t/P10.txt"]}
    assert axis(["t/P[1].dat", "t/*2*"]) == {"spectrum.path": ["t/P[1].dat", "t/P2.txt"]}
    with pytest.raises(PbhwalkError, match="matches no file"):
        axis("t/*.csv")


def test_the_summary_has_what_was_asked_for_and_no_more(write, summary, tmp_path):
    write("lensing.txt", "1e-3 0.01\n1e6 0.01\n")
    plain = summary(grid={A: [0.1]})
    model = MODEL | {"bounds": "lensing.txt", "compare": True, "signals": True}
    table = summary(model, grid={A: [0.1, 0.2]})
    assert not {"verdict", "mu", "f_pbh_carr", "reading"} & {*plain}
    assert table.verdict.tolist() == ["allowed", "excluded"] and set(table.binding) == {"lensing"}
    assert table.ratio.tolist() == close((table.f_pbh / 0.01).tolist(), 1e-3)
    assert table.mu[1] == close(2 * table.mu[0], 1e-9)
    assert table.peak_omega_h2[1] == close(4 * table.peak_omega_h2[0], 1e-6)
    alone = pbhwalk.solve(pbhwalk.Model.parse(model, tmp_path))
    assert table.f_pbh_carr[0] == close(alone.estimates["carr"].f_pbh, 1e-12)
    assert "  bounds: 1 allowed, 1 excluded" in table.attrs["closing_words"]


@pytest.mark.parametrize("more", [{}, {"collapse": {"critical": True}}])
def test_stored_curves_give_back_the_mass_function(tmp_path, more):
    solve_batch({"p": MODEL | more}, {}, tmp_path, "")
    curves, exact = StoredCurves(Path(tmp_path), ["", "p.csv"]), pbhwalk.solve(MODEL | more).masses
    assert list(curves) == [1]
    assert [part[::-1].tolist() for part in curves[1]] == [[*exact.mass_msun], [*exact.f]]


def test_a_default_is_spelt_out_and_a_slip_in_one_point_is_refused(summary):
    assert summary(points=[{"threshold": 0.5}, {A: 0.1}]).threshold.tolist() == [0.5, 0.45]
    with pytest.raises(PbhwalkError, match="did you mean threshold"):
        summary(points=[{"threshold": 0.5}, {"treshold": 0.6}])


def test_the_closing_words_doubt_a_column_and_bury_no_warning(write, summary):
    write("c.csv", f"{A},spectrum.k_star\n0.1,6.1\n0.2,6.3\n")
    words = str(summary(MODEL | {"target_f_pbh": 0.1}, points="c.csv").attrs["closing_words"])
    assert "varies in vain" in words and "holds logarithms" in words

    write("b/real.txt", "1 0.1\n100 0.1\n")
    for name in "abcdef":
        write(f"b/{name}", "No table.")
    words = summary(MODEL | {"bounds": "b"}, grid={A: [0.1, 0.3]}).attrs["closing_words"]
    warnings = [line for line in words if "warning" in line][1:]
    assert len(warnings) == 7 and "above 1" in warnings[0]


def test_no_cell_or_name_is_a_formula_in_a_spreadsheet_and_numbers_stay_numbers(summary, tmp_path):
    texts = ["=1+1", "@x", "+A1", "-2+3", " =1", "'=1", "'tis", "a=b"]
    numbers = ["-1.5", "+3", "-.5e-3", "-inf", "7", "-0", "+1E+05", "2"]
    points = [{A: 0.1, "=name": text, "x": n} for text, n in zip(texts, numbers, strict=True)]
    table = summary(points=points)
    assert table["=name"].tolist() == texts and table.x.tolist() == [*map(float, numbers)]
    assert store.read_cells(tmp_path / "summary.csv")[0]["=name"] == texts

    rows = list(csv.reader((tmp_path / "summary.csv").read_text().splitlines()))
    assert [row[1] for row in rows if row[1].strip()[0] in "=+-@"] == []
    assert [row[2] for row in rows[1:]] == numbers
