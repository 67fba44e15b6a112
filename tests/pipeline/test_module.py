"""Our workflow inside another one."""

import pytest
from helpers import lognormal
from project import Project, job_counts

from pbhwalk import store

IMPORTER = """
configfile: "mine/config.yaml"

rule all:
    input: "pbh/results/sweeps/s/summary.csv"

module pbh:
    snakefile: "../ours/Snakefile"
    config: config
    prefix: "pbh"

use rule * from pbh as pbh_*

onsuccess:
    pbh.finish()
"""


@pytest.mark.slow
def test_another_workflow_imports_ours_under_its_own_names_config_and_prefix(tmp_path):
    project = Project(tmp_path / "ours")
    project.folder = tmp_path / "theirs"
    project.folder.mkdir()
    model = {"spectrum": {"shape": "table", "path": "P.txt"}, "window": "gaussian"}
    grid = {"ensemble": [{"step": 0.1, "tau_max": 5, "walks": 100}]}
    sweep = {"name": "s", "model": model, "grid": grid, "curves": False}
    project.configure(samples=["their own key"], sweeps=[sweep])
    (project / "mine/P.txt").write_text("1 1\n2 1\n")
    (project / "Snakefile").write_text(IMPORTER)
    output = project.run()
    assert job_counts(output)["pbh_ensemble"] == 1 and "sweep 's': 1 point, 0 with" in output
    assert store.read_table(project / "pbh/results/sweeps/s/summary.csv").P_total[0] > 0
    assert project.pending() == {}


def test_a_sweep_that_is_not_in_the_config_is_named_and_null_may_be_typed(tmp_path):
    project = Project(tmp_path)
    model = f"{{spectrum: {lognormal()}, window: gaussian, target_f_pbh: null, bounds: ~}}"
    typed = f"sweeps=[{{name: s, model: {model}, points: null, grid: {{transfer: [true]}}}}]"
    output = project.run("results/sweeps/nope/plot.png", "--config", typed, fails=True)
    assert output.splitlines()[-1].startswith("error: the config has no sweep 'nope', only s;")
