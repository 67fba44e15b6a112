"""The settings of collapse, and users' thresholds."""

import numpy as np
import pytest
from helpers import close, dip, lognormal, solve

import pbhwalk

ROWS = [(0.1, 0.55), (3, 0.45), (50, 0.6)]
CLEAN = "".join(f"{mass} {threshold}\n" for mass, threshold in ROWS)


def model(**settings):
    return pbhwalk.Model(**{"spectrum": lognormal(), "window": "gaussian"} | settings)


def rule(**settings):
    return model(**settings).collapse_rule(model().covariance())


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "# Thresholds from my second run\n# M_H threshold\n" + CLEAN,
        "delta_c,M_H [Msun]\n" + "".join(f"{t},{m}\n" for m, t in ROWS),
        "".join(reversed(CLEAN.splitlines(keepends=True))) + "3 0.45",
        "0.1 3 50\n0.55 0.45 0.6",
    ],
    ids=["bare", "titled", "swapped by name", "unsorted", "as rows"],
)
def test_each_form_of_table_gives_the_same_curve(write, text):
    found = rule(threshold={"path": write("t.txt", text)})
    curve = found.barrier.curve
    np.testing.assert_allclose(np.exp([curve.knots, curve.value]).T, ROWS)
    assert "M_H from" in found.reading and not found.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 0.5\n2 -0.5", "line 2: the threshold is not from"),
        ("-1 0.5\n2 0.5", "line 1: the horizon mass is not a positive number"),
        ("1 0.5\n1 0.4\n2 0.4", "line 2: this mass came before"),
        ("2e33 0.5\n2e34 0.4", "in grams"),
        ("M[g] threshold\n1e15 0.5\n1e16 0.4", "convert them"),
        ("k threshold\n1e5 0.5\n1e6 0.4", "convert them"),
        ("log10(M) threshold\n1 0.5\n2 0.4", "without logarithms"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(write, text, cause):
    with pytest.raises(pbhwalk.PbhwalkError, match=cause):
        rule(threshold={"path": write("t.txt", text)})


def test_a_function_a_table_and_a_number_agree(write):
    def falling(mass):
        return 0.5 - 0.02 * np.log(np.clip(mass, 1e-3, 1e3))

    masses = np.geomspace(1e-3, 1e3, 400)
    table = write("t.txt", "".join(f"{m} {falling(m)}\n" for m in masses))
    by_function, by_table = (solve(lognormal(), threshold=t) for t in (falling, {"path": table}))
    assert by_function.f_pbh == close(by_table.f_pbh, 2e-4)
    one_at_a_time = solve(lognormal(), threshold=lambda mass: 0.45 if mass > 0 else 1)
    assert one_at_a_time.f_pbh == close(solve(lognormal()).f_pbh, 1e-6)
    assert "falling" in by_function.provenance()["model"]["threshold"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"threshold": 0.7, "collapse": {"nonlinear": True}}, "never exceeds 2/3"),
        ({"threshold": lambda mass: 0.7, "collapse": {"nonlinear": True}}, "never exceeds 2/3"),
        ({"threshold": lambda mass: -1}, "the threshold function gives -1 at M_H"),
        ({"threshold": "dip.txt"}, "should be a number, shape, or {path: FILE}"),
        ({"window": "sharp_k", "collapse": {"critical": True}}, "too rough"),
        ({"collapse": {"critcal": True}}, "did you mean critical"),
        ({"preset": "compact"}, "'compaction'"),
        ({"target_f_pbh": "most"}, "a number or allowed"),
    ],
)
def test_settings_with_no_meaning_are_refused(settings, cause):
    with pytest.raises(pbhwalk.PbhwalkError) as caught:
        rule(**settings)
    assert cause in str(caught.value)


def test_the_preset_stands_for_its_settings_and_a_key_beside_it_wins():
    spelt = model(
        window="top_hat",
        transfer=True,
        threshold="shape",
        collapse={"nonlinear": True, "qcd": True, "critical": {"K": 4, "exponent": 0.36}},
        mass={"g_star": "standard_model"},
    )
    preset = pbhwalk.Model(spectrum=lognormal(), preset="compaction")
    assert preset.resolved() == spelt.resolved() | {"preset": "compaction"}
    own = model(preset="compaction", collapse={"critical": False}, mass={"omega_dm_h2": 0.11})
    assert (own.window, own.collapse.critical, own.collapse.qcd) == ("gaussian", None, True)
    assert own.mass.g_star == "standard_model"
    assert pbhwalk.Model.parse(own.resolved()) == own
    assert model(preset="compaction", mass={"convention": "pbhstat"}).mass.g_star == 106.75


def test_settings_that_do_less_than_they_seem_to_say_so():
    assert "applied to another quantity" in rule(threshold="shape").warnings[0]
    assert "plays no part" in rule(collapse={"critical": True}, mass={"gamma": 0.2}).warnings[0]


@pytest.mark.parametrize(
    ("function", "rows"),
    [
        (lambda M: np.where(M < 10, 0.4, 0.55), "10 0.4\n10.0001 0.55"),
        (lambda M: np.where(M < 60, 0.55, 0.4), "59.999 0.55\n60 0.4"),
        (lambda M: 0.45 * np.exp(0.1 * np.minimum(np.abs(np.log(M / 30)), 1)), None),
    ],
    ids=["a step down", "a step up", "a V"],
)
def test_a_functions_steps_and_kinks_are_those_of_a_table(write, function, rows):
    rows = rows or "".join(f"{M} {function(M)}\n" for M in 30 * np.exp([-1, 0, 1]))
    ours, table = (
        solve(lognormal(0.05, 0.5), threshold=t) for t in (function, {"path": write("t", rows)})
    )
    assert ours.P_total == close(table.P_total, 1e-3)


MASSES = np.geomspace(1e-4, 1e5, 46)


@pytest.mark.parametrize(
    ("threshold", "dips"),
    [
        (dip, True),
        (lambda M: dip(M) * M**-0.003, True),
        (lambda M: 0.55, False),
        (lambda M: 0.55 * M**-0.01, False),
        (lambda M: np.where(M < 3, 0.58, 0.5), False),
        (lambda M: dip(M / 2e4), False),
    ],
    ids=["dip", "sloping dip", "constant", "slope", "step", "the dip of e+e- annihilation"],
)
def test_a_threshold_that_has_the_qcd_dip_already_earns_a_warning(write, threshold, dips):
    table = {"path": write("t.txt", "".join(f"{M} {threshold(M)}\n" for M in MASSES))}
    for given in (threshold, table):
        warnings = rule(threshold=given, collapse={"qcd": True}).warnings
        assert ["`collapse.qcd: false`" in warning for warning in warnings] == [True] * dips
        assert not rule(threshold=given).warnings


def test_a_second_dip_far_from_the_black_holes_earns_none():
    far = model(spectrum=lognormal(k_star=1e13), threshold=dip, collapse={"qcd": True})
    assert not far.collapse_rule(far.covariance()).warnings
