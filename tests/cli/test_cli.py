import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import close
from project import ROOT, on_small_disk

import pbhwalk
from pbhwalk.cli import main

MODEL = "spectrum: {shape: lognormal, amplitude: 0.1, k_star: 1e6, width: 1}\nwindow: gaussian\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_solve_writes_what_python_returns(write, tmp_path, capsys):
    model, out = write("model.yaml", MODEL), tmp_path / "a $b; c"
    assert main(["solve", str(model), "--out", str(out)]) == 0
    expected = pbhwalk.solve(pbhwalk.load_model(model))
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["P_total"], summary["f_pbh"]) == (expected.P_total, expected.f_pbh)
    assert {"format_version", "versions", "seed", "convention", "method"} < set(summary)
    assert pbhwalk.solve(summary["model"]).P_total == expected.P_total
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "probabilities.csv"), pd.DataFrame(expected.table())
    )
    assert pd.read_csv(out / "mass_function.csv").mass_msun.is_monotonic_increasing
    assert len(capsys.readouterr().out.splitlines()) == 5


def test_flags_comparison_and_bounds_with_awkward_names(write, tmp_path):
    model = write("model.yaml", MODEL + "compare: {critical_collapse: {K: 4}}")
    bound, out = write(r"_$\frac{$ 界.txt", "1e-3 1e-4\n1e5 1e-4"), tmp_path / "out"
    command = ["solve", str(model), "--out", str(out)]
    assert main([*command, "--target-f-pbh", "1e-3", "--seed", "4", "--bounds", str(bound)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["bounds"]["ratio"] == close(10, 1e-3) and summary["seed"] == 4
    table = pd.read_csv(out / "comparison.csv")
    for name, totals in summary["estimates"].items():
        assert np.trapezoid(table[name], np.log(table.mass_msun)) == close(totals["f_pbh"], 2e-3)

    # The amplitude found, given outright, yields the same estimates.
    model.write_text(model.read_text().replace("0.1,", f"{summary['amplitude']},"))
    assert main(command) == 0
    for name, totals in json.loads((out / "summary.json").read_text())["estimates"].items():
        assert totals["f_pbh"] == close(summary["estimates"][name]["f_pbh"], 1e-4)
    model.write_text(MODEL)
    assert main(command) == 0
    assert not list(out.glob("comparison*"))


def test_no_bound_that_was_named_is_dropped(write, tmp_path):
    one, two, _ = (str(write(f"{name}.txt", "1 0.1\n100 0.1")) for name in "abc")
    model = write("m.yaml", MODEL + "bounds: [c.txt]")
    assert (
        main(["solve", str(model), "--out", str(tmp_path), "--bounds", one, "--bounds", two]) == 0
    )
    tested = json.loads((tmp_path / "summary.json").read_text())["bounds"]["ratios"]
    assert [row["name"] for row in tested] == ["c", "a", "b"]
    with pytest.warns(pbhwalk.PbhwalkWarning, match="only by the command"):
        pbhwalk.solve(pbhwalk.load_model(model))


@pytest.mark.parametrize(
    "spectrum", ["monochromatic, amplitude: 0.02", "lognormal, width: 1, amplitude: 1e-9"]
)
def test_a_delta_function_and_a_zero_can_be_compared_and_drawn(write, tmp_path, spectrum):
    model = write("m.yaml", f"{{spectrum: {{shape: {spectrum}, k_star: 1e6}}, window: sharp_k}}")
    bound = write("bound.txt", "1 0.1\n100 0.1")
    assert (
        main(["solve", str(model), "--out", str(tmp_path), "--compare", "--bounds", str(bound)])
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["bounds"]["ratio"] == close(10 * summary["f_pbh"], 1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MODEL + "treshold: 0.4", "treshold: unknown key here; did you mean threshold?"),
        (MODEL + "window: sharp_k", "line 3: not valid YAML (the key 'window' is given twice)"),
        (MODEL + "threshold: 0,45", "threshold: should be a number"),
        (MODEL + "threshold: yes", "threshold: should be a number"),
        (MODEL + "threshold: .nan", "threshold: should be"),
        (MODEL + "solver: {tau_min: 2, tau_max: 1}", "tau_max should exceed tau_min"),
        (MODEL + "bounds: [gone.txt]", "gone.txt: no such file"),
        (MODEL.replace("0.1", "-1"), "spectrum.amplitude: should be positive"),
        (MODEL.replace(", width: 1", ""), "spectrum.width: this setting is required"),
        (MODEL.replace("lognormal", "peak"), "unknown shape 'peak'"),
        (MODEL.replace("gaussian", "top_hat"), "no answer"),
        (MODEL.replace("gaussian", "box"), "unknown window 'box'"),
        ("spectrum: {shape: table, path: gone.txt}\nwindow: gaussian", "gone.txt: no such file"),
        ("spectrum:\n\tshape: flat", "line 2: YAML forbids tabs"),
        ("spectrum: [", "not valid YAML"),
        ("!!python/object/apply:os.getcwd []", "not valid YAML"),
        ("1 2\n3 4", "if this is a table"),
        ("spectrum: P.txt\nwindow: gaussian", "{shape: table, path: FILE}"),
        (MODEL + "amplitude: 1", "amplitude: unknown key here; use spectrum, window"),
        (MODEL.replace("0.1", "0,1"), "spectrum.1: unknown key here; if a decimal comma"),
        (MODEL.replace("width: 1", "width:1"), "put a space after the colon"),
        (MODEL + "bounds: [out]", "out: is a folder"),
        ("", "empty"),
    ],
)
def test_a_bad_model_gets_one_line_and_loses_nothing(write, tmp_path, capsys, text, cause):
    write("out/summary.json", "earlier")
    model, before = write("model.yaml", text), contents(tmp_path)
    assert main(["solve", str(model), "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert contents(tmp_path) == before


def test_a_table_path_starts_from_the_model_file(write):
    table = write("deep/p.txt", "1 0.1\n9 0.1")
    model = write(
        "deep/m.yaml", "spectrum: {shape: table, path: p.txt}\nwindow: gaussian".encode("utf-16")
    )
    assert pbhwalk.load_model(model).spectrum.path == table


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [("cat /dev/zero > disk/filler", "No space left"), ("mount -o remount,ro disk", "Read-only")],
)
def test_a_full_or_unwritable_disk_leaves_earlier_results_whole(write, tmp_path, spoil, cause):
    write("m.yaml", MODEL)
    script = f"""
        mkdir disk/out; echo earlier | tee disk/out/summary.json > disk/out/probabilities.csv
        {spoil} 2> /dev/null
        pbhwalk solve m.yaml --out disk/out; status=$?; cp -r disk/out after; exit $status"""
    run = on_small_disk(tmp_path, "1m", script)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and cause in line
    assert list(contents(tmp_path / "after").values()) == [b"earlier\n"] * 2


def test_init_copies_the_workflow_and_overwrites_nothing(write, tmp_path, capsys):
    assert main(["init", str(tmp_path / "new")]) == 0
    assert (tmp_path / "new/Snakefile").read_bytes() == (ROOT / "Snakefile").read_bytes()
    write("old/config.yaml", "mine")
    assert main(["init", str(tmp_path / "old")]) == 1
    assert "config.yaml exists" in capsys.readouterr().err
    assert list(contents(tmp_path / "old").values()) == [b"mine"]


def test_solving_loads_no_plotting_and_no_snakemake():
    script = (
        "import sys, pbhwalk;"
        "pbhwalk.solve(pbhwalk.Model(spectrum=([1, 9], [.1, .1]), window='gaussian'));"
        "print({'matplotlib', 'snakemake', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
