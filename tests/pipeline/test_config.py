import gc
import runpy

import pytest
import yaml
from helpers import flat, lognormal
from project import ROOT, Project

from pbhwalk import PbhwalkError
from pbhwalk.pipeline.config import load_config


def load(**changes):
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    for key, value in changes.items():
        config[key] = config.get(key, {}) | value if isinstance(value, dict) else value
    return load_config(config, [])[0]


def sweep(grid, name="s", **more):
    return {
        "name": name,
        "model": {"spectrum": lognormal(), "window": "gaussian"},
        "grid": grid,
        **more,
    }


def test_text_from_the_loader_becomes_numbers_and_switches():
    grid = {"threshold": ["4e-1", 0.4], "transfer": ["false", True]}
    config = load(ensemble={"walks": "1e5", "step": "1e-2"}, sweeps=[sweep(grid)])
    assert (config.ensemble.chunks, config.ensemble.steps) == ([50_000, 50_000], 2000)
    assert config.sweeps[0].axes() == {"threshold": [0.4], "transfer": [False, True]}


def test_a_conflict_at_one_point_does_not_stop_the_sweep():
    model = {"spectrum": flat(0.1, 1, 10), "window": "gaussian"}
    assert load(sweeps=[sweep({"spectrum.k_min": [1, 100]}, model=model)]).sweeps


HUGE = {"start": 0.1, "stop": 1, "num": "1e6"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ensemble": {"wlaks": 5}}, "ensemble.wlaks: unknown key here; did you mean walks?"),
        ({"ensemble": {"walks": 0}}, "ensemble.walks"),
        ({"ensemble": {"walks": 2.5}}, "ensemble.walks"),
        ({"ensemble": {"step": 1e-4}}, "200,000 steps is too large"),
        ({"ensemble": {"method": "fast"}}, "'structured' or 'dense'"),
        ({"paper": {"amplitude": -1}}, "paper.amplitude: should be positive"),
        (
            {"sweeps": [sweep({"threshold": HUGE, "spectrum.width": HUGE})]},
            "1,000,000,000,000 points",
        ),
        ({"sweeps": [sweep({"spectrum.wdith": [1]})]}, "spectrum.wdith: unknown key"),
        ({"sweeps": [sweep({"threshold": [0.4, -1]})]}, "threshold: should be positive"),
        ({"sweeps": [sweep({"threshold": []})]}, "an axis is a list"),
        ({"sweeps": [sweep({"window": "gaussian"})]}, "an axis is a list"),
        ({"sweeps": [sweep({})]}, "give it a `grid` or `points`"),
        ({"sweeps": [sweep({}, points=[0.1])]}, "the path of a CSV file, or a list"),
        ({"sweeps": [sweep({"threshold": {"start": 1}})]}, "stop: this setting is required"),
        ({"sweeps": [sweep({"threshold": [1]}, ensemble={"step": 1})]}, "tau_max: this setting"),
        ({"sweeps": [sweep({"threshold": [1]}), sweep({"threshold": [1]}, "S")]}, "used twice"),
        ({"sweeps": [sweep({"spectrum": [{"shape": "table", "path": "gone"}]})]}, "no such file"),
    ],
)
def test_a_bad_config_gets_one_line(changes, cause):
    with pytest.raises(PbhwalkError) as caught:
        load(**changes)
    assert cause in str(caught.value) and "\n" not in str(caught.value)


def test_snakemake_stops_before_any_job(tmp_path):
    output = Project(tmp_path, ensemble={"wlaks": 5}).run(fails=True)
    assert output.splitlines()[-1].startswith("error: config: ensemble.wlaks")
    assert not (tmp_path / "results").exists()


def test_an_older_workflow_is_told_to_update_before_it_takes_new_keys(write):
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config["sweeps"] = [sweep({"threshold": [0.4]}, curves=False)]
    with pytest.raises(PbhwalkError, match="init --update"):
        load_config(config, [write("config.yaml", "sweeps: []")])


def test_importing_the_jobs_runner_leaves_the_garbage_collector_alone(monkeypatch):
    monkeypatch.setattr(gc, "set_threshold", lambda *_: pytest.fail("it set the threshold"))
    assert "run" in runpy.run_path(ROOT / "src/pbhwalk/pipeline/job.py")
