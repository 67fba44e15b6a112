import typing

import numpy as np
import pytest
from pydantic import BaseModel

from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.plots.labels import number, setting, told_apart, typeset
from pbhwalk.plots.ticks import round_ticks


@pytest.mark.parametrize(
    ("value", "printed"),
    [
        (0, "0"),
        (-0.25, "−0.25"),
        (1e6, "$10^{6}$"),
        (9.99999e-8, "$10^{-7}$"),
        (-2.5e13, r"$-2.5{\times}10^{13}$"),
    ],
)
def test_numbers(value, printed):
    assert number(value) == printed


def test_a_line_for_the_terminal_is_typeset():
    line = "M = 4 M_H (C - delta_c)^0.36, Omega_r h^2 = 4.18e-05, `mass.g_star: standard_model`"
    assert typeset(line) == (
        r"$M$ = 4 $M_H$ ($C$ − $\delta_c$)$^{0.36}$, $\Omega_\mathrm{r}$ $h^{2}$ = "
        r"$4.18{\times}10^{-5}$, mass.g_star: standard_model"
    )


def real_settings(annotation, key=""):
    """The dotted keys that hold a real number."""
    if annotation is float:
        yield key
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from real_settings(field.annotation, f"{key}.{name}".lstrip("."))
    elif typing.get_origin(annotation) is not tuple:  # no dotted key reaches into a list
        for part in typing.get_args(annotation):
            yield from real_settings(part, key)


def test_every_setting_that_is_a_real_number_has_a_symbol_and_any_other_has_words():
    keys = set(real_settings(Point))
    assert {"spectrum.k_star", "non_gaussianity.f_nl", "ensemble.step"} < keys
    assert [key for key in keys if "$" not in setting(key).label] == []
    assert setting("solver.seed").label == "solver seed"
    assert "Mpc" in setting("spectrum.width", "gaussian_bump").label


def test_files_are_told_apart_by_what_differs():
    long = [f"/a/inflation_model_ultra_slow_roll_run_{n}_spectrum.txt" for n in (105, 110)]
    assert told_apart("spectrum.path", long) == ["…run_105…", "…run_110…"]
    assert told_apart("spectrum.path", ["x/a/p.txt", "x/b/p.txt"]) == ["a/p.txt", "b/p.txt"]
    assert told_apart("spectrum.path", ["_$a$.txt", "b.txt"]) == [r" \$a\$", "b"]
    assert told_apart("bounds", [["d/a.txt", "d/b.txt"], [{"path": "c.txt"}]]) == ["a, b", "c"]


def test_whole_blocks_are_named_by_their_kind_and_by_what_differs():
    lognormal = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 1}
    flat = {"shape": "flat", "amplitude": 0.2, "k_min": 1, "k_max": 10}
    spectra = [lognormal, lognormal | {"width": 2}, flat, {"shape": "table", "path": "d/mine.csv"}]
    names = ["lognormal, $w$ = 1", "lognormal, $w$ = 2", "flat", "mine"]
    assert told_apart("spectrum", spectra) == names
    assert told_apart("threshold", [0.5, "shape", {"path": "t.txt"}]) == [
        "0.5",
        "from the shape",
        "t",
    ]


@pytest.mark.parametrize("log", [False, True])
def test_ticks_lie_in_the_view_and_say_where_they_are(log):
    random = np.random.default_rng(0)
    for _ in range(200):
        low = random.uniform(-200, 20) if log else random.normal() * 10 ** random.uniform(-25, 15)
        high = low + 10 ** random.uniform(-2, 2) * (1 if log else abs(low))
        at, labels = round_ticks(low, high, log, inches=2, level=True)
        assert len(at) and low <= at[0] and at[-1] <= high
        plain = [label.replace("−", "-").replace(r"{\times}10^{", "e") for label in labels]
        read = [float(label.replace("10^{", "1e").strip("$}")) for label in plain]
        assert read == pytest.approx(10**at if log else at, rel=1e-9, abs=0)


def test_a_listed_points_name_keeps_what_differs_outside_its_form():
    points = [{"spectrum.amplitude": 2}, {"spectrum.amplitude": 1}]
    points[1]["non_gaussianity"] = {"form": "quadratic", "f_nl": 1}
    names = ["$A$ = 2, Gaussian", r"quadratic, $A$ = 1, $f_\mathrm{NL}$ = 1"]
    assert told_apart("", points) == names
