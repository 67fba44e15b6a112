"""A search's table of largest rates: how it is read, and what it allows."""

import numpy as np
import pytest
from helpers import close
from merger_reference import peaks, plane, single
from scipy.stats import norm

from pbhwalk import PbhwalkError
from pbhwalk.mergers._limits import Limit, judge, read_limits
from pbhwalk.mergers._options import MergerOptions
from pbhwalk.mergers._pairs import Pairs

ROWS = "0.5 2000\n1 500\n2 100\n"


def limit(masses, rates):
    return Limit("search", np.array(masses, dtype=float), np.array(rates, dtype=float))


def ratio(masses, table, pairs=None):
    """∫ dR/R_max, from the plain sum."""
    total, eta, rates = plane(masses, pairs)
    logs = np.log([table.chirp_mass_msun, table.rate])
    return np.sum(rates * np.exp(-np.interp(np.log(total * eta**0.6), *logs, np.inf, np.inf)))


def read(path, **settings):
    return read_limits(MergerOptions(limits={"path": path, **settings}))


@pytest.mark.parametrize(
    "table",
    [
        limit([0.01, 1, 100], [1e6, 300, 2]),
        limit([0.9, 1.1], [50, 40]),  # both ends lie within the distribution
        limit([2, 50], [1, 1]),  # only its tail is seen
        limit([0.1, 1, 1, 10], [1e3, 1e3, 10, 10]),
        limit([0.1, 10], [1e15, 1e12]),  # unlike a limit on f_PBH, this is no mark for "none"
    ],
)
def test_the_ratio_is_the_sum_over_the_plane(table):
    """Gauss's rule in the chirp mass between the table's rows, and an even grid in ln(m₁/m₂)."""
    masses, (nodes, weights) = peaks((1, 0.4, 0.01)), np.polynomial.legendre.leggauss(40)
    edges = np.log(table.chirp_mass_msun)
    half, q = np.diff(edges)[:, None] / 2, np.exp(np.arange(-5, 5, 0.05))[:, None, None]
    m2 = np.exp(edges[:-1, None] + half * (1 + nodes)) * (1 + q) ** 0.2 / q**0.6
    shares = norm.pdf(np.log(m2), 0, 0.4) * norm.pdf(np.log(q * m2), 0, 0.4) * half * weights * 0.05
    expected = ratio(masses, table, (q * m2, m2, shares))
    assert judge(Pairs.of(masses), table).ratio == close(expected, 5e-3)


def test_a_single_mass_is_limited_up_to_the_tables_end_and_no_further():
    table, edge = limit([0.1, 2], [1e5, 100]), 2 * 2**0.2
    inside, outside = (judge(Pairs.of(single(edge * x, 1e-3)), table) for x in (0.999, 1.001))
    assert inside.ratio == close(ratio(single(edge * 0.999, 1e-3), table), 1e-6)
    assert (outside.ratio, outside.headroom) == (0, np.inf)
    assert ratio(single(edge * 0.999, 1e-3 * inside.headroom), table) == close(1, 1e-3)


def test_what_a_single_mass_may_have_says_where_the_table_tests():
    table = limit([0.1, 2], [1e6, 100])
    bound = table.for_single_masses
    assert bound.f_max[0] > 1 > bound.f_max[-1]
    for mass, f in zip(bound.mass_msun[1:-1:7], bound.f_max[1:-1:7], strict=True):
        assert ratio(single(mass, f), table) == close(1, 0.03)


def test_the_allowed_abundance_is_the_first_crossing_though_more_is_allowed_again():
    def masses(f):
        return peaks((1, 0.6, f), step=0.02)

    hump = ratio(masses(0.003), limit([3, 100], [1, 1]))
    table = limit([3, 100], [0.8 * hump] * 2)
    judged = judge(Pairs.of(masses(0.02)), table)
    assert judged.ratio < 1 and 0.02 * judged.headroom < 0.003
    assert ratio(masses(0.02 * judged.headroom), table) == close(1, 0.01)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (ROWS, {}),
        ("2 100\n1 500\n0.5 2000\n", {}),
        ("# chirp mass [Msun]  R_max [Gpc^-3 yr^-1]\n" + ROWS, {}),
        ("# Upper limits on the merger rate against chirp mass\n" + ROWS, {}),
        ("R90,Mc\n2000,0.5\n500,1\n100,2\n", {}),
        ("m1,mchirp,VT,rate\n1,0.5,1,2000\n2,1,2,500\n4,2,3,100\n", {}),
        ("Mc;R [1/Gpc^3/yr]\n0,5;2000\n1;500\n2;100\n", {}),
        ("0.5 9 2000\n1 9 500\n2 9 100\n", {"mass_column": 1, "column": 3}),
        ("0.5 3.30103\n1 2.69897\n2 2\n", {"log10_rate": True}),
    ],
)
def test_the_usual_forms_are_read_with_no_warning(write, text, settings):
    (found,), warnings = read(write("O3.txt", text), **settings)
    assert (found.name, found.forecast, warnings) == ("O3", False, ())
    assert [*found.chirp_mass_msun, *found.rate] == close([0.5, 1, 2, 2000, 500, 100], 1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# M [Msun]  f_max\n1 0.1\n2 0.2\n", "belongs under `bounds`"),
        ("Mc,R [Mpc^-3 yr^-1]\n1,5\n2,4\n", r"convert column 2 .* to Gpc\^-3 yr\^-1"),
        ("Mc,R [Gpc^-3 Myr^-1]\n1,5\n2,4\n", r"convert column 2"),
        ("Mc [g],R\n1,5\n2,4\n", "convert column 1 .* to Msun"),
        ("1e33 5\n2e33 4\n", "line 1: no pair is so heavy"),
        ("Mc,log10(R)\n1,5\n2,4\n", "log10_rate: true"),
        ("1 5\n2 0\n", "line 2: .* not a positive number"),
        ("1 5\n2 nan\n3 4\n", "line 2: "),
        ("1 5\n1 4\n", "two or more different"),
        ("1 5\n4 4\n1 3\n4 2\n", "line 3: the chirp masses turn back"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(write, text, cause):
    with pytest.raises(PbhwalkError, match=cause):
        read(write("O3.txt", text))


@pytest.mark.parametrize(
    ("text", "doubt", "confirmation"),
    [
        ("0.2 0.5\n10 0.001\n", "small enough to be f_PBH", {"column": 2}),
        ("10 0.5\n100 0.001\n", "small enough to be f_PBH", {"column": 2}),
        ("M_tot,R\n1,500\n2,100\n", "suggests another", {"mass_column": 1}),
    ],
)
def test_a_doubt_is_a_warning_until_the_column_is_confirmed(write, text, doubt, confirmation):
    path = write("O3.txt", text)
    (warning,) = read(path).warnings
    assert doubt in warning
    assert read(path, **confirmation).warnings == ()


def test_a_few_rates_below_1_raise_no_doubt(write):
    assert read(write("O3.txt", ROWS + "100 0.1\n")).warnings == ()


def test_a_folder_has_limits_and_forecasts_and_other_files(write, tmp_path):
    write("O3.txt", ROWS)
    write("ET.txt", "# Projected limits\n" + ROWS)
    write("lensing.txt", "# M [Msun]  f_max\n1 0.1\n2 0.2\n")
    limits, (skipped,) = read(tmp_path)
    assert {each.name: each.forecast for each in limits} == {"ET": True, "O3": False}
    assert skipped.startswith("lensing.txt was skipped")
