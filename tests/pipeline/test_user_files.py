"""The settings' own types decide what is a file, what is code, and what stays text."""

import csv
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import pytest
import yaml
from helpers import close, lognormal
from project import ROOT, Project
from pydantic import BeforeValidator

import pbhwalk
import pbhwalk.model
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.freshness import _declared
from pbhwalk.pipeline.freshness.digests import canonical
from pbhwalk.pipeline.freshness.recipes import Task
from pbhwalk.pipeline.freshness.user_files import (
    fingerprint,
    map_paths,
    named_paths,
    names_code,
    read_paths,
)
from pbhwalk.pipeline.plan import Plan
from pbhwalk.pipeline.sweeps.setting_keys import likely_key
from pbhwalk.settings import File, Settings, listed, path_alone, switch

SHAPES = """import numpy as np
from helper import WIDTH

def peak(k, k_star):
    return np.exp(-np.log(k / k_star) ** 2 / (2 * WIDTH**2)) / (np.sqrt(2 * np.pi) * WIDTH)
"""
FUNCTION = {"shape": "function", "function": "shapes.py:peak", "amplitude": 0.1}
SWEEP = {
    "name": "own",
    "model": {"spectrum": FUNCTION, "window": "gaussian"},
    "grid": {"spectrum.parameters.k_star": ["1e6", "2e6"]},
}


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def moved(settings, key=""):
    return map_paths(settings, lambda path: f"in/{path}", key)


def test_a_new_setting_takes_part_by_its_type_alone(monkeypatch):
    class Survey(Settings):
        catalogue: File
        title: str = ""
        depth: float = 1

    class Lensing(Settings):
        masks: Annotated[tuple[File, ...], BeforeValidator(listed)] = ()
        survey: Survey | None = None

    class Map(Settings):
        path: File

    class Model(pbhwalk.Model):
        lensing: Lensing | None = None
        sky: Annotated[Map | None, BeforeValidator(path_alone), BeforeValidator(switch)] = None

    monkeypatch.setattr(pbhwalk.model, "Model", Model)
    monkeypatch.setattr(_declared, "_known", {})
    survey = {"catalogue": 2024, "title": "1e3", "depth": "1e3"}
    given = canonical({"lensing": {"masks": ["a", "b"], "survey": survey}, "sky": "c"})
    assert named_paths(given) == {"a", "b", "2024", "c"}
    assert given["lensing"]["survey"] == {"catalogue": "2024", "title": "1e3", "depth": 1000}
    assert moved(canonical({"sky": "false"})) == {"sky": False}


def test_every_path_that_a_model_resolves_is_one_that_a_sweep_finds(write):
    write("shapes.py", "f = lambda k, path, bounds: k")
    parameters = {"path": "left", "bounds": 2}
    settings = {
        "spectrum": {"shape": "function", "function": "shapes.py:f", "parameters": parameters},
        "window": "gaussian",
        "threshold": {"path": "a"},
        "bounds": ["b", {"path": "c", "column": "f"}],
        "mergers": {"limits": "h"},
        "signals": {
            "sensitivities": "d",
            "detectors": ["LISA", "e"],
            "pulsars": ["f", {"path": "g", "label": "mine", "analysis": "hd"}],
        },
    }
    assert named_paths(settings) == {"shapes.py", *"abcdefgh"}
    anchored = map_paths(settings, lambda path: str(Path.cwd() / path))
    assert pbhwalk.Model.parse(anchored, Path("/elsewhere")) == pbhwalk.Model.parse(settings)


@pytest.mark.parametrize("text", ["15", "015", "1e3", "1.10", "true", "nan"])
def test_a_sweep_reads_text_as_a_model_does(text):
    settings = {
        "spectrum": {"shape": "table", "path": text, "k_column": text, "k_unit": "0.7"},
        "window": "gaussian",
        "signals": {"pulsars": [{"path": text, "analysis": text, "label": text}]},
    }
    ours, right = map(pbhwalk.Model.parse, (canonical(settings), settings))
    assert (ours.signals, ours.spectrum.k_column) == (right.signals, right.spectrum.k_column)
    assert canonical([text], "signals.pulsars.0.label") == [text]


@pytest.mark.parametrize("text", ["15", "007", "1.10", "1.5", "slow"])
def test_a_sweep_gives_a_function_the_text_that_a_model_does(text):
    def shape(k, run: str, k_star, width):
        return k

    parameters = {"run": text, "k_star": "1e6", "width": "0.50"}
    spectrum = {"shape": "function", "parameters": parameters}
    planned = canonical({"spectrum": spectrum})["spectrum"] | {"function": shape}
    model = pbhwalk.Model.parse({"spectrum": planned, "window": "gaussian"})
    assert model.spectrum.parameters == {"run": text, "k_star": 1e6, "width": 0.5}
    assert canonical(["1e6", "007"], "spectrum.parameters.k_star") == [1_000_000, "007"]


def test_a_linked_folder_of_pulsars_is_fingerprinted_by_its_target(write):
    density = write("store/density.npy", "1")
    Path("data").mkdir()
    Path("data/hd").symlink_to(density.parent)
    Path("link").symlink_to("data")
    paths = read_paths({"signals": {"pulsars": ["data", {"path": "link"}, "data/hd"]}})
    before = [*map(fingerprint, paths)]
    density.write_text("2")
    assert [fingerprint(path) in before for path in paths] == [False] * 3


def test_only_a_function_names_code_and_only_that_is_run(write, capsys):
    write("shapes.py", "print('ran')")
    assert names_code("shapes.py:f", "spectrum.function")
    assert names_code(FUNCTION, "spectrum")
    for value in ("shapes.py:f", "shapes.py"):
        for key in ("spectrum.path", "bounds", "spectrum.parameters.function"):
            assert not names_code(value, key)
            read_paths({key: value})
    assert capsys.readouterr().out == ""
    assert moved("shapes.py:f", "spectrum.function") == "in/shapes.py:f"


def test_a_batch_rests_on_the_functions_modules_on_a_cluster_too(write):
    write("in/shapes.py", SHAPES)
    helper = write("in/helper.py", "WIDTH = 0.5")
    write("in/unused.py", "")
    config = yaml.safe_load((ROOT / "config.yaml").read_text()) | {"sweeps": [SWEEP]}

    def checksums(follows=False):
        checked = load_config(config, [], Path("in"), check=not follows)
        plan = Plan(*checked, cores=1, follows=follows)
        found = plan.table_checksums(*plan.batches("own"))
        if not follows:
            plan.save_snapshots()
        return found

    before = checksums()
    assert [entry.split()[1] for entry in before] == ["in/helper.py", "in/shapes.py"]
    helper.write_text("WIDTH = 0.6")
    assert checksums(follows=True) == before  # so its job finds the edit, and fails
    assert checksums()[0] != before[0]


def test_a_light_job_takes_the_declarations_from_its_recipe(write):
    recipe = Task(write("script.py", ""), {}, [], ["o"]).recipe_file(renew=False)
    script = f"""
import sys
from types import SimpleNamespace as Job
from pbhwalk.pipeline.freshness.recipes import Task
from pbhwalk.pipeline.freshness.user_files import named_paths
from pbhwalk.pipeline.job import run
snakemake = Job(params=[], input=Job(recipe={recipe!r}), log=["log"], output=["o"])
run(lambda job: print(named_paths(dict(bounds="b")), "pbhwalk.model" in sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{'b'} False\n"


@pytest.mark.slow
def test_editing_a_module_of_the_function_reruns_its_sweep(tmp_path):
    project, target = Project(tmp_path / "p", sweeps=[SWEEP]), "results/sweeps/own/summary.csv"
    (project / "mine/shapes.py").write_text(SHAPES)
    for width in (0.5, 0.7):
        (project / "mine/helper.py").write_text(f"WIDTH = {width}")
        project.run(target)
        row = next(csv.DictReader((project / target).read_text().splitlines()))
        right = pbhwalk.solve({"spectrum": lognormal(0.1, width, 1e6), "window": "gaussian"})
        assert float(row["P_total"]) == close(right.P_total, 1e-4)


def test_a_column_named_as_a_parameter_is_taken_for_a_slip(write):
    write("shapes.py", "def peak(k, k_star, ratio=1): ...")
    meant = [likely_key(name, FUNCTION) for name in ("ratio", "log10_kstar", "weight", "threshld")]
    assert meant == ["spectrum.parameters.ratio", "spectrum.parameters.k_star", None, "threshold"]
    assert likely_key("k_star", lognormal()) == likely_key("k_star") == "spectrum.k_star"
