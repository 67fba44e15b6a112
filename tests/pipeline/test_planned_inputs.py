"""A job reads what its recipe names, or fails. Only the last two tests start Snakemake."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from helpers import lognormal
from project import ROOT, Project, job_counts

from pbhwalk import PbhwalkError, store
from pbhwalk.pipeline import job
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.freshness import receipts
from pbhwalk.pipeline.freshness.digests import canonical
from pbhwalk.pipeline.freshness.recipes import Task
from pbhwalk.pipeline.freshness.sources import PACKAGE, sources
from pbhwalk.pipeline.freshness.user_files import fingerprint, map_paths, read_paths, user_files
from pbhwalk.pipeline.plan import Plan
from pbhwalk.pipeline.sweeps.summary import tabulate

MODEL = {"spectrum": lognormal(), "window": "gaussian"}
ENSEMBLE = {"step": 0.1, "tau_max": 5, "walks": 100}


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(model=MODEL, cores=1, follows=False, **sweep):
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config["sweeps"] = [{"name": "s", "model": model, **(sweep or {"grid": {"transfer": [False]}})}]
    return Plan(*load_config(config, [], check=not follows), cores=cores, follows=follows)


def run(params, work=lambda: None, **inputs):
    """Run ``work`` as a script's `main`, with these params."""
    made = SimpleNamespace(
        params=params, input=SimpleNamespace(**inputs), log=["log"], output=["o"]
    )
    job.run(eval("lambda job: work()", {"snakemake": made, "work": work}))


def rewrite(path, old, new):
    """An edit that keeps the file's size and its time."""
    stat = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


FILE = "run{a}/t.txt"
READERS = {
    "spectrum": {"spectrum": {"shape": "table", "path": FILE}},
    "threshold": {"threshold": {"path": FILE}},
    "bound": {"bounds": FILE},
    "folder of bounds": {"bounds": "run{a}"},
    "glob": {"signals": {"sensitivities": ["run{a}/*.txt"]}},
    "detector": {"signals": {"detectors": ["lisa", FILE]}},
    "pulsars": {"signals": {"pulsars": {"path": "run{a}", "bins": 5}}},
}


@pytest.mark.parametrize("reader", READERS)
def test_a_job_fails_if_a_file_is_not_as_planned_or_was_edited_while_it_ran(write, reader):
    file = write(FILE, "1 0.4\n2 0.4\n")
    params = [[*map(fingerprint, read_paths(READERS[reader]))]]
    run(params)

    rewrite(file, "0.4", "0.5")
    with pytest.raises(SystemExit, match=r"^error: run\{a\}.* changed during the run[^\n]*$"):
        run(params, work=pytest.fail)
    rewrite(file, "0.5", "0.4")
    run(params)

    def edit_and_put_back():
        planned_time = file.stat().st_ctime_ns
        while file.stat().st_ctime_ns == planned_time:  # the system's clock ticks in milliseconds
            rewrite(file, "0.4", "0.5")
            rewrite(file, "0.5", "0.4")

    with pytest.raises(SystemExit, match="changed during the run"):
        run(params, edit_and_put_back)


@pytest.mark.parametrize(
    ("reader", "added"),
    [("folder of bounds", "u.txt"), ("glob", "u.txt"), ("pulsars", "deeper/u.npy")],
)
def test_a_job_fails_if_a_folder_gains_or_loses_a_file(write, reader, added):
    write(FILE, "1 0.4\n2 0.4\n")
    before = [*map(fingerprint, read_paths(READERS[reader]))]
    extra = write(f"run{{a}}/{added}", "1 0.1\n2 0.1\n")
    after = [*map(fingerprint, read_paths(READERS[reader]))]
    for params, work in ((before, pytest.fail), (after, extra.unlink), (after, pytest.fail)):
        with pytest.raises(SystemExit, match="changed during the run"):
            run([params], work)


def test_a_batch_its_covariance_and_its_ensemble_each_name_the_tables_that_they_read(write):
    write("P.txt", "1 0.01\n2 0.01\n")
    write("t.txt", "1e-20 0.4\n1e20 0.5\n")
    model = MODEL | {
        "spectrum": {"shape": "table", "path": "P.txt"},
        "threshold": {"path": "t.txt"},
    }
    plan = planned(model, grid={"ensemble": [ENSEMBLE]})
    (batch,) = plan.batches("s")
    plan.ensembles(batch)
    (walks,), (draw,) = (key for key in plan.grids if key != batch), plan.draws.values()
    both = [fingerprint("P.txt"), fingerprint("t.txt")]
    assert [plan.table_checksums(batch), draw["tables"]] == [both, both]
    assert plan.table_checksums(walks) == both[:1]


def test_pulsars_and_detectors_are_paths_but_lisa_is_none(write):
    files = ["2024/a.npy", "2024/deeper/b.npy", "noise.txt", "other.txt"]
    for name in files:
        write(f"in/{name}", "")
    signals = {"pulsars": "2024", "detectors": ["LISA", "noise.txt", {"path": "other.txt"}]}
    moved = map_paths(canonical({"signals": signals}), lambda path: f"in/{path}")
    assert moved["signals"]["detectors"][0] == "LISA"
    assert user_files(moved) == [f"in/{name}" for name in files]


def test_a_job_fails_if_its_code_changed_since_it_was_planned(write):
    script = write("script.py", "import helper\n")
    helper = write("helper.py", "x = 1\n")
    recipe = Task(script, {}, [], ["o"]).recipe_file(renew=False)
    rewrite(helper, "1", "2")
    with pytest.raises(SystemExit, match=r"helper\.py changed during the run"):
        run([], work=pytest.fail, recipe=recipe)


@pytest.mark.parametrize(
    ("text", "plots"),
    [
        ("import pbhwalk\npbhwalk.solve({})", False),
        ("import os, pbhwalk.store as s, pbhwalk.errors", False),
        ("from pbhwalk import *", False),
        ("import pbhwalk as p\np.solve({}).plot()", True),
        ("from pbhwalk.solution import solve\nsolve({}).save('out')", True),
        ("from mine import inner", True),
    ],
)
def test_a_users_script_rests_on_all_the_code_that_it_can_reach(write, text, plots):
    write("mine/__init__.py", "")
    write("mine/inner.py", "from .deep import draw\n")
    write("mine/deep.py", "from pbhwalk import solve\ndraw = lambda m: solve(m).plot_estimates()\n")
    files = set(sources(write("script.py", text)))
    assert str(PACKAGE / "field/covariance.py") in files
    drawing = {str(PACKAGE / name) for name in ("plots/solution.py", "plots/paper.mplstyle")}
    assert drawing & files == (drawing if plots else set())


def test_an_edit_to_a_plot_recomputes_no_batch():
    assert not [
        file for file in sources(ROOT / "workflow/scripts/sweep_batch.py") if "plots" in file
    ]


def test_a_folder_of_outputs_is_known_by_its_content(write):
    file = write("curves/a.csv", "0.4")
    first = receipts.fingerprint("curves")
    assert receipts.fingerprint("curves") == first
    rewrite(file, "4", "5")
    assert receipts.fingerprint("curves") != first
    rewrite(file, "5", "4")
    assert receipts.fingerprint("curves") == first


def test_a_cluster_job_keeps_to_the_rows_and_the_tables_that_were_planned(write):
    chain, bound = write("c.csv", "threshold\n0.4\n0.5\n"), write("b.txt", "1 0.1\n2 0.1\n")
    model = MODEL | {"bounds": "b.txt"}
    main = planned(model, points="c.csv")
    expected = main.batches("s"), main.table_checksums(*main.batches("s")), main.listing("s")
    main.save_snapshots()
    chain.write_text("threshold\n0.4\n0.5\n0.6\n")
    rewrite(bound, "0.1", "0.2")
    for plan in (main, planned(model, follows=True, points="c.csv")):
        assert (
            plan.batches("s"),
            plan.table_checksums(*expected[0]),
            plan.listing("s"),
        ) == expected

    # The scripts of 0.2.0 read the chain again.
    rows = {point: {} for point in main.grid(*expected[0])["points"]}
    with pytest.raises(PbhwalkError, match=r"changed during the run.*init --update"):
        tabulate(planned(model, points="c.csv").sweep("s"), Path(), rows)


def test_the_batches_outlive_the_cache_whatever_the_cores():
    grid = {"threshold": {"start": 0.3, "stop": 0.6, "num": 64}}
    first = planned(cores=4, grid=grid)
    assert len(first.batches("s")) == 4 != len(planned(cores=1, grid=grid).batches("s"))
    first.save_snapshots()
    assert planned(cores=1, grid=grid).batches("s") == first.batches("s")


def meddle(project, statement):
    """Have each batch's job end with ``statement``, as if a user were at work meanwhile."""
    with (project / "workflow/scripts/sweep_batch.py").open("a") as script:
        script.write(statement + "\n")


@pytest.mark.slow
def test_a_bound_edited_between_two_batches_leaves_no_wrong_row(tmp_path):
    sweep = {"name": "s", "model": MODEL | {"bounds": "b.txt"}, "batch_size": 1, "curves": False}
    project = Project(tmp_path, sweeps=[sweep | {"grid": {"threshold": [0.4, 0.5]}}])
    bound, summary = project / "mine/b.txt", "results/sweeps/s/summary.csv"
    bound.write_text("1e-3 0.01\n1e6 0.01\n")
    meddle(project, "open('mine/b.txt', 'w').write('1e-3 1e-5\\n1e6 1e-5\\n')")
    assert "error: mine/b.txt changed during the run" in project.run(summary, cores=1, fails=True)
    bound.write_text("1e-3 0.01\n1e6 0.01\n")
    assert job_counts(project.run(summary, cores=1))["sweep_batch"] == 1
    table = store.read_table(project / summary)
    assert table.ratio.tolist() == pytest.approx((table.f_pbh / 0.01).tolist(), rel=1e-3)


@pytest.mark.slow
def test_a_growing_chain_an_edited_curve_a_touch_and_a_deleted_cache(tmp_path):
    """One project serves them all, and its folder has braces in its name."""
    project = Project(
        tmp_path / "run{a}", sweeps=[{"name": "s", "model": MODEL, "points": "c.csv"}]
    )
    text, summary = "threshold\n" + "".join(f"0.{n}\n" for n in range(40, 60)), "summary.csv"
    chain, target = project / "mine/c.csv", f"results/sweeps/s/{summary}"
    chain.write_text(text)
    meddle(project, "open('mine/c.csv', 'a').write('0.7\\n')")
    assert job_counts(project.run(target))["sweep_batch"] == 2
    assert len(store.read_table(project / target)) == 20 < chain.read_text().count("0.")
    chain.write_text(text)

    cached, curves = (project.files(f"results/{at}/**/*.csv") for at in ("cache", "sweeps"))
    rewrite(next(project.folder.glob("results/sweeps/s/curves/*.csv")), "1", "2")
    assert project.files("results/cache/**/*.csv") == cached
    touched = project.run(target, "--touch")
    assert "is out of date" in touched and "20 points" not in touched
    assert job_counts(project.run(target)) == {"sweep_summary": 1}
    assert project.files("results/sweeps/**/*.csv") == curves

    rewrite(next(project.folder.glob("results/cache/**/curves/*.csv")), "1", "2")
    shutil.rmtree(project / "results/sweeps/s/curves")
    assert job_counts(project.run(target, "results/sweeps/s/curves"))["sweep_batch"] == 1
    assert project.files("results/sweeps/**/*.csv") == curves
    chain.write_text(text)

    shutil.rmtree(project / "results/cache")
    assert "Nothing to be done" in project.run(target, cores=1)
