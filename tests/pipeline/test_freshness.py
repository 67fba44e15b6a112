"""Real reruns of the cheapest jobs; test_workflow.py has the dry runs of edits and upgrades."""

import os
import shutil
import time

import pytest
import yaml
from helpers import lognormal
from project import ROOT, Project, job_counts

from pbhwalk import store
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.freshness.sources import PACKAGE, library_versions, sources
from pbhwalk.pipeline.freshness.user_files import user_files
from pbhwalk.pipeline.plan import Plan

FIGURE = "figures/figS3_ornstein_uhlenbeck.png"
TABLE = "results/supplement/ornstein_uhlenbeck.csv"
REDRAW = {"figS3_ornstein_uhlenbeck": 1}


@pytest.mark.slow
def test_a_figure_named_as_a_target_always_shows_todays_settings(tmp_path):
    def draw(project, seed):
        project.configure(supplement={"walks": 100, "seed": seed})
        return job_counts(project.run(TABLE, FIGURE)), (project / FIGURE).read_bytes()

    project = Project(tmp_path / "first")
    jobs, first = draw(project, seed=0)
    assert jobs == REDRAW | {"ornstein_uhlenbeck": 1}

    project = project.copy(tmp_path / "copy")
    assert project.pending(FIGURE) == {}
    second = draw(project, seed=1)[1]
    assert second != first

    (project / FIGURE).write_bytes(first)  # as `git restore figures` does
    for file in project.folder.glob("figures/*"):
        os.utime(file, (time.time() + 3600,) * 2)  # and from a clock that runs fast
    assert f"{FIGURE[:-3]}pdf: it was changed after it was made" in project.run(FIGURE, "-n")
    assert draw(project, seed=1) == (REDRAW, second)

    assert draw(project, seed=0) == (jobs, first)  # back to the first settings
    assert project.pending(FIGURE) == {}

    shutil.rmtree(project / "results/.receipts")  # as the first release left its results
    assert project.pending(FIGURE) == jobs


@pytest.mark.slow
def test_a_script_restored_with_an_old_time_is_the_one_that_runs(tmp_path):
    project = Project(tmp_path, supplement={"walks": 100})
    project.run(TABLE)
    script = "workflow/scripts/ornstein_uhlenbeck.py"
    with project.edited(script, lambda text: text.replace(b"0.05, 80", b"0.05, 60")):
        project.run(TABLE)
    assert len(store.read_table(project / TABLE)) == 60


def sweep(window, thresholds):
    model = {"spectrum": lognormal(), "window": window}
    return [{"name": "s", "model": model, "grid": {"threshold": thresholds}}]


@pytest.mark.slow
def test_a_sweep_follows_its_chain_to_both_plots_and_drops_curves_that_are_unwanted(tmp_path):
    chained = {"name": "s", "model": {"spectrum": lognormal(), "window": "gaussian"}}
    project = Project(tmp_path, sweeps=[chained | {"points": "chain.csv", "curves": False}])
    (project / "results/sweeps/s/curves").mkdir(parents=True)  # as an earlier config left it
    (project / "mine/chain.csv").write_text("threshold,id\n0.4,a\n0.5,b\n")
    project.run("sweeps")
    first = project.files("results/sweeps/s/plot.*")
    names = {path.name for path in (project / "results/sweeps/s").iterdir()}
    assert names == {"summary.csv", "summary.meta.json", "plot.png", "plot.pdf"}
    assert not project.files("results/cache/**/*.csv")

    with project.edited("mine/chain.csv", lambda text: text.replace(b",b", b",c")):
        assert set(project.pending("sweeps")) == {"sweep_summary_alone", "sweep_plot", "sweeps"}
    with project.edited("mine/chain.csv", lambda text: text + b"0.6,c\n"):
        project.run("sweeps")
    later = project.files("results/sweeps/s/plot.*")
    assert [first[name] != later[name] for name in later] == [True, True]


@pytest.mark.slow
def test_a_sweep_with_no_answer_keeps_its_reasons_and_fails_every_time(tmp_path):
    project = Project(tmp_path, sweeps=sweep("top_hat", [0.4, 0.5]))
    summary = "results/sweeps/s/summary.csv"
    for target in (summary, summary, "sweeps"):
        output = project.run(target, fails=True)
        assert "error: no point of sweep 's' has an answer" in output
        assert "never starts from zero" in output
    assert "sweep_batch" not in job_counts(output)
    assert store.read_table(project / summary).status.tolist() == ["failed"] * 2


@pytest.mark.slow
def test_a_cluster_job_leaves_a_receipt_that_the_main_process_accepts(tmp_path):
    project = Project(tmp_path, sweeps=sweep("gaussian", [0.4, 0.5]))
    project.run("sweeps", "--until", "grid")
    (grid,) = project.folder.glob("results/cache/sweeps/s/*/grid.json")
    job = f"sweep_batch:key=sweeps/s/{grid.parent.name}"
    flags = "--allowed-rules", "sweep_batch", "--force", "--nolock", "--mode", "remote"
    project.run("--target-jobs", job, *flags, cores=1)
    assert set(project.pending("sweeps")) == {"sweep_summary", "sweep_plot", "sweeps"}


def test_work_on_a_table_is_known_by_its_content_wherever_the_folder_is(tmp_path, monkeypatch):
    def plan(name, power):
        model = {"spectrum": {"shape": "table", "path": "P.txt"}, "window": "gaussian"}
        grid = {"ensemble": [{"step": 0.1, "tau_max": 5}]}
        project = Project(tmp_path / name, sweeps=[{"name": "s", "model": model, "grid": grid}])
        (project / "mine/P.txt").write_text(f"1 {power}\n2 {power}\n")
        monkeypatch.chdir(project.folder)
        files = [project / "config.yaml", project / "mine/config.yaml"]
        merged = yaml.safe_load(files[0].read_text()) | yaml.safe_load(files[1].read_text())
        plan = Plan(*load_config(merged, files), cores=1)
        (batch,) = plan.batches("s")
        assert len(plan.ensembles(batch)) == 1
        return plan.grids, [plan.table_checksums(key) for key in plan.grids]

    here, there, edited = plan("here", 0.01), plan("there", 0.01), plan("edited", 0.02)
    assert here == there
    assert [ours != theirs for ours, theirs in zip(here[1], edited[1], strict=True)] == [True] * 2


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"spectrum": {"path": "P"}, "threshold": {"path": "t[1]"}}, ["P", "t[1]"]),
        ({"signals": {"sensitivities": ["P"]}}, ["P"]),
        ({"bounds": ["bounds"]}, ["bounds/a.txt", "bounds/b.dat"]),
        ({"bounds": [{"path": "bounds/*.txt", "mass_unit": "P"}, "gone"]}, ["bounds/a.txt"]),
    ],
)
def test_users_files_are_found_by_name_folder_or_glob(
    write, tmp_path, monkeypatch, settings, names
):
    for name in ("P", "t[1]", "bounds/a.txt", "bounds/b.dat"):
        write(name, "")
    monkeypatch.chdir(tmp_path)
    assert user_files(settings) == names


def test_a_users_script_rests_on_the_public_api_and_its_own_helpers(write):
    helper = write("helper.py", "from pbhwalk import solve\n")
    script = write("script.py", '"""Prose:\nimport it, or not."""\nimport helper\nimport mpmath\n')
    assert {str(helper), str(PACKAGE / "solvers/volterra.py")} < set(sources(script))
    assert all(library_versions(script)[name] for name in ("mpmath", "scipy", "yaml"))


def test_a_bound_moved_to_another_folder_changes_the_batch(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moved, *_ = (write(name, "1 0.1\n10 0.1\n") for name in ("A/m.txt", "A/a.txt", "B/z.txt"))
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config["sweeps"] = [sweep("gaussian", [0.4])[0] | {"grid": {"bounds": ["A", "B"]}}]

    def checksums():
        plan = Plan(*load_config(config, []), cores=1)
        return plan.table_checksums(*plan.batches("s"))

    before = checksums()
    moved.rename("B/m.txt")
    assert checksums() != before
