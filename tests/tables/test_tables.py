import io

import numpy as np
import pytest
from helpers import close, flat, lognormal, solve
from scipy.interpolate import interp1d

from pbhwalk import PbhwalkError
from pbhwalk.field.spectrum_shapes import Arrays, Table
from pbhwalk.tables.sheet import MAX_ROWS

K, P = np.array([1.5, 20.25, 3e5]), np.array([2.5e-9, 0.125, 1e-100])
ROWS = [("1.5", "2.5e-9"), ("20.25", "0.125"), ("3e5", "1e-100")]


def rows(pattern, end="\n", order=ROWS):
    return "".join(pattern.format(*row) + end for row in order)


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


CLEAN = rows("{} {}")
FORMS = {
    "aligned": rows("   {}\t  {}  "),
    "comma": "k,P\n" + rows("{},{}"),
    "comma and space": rows("{}, {}"),
    "semicolon": "k;P\n" + rows("{};{};"),
    "tab": "k [1/Mpc]\tP(k)\n" + rows("{}\t{}"),
    "quoted": '"k","P"\n' + rows('"{}","{}"'),
    "comments": "# one\n% two\n! three\n" + rows("{} {} # note") + "# end",
    "title": "Run 3 of 5\n\nk,P\n,\n" + rows("{},{}", "\n,\n\n"),
    "row count": "3\n" + CLEAN,
    "swapped by name": "P k\n" + rows("{1} {0}"),
    "descending": rows("{} {}", order=ROWS[::-1]),
    "repeated": "k P\n" + rows("{0} {1}\n{0} {1}") + "k P\n" + CLEAN,
    "fortran": "1.5D+00 2.5E-009\n2.025d1 1.25Q-1\n3.0E+005 1.0-100\n",
    "mathematica cells": "3/2\t2.5*^-9\n20.25`16.\t1/8\n3*10^5\t1.`*^-100\n",
    "mathematica list": "(* P *)\n{{1.5, 2.5*^-9}, {20.25,\n 0.1\\\n25}, {300000., 1.*^-100}}",
    "decimal comma, semicolon": rows("{};{}").replace(".", ",").replace("0,125", "0,1250"),
    "decimal comma, space": CLEAN.replace(".", ","),
    "decimal comma, quoted": rows('"{}","{}"').replace(".", ","),
    "thousands commas": '1.5,2.5e-9\n20.25,0.125\n"300,000.0",1e-100',
    "thousands points": "1,5;2,5e-9\n20,25;0,125\n300.000,0;1e-100",
    "thousands spaces": "1,5;2,5e-9\n20,25;0,125\n300 000;1e-100",
    "matlab": rows("{} {};"),
    "unicode": CLEAN.replace("-", "\u2212").replace(" ", "\xa0"),
    "crlf": rows("{} {}", "\r\n") + "\x1a",
    "cr": rows("{} {}", "\r"),
    **{
        name: ("# Müller\n" + CLEAN).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "rows": "1.5 20.25 3e5\n2.5e-9 0.125 1e-100",
    "rows under a header": "# P, k\n2.5e-9,0.125,1e-100\n1.5,20.25,3e5",
    "rows with names": "P,2.5e-9,0.125,1e-100\nk,1.5,20.25,3e5",
    "mathematica rows": "{{1.5, 20.25, 300000.}, {2.5*^-9, 0.125, 1.*^-100}}",
    "from k = 0": "0 nan\n" + CLEAN,
    "down to k = 0": rows("{} {}", order=ROWS[::-1]) + "0 0",
    "starred comments": "# see (*)\n" + CLEAN + "# (*) a note",
    "npy": saved(np.save, np.c_[K, P]),
    "npy, transposed": saved(np.save, np.array([K, P])),
    "npy, records": saved(np.save, np.rec.fromarrays([P, K], names="P,k")),
    "npz": saved(np.savez, Pzeta=P, karray=K, note=3.0),
}


def read(path, **settings):
    power = Table.parse({"path": path, **settings}).power()
    assert power.edges[[0, -1]] == close(np.log(K[[0, -1]]), 1e-12)
    assert power.log_density(np.log(K)) == close(np.log(P), 1e-10)
    return power


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(write, form):
    assert not read(write("table", FORMS[form])).warnings


def test_extra_columns_are_never_guessed_in_silence(write):
    path = write("table", "# N k_modes P_tensor P_scalar\n" + rows("7 {} 9 {}"))
    assert not read(path).warnings
    assert (
        read(path).reading
        == "table: k from column 2 (k_modes) in 1/Mpc, P from column 4 (P_scalar)"
    )
    rivals = write("rivals", "k P_exact P_slow_roll\n" + rows("{} {} 9"))
    assert "1 (k) and 2 (P_exact) were used" in read(rivals).warnings[0]
    assert not read(rivals, power_column="P_exact").warnings
    assert not read(path, k_column=2, power_column="P_scalar").warnings
    assert "1 and 2 were used" in read(write("bare", rows("{} {} text"))).warnings[0]
    with pytest.raises(PbhwalkError, match="named N, k_modes"):
        read(path, power_column="Pz")


def test_logarithms_units_and_marks_when_the_model_says_so(write):
    logs = "log10k log10P\n" + rows("{} {}", order=np.log10([K / 1e3, P]).T)
    read(write("logs", logs), log10_k=True, log10_power=True, k_unit="1/kpc")
    little_h = write("h", "k[h/Mpc] P\n" + rows("{} {}", order=np.c_[K / 0.7, P]))
    assert not read(little_h, k_unit=0.7).warnings
    assert "k_unit" in Table(path=little_h).power().warnings[0]
    read(write("points", "1.5;2.5e-9\n20.25;0.125\n300,000;1e-100"), decimal=".")
    read(write("commas", "1,5;2,5e-9\n20,25;0,125\n300.000;1e-100"), decimal=",")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 1\n3 1\n2 1\n4 1", "line 3: k turns back"),
        ("# c\n1 1\n2 1\n2 3", "line 4: this k came before"),
        ("3 1\n2 1\n4 1\n9 1", "line 3: k turns back"),
        ("100 1\n102 1\n101 1\n103 1", "line 3: k turns back"),
        ("1 1\n0 1\n2 1", "line 2: k is not positive"),
        ("k_hMpc,P_Mpc_cubed\n1,1\n2,1", "units of volume"),
        ("# 1:k (h/Mpc)    2:P (Mpc/h)^3\n1 1\n2 1", "units of volume"),
        ("# k [h/Mpc], late-time clustering [Mpc^3]\n1 1\n2 1", "units of volume"),
        ("k,P\n[1/Mpc],[Mpc^3]\n1,1\n2,1", "units of volume"),
        ("# log10 k log10 P\n1 1\n2 1", "log10_k: true"),
        ("1e-63 1\n1e-62 1", "check `k_unit`"),
        ("1 1\n2 -1", "line 2: P is negative"),
        ("-1 1\n2 1", "line 1: k is not positive"),
        ("1 1\n2 nan", "line 2: a value is NaN"),
        ("1 1\n2 x1\n3 1", "line 2: 'x1' is not a number"),
        ("1.5 oops\n2 1\n3 1", "line 1: neither a header"),
        ("1 1 x\n2 1 1\n3 1 1", "line 1: neither a header"),
        ("1,1\n#DIV/0!,1\n3,1", "line 2: 'ERROR' is not a number"),
        ("k,P\n#N/A,0.5\n2,1\n3,1", "line 2: neither a header"),
        ("k,P\nabout 1,0.5\n2,1\n3,1", "line 2: neither a header"),
        ("about 1 0.5\n2 1\n3 1", "line 1: neither a header"),
        ("1 1\n2\n3 1", "line 2: 1 values"),
        ("1,1\n2,\n3,1", "line 2: 1 values"),
        ("1,000;1\n2,000;1", "line 1: the mark in '1,000'"),
        ("1.000;0,5\n2.000;0,5", "line 1: the mark in '1.000'"),
        ("log10(k) P\n1 1\n2 1", "log10_k: true"),
        ("0 5 1\n1 6 1\n2 7 1", "counts the rows"),
        ("{{1, 1},\n{2, 1},\n{3, -1}}", "line 3: P is negative"),
        ("{{1, 1}, {2, 1}, {3,", "cut short"),
        ("1 0\n2 1\n3 0", "no two neighbouring rows"),
        ("1 " * 50 + "\n" + "2 " * 50, "line 1: 50 values in a row"),
        ("k P[(Mpc/h)^3]\n1 1\n2 1", "dimensionless"),
        ("1 1", "fewer than two"),
        ("", "no rows"),
        (bytes(range(256)), "not a text file"),
        (FORMS["npz"][:200], "not a NumPy file"),
    ],
)
def test_refusals_name_the_file_line_and_cause(write, content, message):
    with pytest.raises(PbhwalkError, match=r"mine\.txt") as caught:
        Table(path=write("mine.txt", content)).power()
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("header", "words"),
    [("N P\n", "'N'"), ("k/k_star P\n", "'k/k_star'"), ("", "like a logarithm")],
)
def test_a_first_column_that_may_not_be_k_warns(write, header, words):
    path = write("table", header + "".join(f"{3 + n / 4} 0.01\n" for n in range(20)))
    (warning,) = Table(path=path).power().warnings
    assert words in warning
    assert not Table(path=path, k_unit="1/Mpc").power().warnings


BUMP = 0.02 * np.exp(-(np.linspace(-3, 3, 41) ** 2))


@pytest.mark.parametrize(
    ("k", "power", "words"),
    [
        (np.linspace(40, 75, 41), BUMP, "count of e-folds"),
        (np.linspace(0, 60, 41), BUMP, "count of e-folds"),
        (np.geomspace(5, 60, 41), BUMP, "count of e-folds"),
        (np.geomspace(1e-2, 1e2, 41), BUMP, "k/k_star"),
        (np.geomspace(1e-53, 1e-49, 41), BUMP, "visible Universe; set `k_unit`"),
        (np.geomspace(1e-4, 1e3, 41), 1e6 * BUMP, "matter spectrum"),
    ],
)
def test_an_implausible_scale_is_doubted_by_name(write, k, power, words):
    path = write("table", rows("{} {}", order=np.c_[k, power]))
    assert words in Table(path=path).power().warnings[-1]
    assert not Table(path=path, k_unit="1/Mpc", amplitude=0.02 / power.max()).power().warnings


@pytest.mark.parametrize("points", [3, 5, 12, 300])
def test_a_table_saved_as_rows(tmp_path, points):
    k = np.geomspace(1e4, 1e8, points)
    power = 1e-3 * (k / 1e8) ** 0.5
    np.savetxt(tmp_path / "rows.txt", (k, power))
    found = Table(path=tmp_path / "rows.txt").power()
    assert found.at(np.log(k)[1:-1]) == close(power[1:-1], 1e-12) and not found.warnings
    assert found.reading == "rows.txt: k from row 1 in 1/Mpc, P from row 2"


def test_a_short_wide_table_is_still_read_by_columns(write):
    found = Table(path=write("table", "1e5 1e-3 1e-4 1e-5\n1e6 1e-2 1e-3 1e-4")).power()
    assert found.at(np.log([10**5.5])) == close([10**-2.5], 1e-12)


@pytest.mark.parametrize("order", [1, -1])
def test_a_stumble_is_sorted_with_a_warning(write, order):
    k, power = np.array([[1e5, 9.9e5, 9.8e5, 1e7], [1e-4, 0.039, 0.04, 1e-4]])[:, ::order]
    table = Table(path=write("table", rows("{} {}", order=np.c_[k, power]))).power()
    for found in table, Arrays(k=k, values=power).power():
        assert found.log_density(np.log(k)) == close(np.log(power), 1e-12)
        assert "steps back by up to 1 %" in found.warnings[0]
    assert "line 3" in table.warnings[0]


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_pickles_are_never_loaded(write, tmp_path, save):
    class Payload:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    with pytest.raises(PbhwalkError, match="never loaded"):
        Table(path=write("table", saved(save, np.array([Payload(), Payload()])))).power()
    assert not (tmp_path / "ran").exists()


def test_too_many_rows_are_refused_before_any_is_parsed(write):
    with pytest.raises(PbhwalkError, match="more than the limit"):
        Table(path=write("table", "x\n" * (MAX_ROWS + 2000))).power()


def peak(k, width=0.5):
    return k, 0.05 / np.sqrt(2 * np.pi) / width * np.exp(-(np.log(k / 1e6) ** 2) / 2 / width**2)


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize("floor", [0, 2e-9])
def test_a_narrow_peak_in_25_decades_needs_no_range(write, window, floor):
    k, power = peak(np.union1d(np.geomspace(1e-4, 1e21, 200), np.geomspace(9e5, 1.1e6, 4000)), 0.01)
    table = {"shape": "table", "path": write("t.npy", saved(np.save, np.c_[k, power + floor]))}
    result = solve(table, window)
    assert result.P_total == close(solve(lognormal(0.05, 0.01), window).P_total, 1e-4)
    assert not result.warnings
    factor = solve(table, window, target_f_pbh=1).model.spectrum.amplitude
    assert solve(lognormal(0.05 * factor, 0.01), window).f_pbh == close(1, 1e-3)


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize(
    ("k", "words"),
    [
        (np.geomspace(1e3, 1e9, 30), "too coarse"),
        (np.geomspace(1e3, 1e6, 900), "past its last k"),
        (np.geomspace(9e5, 1e9, 900), "past its first k"),
    ],
)
def test_a_coarse_or_cut_table_warns(window, k, words):
    (warning,) = solve(peak(k), window).warnings
    assert words in warning


def test_a_rounded_table_warns_only_if_that_matters():
    k, power = peak(np.geomspace(1e3, 1e9, 2000))
    assert any("rounded to steps of 0.01" in text for text in solve((k, power.round(2))).warnings)
    assert not solve(np.c_[k, power.round(5)]).warnings


def test_a_function_that_fails_somewhere_names_the_place_and_the_fix():
    with pytest.raises(PbhwalkError, match=r"fails at k = 1e-10 .*k_min"):
        solve(interp1d(K, P))
    band = {"k_min": 5, "k_max": 1e3}  # exp(ln 5) is below 5
    limited = {"shape": "function", "function": interp1d([5, 1e3], [0.05, 0.05]), **band}
    assert solve(limited).P_total == close(solve(flat(0.05, **band)).P_total, 1e-3)
