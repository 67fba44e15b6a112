"""An invented free spectrum whose bins are normal in log10(rho), so that ln L has a closed form."""

import numpy as np
from scipy.stats import norm

FREQUENCY = np.arange(1, 7) * 6e-9
"""Four of them are below 28 nHz."""
GRID, STEP = np.linspace(-10, -4, 3001, retstep=True)
WIDTH = 0.2
OMEGA_H2 = 1e-9 * (FREQUENCY / 1e-8) ** 2
"""Where each bin peaks."""


def arrays():
    # From the characteristic strain: rho^2 = h_c^2 / (12 pi^2 f^3 T).
    strain = np.sqrt(1.5 * OMEGA_H2) * 3.2407792894e-18 / (np.pi * FREQUENCY)
    rho = strain / np.sqrt(12 * np.pi**2 * FREQUENCY**3 / FREQUENCY[0])
    density = np.maximum(norm.logpdf(GRID, np.log10(rho)[:, None], WIDTH), -36.04)
    return {"freqs": FREQUENCY, "log10rhogrid": GRID, "density": density[None]}


def save(folder, **changed):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in (arrays() | changed).items():
        np.save(folder / f"{name}.npy", values)
    return folder


def ln_likelihood(omega_h2):
    offsets = np.log10(omega_h2 / OMEGA_H2[: np.shape(omega_h2)[-1]]) / 2
    return np.sum(norm.logpdf(offsets, 0, WIDTH) + np.log(STEP), axis=-1)


def power_law(log10_amplitude, gamma, frequency):
    strain = 10**log10_amplitude * (frequency * 31_557_600) ** ((3 - gamma) / 2)
    return 2 / 3 * (np.pi * frequency * strain / 3.2407792894e-18) ** 2


def limit_on_a_grid(omega_h2):
    """The 95 % limit on A, for the waves A² omega_h2 beside a free power law, by plain sums."""
    bins = len(omega_h2)
    log10_amplitude = -18 + 4 * (np.arange(80)[:, None, None] + 0.5) / 80
    rivals = power_law(log10_amplitude, 7 * (np.arange(21)[:, None] + 0.5) / 21, FREQUENCY[:bins])
    edges = np.linspace(0, 8 / np.sqrt(max(omega_h2 / OMEGA_H2[:bins])), 121)
    centres = (edges[1:] + edges[:-1]) / 2
    shares = [np.exp(ln_likelihood(rivals + a**2 * omega_h2)).sum() for a in centres]
    return np.interp(0.95, np.cumsum(shares) / sum(shares), edges[1:])
