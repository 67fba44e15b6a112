import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import close
from scipy.integrate import quad
from scipy.stats import norm

from pbhwalk import PbhwalkError
from pbhwalk.abundance.bound_files import BoundFile
from pbhwalk.abundance.bounds import Bound, confront, describe, read_bound
from pbhwalk.abundance.mass_function import MassFunction

X = np.linspace(-8, 8, 801)
LOGNORMAL = MassFunction(
    np.exp(X), np.gradient(X), 0.1 * np.exp(-X * X / 2) / np.sqrt(2 * np.pi), 0 * X
)


@pytest.fixture
def bound(write):
    return lambda text, name="bound", **more: read_bound(
        BoundFile(path=write(f"{name}.txt", text), **more)
    )


def test_the_extended_test_against_a_closed_form(bound):
    # f_max = 0.01/M gives 10 ⟨M⟩ = 10 √e; a flat bound over half the masses gives half.
    test = confront(
        LOGNORMAL, [bound("1 0.5\n1e9 0.5", "half"), bound("1e-6 1e4\r1e6 1e-8\r", "steep")]
    )
    assert [row["ratio"] for row in test["ratios"]] == close([0.1, 10 * np.exp(0.5)], 1e-4)
    assert test["allowed_f_pbh"] == close(0.01 / np.exp(0.5), 1e-4)
    assert describe(test).startswith("excluded by steep, by a factor of 16.5")


def test_allowed_and_partly_untested(bound):
    test = confront(LOGNORMAL, [bound("1 0.5\n1e9 0.5")])
    assert test["verdict"] == "allowed"
    assert "50% of it lies outside" in describe(test)


@pytest.mark.parametrize("text", ["1e9 1e-3\n1e12 1e-3", "1e-9 1e10\n1e8 1e10\n1e9 1e-3"])
def test_outside_every_bound(bound, text):
    assert "outside all" in describe(confront(LOGNORMAL, [bound(text)]))


@pytest.mark.parametrize(
    ("text", "verdict", "tested"),
    [
        ("0.5 0.5\n1e9 0.5", "allowed", norm.cdf(np.log(2))),
        ("2 0.5\n1e9 0.5", "untested", norm.sf(np.log(2))),
        ("1e-9 30\n1e9 30", "untested", 0),
        ("1e-4 2e4\n1e4 2e-4", "untested", norm.sf(np.log(2))),
        ("10 1e-9\n1e9 1e-9", "excluded", norm.sf(np.log(10))),
    ],
)
def test_allowed_needs_most_of_the_mass_function_tested(bound, text, verdict, tested):
    test = confront(LOGNORMAL, [bound(text)])
    assert (test.verdict, test.tested_share) == (verdict, close(tested, 1e-6))
    assert ("allowed" in describe(test)) == (verdict == "allowed")


def lognormal_on(x, width=1.0):
    return MassFunction(np.exp(x), np.gradient(x), 0.1 * norm.pdf(x, scale=width), 0 * x)


@pytest.mark.parametrize("span", [1e-6, 1e-2, 1])
def test_a_bound_narrower_than_the_mass_functions_steps(span):
    narrow = Bound("narrow", np.exp([0.13, 0.13 + span]), np.full(2, 1e-9))
    test = confront(lognormal_on(np.linspace(-8, 8, 41)), [narrow])
    assert test.ratio == close(1e8 * (norm.cdf(0.13 + span) - norm.cdf(0.13)), 1e-5)


def test_a_steep_notch_against_quadrature():
    x, y = np.array([0.9, 1.0, 1.02]), np.log([1e10, 1e-6, 1e10])
    exact = quad(lambda t: 0.1 * norm.pdf(t) / np.exp(np.interp(t, x, y)), 0.9, 1.02, points=[1])
    assert confront(LOGNORMAL, [Bound("notch", np.exp(x), np.exp(y))]).ratio == close(
        exact[0], 1e-5
    )


@pytest.mark.parametrize(
    "masses",
    [
        MassFunction(np.ones(1), np.ones(1), np.full(1, 0.1), np.zeros(1)),
        MassFunction(np.array([0.1, 1, 9]), np.ones(3), np.array([0, 0.1, 0]), np.zeros(3)),
        lognormal_on(1e-7 * X, 1e-7),
    ],
)
def test_a_delta_like_mass_function_meets_the_limit_at_its_mass(bound, masses):
    test = confront(masses, [bound("0.1 1\n10 1e-8"), bound("1.001 1e-9\n9 1e-9")])
    assert [row.ratio for row in test.ratios] == close([1e3, 0], 1e-6)


def test_the_ratio_keeps_its_precision_down_to_underflow(bound):
    faint = replace(LOGNORMAL, f=1e-300 * LOGNORMAL.f)
    assert confront(faint, [bound("1e-9 1e-3\n1e9 1e-3")]).allowed_f_pbh == close(1e-3, 1e-9)
    nothing = confront(replace(LOGNORMAL, f=0 * X), [bound("1 1e-3\n9 1e-3")])
    assert (nothing.verdict, nothing.ratio) == ("allowed", 0)


def test_a_forecast_is_reported_apart_and_excludes_nothing(bound):
    future = bound("# Forecast\n1e-9 1e-5\n1e9 1e-5", "future")
    test = confront(LOGNORMAL, [future, bound("1e-9 0.5\n1e9 0.5", "today")])
    assert (test.verdict, test.binding, test.ratio) == ("allowed", "today", close(0.2, 1e-9))
    assert [(row.name, row.ratio) for row in test.forecasts] == [("future", close(1e4, 1e-9))]
    assert "within reach of future" in test.lines()["forecasts"]
    alone = confront(LOGNORMAL, [future])
    assert (alone.verdict, alone.ratio, alone.covered_share) == ("outside", 0, 0)


def test_many_bounds_make_few_lines_and_a_full_summary(bound):
    bounds = [bound(f"1e-9 {n}e-3\n1e9 {n}e-3", f"b{n}") for n in range(1, 41)]
    test = confront(LOGNORMAL, [*bounds, bound("f M\n.5 1\n.5 9", "odd")])
    assert test.lines() == {
        "bounds": "excluded by b1, by a factor of 100; at this shape f_PBH may reach 0.001",
        "also broken": "b2 (ratio 50), b3 (ratio 33.3), b4 (ratio 25) and 36 more",
        "bound columns": "M from column 1 and f_max from column 2 in 40 files; "
        "M from column 2 and f_max from column 1 in odd",
    }
    stored = json.loads(json.dumps(test))
    assert stored == test.summary() == pickle.loads(pickle.dumps(test))
    assert describe(stored) == describe(test)
    reading = "odd.txt: M from column 2 (M) in Msun, f_max from column 1 (f)"
    assert stored["ratios"][-1]["reading"] == reading


def test_the_collections_oddities(bound):
    assert bound("# Mróz\n1 .5\n30 .3\n29 .2\n900 .1\n\n\n").mass_msun.tolist() == [1, 29, 30, 900]
    assert bound("900 .1\n1 .5").f_max.tolist() == [0.5, 0.1]
    wide = "# M_PBH [Msun]   one   two\n1 .5 .6\n2 .3 .4"
    assert "2 (one) were used" in bound(wide).warnings[0]
    assert (
        bound(wide, column="two").f_max.tolist()
        == bound(wide, column=3).f_max.tolist()
        == [0.6, 0.4]
    )
    assert not bound(wide, column=3).warnings


@pytest.mark.parametrize(
    "text",
    [
        "1 .1\n5 .05\n9 .1\n5 .2\n1 .1",
        "Some words\nand more",
        "# k P\n1 .1\n2 .2",
        "# M [g], f\n1e15 .1\n1e17 .2",
        "log10M f\n1 .1\n2 .2",
        "1 -1\n2 1",
        "1 1",
    ],
)
def test_a_file_that_is_no_bound_is_refused_by_name(bound, text):
    with pytest.raises(PbhwalkError, match=r"hint\.txt"):
        bound(text, "hint")


def level(name, f_max, masses=(1e-9, 1e9)):
    return Bound(name, np.array(masses), np.full(2, f_max))


def test_more_than_all_the_dark_matter_is_never_allowed():
    heavy = replace(LOGNORMAL, f=14 * LOGNORMAL.f)
    test = confront(heavy, [level("part", 1, (1e-9, 1.2))])
    assert test.ratios[0].ratio < 1
    assert (test.verdict, test.binding, test.ratio) == ("excluded", "f_PBH = 1", close(1.4, 1e-9))


def test_a_bound_far_below_all_its_fellows_is_doubted():
    fellows = [level(f"b{n}", 0.1 * n) for n in (1, 2, 3)]
    (doubt,) = confront(LOGNORMAL, [*fellows, level("odd", 1e-9)]).doubts()
    assert doubt.startswith("odd is 1.0e+08 times stronger")
    assert not confront(LOGNORMAL, [*fellows, level("usual", 1e-3)]).doubts()


def test_too_much_dark_matter_is_excluded_where_no_bound_reaches_unless_it_evaporates():
    heavy, far = replace(LOGNORMAL, f=1e4 * LOGNORMAL.f), [level("far", 0.1, (1e8, 1e9))]
    test = confront(heavy, far)
    assert (test.verdict, test.ratio, test.allowed_f_pbh) == ("excluded", close(1e3, 1e-9), 1)
    assert describe(test).startswith("excluded: it is more than all the dark matter")
    assert confront(replace(heavy, mass_msun=1e-25 * heavy.mass_msun), far).verdict == "outside"


@pytest.mark.parametrize(
    "order", [[0, 1, 2, 4, 5, 6, 3], [4, 6, 5, 3, 2, 1, 0], [0, 5, 1, 2, 3, 6]]
)
@pytest.mark.parametrize("depth", [0, 0.3])
def test_a_point_added_afterwards_is_sorted_in(bound, order, depth):
    mass, limit = 10.0 ** np.arange(7), 1e-6 * 10 ** (depth * (np.arange(7) - 3) ** 2)
    found = bound("".join(f"{mass[row]} {limit[row]}\n" for row in order))
    assert found.f_max.tolist() == limit[sorted(order)].tolist()
    assert "out of order at line" in found.warnings[0]


@pytest.mark.parametrize("far_side", [[(30, 1)], [(300, 1), (3, 1)], [(1, 0.1)]])
def test_a_contour_with_few_points_on_its_far_side_is_still_refused(bound, far_side):
    x = np.linspace(0, 3, 20)
    rows = [*zip(10**x, 10 ** (x * (x - 3) - 1), strict=True), *far_side]
    with pytest.raises(PbhwalkError, match="closed contour"):
        bound("".join(f"{mass} {limit}\n" for mass, limit in rows))
