"""The solvers' own sampling does not hang on rounding."""

import json
import os
import subprocess
import sys

import pytest
from helpers import bump, flat, lognormal

import pbhwalk

PRESET = {"preset": "compaction", "threshold": 0.55}
MODELS = {
    "the paper's": {"spectrum": bump(), "window": "gaussian"},
    "common crossings": {"spectrum": lognormal(1, 0.5), "window": "gaussian"},
    "a rough slope": {"spectrum": lognormal(0.02), "window": "top_hat_cut"},
    "summits": {"spectrum": lognormal(0.03), **PRESET},
    "a box": {"spectrum": flat(0.02, 1e6, 1e7), **PRESET},
    "a local form": {
        "spectrum": lognormal(0.015, 0.5),
        "non_gaussianity": {"form": "quadratic", "f_nl": 1},
        **PRESET,
    },
    "importance": {
        "spectrum": lognormal(0.1, 0.5),
        "window": "gaussian",
        "solver": {"method": "importance", "tolerance": 0.05},
    },
}
FAR_LESS = 0.1
"""Of the stated error. Other walks would move f_PBH by about 0.4 of it."""


@pytest.fixture(scope="module")
def solved():
    return {name: pbhwalk.solve(model) for name, model in MODELS.items()}


@pytest.mark.parametrize("name", MODELS)
def test_a_change_in_the_ninth_digit_moves_f_pbh_far_less_than_its_error(solved, name):
    spectrum = {
        key: value if key == "shape" else value * (1 + 1e-9)
        for key, value in MODELS[name]["spectrum"].items()
    }
    moved = pbhwalk.solve(MODELS[name] | {"spectrum": spectrum})
    assert abs(moved.f_pbh - solved[name].f_pbh) < FAR_LESS * moved.f_pbh_error


@pytest.mark.slow
def test_so_does_another_blas_kernel_on_two_threads(solved):
    script = (
        "import json, sys, pbhwalk\n"
        "print([pbhwalk.solve(model).f_pbh for model in json.loads(sys.argv[1])])"
    )
    command = [sys.executable, "-W", "ignore", "-c", script, json.dumps([*MODELS.values()])]
    other = os.environ | {"OPENBLAS_CORETYPE": "Nehalem", "OPENBLAS_NUM_THREADS": "2"}
    found = json.loads(subprocess.check_output(command, env=other))
    for f_pbh, ours in zip(found, solved.values(), strict=True):
        assert abs(f_pbh - ours.f_pbh) < FAR_LESS * ours.f_pbh_error
