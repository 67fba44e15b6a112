import numpy as np
import pytest
from helpers import close

from pbhwalk import PbhwalkError
from pbhwalk.abundance.bound_files import BoundFile
from pbhwalk.abundance.bounds import confront, describe, read_bound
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
