"""The closed form of rare crossings: its errors against sampled walks, and where it gives way."""

import numpy as np
import pytest
from helpers import close, lognormal

import pbhwalk
from pbhwalk.solvers.critical import _maxima


def preset(spectrum, form=None, **settings):
    return {"spectrum": spectrum, "preset": "compaction", "non_gaussianity": form, **settings}


def quadratic(f_nl):
    return {"form": "quadratic", "f_nl": f_nl}


def two_peaks(k):
    """So near together that a walk often crosses at both."""
    u = np.log(k / 1e7)
    return 0.04 * (np.exp(-u * u / 0.08) + np.exp(-((u - 1) ** 2) / 0.08))


def far_apart(k):
    """The first peak's ζ_G stays on, and can make a walk cross at both."""
    return sum(A * np.exp(-20 * np.log(k / at) ** 2) for A, at in ((0.05, 1e6), (0.03, 1e8)))


FLAT = {"shape": "flat", "amplitude": 0.03, "k_min": 1e6, "k_max": 1e8}
CASES = {
    "narrow": preset(lognormal(0.02, 0.05, 1e7)),
    "on the QCD dip": preset(lognormal(0.045, 1.5, 5e6)),
    "type II": preset(lognormal(0.15, 0.3, 1e7)),
    "linear collapse": preset(lognormal(0.02, 1, 1e7), threshold=0.5, collapse={"nonlinear": 0}),
    "small exponent": preset(lognormal(0.03, 1, 1e7), collapse={"critical": {"exponent": 0.07}}),
    "f_nl 1": preset(lognormal(0.02, 1, 1e7), quadratic(1)),
    "two branches": preset(lognormal(0.038, 0.5, 1e7), quadratic(-2)),
    "a heavy tail": preset(lognormal(0.004, 1, 1e7), {"form": "curvaton", "r_dec": 0.998}),
    "curvaton": preset(lognormal(0.03, 0.5, 1e7), {"form": "curvaton", "r_dec": 0.5}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_whole_solution_is_that_of_sampled_walks(case):
    quick = pbhwalk.solve(CASES[case], tolerance=0.01)
    full = pbhwalk.solve(CASES[case], method="rice", tolerance=2e-3)
    assert quick.method == "closed_form" and quick.warnings == full.warnings
    assert abs(quick.P_total - full.P_total) < quick.P_total_error + full.P_total_error
    assert abs(quick.f_pbh - full.f_pbh) < quick.f_pbh_error + full.f_pbh_error
    assert quick.masses.mean_mass == close(full.masses.mean_mass, 0.01)
    if quick.type_ii_share and quick.type_ii_share > 1e-4:
        assert quick.type_ii_share == close(full.type_ii_share, 0.02)
    seen = full.masses.f > 1e-6 * full.masses.f.max()
    mass, f, error = (column[seen] for column in full.masses.table().values())
    own_error = np.interp(mass, quick.masses.mass_msun, quick.masses.f_error)
    assert (np.abs(quick.f(mass) - f) < error + own_error + 0.02 * f).all()
    rising = (quick.P / quick.P_total > 1e-15) & (quick.tau > full.tau[0])
    P = np.exp(np.interp(np.log(quick.tau[rising]), np.log(full.tau), np.log(full.P)))
    assert quick.P[rising] == close(P, 0.02)


@pytest.mark.parametrize(
    "model",
    [
        preset(FLAT | {"amplitude": 0.06}),
        preset(two_peaks, threshold=0.45),
        preset(lognormal(0.4, 1.5, 1e7), window="gaussian", threshold=0.3),
        preset(FLAT | {"amplitude": 0.02}, quadratic(2)),
        preset(FLAT, quadratic(-2)),
        preset(far_apart, lambda zeta: 1 + 2 * np.tanh(8 * zeta) ** 3),
    ],
    ids=["flat", "two peaks", "gaussian", "f_nl 2", "f_nl -2", "a steep form"],
)
def test_the_stated_error_covers_the_second_crossings_and_is_not_wildly_high(model):
    model = model | {"collapse": {"critical": False}}
    quick = pbhwalk.solve(model, method="closed_form", tolerance=0.5)
    full = pbhwalk.solve(model, method="rice", tolerance=quick.P_total_error / quick.P_total / 6)
    for name in ("P_total", "f_pbh"):
        excess = getattr(quick, name) - getattr(full, name)
        assert 1 / 30 < excess / getattr(quick, f"{name}_error") < 1


def test_it_gives_way_where_it_misses_the_tolerance_with_no_step_beyond_the_error():
    model = preset(FLAT)
    quick = pbhwalk.solve(model, tolerance=0.05)
    error = quick.P_total_error / quick.P_total
    assert pbhwalk.solve(model, tolerance=1.05 * error).method == "closed_form"
    full = pbhwalk.solve(model, tolerance=0.95 * error)
    assert full.method == "rice" and not any("missed" in warning for warning in full.warnings)
    assert abs(quick.f_pbh - full.f_pbh) < min(quick.f_pbh_error, full.f_pbh_error)
    forced = pbhwalk.solve(model, method="closed_form", tolerance=0.95 * error)
    assert forced.f_pbh == quick.f_pbh and "was missed" in forced.warnings[-1]


def test_without_critical_collapse_only_a_loose_tolerance_gives_up_the_tail():
    model = {"spectrum": lognormal(0.1, 1, 1e7), "window": "gaussian"}
    full, quick = pbhwalk.solve(model), pbhwalk.solve(model, tolerance=0.01)
    assert (full.method, quick.method) == ("rice", "closed_form")
    seen = quick.masses.f > 1e-18 * quick.masses.f.max()
    mass, f, error = (column[seen] for column in quick.masses.table().values())
    theirs = np.interp(mass, full.masses.mass_msun, full.masses.f_error)
    assert (np.abs(f - full.f(mass)) < error + theirs + 1e-3 * f).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"window": "top_hat_cut"},
        {"spectrum": lognormal(3, 1, 1e7)},
        {"spectrum": lognormal(0.02, 1e-4, 1e7)},
        {"non_gaussianity": {"form": "logarithmic", "mu": 1}},
        {"solver": {"tau_max": 1e7}},
        {"threshold": lambda mass: np.where(mass > 0.5, 0.5, 0.55)},
    ],
    ids=["cut", "common", "narrow", "logarithmic", "tau_max", "step"],
)
def test_asking_for_it_where_it_does_not_apply_names_the_methods_that_do(settings):
    model = preset(lognormal(0.02, 0.3, 1e7)) | settings
    with pytest.raises(pbhwalk.NoAnswerError, match=r"needs rare crossings.*rice, importance or"):
        pbhwalk.solve(model, method="closed_form")


def test_a_faint_far_peak_that_a_low_threshold_brings_in_is_not_lost():
    """The lattice leaves out a peak of under a thousandth of the variance."""

    def spectrum(k):
        return sum(A * np.exp(-(np.log(k / at) ** 2)) for A, at in ((0.02, 1e7), (1e-5, 1e13)))

    def threshold(mass):
        return 0.01 + 0.44 * (1 + np.tanh(np.log(mass / 1e-5) / 6)) ** 2 / 4

    model = {"spectrum": spectrum, "window": "gaussian", "threshold": threshold}
    assert pbhwalk.solve(model, tolerance=0.01).f_pbh == close(pbhwalk.solve(model).f_pbh, 0.03)


@pytest.mark.parametrize("form", [None, quadratic(1), quadratic(-2)], ids=str)
def test_its_search_takes_few_solves_and_finds_the_sampled_amplitude(form):
    model = preset(lognormal(1, 0.7, 1e7), form, target_f_pbh=1)
    quick = pbhwalk.solve(model, tolerance=0.01)
    assert quick.method == "closed_form" and quick.solves <= (3 if form else 1)
    assert abs(quick.f_pbh - 1) < quick.f_pbh_error
    full = pbhwalk.solve(
        model | {"spectrum": quick.model.spectrum, "target_f_pbh": None}, method="rice"
    )
    assert abs(full.f_pbh - 1) < full.f_pbh_error + quick.f_pbh_error


@pytest.mark.parametrize(("width", "shows"), [(0.1, True), (0.3, False)])
def test_type_ii_is_left_out_of_the_masses_only_where_it_would_not_show(width, shows, monkeypatch):
    model, masses = preset(lognormal(0.02, width, 1e7)), np.geomspace(1e-3, 1e2, 2000)
    found = []
    for hidden in (_maxima._HIDDEN, 0, np.inf):  # as it is; type II always; and never
        monkeypatch.setattr(_maxima, "_HIDDEN", hidden)
        with np.errstate(invalid="ignore"):
            found.append(pbhwalk.solve(model).f(masses))
    usual, always, never = found
    assert usual == pytest.approx(always, rel=1e-5, abs=1e-20)
    assert (never != pytest.approx(always, rel=1e-5, abs=1e-20)) == shows
    assert np.array_equal(usual, always) == shows


@pytest.mark.parametrize("width", [0.03, 0.3, 1.5])
def test_one_solve_finds_a_gaussian_amplitude_well_within_its_error(width):
    found = pbhwalk.solve(preset(lognormal(1, width, 1e7), target_f_pbh=1e-3), tolerance=0.01)
    assert found.solves == 1
    assert abs(found.f_pbh - 1e-3) < found.f_pbh_error / 5
