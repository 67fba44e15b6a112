"""Chains in the forms in which samplers write them. The files here are made up."""

import io
import json
import math
from collections import Counter

import numpy as np
import pytest
from helpers import close, lognormal

import pbhwalk
from pbhwalk import PbhwalkError, store
from pbhwalk.pipeline.freshness.digests import digest
from pbhwalk.pipeline.sweeps.batch import solve_batch
from pbhwalk.pipeline.sweeps.chains import rows as chain_rows
from pbhwalk.pipeline.sweeps.check import check_sweep
from pbhwalk.pipeline.sweeps.point_list import read_points
from pbhwalk.pipeline.sweeps.summary import write_summary
from pbhwalk.pipeline.sweeps.summary_columns import flattened, is_result, result_columns
from pbhwalk.pipeline.sweeps.sweep import Sweep

A, K, W = "spectrum.amplitude", "spectrum.k_star", "spectrum.width"
MODEL = {"spectrum": lognormal(), "window": "gaussian"}
ONE_NANOHERTZ = 6.467e5  # k = 2πf/c, in 1/Mpc


def logs(first, second):
    return {A: {"column": first, "log10": True}, K: {"column": second, "log10": True}}


def array(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


@pytest.fixture
def read(write, tmp_path):
    def read(files, carry=(), **points):
        for name, text in files.items():
            write(name, text)
        sweep = {"name": "s", "model": MODEL, "points": {"path": next(iter(files))} | points}
        sweep = Sweep.parse(sweep | {"carry": list(carry)})
        check_sweep(sweep, tmp_path)
        return sweep.point_list(tmp_path)

    return read


NAMES = "logA\t\\log_{10} A\nlogk*\t\\log_{10} k\n"
ROWS = ["  2  0.1079E+03 -0.1000E+01  0.6000E+01\n", "  1  0.1071E+03 -0.2000E+01  0.7000E+01\n"]
BOTH, BARE = "".join(ROWS), "-1 6{0}\n-2 7{0}\n"
COBAYA = "#   weight minuslogpost logA logk minuslogprior minuslogprior__0 chi2 chi2__pta\n"
BY_NAME, BY_NUMBER, WEIGHTS = logs("logA", "logk"), logs(1, 2), ["2", "1"]
FORMS = {
    "GetDist": ({"r_2.txt": ROWS[0], "r_10.txt": ROWS[1], "r.paramnames": NAMES}, "r", WEIGHTS),
    "GetDist, dots": ({"r.1.txt": BOTH, "r_x.1.txt": BOTH, "r.paramnames": NAMES}, "r", WEIGHTS),
    "GetDist, a glob": ({"r_1.txt": BOTH, "r.ranges": "x", "r.paramnames": NAMES}, "r*", WEIGHTS),
    "GetDist, one file": (
        {"r_1.txt": "# logA is good\n" + BOTH, "r.paramnames": NAMES},
        "r_1.txt",
        WEIGHTS,
    ),
    "MultiNest": (
        {"1-.txt": "0.1E+01 1 -1 6\n0.5-100 1 -2 7\n", "1-.paramnames": NAMES},
        "1-",
        ["1", "5e-101"],
    ),
    "MultiNest, equal weights": (
        {"r_post_equal_weights.dat": BARE.format(" -53.5"), "r_.paramnames": NAMES},
        "r_post_equal_weights.dat",
        None,
    ),
    "Cobaya": (
        {"r.1.txt": COBAYA + "2 9 -1 6 1 1 3 3\n", "r.2.txt": COBAYA + "1 8 -2 7 2 2 4 4\n"},
        "r",
        WEIGHTS,
    ),
    "MontePython": (
        {
            "m/2024-01-01_9__1.txt": "2  9.1\t-1.0e+00\t6.0e+00\t\n# After 9 steps: update\n",
            "m/2024-01-02_9__1.txt": "#  -LogLkl\tlogA      \tlogk   \n1  9.2\t-2.0\t7.0\t\n",
            "m/2024-01-01_9_.paramnames": NAMES,
            "m/log.param": "data.parameters['logA'] = [-1, None, None, 0.1, 1, 'cosmo']\n",
        },
        "m",
        WEIGHTS,
    ),
    "PTArcade": (
        {
            "p/chain_0/chain_1.txt": BARE.format(" -9 -8 0.3 1").replace(" ", "\t"),
            "p/chain_0/chain_2.0.txt": "hotter",
            "p/chain_0/pars.txt": "logA\nlogk\n",
        },
        "p",
        None,
    ),
    "pandas": ({"c.csv": ",logA,logk,weights\n0,-1,6,2\n7,-2,7,1\n"}, "c.csv", WEIGHTS),
    "pandas, spaces": ({"c.txt": "   logA  logk\n0    -1     6\n1    -2     7\n"}, "c.txt", None),
    "log weights": ({"c": "logA logk logwt\n-1 6 -900\n-2 7 -inf\n"}, "c", ["1", "0"]),
    "columns reordered": ({"a": "logA,logk\n-1,6\n", "b": "logk,logA\n7,-2\n"}, "[ab]", None),
    "named array": (
        {"c.npy": array(np.array([(-1, 6), (-2, 7)], dtype=[("logA", float), ("logk", float)]))},
        "c.npy",
        None,
    ),
}
NUMBERED = {
    "spaces": "-1 6 0\n-2 7 0\n",
    "commas and a title": "My run\n-1.0,6.0\n-2.0,7.0\n",
    "a label in each row": "-1,6,a\n-2,7,b\n",
    "any header": "x y\n-1 6\n-2 7\n",
    "the header of pandas": "0,1\n-1,6\n-2,7\n",
    "a short array": array([[-1, 6, 0], [-2, 7, 0]]),
}
POINTS = [{A: 0.1, K: 1e6}, {A: 0.01, K: 1e7}]


@pytest.mark.parametrize("form", FORMS)
def test_a_run_is_read_as_its_sampler_wrote_it(read, form):
    files, path, weights = FORMS[form]
    listed = read(files, path=path, columns=BY_NAME)
    assert (listed.rows, listed.carried.get("weight"), listed.warnings) == (POINTS, weights, [])


@pytest.mark.parametrize("form", NUMBERED)
def test_columns_go_by_number_from_one(read, form):
    listed = read({"chain": NUMBERED[form]}, columns=BY_NUMBER)
    assert (listed.rows, listed.warnings) == (POINTS, [])


def test_a_column_may_be_a_natural_logarithm_a_frequency_a_weight_or_scaled(read):
    columns = {A: {"column": 2, "ln": True}, K: {"column": 3, "log10": True, "unit": "Hz"}, W: 4}
    listed = read({"c": "3 -2 -9 0.5\n"}, columns=columns | {"weight": 1})
    assert [*listed.rows[0].values()] == close([math.exp(-2), ONE_NANOHERTZ, 0.5], 1e-4)
    assert listed.carried["weight"] == ["3"]

    scaled = "data.parameters['A'] = [2, None, None, 0.1, 1e-2, 'cosmo']\n"
    files = {"m__1.txt": "1 9 2.5\n", "m_.paramnames": "A 10^{2}A\n", "log.param": scaled}
    assert read(files, columns={A: "A"}).rows == [{A: 0.025}]


def test_burn_in_is_of_each_file(read):
    files = {f"r_{n}.txt": "".join(f"0.{n}{i}\n" for i in range(10 // n)) for n in (1, 5)}
    listed = read(files, path="r", columns={A: 1}, burn_in=0.7)
    assert [row[A] for row in listed.rows] == [0.17, 0.18, 0.19, 0.51]


def test_samples_are_drawn_by_weight_the_same_each_time_and_then_count_alike(read):
    rows = [(1, 0.1), (3, 0.2), (0, 0.3), (6, 0.4)] * 1000  # as if from four walkers
    files = {"c.csv": f"weight,{A}\n" + "".join(f"{w},{a}\n" for w, a in rows)}
    listed = read(files, samples=1000)
    counts = Counter(row[A] for row in listed.rows)
    assert counts[0.3] == 0 and listed.carried["weight"] == ["1"] * 1000
    for amplitude, share in ((0.1, 0.1), (0.2, 0.3), (0.4, 0.6)):
        assert abs(counts[amplitude] - 1000 * share) < 4 * math.sqrt(1000 * share * (1 - share))
    assert read(files, samples=1000).rows == listed.rows
    assert read(files, samples=5000).carried["weight"][:4] == ["1", "3", "0", "6"]


@pytest.mark.parametrize(
    ("others", "last", "kept"),
    [
        ("6.3e+06 1.3e+07", "2.5e+07", True),
        *(("6.3e+06 1.3e+07", "2.5e+07"[:cut], False) for cut in range(7)),
        ("0.6800E+01 0.7100E+01", "0.7400", False),
        ("1.25e+12 1.5e+13", "1.5e+1", False),
        ("6.812345 7.123456", "7.41", False),
        ("6.812345 7.123456", "7.410000", True),
        ("0.8414709848078965 0.9092974268256817", "0.14112000805987", True),
        ("0.45 0.55", "0.5", True),
        ("1e10 1e12", "1e9", True),
        ("1e+10 1e+12", "2500000", True),
    ],
)
def test_an_unfinished_last_line_is_left_out_and_a_whole_one_is_kept(read, others, last, kept):
    text = f"{A},{K}\n" + "".join(f"0.1,{cell}\n" for cell in others.split()) + f"0.2,{last}"
    listed = read({"c.csv": text})
    assert len(listed.rows) == 2 + kept
    assert ["line 4: it looks unfinished" in line for line in listed.warnings] == [True] * (
        not kept
    )


def test_a_last_line_that_lacks_columns_and_a_file_with_no_rows_are_left_out(read):
    files = {"r_1.txt": BOTH + "  1  0.10", "r_2.txt": "", "r.paramnames": NAMES}
    listed = read(files, path="r", columns=BY_NAME)
    assert listed.rows == POINTS and len(listed.warnings) == 2


def test_a_fits_own_samples_are_a_chain(read):
    header = f"{A},non_gaussianity,binaries.log10_amplitude,binaries.gamma\n"
    listed = read(
        {"c.csv": header + '0.1,null,-15,4\n0.2,"{""form"": ""quadratic"", ""f_nl"": 1}",-16,5\n'}
    )
    forms = [row["non_gaussianity"] for row in listed.rows]
    assert forms == [None, {"form": "quadratic", "f_nl": 1}] and not listed.warnings


def test_columns_that_vary_in_vain_and_empty_cells_are_reported(read):
    files = {"c.csv": f"weight,LgA,LgK,fixed,{W}\n1,-1,6,3,0.5\n3,-2,7,3,\n"}
    unused, empty = read(files, carry=["LgA"]).warnings
    assert "from LgK; map" in unused and "`columns`" in unused
    assert f"line 3: {W} is empty" in empty
    assert read(files, carry=["LgA", "LgK"]).warnings == [empty]
    assert read(files, columns=logs("LgA", "LgK")).rows == [POINTS[0] | {W: 0.5}, POINTS[1]]


@pytest.mark.parametrize(
    ("files", "points", "cause"),
    [
        ({"c": "log10_A,x\n-1,2\n"}, {}, "map it under `columns`"),
        ({"r_1.txt": BOTH, "r.paramnames": "p\nq\n"}, {}, "(it has weight, like, p, q)"),
        ({"r_1.txt": BOTH, "r.paramnames": "p\n"}, {}, "4 columns, but the 1 names"),
        ({"c": "logA\n-1\n"}, {"columns": {A: "loga"}}, "did you mean logA?"),
        ({"c": "logA\n-1\n"}, {"columns": {"amplitude": "logA"}}, f"did you mean {A}?"),
        ({"c": "logA\n-1\n"}, {"columns": {A: "logA"}}, f"line 2: {A}: should be positive"),
        ({"c": "1 2\n"}, {"columns": {A: 3}}, "only 2 columns"),
        ({"c": "1 2\n"}, {"columns": {A: 0}}, "counted from 1"),
        ({"c": "1 2\n"}, {"columns": {A: {"column": 1, "unit": "Hz"}}}, "`unit` is only for"),
        ({"c": "1 2\n"}, {"columns": {K: {"column": 1, "unit": "s"}}}, "unit 's' is unknown"),
        ({"c": "1 2\n"}, {"columns": {K: {"column": 1, "ln": 1, "log10": 1}}}, "not both"),
        ({"c": "-1 1e6\n"}, {"columns": BY_NUMBER}, "line 1: 1e6 is too large for a logarithm"),
        ({"c": "-1 6\n-1 x\n"}, {"columns": BY_NUMBER}, "line 2: 'x' is not a number"),
        ({"c": "-1 6x 3\n-1 6 3\n"}, {"columns": BY_NUMBER}, "line 1: '6x' is not a number"),
        ({"c": "-1 6\n"}, {"columns": BY_NUMBER, "burn_in": 30}, "such as 0.3, not 30"),
        ({"c": f"weight,{A}\n-1,0.1\n"}, {"samples": 1}, "line 2: '-1' is no weight"),
        ({"a": f"{A}\n0.1\n", "b": f"{K}\n1\n"}, {"path": "?"}, "the files of one run"),
        ({"d/a_1.txt": "", "d/b_1.txt": ""}, {"path": "d"}, "several runs"),
        ({"c": ""}, {"path": "gone"}, "no such file"),
        ({"c.npy": array(np.ones((4, 3, 2)))}, {}, "a row for each"),
    ],
)
def test_a_chain_that_cannot_be_used_gets_one_line(read, files, points, cause):
    with pytest.raises(PbhwalkError) as caught:
        read(files, **points)
    assert cause in str(caught.value) and "\n" not in str(caught.value)


def test_weights_count_at_the_end_and_a_point_with_no_answer_keeps_its_signals(
    write, tmp_path, monkeypatch
):
    write("c.txt", "w A window\n1 0.05 gaussian\n3 0.3 gaussian\n4 0.05 top_hat\n")
    reads, original = [], chain_rows.read_chain_file
    monkeypatch.setattr(chain_rows, "read_chain_file", lambda *a: reads.append(a) or original(*a))
    model = {"spectrum": {"shape": "lognormal", "k_star": 1e9, "width": 1}, "signals": True}
    points = {"path": "c.txt", "columns": {A: "A", "weight": "w"}}
    sweep = Sweep.parse(Sweep(name="s", model=model, points=points).resolved())
    check_sweep(sweep, tmp_path)
    settings = [sweep.settings(values, tmp_path) for values in sweep.combinations(tmp_path)]
    rows = solve_batch({digest(point): point for point in settings}, {}, None, "")
    words = write_summary(tmp_path / "summary.csv", sweep, tmp_path, rows)
    assert "by weight: 12.5% allowed, 37.5% excluded, 50% unanswered" in words
    assert len(reads) == 1

    table = store.read_table(tmp_path / "summary.csv")
    assert table.status.tolist() == ["ok", "ok", "failed"]
    assert table.peak_omega_h2[2] == close(pbhwalk.solve(settings[0]).signals.peak_omega_h2, 1e-6)
    (searched,) = solve_batch({"p": settings[2] | {"target_f_pbh": 1}}, {}, None, "").values()
    assert set(searched) == {"status", "reason"}


def summarised(folder, model=MODEL, results=None, **more):
    """The closing words of the chain c.txt, which is solved unless ``results`` are given."""
    sweep = Sweep(name="s", model=model, points="c.txt", **more)
    check_sweep(sweep, folder)
    settings = (sweep.settings(values, folder) for values in sweep.combinations(folder))
    points = json.loads(store.json_bytes({digest(point): point for point in settings}))
    rows = dict(zip(points, results, strict=True)) if results else solve_batch(points, {}, None, "")
    return write_summary(folder / "summary.csv", sweep, folder, rows)


@pytest.mark.parametrize("width", ["-0.1", "0", "nan", "inf"])
def test_a_few_impossible_rows_are_unanswered(write, tmp_path, width):
    write("c.txt", f"weight {A} {W}\n2 0.05 {width}\n1 0.05 1\n3 0.05 1\n4 0.3 1\n")
    words = summarised(tmp_path, grid={"threshold": [0.45]})
    assert "40% allowed, 40% excluded, 20% unanswered" in words and f"{W}: should be" in words


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("-1 gaussian\n-2 gaussian", f"line 6: {W}: should be positive"),
        ("-1 gausian", "line 5: window"),
        ("wide gaussian", f"line 5: {W}: should be a number"),
    ],
)
def test_many_impossible_rows_or_a_slip_of_the_pen_still_stop_a_chain(read, last, cause):
    with pytest.raises(PbhwalkError, match=cause):
        read({"c": f"{W} window\n" + "1 gaussian\n" * 3 + last + "\n"})


SHAPES = """import numpy as np
def bump(k, centre=1e6, beta=1):
    return np.exp(-np.log(k / centre) ** 2 / (2 * beta**2)) / np.sqrt(2 * np.pi) / beta
"""
OWN = {"shape": "function", "function": "shapes.py:bump", "amplitude": 0.1}


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("spectrum.shape,spectrum.function\nfunction,theirs.py:f\n", {}),
        ("f\ntheirs.py:f\n", {"columns": {"spectrum.function": "f"}}),
        ('spectrum\n"{shape: function, function: theirs.py:f}"\n', {}),
        ('spectrum\n"{<<: {function: theirs.py:f}, shape: function}"\n', {}),
    ],
)
def test_a_file_of_points_never_names_code(read, tmp_path, text, points):
    theirs = f"open({str(tmp_path / 'ran')!r}, 'w').close()\nf = lambda k: k\n"
    with pytest.raises(PbhwalkError, match=r"line 2: .* names Python code"):
        read({"c.csv": text, "theirs.py": theirs}, **points)
    assert not (tmp_path / "ran").exists()


def test_a_chain_sets_the_parameters_of_the_models_own_function(write, tmp_path):
    write("shapes.py", SHAPES)
    write("c.txt", "spectrum.parameters.beta\n0.5\n1\n")
    summarised(tmp_path, MODEL | {"spectrum": OWN})
    built_in = (lognormal(0.1) | {"k_star": 1e6, "width": width} for width in (0.5, 1))
    expected = [pbhwalk.solve(MODEL | {"spectrum": spectrum}).f_pbh for spectrum in built_in]
    assert store.read_table(tmp_path / "summary.csv").f_pbh.tolist() == close(expected, 3e-3)


@pytest.mark.parametrize("name", ["centre", "beta"])
def test_a_functions_parameter_without_its_key_is_a_slip(write, tmp_path, name):
    spectrum = OWN | {"function": f"{write('shapes.py', SHAPES)}:bump"}
    write("c.txt", f"{A} {name}\n0.1 2\n")
    with pytest.raises(PbhwalkError, match=rf"did you mean spectrum\.parameters\.{name}\?"):
        read_points("c.txt", [], tmp_path, spectrum)


def test_the_closing_lines_weigh_delta_n_eff_and_each_detector(write, tmp_path):
    write("c.txt", f"weight {A}\n2 0.1\n5 0.2\n2 0.3\n1 0.4\n")
    results = [
        {"status": "ok", "f_pbh": 0.1, "delta_n_eff": n_eff, "snr_lisa": snr, "mergers_snr_et": 0.0}
        for n_eff, snr in ((0.1, 4), (0.2, 16), (0.4, 36))
    ]
    words = summarised(tmp_path, results=[*results, {"status": "failed", "reason": "none"}])
    assert words.splitlines()[-4:] == [
        "  by weight: 70% allowed, 20% excluded, 10% unanswered",
        "  Delta N_eff: median 0.2, 68% within 0.1 to 0.4; 20% above 0.3",
        "  SNR lisa: median 16, 68% within 4 to 36; 70% above 10",
        "  mergers' SNR et: median 0, 68% within 0 to 0; 0% above 10",
    ]


def test_a_summarys_mappings_become_columns_and_its_lists_text():
    row = flattened(
        {
            "snr": {"lisa": 3.0},
            "amplitude_limits": {"firas": None},
            "ln_likelihood": -math.inf,
            "thresholds": [{"k": 1e6, "threshold": 0.551234}, {"k": 1e9, "threshold": 0.6}],
        }
    )
    assert row == {
        "snr_lisa": 3.0,
        "amplitude_limits_firas": None,
        "ln_likelihood": "-inf",
        "thresholds": "k 1e+06, threshold 0.5512; k 1e+09, threshold 0.6",
    }
    assert all(map(is_result, row)) and set(row) < set(result_columns(row))
