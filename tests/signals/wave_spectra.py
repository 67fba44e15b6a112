"""Random spectra of every kind, each with the marks that `wave_reference.reference` needs."""

import numpy as np

from pbhwalk.field import spectrum_shapes as shapes


def _peak(u, centre, width):
    return np.exp(-0.5 * ((u - centre) / width) ** 2)


def _around(centre, width, count=37):
    return centre + width * np.linspace(-9, 9, count)


def _between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _function(of_log_k):
    return shapes.Function(function=lambda k: of_log_k(np.log(k)))


def narrow_lognormal(rng):
    width = _between(rng, 1e-6, 0.1)
    return shapes.Lognormal(amplitude=1, k_star=1, width=width), _around(0, width, 19)


def broad_lognormal(rng):
    width = _between(rng, 0.1, 30)
    marks = np.union1d(np.clip(_around(0, width), -16, 16), np.arange(-16, 16))
    return shapes.Lognormal(amplitude=1, k_star=1, width=width), marks


def bump(rng):
    width = _between(rng, 0.02, 1)
    k = 1 + width * np.linspace(-9, 9, 37)
    marks = np.union1d(np.log(k[k > 0]), np.arange(-12, 0, 0.5))
    return shapes.GaussianBump(amplitude=1, k_star=1, width=width, alpha=rng.uniform(0, 4)), marks


def flat_band(rng):
    span = _between(rng, 1e-3, 5)
    spectrum = shapes.Flat(amplitude=1, k_min=np.exp(-span), k_max=1)
    return spectrum, np.linspace(-span, 0, 8)


def steps(rng):
    edges, heights = np.sort(rng.uniform(-2, 2, 5)), np.r_[0, rng.uniform(0.1, 1, 4), 0]
    return _function(lambda u: heights[np.searchsorted(edges, u)]), edges


def broken_power_law(rng):
    rise, fall = rng.uniform(0, 6, 2)
    spectrum = shapes.BrokenPowerLaw(amplitude=1, k_star=1, n_rise=rise, n_fall=fall)
    return spectrum, np.arange(-14, 14, 0.5)


def ripples(rng):
    pace, depth, width = _between(rng, 3, 60), _between(rng, 0.01, 1), rng.uniform(0.2, 0.6)
    spectrum = _function(lambda u: _peak(u, 0, width) * (1 + depth * np.cos(pace * u)))
    return spectrum, _around(0, width, 41 + int(5 * pace * width))


def two_peaks(rng):
    gap, height = rng.uniform(0.3, 9), _between(rng, 0.1, 30)
    broad, narrow = _between(rng, 0.05, 1), _between(rng, 0.002, 0.2)
    spectrum = _function(lambda u: _peak(u, 0, broad) + height * _peak(u, gap, narrow))
    return spectrum, np.union1d(_around(0, broad, 19), _around(gap, narrow, 19))


def noisy_table(rng):
    u = np.linspace(-2, 2, int(_between(rng, 10, 300)))
    values = _peak(u, 0, 0.7) * np.exp(_between(rng, 0.003, 0.3) * rng.normal(size=len(u)))
    return shapes.Arrays(k=np.exp(u), values=values), u


KINDS = (
    narrow_lognormal,
    broad_lognormal,
    bump,
    flat_band,
    steps,
    broken_power_law,
    ripples,
    two_peaks,
    noisy_table,
)
