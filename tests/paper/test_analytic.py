import mpmath
import numpy as np
import pytest
from scipy.integrate import simpson

from pbhwalk.paper import analytic, closed_forms


def covariance(spectrum, window, tau1, tau2):
    """⟨δ₁δ₂⟩ from its definition."""
    k_star, alpha = spectrum["k_star"], spectrum["alpha"]
    if min(tau1, tau2) <= 0:
        return 0

    def integrand(k):
        power = k_star / mpmath.sqrt(2 * mpmath.pi) * (k / k_star) ** alpha
        cut = 0 if window == "sharp_k" else (k / tau1) ** 2 + (k / tau2) ** 2
        return power * mpmath.exp(-((k - k_star) ** 2 + cut) / 2) * k**3

    end = min(tau1, tau2) * (1 if window == "sharp_k" else 12)
    return 16 / 81 * mpmath.quad(integrand, mpmath.linspace(0, end, 5)) / (tau1 * tau2) ** 2


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
@pytest.mark.parametrize(("alpha", "step"), [(0, 0.01), (2, 0.25)])
def test_the_noise_variance_is_that_of_a_steps_mean_from_the_first_step_on(window, alpha, step):
    spectrum = {"shape": "gaussian_bump", "amplitude": 1, "k_star": 3, "width": 1, "alpha": alpha}
    ends = step * np.array([1, 2, 12])
    expected = [
        sum(
            weight * covariance(spectrum, window, *pair)
            for weight, pair in [(1, (b, b)), (-2, (b - step, b)), (1, (b - step, b - step))]
        )
        / step**2
        for b in ends
    ]
    found = analytic.noise_covariance(spectrum, window, ends - step / 2, step)
    assert found == pytest.approx(np.array(expected, float), rel=1e-6, abs=0)


def test_a_step_in_which_the_variance_soars_is_averaged_too():
    spectrum = {"shape": "gaussian_bump", "amplitude": 1, "k_star": 30, "width": 1, "alpha": 2}
    tau, step = 1.5, 0.01
    inner = np.linspace(tau - step / 2, tau + step / 2, 201)
    first, second, third = closed_forms.gaussian(inner[:, None], inner, 30)
    noise = closed_forms.prefactor(1, 30) * (first - second - second.T + third)
    mean = simpson(simpson(noise, x=inner), x=inner) / step**2
    assert mean > 1.02 * noise[100, 100]
    found = analytic.noise_covariance(spectrum, "gaussian", np.array([tau]), step)
    assert found == pytest.approx([mean], rel=1e-6, abs=0)
