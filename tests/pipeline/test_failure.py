"""Real kills, full disks and damaged files."""

import os
import shlex
import signal
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
from project import ENVIRONMENT, Project, on_small_disk

from pbhwalk import PbhwalkError, store

TABLE = "results/paper/gaussian/probabilities.csv"


@pytest.mark.slow
def test_a_run_killed_in_mid_write_resumes_to_the_same_bytes(tmp_path):
    ensemble = {"walks": 2000, "step": 0.005}  # a 128 MB matrix is slow to write
    killed, calm = (Project(tmp_path / name, ensemble=ensemble) for name in ("killed", "calm"))
    run = subprocess.Popen(
        killed.command(TABLE),
        cwd=killed.folder,
        env=ENVIRONMENT,
        start_new_session=True,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while not list(killed.folder.glob("results/cache/walks/*/.covariance.npz.partial")):
        assert run.poll() is None
        time.sleep(0.002)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert not list(killed.folder.glob("results/**/*.npz"))

    killed.run("--unlock")
    killed.run(TABLE, "--rerun-incomplete")
    calm.run(TABLE)
    assert killed.files("results/paper/**/*") == calm.files("results/paper/**/*") != {}
    assert not list(killed.folder.glob("results/**/.*.partial"))


@pytest.mark.slow
def test_a_full_disk_is_named_and_leaves_no_half_file(tmp_path):
    project = Project(tmp_path)
    script = f"ln -s disk results; {shlex.join(project.command(TABLE))} || find disk -type f"
    run = on_small_disk(tmp_path, "2m", script)
    assert "covariance.npz: No space left on device" in run.stderr
    assert "Traceback" not in run.stderr
    files = [file for file in run.stdout.split() if ".receipts" not in file]
    assert [os.path.split(file)[1] for file in files] == ["grid.json"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: data.rfind(b"\n", 0, len(data) // 2) + 1],
        lambda data: data.replace(b"777", b"778", 1),
    ],
    ids=["empty", "cut at a line end", "one digit"],
)
@pytest.mark.parametrize("name", ["t.csv", "t.meta.json", "t.npz"])
def test_a_damaged_file_is_never_read(tmp_path, name, damage):
    store.write_table(tmp_path / "t.csv", {"x": np.full(99, 777.0)}, {"seed": 777})
    store.write_arrays(tmp_path / "t.npz", {"x": np.frombuffer(b"7777" * 999, float, 400)}, {})

    def read():
        return store.read_table(tmp_path / "t.csv").x[0], store.read_arrays(tmp_path / "t.npz")

    assert read()[0] == 777
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(PbhwalkError, match=f"{name} is damaged"):
        read()


def test_a_newer_format_is_refused(tmp_path):
    store.write_json(tmp_path / "t.json", {"format_version": store.FORMAT_VERSION + 1})
    with pytest.raises(PbhwalkError, match="upgrade pbhwalk"):
        store.read_json(tmp_path / "t.json")


def test_arrays_come_back_alone_and_never_as_pickles(tmp_path):
    store.write_arrays(tmp_path / "t.npz", {"x": np.ones(2)}, {})
    with np.load(tmp_path / "t.npz") as stored:
        assert set(stored) == {"x", "record"}
        np.savez(tmp_path / "old.npz", **stored)
    with zipfile.ZipFile(tmp_path / "old.npz", "a") as old:  # as 0.1.0 wrote it on NumPy 2.0
        old.writestr("allow_pickle.npy", old.read("x.npy"))
    assert set(store.read_arrays(tmp_path / "old.npz")[0]) == {"x"}
    with pytest.raises(TypeError, match="pickle"):
        store.write_arrays(tmp_path / "t.npz", {"x": np.array([None])}, {})


def test_a_job_prints_what_the_terminal_has_no_letters_for(tmp_path):
    script = """
from types import SimpleNamespace
from pbhwalk.pipeline.job import run
snakemake = SimpleNamespace(input=[], params=[], log=["job.log"])
run(lambda job: print("P_ζ") or "P_ζ")
"""
    environment = ENVIRONMENT | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert printed.strip() == rb"P_\u03b6"
    assert (tmp_path / "job.log").read_text(encoding="utf-8") == "P_ζ\n"
