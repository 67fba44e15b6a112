"""The solvers against reference values, exact results and independent methods."""

import numpy as np
import pytest
from helpers import bump, close, covariance, flat, line, lognormal, solve
from references import stored
from scipy.special import ndtr
from scipy.stats import levy, norm

import pbhwalk
from pbhwalk.field.covariance import Moments
from pbhwalk.field.windows import WINDOWS, Kernel
from pbhwalk.numerics.arrays import peak
from pbhwalk.solvers import volterra
from pbhwalk.solvers.walks.crossing_range import CrossingRange
from pbhwalk.solvers.walks.panels import Panels, converge


@pytest.mark.parametrize(("model", "expected", "rtol"), stored.FIRST_CROSSINGS)
def test_reference_values_at_default_settings(model, expected, rtol):
    result = solve(**model)
    assert (result.P_total, result.f_pbh)[: len(expected)] == close(expected, rtol)
    assert result.P_total_error < rtol * expected[0]
    assert not result.warnings


@pytest.mark.parametrize("case", [0, 5, 6, 9, 11])
def test_importance_sampling_meets_the_reference_values(case):
    model, (P, *_), _ = stored.FIRST_CROSSINGS[case]
    result = solve(**model, solver={"method": "importance", "tolerance": 0.025})
    assert result.method == "importance"
    assert abs(result.P_total - P) < result.P_total_error < 0.026 * P


@pytest.mark.parametrize(("spectrum", "window", "share"), stored.SHARES_OF_P1)
def test_the_share_of_P1_at_the_peak(spectrum, window, share):
    result = solve(spectrum, window)
    at = peak(result.tau, result.dP_dtau)
    own, whole = (np.interp(at, result.tau, y) for y in (result.dP1_dtau, result.dP_dtau))
    assert own / whole == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize("slope", [0, 0.5])
def test_volterra_gives_the_inverse_gaussian_law(slope):
    """Brownian motion in S = τ against the barrier 2 + slope · S; slope 0 is the halo case."""

    class Brownian:
        kernel = Kernel(WINDOWS["sharp_k"], False)

        def moments(self, x):
            S = np.exp(x)
            variance = S / (2 + slope * S) ** 2
            return Moments(variance, -slope * S / (2 + slope * S), 0 * S, variance)

    panels = Panels(np.linspace(-3, 3, 41), np.ones(40, dtype=bool))
    nu = Brownian().moments(panels.edges).variance ** -0.5
    found = volterra.solve(CrossingRange(Brownian(), 1.0, panels, nu), 1e-6)
    S = np.exp(found.x)
    exact = S * levy.pdf(S, scale=4) * np.exp(-2 * slope - slope**2 * S / 2)
    assert found.rate[:-1] == close(exact[:-1], 1e-7)
    if not slope:
        assert found.P[-1] == close(2 * norm.sf(nu[-1]), 1e-9)  # P2 = P1


def propagate(x, variance):
    """The chance of a first crossing in each step, from the survivors' density.

    The barrier is straight between steps. Nothing cancels, so the far tail is as good as the peak.
    """
    nodes, weights = np.polynomial.legendre.leggauss(160)
    S, b = variance * np.exp(4 * x), 0.45 * np.exp(2 * x)
    depth = b + 6 * np.sqrt(S)
    y = depth[0] * (nodes + 1) / 2
    mass = norm.pdf(b[0] - y, scale=np.sqrt(S[0])) * depth[0] * weights / 2
    lost = []
    for dS, db, new_depth in zip(np.diff(S), np.diff(b), depth[1:], strict=True):
        root = np.sqrt(dS)
        lost.append(
            mass @ (ndtr(-(y + db) / root) + np.exp(-2 * y * db / dS) * ndtr((db - y) / root))
        )
        new = new_depth * (nodes[:, None] + 1) / 2
        step = np.exp(-((new - y - db) ** 2) / (2 * dS)) * -np.expm1(-2 * new * y / dS)
        mass, y = step @ mass * new_depth * weights / (2 * root * np.sqrt(2 * np.pi)), new[:, 0]
    return np.array(lost)


def test_volterra_against_the_survivors_density_with_a_hard_edge():
    def total(steps):
        x = np.linspace(0.01, np.log(100), steps + 1)
        return propagate(x, 4 / 81 * 0.5 * -np.expm1(-4 * x)).sum()

    assert solve(flat(0.5, 1, 100), "sharp_k").P_total == close(
        (4 * total(600) - total(300)) / 3, 2e-6
    )


def test_the_sharp_k_tail_holds_far_below_its_peak():
    spectrum = lognormal(0.4, 0.7, 1)
    x = np.linspace(-1.2, 1.7, 581)
    rate = propagate(x, covariance(spectrum, "sharp_k").moments(x).variance) / np.diff(x)
    result = solve(spectrum, "sharp_k")
    known = result.dP_dtau > 0
    ours = np.interp(
        (x[1:] + x[:-1]) / 2,
        np.log(result.tau[known]),
        np.log((result.dP_dtau * result.tau)[known]),
    )
    end = np.flatnonzero(rate > 1e-16 * rate.max())[-1]  # sixteen decades down
    assert end > 400
    assert np.exp(ours[100:end]) == close(rate[100:end], 0.03)


def test_the_gaussian_tail_holds_where_most_up_crossings_are_not_first():
    """Rice's formula by brute force: plain conditioned walks, with the slope by differences."""

    def power(k):  # a walk that crosses at the weak peak has mostly crossed at the strong one
        return 0.6 * np.exp(-(np.log(k) ** 2) / 0.02) + 0.18 * np.exp(
            -((np.log(k) - 1.2) ** 2) / 0.02
        )

    result = solve(power)
    rate = result.dP_dtau * result.tau
    index = np.searchsorted(result.tau, 1.38)
    assert rate[index] < 1e-7 * rate.max()
    x = np.log(result.tau[index]) - np.append(np.linspace(2, 0.02, 100), [1e-4, -1e-4])
    mix = np.eye(102)
    mix[100:, 100:] = [[0.5, 0.5], [-5e3, 5e3]]
    joint = mix @ covariance(power).matrix(x) @ mix.T
    rng = np.random.default_rng(0)
    slopes = rng.exponential(0.2, 200_000)
    given = np.c_[np.full_like(slopes, 0.45), slopes]
    inverse = np.linalg.inv(joint[100:, 100:])
    weight = slopes * np.exp(-np.sum(given @ inverse * given, 1) / 2 + slopes / 0.2) * 0.2
    weight *= np.sqrt(np.linalg.det(inverse)) / (2 * np.pi)
    gain = joint[:100, 100:] @ inverse
    values, vectors = np.linalg.eigh(joint[:100, :100] - gain @ joint[100:, :100])
    noise = rng.standard_normal((len(slopes), 20)) @ (vectors * np.sqrt(np.abs(values)))[:, -20:].T
    first = weight * ((given @ gain.T + noise).max(axis=1) < 0.45)
    assert first.mean() < 0.1 * weight.mean()
    error = 3 * first.std() / np.sqrt(len(first)) + result.dP_dtau_error[index] * result.tau[index]
    assert abs(rate[index] - first.mean()) < error < 0.25 * first.mean()


@pytest.mark.parametrize(("window", "largest_K"), [("sharp_k", 4 / 9), ("gaussian", 8 / 9 / np.e)])
@pytest.mark.parametrize("amplitude", [0.005, 1])
def test_a_monochromatic_spectrum_gives_the_peak_of_P1(window, largest_K, amplitude):
    result = solve(line(amplitude), window)
    assert result.method == "exact"
    assert result.P_total == close(norm.sf(0.45 / largest_K / np.sqrt(amplitude)), 1e-10)
    assert result.P_total == close(result.P1.max(), 1e-10)
    assert np.trapezoid(result.dP_dtau, result.tau) == close(result.P_total, 0.01)


@pytest.mark.parametrize(
    ("window", "transfer"), [("gaussian", False), ("top_hat", True), ("top_hat_cut", False)]
)
def test_a_narrow_peak_tends_to_the_monochromatic_answer(window, transfer):
    narrow, exact = (solve(s, window, transfer=transfer) for s in (lognormal(0.5, 1e-5), line(0.5)))
    assert narrow.method == "rice"
    assert narrow.P_total == close(exact.P_total, 1e-4)
    assert narrow.f_pbh == close(exact.f_pbh, 1e-4)


@pytest.mark.parametrize("transfer", [False, True])
def test_the_error_covers_the_kink_where_a_narrow_peaks_rate_ends(transfer):
    """The amplitude moves the kink among the nodes."""
    for amplitude in np.geomspace(0.03, 1, 20):
        narrow = solve(lognormal(amplitude, 1e-5), transfer=transfer)
        exact = solve(line(amplitude), transfer=transfer)
        assert abs(narrow.P_total - exact.P_total) <= narrow.P_total_error


def test_a_kink_that_no_node_sees_is_found():
    panels = Panels(np.array([0.0, 1, 2]), np.ones(2, dtype=bool))
    found = converge(panels, lambda p: np.maximum(1.005 - p.x, 0), 1e-8, continuous=True)
    assert np.sum(found.rate * found.panels.weight) == close(1.005**2 / 2, 1e-8)


@pytest.mark.slow
def test_the_top_hats_negative_lobes_collapse_too():
    result = solve(line(2), "top_hat", transfer=True)
    assert result.P_total > 1.3 * result.P1.max()
    sampled = solve(
        line(2), "top_hat", transfer=True, solver={"method": "importance", "tolerance": 0.03}
    )
    assert abs(sampled.P_total - result.P_total) < sampled.P_total_error


@pytest.mark.slow
@pytest.mark.parametrize("spectrum", [lognormal(0.2), flat(0.6, 1, 100)])
def test_sharp_k_with_transfer_is_within_two_percent_of_the_true_process(spectrum):
    result = solve(spectrum, "sharp_k", transfer=True)
    sampled = solve(
        spectrum, "sharp_k", transfer=True, solver={"method": "importance", "tolerance": 0.014}
    )
    assert result.P_total == close(sampled.P_total, 0.02)
    assert abs(result.P_total - sampled.P_total) < result.P_total_error + sampled.P_total_error


@pytest.mark.parametrize("method", ["auto", "importance"])
@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
def test_an_honest_zero(window, method):
    with pytest.warns(pbhwalk.PbhwalkWarning, match="given as zero"):
        result = solve(lognormal(1e-9), window, solver={"method": method})
    assert result.P_total == result.f_pbh == 0 < result.P_total_error < 1e-290
    assert result.variance.max() > 1e-11
    assert result.mass_function.peak_mass is None


@pytest.mark.parametrize(
    ("spectrum", "window", "solver", "reason"),
    [
        (lognormal(), "top_hat", {}, "never starts from zero"),
        (bump(1, 1, alpha=0), "gaussian", {}, "spectrum.k_min"),
        (bump(alpha=-1), "sharp_k", {}, "spectrum.k_min"),
        (lambda k: 0.03 * k / (1 + k), "gaussian", {}, "spectrum.k_max"),
        (flat(0.1, 1e-20, 1e30), "gaussian", {}, "decades"),
        (lognormal(), "gaussian", {"method": "volterra"}, "does not apply"),
    ],
)
def test_refusals_give_the_reason(spectrum, window, solver, reason):
    with pytest.raises(pbhwalk.NoAnswerError, match=reason):
        solve(spectrum, window, solver=solver)


def test_a_missed_tolerance_is_reported():
    with pytest.warns(pbhwalk.PbhwalkWarning, match="tolerance 1e-10 was missed"):
        result = solve(bump(), "sharp_k", solver={"tolerance": 1e-10})
    assert 1e-10 < result.P_total_error / result.P_total < 1e-8


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
def test_a_range_crops_the_same_curve_and_warns(window):
    whole = solve(bump(0.1), window)
    start, end = np.interp([0.2, 0.7], whole.P / whole.P_total, whole.tau)
    part = solve(bump(0.1), window, solver={"tau_min": start, "tau_max": end})
    assert part.tau[[0, -1]] == close([start, end], 0.002)
    assert part.P_total == close(0.7 * whole.P_total, 0.002)
    assert ["tau_max" in part.warnings[0], "tau_min" in part.warnings[1]] == [True, True]
    wide = solve(bump(0.1), window, solver={"tau_min": 0.1, "tau_max": 1000})
    assert wide.P_total == close(whole.P_total, 1e-4)
    assert wide.tau[0] < 0.11 and not wide.warnings
