"""A sweep's `fit`, from its config to its figure, on the invented pulsar data."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import yaml
from project import ROOT, Project

import pbhwalk
from pbhwalk import PbhwalkError, store
from pbhwalk.inference import _posteriors
from pbhwalk.inference._line import Line, Search
from pbhwalk.observations.invented import TRUTH, invented_files
from pbhwalk.pipeline.config import load_config
from pbhwalk.pipeline.sweeps.fit import write_fit
from pbhwalk.pipeline.sweeps.fit_grid import FitGrid
from pbhwalk.plots.fit import draw
from pbhwalk.plots.style import styled

A, K, W = "spectrum.amplitude", "spectrum.k_star", "spectrum.width"
DEFAULTS = yaml.safe_load((ROOT / "config.yaml").read_text())
(SHIPPED,) = (sweep for sweep in DEFAULTS["sweeps"] if "fit" in sweep)
SCALES = {"start": 3e6, "stop": 1e8, "num": 16, "scale": "log"}
MODEL = {
    "spectrum": {"shape": "lognormal", "width": 0.5, "k_star": 1e7},
    "mass": {"g_star": "standard_model"},
    "signals": {"pulsars": "data"},
}
PRIOR = {"amplitude": SHIPPED["fit"]["amplitude"]}
TARGET = {"window": "gaussian", "target_f_pbh": 1}


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    for name, content in invented_files().items():
        write(f"data/{name}", content)


def fitted(grid, model=None, limits=None, **more):
    """fit.json, with ``limits`` standing for the amplitudes that the searches would find."""
    sweep = {"name": "s", "model": MODEL | (model or {}), "grid": grid, "fit": PRIOR}
    config, folder = load_config(DEFAULTS | {"sweeps": [sweep | more]}, [])
    layout = config.sweeps[0].layout(folder)
    files = "fit.json", "posterior.csv", "densities.npz"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_posteriors, "_FIRST_RAYS", 2**13)
        if limits:
            cells = [limits(point) for point in layout.combinations()]
            store.write_table(
                "summary.csv", {"amplitude": cells, "status": ["ok"] * len(cells)}, {}
            )
            patch.setattr(Line, "_solved", lambda _, at: Search(np.log(limits(at) or np.nan)))
        write_fit(FitGrid(config.sweeps[0], folder, layout.axes), limits and "summary.csv", *files)
    return store.read_json("fit.json")


@styled()
def assert_drawn_within_the_page():
    figure = draw(*store.read_arrays("densities.npz"))
    figure.draw_without_rendering()
    boxes = [artist.get_tightbbox() for artist in (*figure.axes, *figure.legends)]
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes)
    assert not any(box.overlaps(boxes[-1]) for box in boxes[:-1])
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.slow
def test_the_evidence_is_the_mean_likelihood_of_draws_from_the_prior():
    found, pulsars = fitted({K: SCALES}), pbhwalk.Pulsars("data")
    random, means = np.random.default_rng(0), []
    for k in 3e6 * (1e8 / 3e6) ** random.random(150):
        model = {"spectrum": TRUTH | {"k_star": k, "amplitude": 1}, "mass": MODEL["mass"]}
        waves = pbhwalk.omega_h2(model, pulsars.frequency_hz) * 1e-6 ** random.random((2000, 1))
        means.append(np.exp(pulsars.ln_likelihood(waves) - found["ln_evidence"]).mean())
    assert abs(np.mean(means) - 1) < 4 * np.std(means) / np.sqrt(150)
    assert "p_allowed" not in found and "give the model a `target_f_pbh`" in str(found)


@pytest.mark.slow
def test_three_parameters_are_recovered_and_their_samples_are_a_chain():
    widths = {"start": 0.2, "stop": 0.8, "num": 9}
    found = fitted({W: widths, K: SCALES}, TARGET, lambda point: 0.012 + point[W] / 40)
    samples = pd.read_csv("posterior.csv")
    for key, truth in {A: TRUTH["amplitude"], K: TRUTH["k_star"], W: TRUTH["width"]}.items():
        numbers = found["parameters"][key]
        scale = np.log10 if numbers["log10"] else np.asarray
        assert numbers["quantiles"]["0.16"] < scale(truth) < numbers["quantiles"]["0.84"]
        assert scale(samples[key]).mean() == pytest.approx(numbers["mean"], abs=numbers["std"] / 20)
    share = (samples[A] < 0.012 + samples[W] / 40).mean()
    assert abs(found["p_allowed"] - share) < found["p_allowed_error"] + 4 * 0.5 / 100
    assert "its range over the other settings (95 %)" in assert_drawn_within_the_page()
    chain = {"name": "c", "model": MODEL | TARGET, "points": "posterior.csv"}
    config, folder = load_config(DEFAULTS | {"sweeps": [chain]}, [])
    assert next(config.sweeps[0].layout(folder).combinations())[K] == samples[K][0]


@pytest.mark.slow
def test_a_setting_outside_the_shape_moves_only_the_line():
    def limits(point):
        return {0.6: 0.03, 0.4: 0.015, 0.5: None}[point["threshold"]]

    found = fitted({"threshold": [0.6, 0.4, 0.5], K: SCALES}, TARGET, limits)
    assert len(assert_drawn_within_the_page()) == 7
    alone = [fitted({K: SCALES}, TARGET, lambda _, at=at: at) for at in (0.015, 0.03)]
    assert found["ln_evidence"] == alone[0]["ln_evidence"] and list(found["parameters"]) == [K, A]
    shares = [alone[0]["p_allowed"], 0, alone[1]["p_allowed"]]
    assert [line["p_allowed"] for line in found["lines"]] == pytest.approx(shares)
    assert (found["p_allowed"], found["p_unanswered"]) == pytest.approx((sum(shares) / 3, 1 / 3))
    assert "threshold can move only the line" in str(found["closing_words"])
    assert "no black-hole answer hold 33.3%" in str(found["warnings"])


@pytest.mark.slow
def test_the_amplitude_alone_or_a_list_of_shapes_can_be_fitted():
    found = fitted({}, TARGET, lambda _: 0.05)
    assert found["best_fit"][A] == pytest.approx(TRUTH["amplitude"], rel=0.01)
    assert "too many black holes" in assert_drawn_within_the_page()
    shapes = [{"shape": "flat", "k_min": 1e4, "k_max": 1e6}, TRUTH]
    assert fitted({"spectrum": shapes})["parameters"]["spectrum"]["probabilities"][1] > 0.999
    assert "68 %" in assert_drawn_within_the_page()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grid": {A: [0.1, 0.2]}}, "covers the amplitude itself"),
        ({"grid": {"signals.pulsars.bins": [5, 99]}}, "from 1 to 14"),
        ({"points": [{K: 1e7}]}, "`points` are no prior"),
        ({"model": {"signals": True}}, "needs data"),
        ({"model": {"signals": {"pulsars": "none"}}}, "no such file"),
        ({"fit": {"amplitude": {"start": 1, "stop": 0.1}}}, "`stop` should exceed `start`"),
        ({"fit": {"amplitude": {"start": 1e5, "stop": 1e6}}}, "likelihood is zero"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_any_job(change, words):
    with pytest.raises(PbhwalkError, match=words):
        fitted(**{"grid": {K: SCALES}} | change)


@pytest.mark.slow
def test_the_shipped_fit_finds_the_truth_and_new_priors_or_data_solve_nothing(tmp_path):
    project = Project(tmp_path / "project", sweeps=[SHIPPED])
    assert "p_allowed = " in project.run("sweeps")
    found = json.loads((project / "results/sweeps/invented_fit/fit.json").read_text())
    best = [found["best_fit"][key] for key in (K, A)]
    assert best == pytest.approx([TRUTH["k_star"], TRUTH["amplitude"]], rel=0.06)
    assert not found["warnings"] and (project / "results/sweeps/invented_fit/fit.pdf").is_file()
    assert "INVENTED" in (project / "results/invented_pulsars/README.txt").read_text()
    model = SHIPPED["model"] | {"signals": {"pulsars": str(tmp_path / "data")}}
    in_python = pbhwalk.fit(model, **SHIPPED["fit"]).summary()
    for key in ("ln_evidence", "ln_bayes_factor", "parameters", "p_allowed", "p_allowed_error"):
        assert found[key] == in_python[key]
    prior = SHIPPED["fit"] | {"amplitude": {"start": 0.01, "stop": 0.1}}
    project.configure(sweeps=[SHIPPED | {"model": model, "fit": prior}])
    again = project.run("sweeps")
    assert "sweep_fit " in again and "sweep_batch" not in again
    with project.edited(tmp_path / "data/README.txt", lambda text: text + b"edited"):
        assert set(project.pending("sweeps")) == {"sweep_fit", "sweep_fit_plot", "sweeps"}


def texts_of_the_figure():
    figure = draw(*store.read_arrays("densities.npz"))
    return figure, [text.get_text() for axes in figure.axes for text in axes.texts]


def test_the_line_is_drawn_where_the_posterior_is_and_an_edge_is_titled_as_a_limit():
    def limits(point):  # the widest spectra, which the data rule out, would allow everything
        return {0.5: 0.01, 10: 1}[point[W]]

    found = fitted({W: [0.5, 10], K: SCALES | {"start": 1e7}}, TARGET, limits)
    assert found["parameters"][W]["probabilities"][1] < 0.4 and found["best_fit"][A] > 0.01
    figure, titles = texts_of_the_figure()
    along_k = figure.axes[5].lines[0]
    assert np.median(along_k.get_ydata()) == pytest.approx(-2, abs=1e-3)
    assert titles[1] == f"$< {found['parameters'][K]['limit']['below']:.2f}$ (95 %)"


@styled()
def test_many_tables_have_names_that_do_not_overlap(write):
    for index in range(21):
        write(f"runs/slow_roll_{index}.txt", f"{1e6 * 1.2**index} 1\n{5e6 * 1.2**index} 1")
    found = fitted({"spectrum.path": "runs/*.txt"}, {"spectrum": {"shape": "table"}})
    figure, titles = texts_of_the_figure()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[2].get_xticklabels()]
    assert len(boxes) == 21 and not any(a.overlaps(b) for a, b in pairwise(boxes))
    assert titles[0] == "" and "+- 0 " not in " ".join(found["closing_words"])


def test_a_file_with_a_grid_of_limits_is_still_drawn():
    """As release 0.3.0 stored them: by line, and then by each setting of the shape."""
    fitted({K: SCALES})
    arrays, about = store.read_arrays("densities.npz")
    arrays = {name: values for name, values in arrays.items() if not name.startswith("band")}
    arrays["limits"] = np.geomspace(0.01, 0.1, 16)[None]
    old = {"fit": about["fit"], "shape": "lognormal", "invented": False, "target": 1}
    line = draw(arrays, old).axes[2].lines[0]
    assert line.get_ydata() == pytest.approx(np.linspace(-2, -1, 16))
