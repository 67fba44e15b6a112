import pytest

from pbhwalk import solve
from pbhwalk.plots.style import styled

LINE = {"shape": "monochromatic", "amplitude": 0.03, "k_star": 1e4}
"""Its black holes have some 3e5 Msun, and FIRAS excludes it."""


def solved(write, limits, **more):
    bound = write("a_bound_with_a_long_$name.txt", limits)
    return solve({"spectrum": LINE, "window": "gaussian", "bounds": [bound], **more})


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
