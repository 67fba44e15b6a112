"""The sharp-k walk: τ²δ is a Brownian motion in S = (16/81) ∫^τ dln k k⁴ P, with a barrier b τ²."""

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.linalg import solve_triangular

from references import models


def clock(spectrum, x):
    """S at x = ln τ."""
    P, low, high = models.power(spectrum)
    u = np.linspace(low, high, 400_001)
    return np.interp(x, u, cumulative_simpson(16 / 81 * np.exp(4 * u) * P(u), x=u, initial=0))


def _normal(distance, variance):
    return np.exp(-(distance**2) / 2 / variance) / np.sqrt(2 * np.pi * variance)


def rate(model, points):
    """x and dP/dx, from Buonocore, Nobile and Ricciardi's equation by the trapezium rule.

    With a = b τ², N the normal density, and Δ the change from y to x,

        dP/dx = (a S′/S − a′) N(a, S) + ∫^x dy dP/dy (a′ − S′ Δa/ΔS) N(Δa, ΔS).
    """
    P, low, high = models.power(model["spectrum"])
    x = np.linspace(low, high, 20_001)[1:]
    nu2 = (models.barrier(model, x) * np.exp(2 * x)) ** 2 / clock(model["spectrum"], x)
    x = np.linspace(*x[nu2 < nu2.min() + 60][[0, -1]], points + 1)

    def level(at):
        return models.barrier(model, at) * np.exp(2 * at)

    a, climb = level(x), (level(x + 1e-3) - level(x - 1e-3)) / np.sinh(2e-3)
    S, speed = clock(model["spectrum"], x), 16 / 81 * np.exp(4 * x) * P(x)
    rise, time = a[:, None] - a, np.maximum(S[:, None] - S, 1e-14 * S[-1])
    memory = np.tril((climb[:, None] - speed[:, None] * rise / time) * _normal(rise, time), -1)
    source = (a * speed / S - climb) * _normal(a, S)
    return x, solve_triangular(np.eye(len(x)) - (x[1] - x[0]) * memory, source, lower=True)


def totals(model, points=1500):
    """P, f_PBH and the mean mass. The rule's error, as step^(3/2), is extrapolated away."""
    coarse, fine = (
        np.trapezoid(models.tallies(model, x) * found, x)
        for x, found in (rate(model, points), rate(model, 2 * points))
    )
    P, f_pbh, moment = fine + (fine - coarse) / (2**1.5 - 1)
    return np.array([P, f_pbh, moment / f_pbh])


def watched(model, tau):
    """P at each of ``tau`` for walks seen only there, by diffusing the survivors' density.

    The first τ must be so early that no walk has crossed, and the last must be at most 20.
    """
    step = 0.02
    position = step * np.arange(-(2**14), 2**14)
    wavenumber = 2 * np.pi * np.fft.rfftfreq(len(position), step)
    S, levels = clock(model["spectrum"], np.log(tau)), models.barrier(model, np.log(tau)) * tau**2
    density, P = step * _normal(position, S[0]), [0.0]
    for time, level in zip(np.diff(S), levels[1:], strict=True):
        density = np.fft.irfft(np.fft.rfft(density) * np.exp(-time * wavenumber**2 / 2))
        density *= np.clip((level - position) / step + 0.5, 0, 1)
        P.append(1 - density.sum())
    return np.array(P)
