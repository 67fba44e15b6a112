"""High amplitudes: the looser default above f_PBH = 1,000, and the method of splitting."""

import numpy as np
import pytest
from helpers import lognormal, plain_walks, solve

import pbhwalk
from pbhwalk.solvers import importance, pushed_walks, splitting


def preset(amplitude, width, k_star=1e7, **options):
    model = {"spectrum": lognormal(amplitude, width, k_star), "preset": "compaction"}
    return pbhwalk.solve(model, **options)


@pytest.mark.slow
@pytest.mark.parametrize("form", [None, {"form": "quadratic", "f_nl": -1.5}], ids=str)
def test_splitting_agrees_with_plain_walks(form):
    model = {"spectrum": lognormal(2, 1, 1e7), "preset": "compaction", "non_gaussianity": form}
    found = pbhwalk.solve(model)
    assert found.method == "splitting"
    walks = plain_walks(found, np.log(1e7) + np.arange(-4.5, 4.5, 0.025), 20_000)
    assert walks.agree(found.P_total, found.P_total_error, walks.crossed)
    assert walks.agree(found.f_pbh, found.f_pbh_error, walks.share)
    assert walks.agree(
        found.f_pbh * found.type_ii_share, found.f_pbh_error, walks.share * walks.type_ii
    )


def test_splitting_agrees_with_rice_where_few_walks_survive():
    rice, split = (
        solve(lognormal(30, 1.5), solver={"method": method, "tolerance": 0.01})
        for method in ("rice", "splitting")
    )
    assert split.P_total > 0.75
    assert abs(split.P_total - rice.P_total) < np.hypot(split.P_total_error, rice.P_total_error)
    assert abs(split.f_pbh - rice.f_pbh) < np.hypot(split.f_pbh_error, rice.f_pbh_error)
    assert split.f_pbh_error < 0.03 * split.f_pbh


@pytest.mark.parametrize(
    ("amplitude", "critical", "method"),
    [(8, False, "rice"), (8, True, "splitting"), (100, False, "splitting")],
)
def test_splitting_is_chosen_later_if_no_summits_are_wanted(amplitude, critical, method):
    settings = {"collapse": {"critical": critical}, "solver": {"tolerance": 0.02}}
    assert solve(lognormal(amplitude, 3), **settings).method == method


def test_its_error_is_three_standard_errors_and_a_little_bias():
    runs = [preset(5, 1.2, seed=seed) for seed in range(12)]
    scatter = np.std([run.f_pbh for run in runs], ddof=1)
    # Twelve runs know their scatter to a factor of 2 either way, at 99.9 %.
    assert 1.5 < np.mean([run.f_pbh_error for run in runs]) / scatter < 9


@pytest.mark.parametrize(("amplitude", "width"), [(0.2, 0.3), (0.3, 1.5), (10, 0.1), (10, 3)])
def test_an_absurd_abundance_is_found_to_five_percent_without_a_warning(amplitude, width):
    found = preset(amplitude, width)
    assert found.f_pbh > 1e3 and found.f_pbh_error < 0.05 * found.f_pbh
    assert not any("missed" in warning for warning in found.warnings)


def test_a_given_tolerance_is_met_and_so_is_the_default_below_a_thousand():
    asked = preset(0.2, 0.6, tolerance=1e-3)
    assert asked.f_pbh > 1e6 and asked.f_pbh_error < 5e-3 * asked.f_pbh
    near = pbhwalk.solve(
        {"spectrum": lognormal(1, 0.6), "preset": "compaction", "target_f_pbh": 980}
    )
    assert near.f_pbh_error < 5e-3 * near.f_pbh and near.P_total_error < 1e-3 * near.P_total


@pytest.mark.parametrize("model", [(lognormal(0.1), "gaussian"), (lognormal(10), "sharp_k")])
def test_splitting_refuses_what_it_cannot_count(model):
    with pytest.raises(pbhwalk.NoAnswerError, match="counts plain walks"):
        solve(*model, solver={"method": "splitting"})


def counted(monkeypatch, owner, method, work):
    """A list that gets the ``work`` of each call of that method."""
    calls, original = [], getattr(owner, method)

    def spy(self, count):
        calls.append(work(self, count))
        original(self, count)

    monkeypatch.setattr(owner, method, spy)
    return calls


@pytest.mark.parametrize("critical", [True, False])
def test_splitting_does_not_search_where_no_walk_can_cross(monkeypatch, critical):
    batches = counted(monkeypatch, splitting._Population, "add", lambda _, groups: groups)
    model = {"spectrum": lognormal(5, 0.5, 1e7), "preset": "compaction"}
    model |= {"collapse": {"critical": critical}, "solver": {"tau_min": 1e9, "tolerance": 0.2}}
    found, rice = (pbhwalk.solve(model, method=method) for method in ("splitting", "rice"))
    assert len(batches) == 1
    assert found.f_pbh == rice.f_pbh == 0 and found.tau[0] >= 1e9
    assert abs(found.P_total - rice.P_total) < found.P_total_error + rice.P_total_error
    assert any("before tau_min" in warning for warning in found.warnings)


def test_splitting_gives_an_upper_limit_if_it_counts_nothing(monkeypatch):
    monkeypatch.setattr(splitting, "_BUDGET", 1e7)
    solver = {"tau_min": 3e6, "tolerance": 0.1}
    found, rice = (
        solve(lognormal(5, 0.5), collapse={"critical": True}, solver=solver | {"method": method})
        for method in ("splitting", "rice")
    )
    assert found.f_pbh == 0 < rice.f_pbh < found.f_pbh_error
    assert any("missed" in warning for warning in found.warnings)


def test_splitting_spends_its_budget_on_walks_and_not_on_a_grid_finer_than_their_noise(monkeypatch):
    monkeypatch.setattr(splitting, "_BUDGET", 2e7)
    work = counted(
        monkeypatch, splitting._Population, "add", lambda it, n: n * splitting._GROUP * len(it.x)
    )
    found = preset(5, 0.5, method="splitting", tolerance=1e-4)
    assert sum(work) < 2e7 / splitting._SUMMITS_COST
    # 40,000 plain walks would know this P of 0.7 to 1 %, at three standard errors.
    assert found.P_total_error < 0.015 * found.P_total
    assert any("missed" in warning for warning in found.warnings)


def test_importance_sampling_has_one_budget_for_all_its_grids(monkeypatch):
    monkeypatch.setattr(importance, "_BUDGET", 2e6)
    monkeypatch.setattr(importance, "_PILOT", 2000)
    work = counted(monkeypatch, pushed_walks.Sampler, "draw", lambda it, n: n * len(it.x))
    found = preset(5, 0.5, method="importance", tolerance=1e-4)
    assert 1e6 < sum(work) <= 2e6
    assert any("missed" in warning for warning in found.warnings)
