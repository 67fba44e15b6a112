"""The amplitude for a target, and the largest one that the bounds allow."""

import pytest
from helpers import close, lognormal, solve

import pbhwalk
from pbhwalk.cli import main


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"non_gaussianity": {"form": "quadratic", "f_nl": 5}},
        {"non_gaussianity": {"form": "quadratic", "f_nl": -0.5}},
        {"non_gaussianity": {"form": "logarithmic", "mu": 1}, "collapse": {"critical": False}},
    ],
    ids=str,
)
def test_the_amplitude_found_gives_the_target_when_given_outright(settings):
    model = {"spectrum": lognormal(1, 0.4, 1e12), "preset": "compaction"} | settings
    found = pbhwalk.solve(model | {"target_f_pbh": 0.1})
    again = pbhwalk.solve(model | {"spectrum": found.model.spectrum})
    assert again.f_pbh == close(0.1, again.abundance_error)
    assert found.solves <= 8


@pytest.mark.parametrize("settings", [{}, {"collapse": {"critical": True}}])
def test_the_largest_allowed_amplitude_is_where_the_first_bound_binds(write, settings):
    bounds = [
        write("loose.txt", "1e-9 1e-2\n1e9 1e-2"),
        write("tight.txt", "1e-9 1e-4\n1e9 1e-4"),
        write("hope.txt", "# Projected constraints\n1e-9 1e-9\n1e9 1e-9"),
    ]
    found = solve(lognormal(), target_f_pbh="allowed", bounds=bounds, **settings)
    assert (found.limited_by, found.bounds.verdict) == ("tight", "allowed")
    assert 0.99e-4 < found.f_pbh <= 1e-4
    more = solve(lognormal(1.001 * found.model.spectrum.amplitude), bounds=bounds, **settings)
    assert more.bounds.verdict == "excluded"


def test_with_no_bound_in_the_way_all_the_dark_matter_is_the_limit(write, capsys):
    model = write("m.yaml", f"{{spectrum: {lognormal(k_star=1e13)}, window: gaussian}}")
    bound = str(write("far.txt", "1 1e-3\n100 1e-3"))
    assert main(["solve", str(model), "--target-f-pbh", "allowed", "--bounds", bound]) == 0
    printed = capsys.readouterr()
    assert "the largest allowed, set by f_PBH = 1" in printed.out and "above 1" not in printed.err
    assert 0.999 < solve(lognormal(k_star=1e13), target_f_pbh="allowed").f_pbh <= 1


def test_an_allowed_amplitude_says_what_it_leaves_out():
    found = solve(lognormal(k_star=1e4), target_f_pbh="allowed", signals=True)
    assert found.amplitude == found.summary()["amplitude"] != 0.1
    assert "no bounds were given" in str(found.warnings) and "FIRAS excludes" in str(found.warnings)


@pytest.mark.parametrize("width", [0.02, 0.3, 1, 2.5])
@pytest.mark.parametrize("physics", [{"preset": "compaction"}, {"window": "gaussian"}], ids=str)
def test_the_closed_form_of_rare_crossings_hits_the_target_with_one_solve(physics, width):
    """So Rice's rate of maxima, which samples nothing, agrees with the sampled summits."""
    found = pbhwalk.solve({"spectrum": lognormal(1, width, 3e6), "target_f_pbh": 1e-3, **physics})
    assert found.solves == 1 and abs(found.f_pbh - 1e-3) < max(found.f_pbh_error / 2, 2e-8)
    plain = pbhwalk.solve(found.model.model_copy(update={"target_f_pbh": None}))
    assert plain.f_pbh == close(found.f_pbh, 1e-4)


@pytest.mark.parametrize("target", [0.3, 1])
def test_the_closed_form_still_guides_a_search_where_crossings_are_not_rare(target):
    found = solve(lognormal(1, 1, 1), target_f_pbh=target)
    assert found.P_total > 1e-3 and found.solves <= 3
    assert found.f_pbh == close(target, found.abundance_error)
