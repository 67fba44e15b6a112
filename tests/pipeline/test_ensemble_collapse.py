"""The paper's Monte Carlo, through the workflow, with the barrier and summits of the solvers."""

import numpy as np
import pandas as pd
import pytest
from helpers import bump, covariance, lognormal
from project import Project

import pbhwalk
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw

MODEL = {
    "spectrum": lognormal(0.2, 0.3, 4e6),
    "preset": "compaction",
    "threshold": {"path": "slope.txt"},
}
FORMS = [None, {"form": "quadratic", "f_nl": 2}]
ENSEMBLE = {"walks": 40_000, "step": 1.5e4, "tau_max": 6e6}


@pytest.mark.slow
def test_counted_summits_agree_with_the_solvers_and_follow_their_table(tmp_path):
    sweep = {"name": "s", "model": MODEL, "ensemble": ENSEMBLE, "grid": {"non_gaussianity": FORMS}}
    project, target = Project(tmp_path, sweeps=[sweep]), "results/sweeps/s/summary.csv"
    (project / "mine/slope.txt").write_text("0.1 0.6\n1000 0.45\n")
    project.run(target)
    for form, row in zip(FORMS, pd.read_csv(project / target).itertuples(), strict=True):
        model = pbhwalk.Model.parse(MODEL | {"non_gaussianity": form}, project / "mine")
        exact = pbhwalk.solve(model)
        assert abs(row.P_total - exact.P_total) < 4 * row.P_total_error < 0.08 * exact.P_total
        assert abs(row.f_pbh - exact.f_pbh) < 4 * row.f_pbh_error < 0.08 * exact.f_pbh
    with project.edited("mine/slope.txt", lambda text: text.replace(b"0.6", b"0.5")):
        jobs = project.pending(target)
    assert jobs["ensemble"] == 2 and "covariance" not in jobs


@pytest.mark.parametrize(
    ("window", "method"),
    [("sharp_k", factors.markov), ("gaussian", factors.low_rank), ("gaussian", factors.dense)],
)
def test_every_sampler_counts_against_a_moving_barrier(window, method):
    tau = 0.05 * np.arange(1, 301)
    barrier = 0.15 + 0.1 * np.sin(3 * tau)
    factor = method(covariance(bump(), window).matrix(np.log(tau)))
    tally = draw(factor, barrier, 20, 10, seed=0)
    assert tally.above.sum() > 100
    np.testing.assert_array_equal(tally.above, (tally.samples > barrier).sum(axis=0))
