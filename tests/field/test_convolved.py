"""The covariance by one Fourier transform, against sums over the modes."""

import numpy as np
import pytest
from helpers import close, covariance, lognormal

import pbhwalk
from pbhwalk.field._convolved import PATH_STEP, Convolved

SPECTRA = [
    lognormal(0.03, 0.02, 1),
    lognormal(0.03, 2, 1),
    {"shape": "flat", "amplitude": 0.01, "k_min": 1, "k_max": 1e4},
    {"shape": "broken_power_law", "amplitude": 0.02, "k_star": 1, "n_rise": 4, "n_fall": 0.7},
]


@pytest.mark.parametrize("spectrum", SPECTRA, ids=lambda spectrum: spectrum["shape"])
@pytest.mark.parametrize("window", ["top_hat", "gaussian"])
def test_the_moments_are_as_accurate_as_the_window_says(spectrum, window):
    direct = covariance(spectrum, window, transfer=True)
    quick = Convolved.of(direct)
    x = np.linspace(*quick.ends, 150)
    ours, theirs = quick.moments(x), direct.moments(x)
    top = theirs.variance.max()
    assert np.abs(ours.variance - theirs.variance).max() < 1e-5 * top
    core = theirs.variance > top / 2
    assert ours.variance[core] == close(theirs.variance[core], direct.kernel.window.variance_error)
    assert ours.drift[core] == pytest.approx(theirs.drift[core], abs=1e-5)
    assert ours.scatter[core] == close(theirs.scatter[core], 1e-4)


@pytest.mark.parametrize("spectrum", SPECTRA[1:], ids=lambda spectrum: spectrum["shape"])
def test_both_fields_their_second_derivatives_and_their_paths(spectrum):
    form = {"form": "quadratic", "f_nl": 1}
    model = pbhwalk.Model(spectrum=spectrum, preset="compaction", non_gaussianity=form)
    direct = model.covariance()
    quick = Convolved.of(direct)
    x = quick.ends[0] + 0.1 + PATH_STEP * np.arange(int(np.ptp(quick.ends) / PATH_STEP) - 3)
    gram = direct.joint(x)
    size = np.abs(gram).max(axis=2, keepdims=True)
    assert (np.abs(quick.joint(x) - gram) < 3e-4 * size).all()
    # ⟨a″b⟩ = d⟨a′b⟩/dx − ⟨a′b′⟩
    change = (quick.joint(x + 1e-4) - quick.joint(x - 1e-4)) / 2e-4
    seconds = (change[1::2, ::2] - quick.joint(x)[1::2, 1::2])[..., 1:]
    assert quick.products(x)[4:, ::2, 1:] == pytest.approx(seconds, abs=1e-3 * size.max())
    zeta, delta = quick.loadings(x[0], len(x))[0]
    exact = direct.field_matrix(x)
    assert delta @ delta.T == pytest.approx(exact[1::2, 1::2], abs=5e-3 * size[0, 0, 0])
    assert zeta @ delta.T == pytest.approx(exact[::2, 1::2], abs=5e-3 * size[2, 2, 0])


@pytest.mark.parametrize(
    ("spectrum", "window"),
    [
        (lognormal(), "top_hat_cut"),
        ({"shape": "monochromatic", "amplitude": 0.1, "k_star": 1}, "gaussian"),
        (SPECTRA[3] | {"n_fall": 0}, "gaussian"),
    ],
)
def test_there_is_none_for_a_cut_a_line_or_an_endless_spectrum(spectrum, window):
    assert Convolved.of(covariance(spectrum, window)) is None
