import numpy as np
import pytest
from helpers import W, bump, close, covariance, flat, kernel, line, lognormal
from references import stored
from scipy.integrate import quad, simpson

from pbhwalk.field.power_panels import Power
from pbhwalk.field.windows import WINDOWS

KERNELS = [(w, t) for w in W for t in (False, True) if (w, t) != ("top_hat", False)]


@pytest.mark.parametrize(
    ("window", "transfer", "expected", "digits"),
    [
        ("sharp_k", False, 4 / 81, 1e-10),
        ("gaussian", False, 8 / 81, 1e-10),
        *((name, True, value, 1e-5) for name, value in stored.SCALE_INVARIANT_VARIANCES.items()),
    ],
)
def test_scale_invariant_variance(window, transfer, expected, digits):
    moments = covariance(flat(1, 1e-9, 1e9), window, transfer).moments(np.array([0.0, 1.3]))
    assert moments.variance == close(expected, digits)
    assert np.abs(moments.growth).max() < 20 * digits


@pytest.mark.parametrize(("window", "transfer"), KERNELS)
@pytest.mark.parametrize("width", [0.01, 0.5, 3])
def test_the_quadrature_is_as_good_as_each_window_states(window, transfer, width):
    stated = WINDOWS[window]
    x = np.array([-0.3, 0.0, 0.003, 0.7])
    moments = covariance(lognormal(1, width, 1), window, transfer).moments(x)
    for at, variance, drift, scatter, _ in zip(x, *moments, strict=True):
        if at + np.log(stated.reach) < -3 * width:
            continue
        u = np.linspace(max(-9 * width, -12), min(at + np.log(stated.reach), 9 * width), 60_001)
        power = np.exp(-(u**2) / 2 / width**2) / np.sqrt(2 * np.pi) / width
        value, ahead, behind = (
            kernel(window, transfer, np.exp(u - at - h)) for h in (0, 1e-6, -1e-6)
        )
        assert variance == close(simpson(power * value**2, x=u), stated.variance_error)
        slopes = simpson(power * ((ahead - behind) / 2e-6) ** 2, x=u)
        assert scatter**2 + drift**2 * variance == close(slopes, stated.slope_error)


@pytest.mark.parametrize("alpha", [-3, 0, 0.5, 30])
def test_the_bump_for_any_alpha(alpha):
    def integrand(k):
        power = 3 / np.sqrt(2 * np.pi) / 2 * (k / 3) ** alpha * np.exp(-((k - 3) ** 2) / 8)
        return power * kernel("gaussian", False, k / 2) * kernel("gaussian", False, k / 5) / k

    found = covariance(bump(1, 3, width=2, alpha=alpha)).matrix(np.log([2, 5]))[0, 1]
    assert found == close(quad(integrand, 0, 50, epsabs=0, epsrel=1e-12)[0], 1e-9)


def test_broken_power_law():
    spectrum = {"shape": "broken_power_law", "amplitude": 2, "k_star": 1, "n_rise": 3, "n_fall": 1}
    variance = covariance(spectrum, "sharp_k").moments(np.log([0.5, 10])).variance
    assert variance == close(32 / 81 * np.array([0.5**3 / 7, (1 / 7 + 999 / 3) / 1e4]), 1e-10)


def test_a_dense_table_needs_no_more_modes_than_its_formula():
    k, x = np.geomspace(1e-4, 1e4, 300_001), np.linspace(-1, 1, 5)
    table = covariance((k, np.exp(-(np.log(k) ** 2) / 2) / np.sqrt(2 * np.pi)))
    formula = covariance(lognormal(1, 1, 1))
    assert len(table.modes(x).u) == len(formula.modes(x).u)
    np.testing.assert_allclose(table.matrix(x), formula.matrix(x), rtol=1e-8)


def spike_on_a_floor(k):
    return 1e-5 + np.exp(-(np.log(k) ** 2) / 2e-6)


@pytest.mark.parametrize(
    ("window", "transfer"),
    [("top_hat", True), ("top_hat_cut", False), ("top_hat_cut", True), ("sharp_k", True)],
)
@pytest.mark.parametrize(
    "spectrum",
    [
        lognormal(1, 1, 1),
        lognormal(1, 1e-5, 1),
        flat(1, 0.5, 40),
        bump(1, 1, alpha=-3, k_min=1e-9),
        {"shape": "function", "function": spike_on_a_floor, "k_min": 1e-3, "k_max": 1e3},
    ],
    ids=["broad", "narrow", "steps", "red", "spike"],
)
def test_the_lattice_and_the_series_give_the_sum_over_modes(window, transfer, spectrum):
    process, x = covariance(spectrum, window, transfer), np.linspace(-3.01, 3, 157)
    direct, quick = process.moments(x), process.over(x).moments(x)
    stated = WINDOWS[window]
    seen = direct.variance > 1e-2 * direct.variance.max()
    assert quick.variance[seen] == close(
        direct.variance[seen], max(stated.variance_error / 10, 1e-8)
    )
    assert quick.variance == close(direct.variance, 1e-4)
    assert quick.drift[seen] == pytest.approx(
        direct.drift[seen], abs=max(stated.slope_error / 3, 1e-6)
    )
    if window != "sharp_k":
        assert quick.scatter[seen] == close(direct.scatter[seen], max(stated.slope_error / 2, 1e-5))


@pytest.mark.parametrize(("window", "transfer"), KERNELS)
def test_the_quick_kernel_is_as_good_as_it_states(window, transfer):
    exact = covariance(lognormal(), window, transfer).kernel
    lag = np.random.default_rng(0).uniform(-25, 3, 20_000)
    (value, slope), (quick_value, quick_slope) = exact(lag), exact.quick(lag)
    assert np.abs(quick_value - value).max() < 1e-6 * value.max()
    assert np.abs(quick_slope - slope).max() < 1e-5 * np.abs(slope).max()


@pytest.mark.parametrize(
    "spectrum",
    [lognormal(1, 1, 1), flat(1, 0.5, 40), bump(1, 1, k_max=3), line(1, 2)],
)
def test_a_spectrum_is_its_amplitude_times_a_shape_that_never_changes(spectrum):
    low, high = (covariance(spectrum | {"amplitude": A}).power for A in (1e-3, 0.7))
    u = np.linspace(low.edges[0], low.edges[-1], 9)
    assert np.array_equal(low.unscaled.log_density(u), high.unscaled.log_density(u))
    assert high.scaled(2).areas(1.0).sum() == close(1400 * low.areas(1.0).sum(), 1e-12)
    assert high.between(-9, 1).amplitude == 0.7


def test_a_moment_is_the_same_whatever_else_was_asked_for():
    x = np.linspace(-3, 3, 301)
    fresh, used = (covariance(lognormal(0.3, 1, 1), transfer=True).over(x) for _ in range(2))
    for some in (x[7::11], x[100:103], np.linspace(-3, 3, 30_001), x[::2]):
        used.moments(some)
    assert np.array_equal(used.moments(x), fresh.moments(x))


@pytest.mark.parametrize(
    ("spectrum", "window"),
    [(flat(2, 0.5, 40), "gaussian"), (flat(1, 0.5, 40), "gaussian_quarter"), (None, "gaussian")],
)
def test_only_the_work_of_the_same_shape_and_window_is_taken_up(spectrum, window):
    def table(values):
        return {"shape": "arrays", "k": [1, 2, 4], "values": values}

    first = table([0.01, 0.02, 0.01]) if spectrum is None else flat(1, 0.5, 40)
    other, x = covariance(first).with_cache(), np.linspace(-1, 2, 7)
    other.over(x).moments(x)
    process = covariance(spectrum or table([0.02, 0.04, 0.02]), window)
    assert np.array_equal(process.with_cache(other).over(x).moments(x), process.over(x).moments(x))


def test_a_shapes_panels_are_summed_once_for_every_amplitude(monkeypatch):
    process, x = covariance(flat(0.3, 1, 1e3), "sharp_k"), np.array([1.0, 2.0])
    sizes, original = [], Power.samples
    monkeypatch.setattr(
        Power, "samples", lambda *args: sizes.append(len(args[1])) or original(*args)
    )
    for factor in (1, 7):
        scaled, clock = process.scaled(factor), 16 / 81 * 0.3 * factor * np.expm1(4 * x) / 4
        assert np.exp(scaled.log_clock(x)) == close(clock, 1e-9)
        assert scaled.moments(x).variance == close(clock * np.exp(-4 * x), 1e-9)
        assert scaled.power.areas(0.1).sum() == close(0.3 * factor * np.log(1e3), 1e-9)
    assert sizes.count(len(process.power.edges) - 1) == 2  # for the clock, and for the areas
