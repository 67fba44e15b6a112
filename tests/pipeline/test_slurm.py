"""Opt-in, with `make test-slurm`: needs root, Slurm's daemons, munge and iproute2."""

import shlex
import subprocess

import pytest
from helpers import bump, lognormal
from project import ENVIRONMENT, ROOT, Project

CONFIG = {
    "ensemble": {"walks": 9000, "chunk_size": 3000, "step": 0.05},
    "sweeps": [
        {
            "name": "direct one",
            "model": {"spectrum": lognormal()},
            "grid": {
                "spectrum.amplitude": [0.1, 0.2],
                "window": ["sharp_k", "gaussian", "top_hat"],
            },
            "batch_size": 3,
        },
        {
            "name": "counted",
            "model": {"spectrum": bump(), "window": "gaussian"},
            "ensemble": {"walks": 2000, "step": 0.1, "tau_max": 20},
            "grid": {"threshold": [0.4, 0.5]},
        },
        {
            "name": "own_fit",
            "model": {
                "spectrum": {"shape": "function", "function": "shapes.py:peak"},
                "preset": "compaction",
                "target_f_pbh": 1,
                "signals": {"pulsars": "results/invented_pulsars"},
            },
            "fit": {
                "amplitude": {"start": 1e-3, "stop": 1},
                "priors": {"spectrum.parameters.at": {"start": 3e6, "stop": 1e8, "scale": "log"}},
            },
            "curves": False,
        },
    ],
}
SHAPES = "import numpy as np\ndef peak(k, at):\n    return np.exp(-2 * np.log(k / at) ** 2)\n"
TARGETS = ("sweeps", "results/paper/sharp_k/probabilities.csv")


@pytest.mark.slurm
def test_slurm_gives_the_local_tables(tmp_path):
    local, cluster = (Project(tmp_path / name, **CONFIG) for name in ("local", "cluster"))
    for project in (local, cluster):
        (project / "mine/shapes.py").write_text(SHAPES)
    local.run(*TARGETS)
    options = "--profile profiles/slurm --slurm-status-command squeue"
    options += " --slurm-init-seconds-before-status-checks 3"
    command = cluster.command(*TARGETS, *shlex.split(options))
    run = subprocess.run(
        ["unshare", "--net", "--mount", "bash", ROOT / "tests/with_slurm.sh", *command],
        cwd=cluster.folder,
        env=ENVIRONMENT,
        text=True,
        capture_output=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stderr.count("submitted with SLURM jobid") >= 12
    patterns = "results/paper/**/*", "results/sweeps/**/*"
    assert len(local.files(*patterns)) > 20
    assert cluster.files(*patterns) == local.files(*patterns)
