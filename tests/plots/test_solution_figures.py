import pytest

from pbhwalk import solve
from pbhwalk.plots.style import styled

LINE = {"shape": "monochromatic", "amplitude": 0.03, "k_star": 1e4}
"""Its black holes have some 3e5 Msun, and FIRAS excludes it."""


def solved(write, limits, **more):
    bound = write("a_bound_with_a_long_$name.txt", limits)
    return solve({"spectrum": LINE, "window": "gaussian", "bounds": [bound], **more})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "more", "verdict"),
    [
        ("1 1e-9\n1e9 1e-9", {"target_f_pbh": "allowed"}, "limited by\na_bound"),
        ("1 1e-9\n1e9 1e-9", {"target_f_pbh": 1e-3}, "excluded by\na_bound"),
        ("1 0.1\n1e9 0.1", {"target_f_pbh": 1e-3}, "within the bounds"),
        ("1 0.1\n10 0.1", {"target_f_pbh": "allowed"}, "untested"),
    ],
)
@styled()
def test_the_titles_give_the_verdicts_and_the_named_bound_is_in_view(write, limits, more, verdict):
    figure = solved(write, limits, signals=True, **more).plot()
    figure.draw_without_rendering()
    masses, waves = figure.axes[2:]
    assert verdict in masses.get_title() and "excluded by FIRAS" in waves.get_title()
    assert masses.get_xlim()[0] < float(limits.split()[2])
    for text in (*figure.texts, *(axes.title for axes in figure.axes)):
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


@pytest.mark.slow
@styled()
def test_a_dozen_curves_each_have_their_own_line_and_a_name_that_hides_none(write, tmp_path):
    for n in range(12):
        write(f"curves/detector_{n}.txt", f"1e{n - 10} 1e-8\n1e{n - 9} 1e-12\n1e{n - 8} 1e-7")
    signals = {"sensitivities": tmp_path / "curves"}
    figure = solved(write, "1 0.1\n10 0.1", signals=signals).plot()
    figure.draw_without_rendering()
    waves = figure.axes[3]
    legend = waves.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [f"detector_{n}" for n in range(12)]
    assert len({(line.get_color(), line.get_linestyle()) for line in waves.lines}) == 13
    box = legend.get_window_extent()
    assert not box.overlaps(waves.bbox) and all(figure.bbox.contains(*c) for c in box.corners())
