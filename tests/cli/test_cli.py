import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close, flat, lognormal, solve
from project import ROOT, on_small_disk

import pbhwalk
from pbhwalk.cli import main, report
from pbhwalk.cli.model_source import assignment, build_model, is_table

MODEL = "spectrum: {shape: lognormal, amplitude: 0.1, k_star: 1e6, width: 1}\nwindow: gaussian\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_solve_writes_what_python_returns(write, tmp_path, capsys):
    model, out = write("model.yaml", MODEL), tmp_path / "a $b; c"
    assert main(["solve", str(model), "--out", str(out)]) == 0
    expected = pbhwalk.solve(pbhwalk.load_model(model))
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["P_total"], summary["f_pbh"]) == (expected.P_total, expected.f_pbh)
    assert {"format_version", "versions", "seed", "convention", "method"} < set(summary)
    assert expected.summary().items() < summary.items()
    assert pbhwalk.solve(summary["model"]).P_total == expected.P_total
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "probabilities.csv"), pd.DataFrame(expected.table())
    )
    assert pd.read_csv(out / "mass_function.csv").mass_msun.is_monotonic_increasing
    assert len(capsys.readouterr().out.splitlines()) == 5


@pytest.mark.slow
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


@pytest.mark.slow
def test_no_bound_that_was_named_is_dropped(write, tmp_path):
    one, two, _ = (str(write(f"{name}.txt", "1 0.1\n100 0.1")) for name in "abc")
    model = write("m.yaml", MODEL + "bounds: [c.txt]")
    assert (
        main(["solve", str(model), "--out", str(tmp_path), "--bounds", one, "--bounds", two]) == 0
    )
    tested = json.loads((tmp_path / "summary.json").read_text())["bounds"]["ratios"]
    assert [row["name"] for row in tested] == ["c", "a", "b"]
    assert [row.name for row in pbhwalk.solve(pbhwalk.load_model(model)).bounds.ratios] == ["c"]


@pytest.mark.slow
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
        (MODEL + "width: 1", "did you mean spectrum.width?"),
        ("spectrum: {shape: flat}\npreset: compation", "should be 'compaction', not 'compation'"),
        (MODEL.replace("0.1", "0,1"), "spectrum.1: unknown key here; if a decimal comma"),
        (MODEL.replace("width: 1", "width:1"), "put a space after the colon"),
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


def test_any_header_is_printed_under_a_narrow_encoding(write, monkeypatch):
    table = write("p.txt", "# k [Mpc⁻¹]  P_ζ\n1e6 0.1\n2e6 0.2\n9e6 0.1\n")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    assert main(["solve", str(table), "--set", "window=gaussian"]) == 0
    assert rb"P_\u03b6" in printed.getvalue()


def test_a_table_path_starts_from_the_model_file(write):
    table = write("deep/p.txt", "1 0.1\n9 0.1")
    model = write(
        "deep/m.yaml", "spectrum: {shape: table, path: p.txt}\nwindow: gaussian".encode("utf-16")
    )
    assert pbhwalk.load_model(model).spectrum.path == table


@pytest.mark.slow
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


def test_init_update_leaves_a_current_folder_as_it_is(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    before, _ = contents(tmp_path), capsys.readouterr()
    assert main(["init", "--update", str(tmp_path)]) == 0
    assert capsys.readouterr().out.strip() and contents(tmp_path) == before


def test_printing_loads_no_plotting_and_writes_nothing(write, tmp_path):
    write("m.yaml", MODEL), write("b.txt", "1 0.1\n100 0.1")
    before = contents(tmp_path)
    script = (
        "import sys, pbhwalk.cli;"
        "pbhwalk.solve(pbhwalk.Model(spectrum=([1, 9], [.1, .1]), window='gaussian'));"
        "pbhwalk.cli.main('solve m.yaml --compare --bounds b.txt'.split());"
        "print({'matplotlib', 'snakemake', 'pandas'} & set(sys.modules))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    assert lines.startswith("P_total") and lines.endswith("\nset()\n") and "results" not in lines
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_the_released_report_functions_give_the_printed_lines(write, tmp_path, capsys):
    model = write("m.yaml", MODEL + "bounds: b.txt\ntarget_f_pbh: 1e-3")
    write("b.txt", "1 0.1\n100 0.1")
    assert main(["solve", str(model)]) == 0
    lines = report.lines(report.run(pbhwalk.load_model(model), tmp_path / "out"))
    *printed, columns = capsys.readouterr().out.splitlines()
    assert [line.split() for line in lines] == [line.split() for line in printed]
    assert columns.startswith("bound columns")
    assert (tmp_path / "out/summary.json").is_file()


def printed_P(capsys, *arguments):
    assert main(["solve", *arguments]) == 0
    rows = dict(line.split()[:2] for line in capsys.readouterr().out.splitlines())
    return float(rows["P_total"])


def test_a_table_needs_no_model_file(write, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("deep/p.txt", "k P\n1e6 0.05\n9e6 0.05")
    found = printed_P(capsys, "deep/p.txt", "--set=window=gaussian", "--set=spectrum.amplitude=2")
    assert found == close(solve(flat(0.1, 1e6, 9e6)).P_total, 1e-5)
    assert main(["solve", "deep/p.txt"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "--preset compaction" in line and "--set window=" in line


@pytest.mark.parametrize(
    ("name", "content", "table"),
    [
        ("p.dat", "# window: gaussian\n1 2\n3 4", True),
        ("p", "spectrum: USR\nk: 1/Mpc\n1 2\n3 4", True),
        ("p.csv", '"k","P"\n"1","2"\n"3","4"'.encode("utf-16"), True),
        ("p.bin", b"\x93NUMPY\x01\x00", True),
        ("m.txt", MODEL, False),
        ("m.txt", MODEL + "threshold: [", False),
        ("m", '{"spectrum": [[\n1,\n9], [\n0.1,\n0.1]]}', False),
        ("m.YML", "1 2\n3 4", False),
        ("m", "", False),
    ],
)
def test_a_table_is_told_from_a_model(write, name, content, table):
    assert is_table(write(name, content)) == table


def test_set_supplies_keys_and_its_paths_start_here(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("deep/m.yaml", "spectrum: {shape: table, path: p.txt}\nbounds: [{path: b.txt}]")
    for folder in ("deep", "."):
        write(f"{folder}/p.txt", "1 1\n2 1"), write(f"{folder}/b.txt", "1 1\n2 1")

    def model(*changes, bounds=()):
        changes = [assignment(text) for text in ("window=sharp_k", *changes)]
        return build_model(Path("deep/m.yaml"), changes, bounds, switches=[])

    kept = model("solver.seed=010", "transfer=true", "bounds.0.column=2", bounds=["b.txt"])
    assert (kept.window, kept.solver.seed, kept.transfer) == ("sharp_k", 10, True)
    assert kept.spectrum.path == tmp_path / "deep/p.txt" and kept.bounds[0].column == 2
    assert [file.path for file in kept.bounds] == [tmp_path / "deep/b.txt", tmp_path / "b.txt"]
    for change in ("spectrum.path=p.txt", "spectrum={shape: table, path: p.txt}"):
        assert model(change).spectrum.path == tmp_path / "p.txt"
    for change in ("bounds=b.txt", "bounds=[{path: b.txt}]", "bounds.0.path=b.txt"):
        assert model(change).bounds[0].path == tmp_path / "b.txt"
    assert model("bounds=").bounds == ()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("threshold", "write KEY=VALUE"),
        ("spectrum..width=1", "write KEY=VALUE"),
        ("treshold=1", "command line: treshold: unknown key here; did you mean threshold?"),
        ("spectrum.width=[", "--set spectrum.width, line 1: not valid YAML"),
        (
            "spectrum.width=wide",
            "spectrum.width: should be a number such as 0.5 or 1e6, not 'wide'",
        ),
        ("bounds.1.column=2", "'1' is no entry of a list of 1"),
    ],
)
def test_a_bad_set_gets_one_line(write, capsys, change, cause):
    assert main(["solve", str(write("m.yaml", MODEL + "bounds: [b]")), "--set", change]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.slow
def test_signals_are_those_of_the_amplitude_found_and_leave_with_the_setting(
    write, tmp_path, capsys
):
    model, out = write("m.yaml", MODEL.replace("1e6", "1e5")), tmp_path / "out"
    command = ["solve", str(model), "--out", str(out), "--target-f-pbh", "1e-3"]
    assert main([*command, "--signals"]) == 0
    assert "excluded by FIRAS" in capsys.readouterr().out
    summary, waves = (
        json.loads((out / "summary.json").read_text()),
        pd.read_csv(out / "signals.csv"),
    )
    assert list(waves) == ["k", "frequency_hz", "omega", "omega_h2", "omega_h2_error"]
    given = pbhwalk.solve(
        summary["model"] | {"target_f_pbh": None, "spectrum": lognormal(k_star=1e5)}
    )
    factor = summary["amplitude"] / 0.1
    assert summary["mu"] == close(factor * given.signals.mu, 1e-6)
    assert summary["delta_n_eff"] == close(factor**2 * given.signals.delta_n_eff, 1e-3)
    assert len(given.plot().axes) >= 4
    assert main(command) == 0 and not (out / "signals.csv").exists()


def test_a_switch_keeps_the_models_own_block(write):
    model = write("m.yaml", MODEL + "signals: {sensitivities: [lisa.txt]}\ncompare: false")
    built = build_model(model, [], [], ["signals", "compare"])
    assert built.compare and built.signals.sensitivities[0].path.name == "lisa.txt"


def test_f_pbh_of_one_is_no_limit_on_holes_that_have_evaporated(write, capsys):
    spectrum = "{shape: monochromatic, amplitude: 0.01, k_star: 1e18}"
    model = write("gone.yaml", f"spectrum: {spectrum}\nwindow: gaussian\ntarget_f_pbh: allowed")
    for rows, limited in (("1 0.1\n9 0.1", False), ("1e-30 1e-9\n1e-18 1e-9", True)):
        assert main(["solve", str(model), "--bounds", str(write("rays.txt", rows))]) == 0
        printed = capsys.readouterr()
        assert ("the largest allowed, set by rays" in printed.out) == limited
        assert ("no bound given limits" in printed.out) != limited
        assert ("f_PBH = 1 means nothing" in printed.err) != limited
