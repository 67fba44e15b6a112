"""Detectors' noise, and the ratio that it gives a background."""

import numpy as np
import pytest
from helpers import close

from pbhwalk import PbhwalkError
from pbhwalk.observations.detectors import read_detectors
from pbhwalk.signals.options import SignalOptions

YEAR, H100 = 31_557_600, 3.2407792894e-18


def detectors(*entries):
    return read_detectors(SignalOptions.parse({"detectors": entries}).detectors)


def ratio(detector, omega_h2=1e-12):
    return detector.snr(np.geomspace(1e-7, 1e4, 50), np.full(50, omega_h2))


def response(opening):
    """The mean of F₊² over the sky and the polarisations, for arms at this angle."""
    cosine, weights = np.polynomial.legendre.leggauss(4)
    angles = np.linspace(0, np.pi, 8, endpoint=False)
    c, phi, psi = np.meshgrid(cosine, 2 * angles, 2 * angles, indexing="ij")
    plus = (1 + c**2) / 2 * np.cos(phi) * np.cos(psi) - c * np.sin(phi) * np.sin(psi)
    return np.sin(opening) ** 2 * weights @ (plus**2).mean(axis=(1, 2)) / 2


def test_lisa_is_two_channels_in_quadrature(write):
    f = np.geomspace(1e-6, 1, 2000)
    noise = 5.76e-48 * (1 + (4e-4 / f) ** 2) / (2 * np.pi * f) ** 4 + 3.6e-41
    np.savetxt(path := write("channel.txt", ""), np.c_[f, noise * (1 + (f / 0.025) ** 2)])
    file = {"path": path, "quantity": "psd", "response": response(np.pi / 3)}
    (lisa, channel), warnings = detectors("lisa", file)
    assert ratio(lisa) == close(np.hypot(ratio(channel), ratio(channel)), 1e-4)
    assert ratio(lisa) == close(92.96, 1e-4) and not warnings


def test_a_pair_of_lisas_is_doubted():
    (one, two), (warning,) = detectors("lisa", {"name": "lisa", "pair": True})
    assert ratio(two) == close(np.sqrt(2) * ratio(one), 1e-12) and "twice" in warning


def test_the_response_of_a_bare_interferometer(write):
    """Two aligned ones have SNR = (3H²/10π²) Ω √(2T ∫ df / f⁶ S_n²)."""
    file = {"path": write("a.txt", "# f ASD\n10 1e-23\n1000 1e-23"), "years": 1, "pair": True}
    (bare,), _ = detectors(file | {"response": response(np.pi / 2)})
    exact = 3 * H100**2 / (10 * np.pi**2) * 1e-9 * np.sqrt(2 * YEAR / 5e5) / 1e-46
    assert ratio(bare, 1e-9) == close(exact, 1e-4)
    (unset,), _ = detectors(file)
    assert ratio(unset) == close(5 * ratio(bare), 1e-9) and "`response` of 1" in unset.reading
    with pytest.raises(PbhwalkError, match="response: should be at most 1"):
        detectors(file | {"response": 5})
