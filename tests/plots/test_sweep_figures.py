"""Sweeps' figures, drawn from made-up summaries whose results have closed forms."""

import io
import itertools
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import close

from pbhwalk.plots.style import styled
from pbhwalk.plots.sweep import Summary, draw, plot

A, K, W = "spectrum.amplitude", "spectrum.k_star", "spectrum.width"
MASSES = np.geomspace(0.01, 100, 50)


def summary(grid=(), points=({},), more=lambda row: {}, **options):
    """f_PBH = (A/0.1)²⁰ w⁻²⁰, so that it is 1 along A = w/10."""
    grid, rows = dict(grid), []
    for point, values in itertools.product(points, itertools.product(*grid.values())):
        row = point | dict(zip(grid, values, strict=True))
        f = (10 * row.get(A, 0.09) / row.get(W, 1)) ** 20
        row |= {"f_pbh": f, "P_total": f / 1e9, "peak_mass_msun": 1e13 / row.get(K, 1e6) ** 2}
        row |= {"amplitude": row.get(A, 0.09), "status": "ok"}
        rows.append(row | more(row))
    columns = {name: [row.get(name) for row in rows] for name in rows[0]}
    curves = {
        index: (MASSES, row["f_pbh"] * np.exp(-(np.log(MASSES) ** 2)))
        for index, row in enumerate(rows[:30])
        if row["f_pbh"]
    }
    return Summary("_a $\\name{", columns, list(grid), list(points[0]), curves=curves, **options)


def faulty(row):
    if row[A] > 0.19:
        return dict.fromkeys(["f_pbh", "P_total", "peak_mass_msun"]) | {"status": "no answer"}
    return {"f_pbh": 0.0, "P_total": 0.0, "peak_mass_msun": None} if row[A] < 0.06 else {}


def limited(row):
    return {
        "limited_by": "$\\HSC{" if row[K] > 1e6 else "f_PBH = 1",
        "mu": 9e-5 * (1e5 / row[K]),
        "peak_omega_h2": 1e-9,
    }


def observed(row):
    return limited(row) | {
        "amplitude_limits_delta_n_eff": 0.4,
        "amplitude_limits_pulsars": 0.005 * np.cosh(np.log(row[K] / 1e7)),
        "amplitude_reach_lisa": 1e-4 * np.cosh(np.log(row[K] / 1e12)),
    }


def keys(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


AMPLITUDES, WIDTHS = np.linspace(0.05, 0.2, 16), np.linspace(0.6, 1.8, 7)
SCALES = np.geomspace(1e3, 1e15, 13)
FILES = [f"a_folder/$\\a_very_long_name_that_every_file_shares_{n}.txt" for n in range(30)]
CHAIN = [
    {K: 10 ** (6 + k), A: 0.1 * np.exp(a / 4), W: np.exp(w / 20)}
    for a, k, w in np.random.default_rng(0).normal(size=(2000, 3))
]
SPECTRA = [json.dumps({"shape": "lognormal", "width": width}) for width in (1, 2)]
CASES = {
    "one point": summary({A: [0.1]}),
    "all failed": summary({A: [0.2, 0.3]}, more=faulty),
    "fifteen lines": summary({A: AMPLITUDES, "spectrum.path": FILES[:15]}, more=faulty),
    "names by names": summary({"spectrum": SPECTRA, "spectrum.path": FILES}),
    "a map of names": summary({A: AMPLITUDES, "spectrum.path": FILES}, more=faulty),
    "four axes": summary({A: AMPLITUDES, W: WIDTHS, K: [1e6, 2e6, 3e6], "transfer": [True, False]}),
    "a map of limits": summary({K: SCALES, W: WIDTHS}, more=limited, target="allowed"),
    "every limit": summary({K: SCALES}, more=observed, target="allowed", invented=True),
    "a chain of limits": summary(points=CHAIN, more=limited, target="allowed"),
    "a list": summary(points=[{A: 0.1, "window": "gaussian"}, {A: 0.2, "window": "sharp_k"}]),
}


@pytest.mark.parametrize("case", CASES)
@styled()  # text is measured in the fonts of the moment
def test_nothing_collides_or_leaves_the_page_and_users_text_stays_text(case):
    figure = draw(CASES[case])
    figure.draw_without_rendering()  # which would fail on the names above, were they mathematics
    boxes = [artist.get_tightbbox() for artist in (*figure.axes, *figure.legends, *figure.texts)]
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes)
    assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for axes in figure.axes:
        for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
            boxes = [label.get_window_extent() for label in labels if label.get_text()]
            assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_fifteen_lines_each_have_a_key_and_a_look_of_their_own():
    figure = draw(CASES["fifteen lines"])
    (legend,) = (each for each in figure.legends if each.get_title().get_text() == "spectrum")
    assert len({text.get_text() for text in legend.get_texts()}) == 15
    assert len({(line.get_color(), line.get_linestyle()) for line in legend.get_lines()}) == 15
    assert {"no answer", "off the scale, or zero"} < set(keys(figure))


def test_the_contours_lie_where_the_limits_are_reached():
    def bounded(row):
        return {"ratio": row["f_pbh"] * 1.25**20, "binding": "b"}

    axes = draw(summary({A: AMPLITUDES, W: WIDTHS}, more=bounded)).axes[0]
    contours = [each for each in axes.collections if not getattr(each, "filled", True)]
    for contour, slope in zip(contours, (0.1, 0.08), strict=True):
        amplitude, width = contour.get_paths()[0].vertices.T
        assert amplitude == close(slope * width, 0.02)  # ln f is joined by lines between cells


@styled()
def test_every_limit_is_drawn_and_named_beside_its_own_curve():
    figure = draw(CASES["every limit"])
    axes = figure.axes[0]
    figure.draw_without_rendering()
    assert axes.get_ylabel() == "upper limit on $A$" and {r"\$\HSC{", "excluded"} < {*keys(figure)}
    assert "invented pulsar data" in figure.texts[0].get_text()
    rows = [observed({K: k}) for k in SCALES]
    expected = {
        "black holes": 0.09 + 0 * SCALES,
        "FIRAS": 0.09 * SCALES / 1e5,
        r"$\Delta N_\mathrm{eff}$": 0.4 + 0 * SCALES,
        "pulsar timing": [row["amplitude_limits_pulsars"] for row in rows],
        "LISA reach": [row["amplitude_reach_lisa"] for row in rows],
    }
    assert [text.get_text() for text in axes.texts] == list(expected)
    paths = [line.get_path().transformed(axes.transData) for line in axes.lines[:5]]
    for text, line, path, values in zip(
        axes.texts, axes.lines, paths, expected.values(), strict=False
    ):
        assert 10 ** line.get_ydata() == close(values, 1e-9)
        box = text.get_window_extent()
        assert path.intersects_bbox(box.padded(1.5 * box.height), filled=False)
        assert not any(other.intersects_bbox(box, filled=False) for other in paths)


def test_a_family_of_upper_limits_shows_the_others_that_are_in_view():
    figure = draw(summary({K: SCALES, W: [1, 2]}, more=observed, target="allowed"))
    assert {"FIRAS", "pulsar timing", "excluded"} < set(keys(figure))


def test_a_chain_is_scattered_against_the_settings_that_matter_and_counted():
    figure = draw(summary(points=CHAIN))
    plane, _, peaks, _ = figure.axes
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("amplitude $A$", "width $w$")
    assert "k_" in peaks.get_xlabel() and len(peaks.collections[0].get_offsets()) == 2000
    allowed = sum(point[A] < point[W] / 10 for point in CHAIN)
    assert f"within the limits ({allowed:,})" in keys(figure)


@pytest.mark.parametrize("count", [8, 200], ids=["listed", "scattered"])
def test_a_chain_shows_delta_n_eff_as_a_limit_and_a_detector_as_none(count):
    def signals(row):
        return {"f_pbh": 0.1, "mu": 1e-9, "delta_n_eff": 3 * row[A], "snr_lisa": 1e3 * row[A]}

    figure = draw(summary(points=CHAIN[:count], more=signals))
    panels = {axes.get_xlabel() if count == 8 else axes.get_ylabel(): axes for axes in figure.axes}
    assert panels[r"$\Delta N_\mathrm{eff}$"].patches and not panels["SNR, LISA"].patches
    assert "SNR = 10" in keys(figure)
    if count == 200:
        allowed = sum(point[A] < 0.1 for point in CHAIN[:count])
        assert f"within the limits ({allowed})" in keys(figure)


def test_mass_functions_far_apart_are_divided_by_their_abundances():
    near, far = (draw(summary({A: ends})).axes[-1] for ends in ([0.1, 0.11], [0.01, 0.1]))
    peak = np.exp(-(np.log(MASSES) ** 2)).max()
    assert [10 ** line.get_ydata().max() for line in near.lines] == close(
        [peak, peak * 1.1**20], 1e-9
    )
    assert [10 ** line.get_ydata().max() for line in far.lines] == close([peak, peak], 1e-9)
    assert near.get_ylabel() == "$f(M)$" and "PBH" in far.get_ylabel()


def test_the_released_call_takes_a_data_frame(tmp_path):
    grid = {A: AMPLITUDES, "transfer": [True, False]}
    text = pd.DataFrame(summary(grid, more=faulty).columns).to_csv(index=False)
    paths = [tmp_path / "plot.png", tmp_path / "plot.pdf"]
    plot(paths, "name", pd.read_csv(io.StringIO(text)), list(grid), True)
    assert [path.read_bytes()[:4] for path in paths] == [b"\x89PNG", b"%PDF"]


def test_drawing_loads_nothing_heavy():
    code = (
        "import sys, pbhwalk.plots.sweep; print({'pandas', 'scipy', 'pydantic'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_shade_follows_firas_between_the_points():
    axes = draw(summary({K: [1e3, 1e7], W: [1, 2]}, more=limited, target="allowed")).axes[0]
    outline = axes.collections[0].get_paths()[
        0
    ]  # FIRAS allows more than the bounds from k = 1e5 on
    below = np.log10(0.09) - 0.001
    assert [outline.contains_point((log_k, below)) for log_k in (4.9, 5.1)] == [True, False]


def test_a_chain_hides_no_point_and_passes_none_untested():
    def outside(row):
        return {"verdict": "outside", "ratio": 0.0, "binding": None, "f_pbh": 0.1 * row[A]}

    points = [
        {A: p[A], "spectrum.k_min": p[W] if i > 4 else None} for i, p in enumerate(CHAIN[:30])
    ]
    figure = draw(summary(points=points, more=outside))
    assert "untested by the bounds (30)" in keys(figure)
    assert figure.axes[1].collections[0].get_facecolors()[:, 3].min() == 1


def test_a_chains_weights_set_its_dots_its_shares_and_its_curves():
    points = CHAIN[:30]
    weights = {p[A]: 3 if p[A] < p[W] / 10 else 1 for p in points}
    figure = draw(summary(points=points, more=lambda row: {"weight": str(weights[row[A]])}))
    each = np.array([*weights.values()])
    assert f"within the limits ({100 * each[each == 3].sum() / each.sum():.3g}%)" in keys(figure)
    for axes in figure.axes[:-1]:
        areas = axes.collections[0].get_sizes()
        assert areas / areas.min() == close(each, 1e-9)

    lone = draw(summary(points=points, more=lambda row: {"weight": int(row[A] == points[7][A])}))
    assert len(lone.axes[-1].lines) == 1


def test_slices_share_a_frame_that_holds_every_curve_and_read_no_other():
    table = summary({A: AMPLITUDES, W: WIDTHS, "transfer": [False, True]})
    read = set()

    class Curves(dict):
        """Each has its peak somewhere else, so that no sample of them could stand for the rest."""

        def __getitem__(self, row):
            read.add(row)
            return super().__getitem__(row)

    peaks = np.random.default_rng(0).normal(scale=5, size=len(table.failed))
    shape = np.exp(-(np.log(MASSES) ** 2))
    curves = Curves((row, (MASSES * 10**peak, shape)) for row, peak in enumerate(peaks))
    left, right = (axes for axes in draw(replace(table, curves=curves)).axes if len(axes.lines) > 9)
    assert left.get_xlim() == right.get_xlim()
    assert len(read) == len(left.lines) + len(right.lines)
    low, high = left.get_xlim()
    assert low < peaks[list(read)].min() < low + 4 and high - 4 < peaks[list(read)].max() < high
