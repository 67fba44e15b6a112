import json

import numpy as np
import pandas as pd
import pytest
from helpers import bump, close, lognormal, solve
from project import Project, job_counts

import pbhwalk
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.process import Process
from pbhwalk.pipeline.sweeps.batch import solve_batch
from pbhwalk.pipeline.sweeps.ensemble_point import counted
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.options import Sampling

pytestmark = pytest.mark.xdist_group("sweeps")
ODD_NAME = "../a b/$(touch pwned); {x} $\\frac$"
TABLE, BOUND = "mine/P {k} $x.txt", "mine/bounds/lensing.txt"


def direct(amplitudes=(0.05, "1e-1"), **more):
    grid = {"spectrum.amplitude": list(amplitudes), "window": ["sharp_k", "top_hat", "gaussian"]}
    return {"name": "direct", "model": {"spectrum": lognormal()}, "grid": grid, **more}


SWEEPS = [
    direct(batch_size=4),
    {
        "name": ODD_NAME,
        "model": {
            "spectrum": {"shape": "table", "path": TABLE.removeprefix("mine/")},
            "window": "gaussian",
            "bounds": ["bounds/*.txt"],
        },
        "grid": {"threshold": {"start": 0.1, "stop": 0.4, "num": 3, "scale": "log"}},
    },
    {
        "name": "counted",
        "model": {"spectrum": bump()},
        "ensemble": {"walks": "2e4", "step": 0.1, "tau_max": 20},
        "grid": {"threshold": [0.4, 0.45], "window": ["gaussian", "top_hat"]},
    },
]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("sweeps"), sweeps=SWEEPS)
    (project / TABLE).write_text("1e5 0.01\n1e6 0.01\n")
    (project / BOUND).parent.mkdir()
    (project / BOUND).write_text("1e-3 0.01\n1e6 0.01\n")
    project.output = project.run("sweeps")
    return project


def summary(project, name):
    (path,) = project.folder.glob(f"results/sweeps/{name}/summary.csv")
    return pd.read_csv(path)


@pytest.mark.slow
def test_each_point_is_what_solve_gives_or_has_its_reason(swept):
    table = summary(swept, "direct")
    assert table.status.tolist() == ["ok", "failed", "ok"] * 2
    assert table.reason.dropna().str.contains("never starts from zero").all()
    for _, row in table[table.status == "ok"].iterrows():
        expected = solve(lognormal(row["spectrum.amplitude"]), row.window)
        assert [row.P_total, row.f_pbh] == close([expected.P_total, expected.f_pbh], 1e-12)
        path = swept / "results/sweeps/direct" / row.curves
        assert pd.read_csv(path).P.to_numpy() == close(expected.P, 1e-9)
        assert (
            json.loads(path.with_suffix(".meta.json").read_text())["settings"]["window"]
            == row.window
        )
    assert "6 points, 2 with no answer" in swept.output.rpartition("100%")[2]


@pytest.mark.slow
def test_a_users_sweeps_replace_ours_and_odd_names_stay_text(swept):
    assert len(list(swept.folder.glob("results/sweeps/*/plot.png"))) == 3
    assert len(list(swept.folder.glob("results/sweeps/*"))) == 3
    assert not list(swept.folder.rglob("pwned"))
    assert summary(swept, "a_b_*").threshold.tolist() == [0.1, 0.2, 0.4]


@pytest.mark.slow
def test_ensemble_points_share_their_covariance(swept):
    jobs = job_counts(swept.output)
    assert [jobs["covariance"], jobs["factor"], jobs["ensemble"]] == [1, 1, 2]
    table = summary(swept, "counted")
    assert table.status.tolist() == ["ok", "failed"] * 2
    assert abs(table.P_total[2] - 0.0814555) < 4 * table.P_total_error[2]


def test_counted_totals_do_not_depend_on_the_bins():
    point = Point.parse({"spectrum": bump(), "window": "gaussian"})
    covariance, exact = point.covariance(), solve(bump()).summary()
    factor = factors.low_rank(covariance.matrix(np.log(0.05 * np.arange(1, 401))))
    fine, coarse = (
        counted(
            draw(factor, 0.45, 200_000, bins, seed=0),
            covariance,
            point,
            Sampling(step=0.05, tau_max=20, bin_steps=bins),
        )[1]
        for bins in (8, 100)
    )
    assert [coarse["f_pbh"], coarse["mean_mass_msun"]] == [fine["f_pbh"], fine["mean_mass_msun"]]
    assert abs(fine["f_pbh"] - exact["f_pbh"]) < 3 * fine["f_pbh_error"]
    assert fine["peak_mass_msun"] == close(exact["peak_mass_msun"], 0.1)  # half a bin
    assert ["bin_steps" in str(row["warnings"]) for row in (fine, coarse)] == [False, True]


def test_direct_points_share_their_covariance(tmp_path, monkeypatch):
    built, original = [], Process.covariance
    monkeypatch.setattr(Process, "covariance", lambda self: built.append(1) or original(self))
    model = {"spectrum": lognormal(), "window": "gaussian"}
    rows = solve_batch(
        {str(t): model | {"threshold": t} for t in (0.4, 0.5, 0.6)}, {}, tmp_path, ""
    )
    assert len(built) == 1
    assert np.all(np.diff([row["P_total"] for row in rows.values()]) < 0)


RICE = {"preset": "compaction", "solver": {"method": "rice"}}


@pytest.mark.parametrize(
    "settings",
    [
        {"window": "gaussian", "transfer": True},
        {"window": "sharp_k", "transfer": True},
        RICE,
        RICE | {"non_gaussianity": {"form": "quadratic", "f_nl": 1}},
        {"preset": "compaction"},
    ],
    ids=["modes", "series", "lattice", "two fields", "closed form"],
)
def test_amplitudes_share_work_but_no_row_depends_on_its_batch(settings, monkeypatch):
    prepared, original = [], Covariance._prepare
    monkeypatch.setattr(Covariance, "_prepare", lambda *args: prepared.append(1) or original(*args))
    peak = {"shape": "lognormal", "k_star": 1e7}
    scale = 1 if "preset" in settings else 20
    points = {
        f"{A} {width}": settings | {"spectrum": peak | {"amplitude": scale * A, "width": width}}
        for A, width in [(0.0098, 0.5), (0.01, 0.5), (0.0101, 0.5), (0.0101, 0.6)]
    }
    together = solve_batch(points, {}, None, "")
    shared = len(prepared)
    alone = {name: solve_batch({name: point}, {}, None, "")[name] for name, point in points.items()}
    assert together == alone
    if together["0.01 0.5"]["method"] != "closed_form":  # which has no such work to do
        assert shared < len(prepared) - shared
    assert together["0.01 0.5"]["f_pbh"] == pbhwalk.solve(points["0.01 0.5"]).masses.f_pbh > 0


@pytest.mark.slow
@pytest.mark.parametrize("file", [TABLE, BOUND])
def test_editing_a_table_reruns_only_its_sweep(swept, file):
    assert swept.pending("sweeps") == {}
    with swept.edited(file, lambda text: text.replace(b"0.01", b"0.02")):
        jobs = swept.pending("sweeps")
    assert jobs == dict.fromkeys(["sweep_batch", "sweep_summary", "sweep_plot", "sweeps"], 1)


@pytest.mark.slow
def test_a_moved_folder_recomputes_no_sweep(swept, tmp_path):
    assert swept.copy(tmp_path / "elsewhere").pending("sweeps") == {}


@pytest.mark.slow
def test_a_new_value_keeps_finished_work_and_batching_changes_nothing(swept, tmp_path):
    target, grown = "results/sweeps/direct/summary.csv", [0.05, 0.07, 0.1]
    before = {path: path.stat().st_mtime_ns for path in swept.folder.glob("results/cache/**/*.csv")}
    swept.configure(sweeps=[direct(grown, batch_size=4)])
    try:
        assert job_counts(swept.run(target))["sweep_batch"] == 1
        assert before == {path: path.stat().st_mtime_ns for path in before}
        fresh = Project(tmp_path, sweeps=[direct(grown)])
        fresh.run(target, cores=1)
        patterns = "results/sweeps/direct/summary.*", "results/sweeps/direct/curves/*"
        assert fresh.files(*patterns) == swept.files(*patterns)
        assert len(summary(fresh, "direct")) == 9
    finally:
        swept.configure(sweeps=SWEEPS)
