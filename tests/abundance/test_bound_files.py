import pytest
from helpers import close

from pbhwalk import PbhwalkError
from pbhwalk.abundance.bound_files import BoundFile, read_bound, read_bounds
from pbhwalk.tables import globs

PLAIN = "1 1e-2\n10 1e-3\n100 1e-5\n"
GRAMS = "1.98841e33 1e-2\n1.98841e34 1e-3\n1.98841e35 1e-5\n"
CONTOUR = "1 .1\n5 .05\n9 .1\n5 .2\n1 .1"


def names(*entries):
    files = [BoundFile.parse(e if isinstance(e, dict) else {"path": e}) for e in entries]
    return [bound.name for bound in read_bounds(files).bounds]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (GRAMS, {"mass_unit": "g"}),
        (
            "# M [kg], f\n"
            + GRAMS.replace("e33", "e30").replace("e34", "e31").replace("e35", "e32"),
            {"mass_unit": "kg"},
        ),
        ("M/M_earth f\n1e5 1e-2\n1e6 1e-3\n1e7 1e-5", {"mass_unit": "1e-5"}),
        ("0 -2\n1 -3\n2 -5", {"log10_mass": True, "log10_fraction": True}),
        ("log10(M) f\n0 1e-2\n1 1e-3\n2 1e-5", {"log10_mass": True}),
        ("1,000;1e-2\n10,000;1e-3\n100,000;1e-5", {"decimal": ","}),
    ],
)
def test_other_units_are_read_when_set_and_else_refused_naming_the_key(write, text, settings):
    path = write("bound.txt", text)
    bound = read_bound(BoundFile(path=path, **settings))
    assert [*bound.mass_msun, *bound.f_max] == close([1, 10, 100, 1e-2, 1e-3, 1e-5], 1e-12)
    assert not bound.warnings
    with pytest.raises(PbhwalkError, match=next(iter(settings))):
        read_bound(BoundFile(path=path))


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("1e15 1e-7\n1e17 1", {}, "mass_unit: g"),
        ("1e-18 1e-7\n1e-16 1", {"mass_unit": "g"}, "no black hole has"),
        (GRAMS, {"mass_unit": "Msun"}, "no black hole has"),
        ("M[Msun] f\n" + PLAIN, {"mass_unit": "g"}, "is in Msun"),
        ("M,f\ng,-\n1,.1\n9,.1", {}, "mass_unit: g"),
        ("# mass in grams, fraction\n" + PLAIN, {}, "mass_unit: g"),
        ("M, f [%]\n" + PLAIN, {}, "per cent"),
        (PLAIN, {"mass_unit": "lb"}, "should be Msun, g, kg"),
    ],
)
def test_impossible_masses_and_wrong_units_are_refused(write, text, settings, words):
    with pytest.raises(PbhwalkError, match=words):
        read_bound(BoundFile.parse({"path": write("bound.txt", text), **settings}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1e5 1e-4\n1e9 1e-2", "limit on P(k)"),
        ("# FIRAS limit on P_zeta(k)\n1 1e-4\n1e4 1e-5", "limit on P(k)"),
        ("".join(f"{15 + n / 4} 0.1\n" for n in range(9)), "logarithm"),
        ("M beta\n" + PLAIN, "(beta)"),
        ("1e-3 10\n1e-2 100", "other order"),
    ],
)
def test_an_implausible_bound_is_doubted(write, text, words):
    path = write("bound.txt", text)
    (warning,) = read_bound(BoundFile(path=path)).warnings
    assert words in warning
    assert not read_bound(BoundFile(path=path, mass_unit="Msun", column=2)).warnings


def test_a_bound_saved_as_rows(write):
    bound = read_bound(BoundFile(path=write("rows.txt", "1 10 100\n1e-2 1e-3 1e-5")))
    assert (bound.mass_msun.tolist(), bound.f_max.tolist()) == ([1, 10, 100], [1e-2, 1e-3, 1e-5])


@pytest.mark.parametrize(
    ("name", "comment", "forecast"),
    [
        ("a", "PROJECTED LIMITS", True),
        ("a", "A forecast for the next survey, Fig 2", True),
        ("a", "Orange curve (telescope projection)", True),
        ("a", "Blue line (optimistic, proj)", True),
        ("a", "Expected 95% sensitivity", True),
        ("lens-proj", "Blue line", True),
        ("a", "Measured; this is not a forecast", False),
        ("a", "Stronger than the projected limits of 2019", False),
        ("a", "From the survey project, using the projected separation", False),
        ("a", "M f_now f_forecast", False),
    ],
)
def test_a_forecast_says_so_and_the_user_has_the_last_word(write, name, comment, forecast):
    path = write(f"{name}.txt", f"# {comment}\n1 .1 .2\n10 .1 .2\n99 .1 .2")
    assert read_bound(BoundFile(path=path)).forecast is forecast
    assert read_bound(BoundFile(path=path, forecast=not forecast)).forecast is not forecast


@pytest.mark.parametrize(
    "content",
    [
        "A licence\nin words",
        "Notes\non\nthe\n1 2\nfiles\nhere",
        CONTOUR,
        "k P\n" + PLAIN,
        b"\x89PNG\0\0" + bytes(range(256)),
        "",
    ],
)
def test_what_is_no_bound_is_skipped_in_a_folder_but_refused_outright(write, tmp_path, content):
    other, good, _ = write("other", content), write("good", PLAIN), write(".hidden", "")
    for path in (tmp_path, tmp_path / "*"):
        found = read_bounds([BoundFile(path=path)])
        assert [bound.name for bound in found.bounds] == ["good"]
        assert [text.split(":")[0] for text in found.warnings] == ["other was skipped"]
        assert globs.matches(path) == [good, other]
    with pytest.raises(PbhwalkError, match="other"):
        names(tmp_path, other)


@pytest.mark.parametrize(
    "text",
    [
        GRAMS,
        "0 -2\n1 -3",
        PLAIN + "1000 oops",
        PLAIN + "1000",
        PLAIN + PLAIN.replace("e-", "e-1"),
        "10 1e-3\n1000 1e-7\n1 1e-2\n100 1e-5\n3 5e-3",
        "1 .1",
    ],
)
def test_a_faulty_bound_is_never_dropped_from_a_folder(write, tmp_path, text):
    write("good.txt", PLAIN), write("faulty.txt", text)
    with pytest.raises(PbhwalkError, match=r"faulty\.txt"):
        names(tmp_path)


def test_the_most_specific_entry_says_how_a_file_is_read(write, tmp_path):
    write("a.txt", PLAIN)
    for path in (write("b_g.txt", GRAMS), tmp_path / "*_g.txt"):
        assert names(tmp_path, {"path": path, "mass_unit": "g"}) == ["a", "b_g"]


def test_a_file_counts_once_and_namesakes_are_told_apart(write, tmp_path):
    one, two = write("one/a.txt", "1 .1 .2\n9 .1 .2\n99 .1 .2"), write("two/a.txt", PLAIN)
    (tmp_path / "one/link.txt").symlink_to(one)
    assert names(one, one, one.parent, tmp_path / "one/*.txt") == names(one.parent) == ["a"]
    assert names(one, two) == names(tmp_path / "*/a.txt") == ["one/a.txt", "two/a.txt"]
    assert names(one, {"path": one, "column": 3}) == ["a (column 2)", "a (column 3)"]


def test_what_exists_is_a_plain_path(write, tmp_path):
    write("run1/a1.txt", PLAIN)
    odd = write("run[1]/a[1].txt", PLAIN)
    assert names(odd) == names(odd.parent) == names(odd.parent / "*.txt") == ["a[1]"]
    assert names(tmp_path / "**/a?.txt") == ["a1"]


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("", "no bound in it"),
        ("*.dat", "no such file"),
        ("R*", "matches no bound"),
        ("a", "no such"),
    ],
)
def test_an_entry_that_gives_no_bound_is_refused(write, tmp_path, path, words):
    write("README", "words")
    with pytest.raises(PbhwalkError, match=words):
        names(tmp_path / path)
