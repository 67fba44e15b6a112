"""Ω(k) against closed forms, tabulated values and a second quadrature."""

import mpmath
import numpy as np
import pytest
from helpers import close, flat, line, lognormal
from wave_reference import reference
from wave_spectra import KINDS

import pbhwalk
from pbhwalk.signals import kernel
from pbhwalk.signals.induced_waves import induced_omega, wave_spectrum


def power(spectrum):
    return pbhwalk.Model(spectrum=spectrum, window="gaussian").spectrum.power()


def interpolated(waves, log_k):
    return np.exp(np.interp(log_k, waves.log_k, np.log(waves.omega + 1e-300)))


def middles(waves):
    return (waves.log_k[1:] + waves.log_k[:-1]) / 2


@pytest.mark.parametrize(
    ("d", "s"), [(0.3, 1.2), (0.99999, 1.00002), (0.99, 1.009), (0.5, 1.7321), (0.2, 1e6)]
)
def test_the_kernel_keeps_its_digits_where_the_formula_cancels(d, s):
    found = kernel.kernel(np.array([d]), np.array([s - np.sqrt(3)]))[0]
    with mpmath.workdps(60):
        d, s = mpmath.mpf(d), mpmath.mpf(s)
        a, q = d**2 + s**2 - 6, s**2 - d**2
        real = a * mpmath.log(abs((3 - d**2) / (3 - s**2))) + 2 * q
        bracket = real**2 + (mpmath.pi * a) ** 2 * (s**2 > 3)
        assert found == close(float(12 * ((d**2 - 1) * (s**2 - 1) * a) ** 2 / q**8 * bracket), 1e-7)


def test_the_bound_on_the_kernel_holds():
    u = np.geomspace(1e-7, 1e10, 4001)
    d = np.linspace(np.maximum(1 - 2 * u, 0), 1, 201)
    d = (d[1:] + d[:-1]) / 2
    density = 2 * u * np.minimum(2 * u, 1) * kernel.kernel(d, 2 * u + d - np.sqrt(3)).mean(axis=0)
    weight = density * np.log(u[1] / u[0])
    assert weight.sum() == close(0.822, 0.02)
    assert np.all(np.cumsum(weight) < kernel.weight_bound(0 * u, u))
    assert np.all(np.cumsum(weight[::-1])[::-1] < kernel.weight_bound(u, u + 1e20))


def test_a_scale_invariant_spectrum():
    omega, error = induced_omega(power(flat(0.1, 1e-20, 1e30)), 1e5)
    assert abs(omega - 0.82224356e-2) < error < 1e-3 * omega


@pytest.mark.parametrize(
    ("width", "expected"),
    [
        (0.1, [1.53143e-4, 3.78998e-2, 0.283942, 0.727858, 1.83279, 6.91062e-4]),
        (0.5, [4.47535e-5, 1.01851e-2, 0.0943452, 0.299639, 0.316109, 0.0982726]),
    ],
)
def test_lognormals_match_values_computed_elsewhere(width, expected):
    k = 1e6 * np.array([0.01, 0.1, 0.5, 1, 1.15, 2])
    assert induced_omega(power(lognormal(1, width)), k)[0] == close(expected, 1e-4)


def test_a_very_narrow_peak_meets_the_closed_form_of_a_line():
    k = 1e6 * np.array([0.01, 0.5, 0.8, 1.15, 1.16, 1.9, 2.1])
    exact = induced_omega(power(line(0.1)), k)[0]
    assert exact[-1] == 0
    assert induced_omega(power(lognormal(0.1, 1e-6)), k)[0] == close(exact, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_error_covers_the_true_one_and_the_grid_interpolates(kind):
    rng = np.random.default_rng(2)
    spectrum, marks = kind(rng)
    waves = wave_spectrum(spectrum := spectrum.power())
    assert waves.warnings == ()
    assert np.all(waves.error < 1.001e-3 * waves.omega + 1e-18 * waves.omega.max())
    for row in np.searchsorted(waves.log_k, [-2.5, np.log(2 / np.sqrt(3))]):
        truth = reference(spectrum, np.exp(waves.log_k[row]), marks, order=5)
        assert abs(waves.omega[row] - truth) < waves.error[row]
    at = middles(waves)
    assert interpolated(waves, at) == close(induced_omega(spectrum, np.exp(at))[0], 5e-3)


def test_the_grid_finds_the_cusps_that_pairs_of_steps_make():
    spectrum = power(lambda k: ((k > 0.3) & (k < 4)) * (0.2 + 0.7 * (k > 0.69) - 0.5 * (k > 0.9)))
    waves = wave_spectrum(spectrum)
    cusps = np.log(np.array([0.3 + 0.69, 0.69 + 0.9, 0.3 + 0.9]) / np.sqrt(3))
    assert np.abs(waves.log_k[:, None] - cusps).min(axis=0).max() < 1e-6
    at = (cusps[:, None] + np.linspace(-0.02, 0.02, 41)).ravel()
    assert interpolated(waves, at) == close(induced_omega(spectrum, np.exp(at))[0], 5e-3)


def test_a_lines_grid_is_finite_and_interpolates_up_to_its_zeros_and_pole():
    spectrum = power(line(1, k_star=1))
    waves = wave_spectrum(spectrum)
    assert np.isfinite([waves.omega, waves.error]).all()
    at = middles(waves)
    at = at[np.abs(at[:, None] - np.log([(2 / 3) ** 0.5, 2 / 3**0.5, 2])).min(axis=1) > 1e-5]
    assert interpolated(waves, at) == close(induced_omega(spectrum, np.exp(at))[0], 5e-3)


@pytest.mark.slow
def test_a_thin_spike_in_a_long_noisy_table_is_found():
    u = np.linspace(-2, 2, 200_001)
    smooth = np.exp(-2 * u**2) + 300 * np.exp(-0.5 * ((u - 0.37) / 2e-4) ** 2)
    noise = 1 + 0.01 * np.random.default_rng(0).normal(size=len(u)) * (np.abs(u - 0.37) > 0.01)
    marks = np.union1d(np.linspace(-2, 2, 17), 0.37 + 2e-4 * np.linspace(-8, 8, 9))
    truth = reference(power((np.exp(u), smooth)), 1.3, marks)  # the noise averages to 3e-5
    omega, error = induced_omega(power((np.exp(u), smooth * noise)), 1.3)
    assert abs(omega - truth) < error < 1.001e-3 * omega


def test_a_missed_accuracy_is_warned_of_and_still_covered():
    u = np.linspace(-1, 1, 100_001)
    noisy = power((np.exp(u), np.random.default_rng(0).uniform(0.5, 1.5, len(u))))
    with pytest.warns(pbhwalk.PbhwalkWarning, match="misses its accuracy"):
        omega, error = induced_omega(noisy, 1.0)
    # Averaged over bins, the noise leaves steps that the second quadrature can follow.
    edges = np.linspace(-1, 1, 41)
    nodes, log_weight = noisy.samples(noisy.edges[:-1], noisy.edges[1:])
    means = np.histogram(nodes, edges, weights=np.exp(log_weight))[0] / np.diff(edges)
    binned = power(lambda k: np.pad(means, 1)[np.searchsorted(edges, np.log(k))])
    assert abs(omega - reference(binned, 1.0, edges, order=4)) < error < 0.03 * omega


@pytest.mark.slow
def test_noise_does_not_bias_the_cubature():
    u = np.linspace(-1, 1, 400_001)
    noisy = power((np.exp(u), np.exp(0.1 * np.random.default_rng(0).normal(size=len(u)))))
    mean = np.exp(noisy.samples(noisy.edges[:-1], noisy.edges[1:])[1]).sum() / 2
    k = np.geomspace(0.2, 2, 40)
    omega, error = induced_omega(noisy, k)
    pulls = (omega - induced_omega(power(flat(mean, 1 / np.e, np.e)), k)[0]) / error
    assert np.abs(pulls).max() < 1
    assert abs(pulls.mean()) < 4 * pulls.std() / np.sqrt(len(k))


def test_k_of_any_shape_is_taken_and_bad_k_refused():
    spectrum = power(lognormal())
    assert induced_omega(spectrum, [[1e5], [1e30]])[0].shape == (2, 1)
    assert induced_omega(spectrum, [])[0].shape == (0,)
    with pytest.raises(pbhwalk.PbhwalkError, match="positive"):
        induced_omega(spectrum, [1, 0])
