"""Mass functions, and the merger formulas written out plainly, with no code of the product's."""

import mpmath
import numpy as np

from pbhwalk.abundance.mass_function import MassFunction

G, C, SUN, GPC, YEAR = 6.6743e-11, 299792458.0, 1.98841e30, 3.0856776e25, 365.25 * 86400


def single(mass, f):
    """The triangle with which a solver states one mass."""
    step = np.full(3, 0.01)
    return MassFunction(mass * np.exp([-0.01, 0, 0.01]), step, [0, f, 0] / step, 0 * step)


def peaks(*each, step=0.025):
    """A sum of lognormals, each given as (mass, width, f_PBH)."""
    ends = [np.log(mass) + side * 8 * width for mass, width, _ in each for side in (-1, 1)]
    x = np.arange(min(ends), max(ends), step)
    f = sum(
        f * np.exp(-((x - np.log(mass)) ** 2) / (2 * width**2)) / (np.sqrt(2 * np.pi) * width)
        for mass, width, f in each
    )
    return MassFunction(np.exp(x), np.gradient(x), f, 0 * x)


def late(x):
    return np.minimum(1, 9.6e-3 * x**-0.65 * np.exp(0.03 * np.log(x) ** 2))


def plane(masses, pairs=None):
    """M, η and the rate today of every pair of the mass function's own rows.

    Other ``pairs`` may be given, as m₁, m₂ and φ₁φ₂ dln m₁ dln m₂.
    """
    held = masses.f > 0
    m, f = masses.mass_msun[held], masses.f_pbh
    phi = (masses.weight * masses.f)[held] / f
    mean = 1 / np.sum(phi / m)
    r = np.sum(phi * m) / mean
    with mpmath.workdps(60):
        a = mpmath.mpf(21) / 74
        u = mpmath.hyperu(a, 0.5, 5 * mpmath.mpf(f) ** 2 / (6 * 0.004**2))
        u *= mpmath.gamma(a + 0.5) / mpmath.sqrt(mpmath.pi)
        c = float(f**2 * r / 0.004**2 / (u ** (-1 / a) - 1))
    m1, m2, shares = pairs or (m[:, None], m, phi[:, None] * phi)
    total = m1 + m2
    eta, n = m1 * m2 / total**2, total / mean * f / (f + 0.004)
    early = 1.42 * (r / (n + c) + 0.004**2 / f**2) ** (-21 / 74) * np.exp(-n)
    rate = 1.6e6 * f ** (53 / 37) * total ** (-32 / 37) * eta ** (-34 / 37) * early * late(f)
    return total, eta, rate * shares


def background(masses, hz, steps=4000):
    """h²Ω in SI units, by a sum over every pair and redshift. The ages come from a quadrature."""
    total, eta, rate = (each.reshape(-1, 1) for each in plane(masses))
    u = np.linspace(0, 16, 40001)
    speed = np.sqrt(0.3111 * np.exp(3 * u) + 0.6889)
    ages = np.cumsum((1 / speed[1:] + 1 / speed[:-1])[::-1])[::-1]
    du = np.log(1001) / steps
    at = du * (np.arange(steps) + 0.5)
    age, f = np.interp(at, u[:-1], ages / ages[0]), masses.f_pbh
    history = age ** (-34 / 37) * late(f * age**0.44) / late(f)
    h100, nu, mass = 1e8 / GPC, hz * np.exp(at), total * SUN
    n1, n2, n3, n4 = (
        (a * eta**2 + b * eta + c) * C**3 / (np.pi * G * mass)
        for a, b, c in zip(
            (0.29740, 0.59411, 0.84845, 0.50801),
            (0.044810, 0.089794, 0.12848, 0.077515),
            (0.095560, 0.19111, 0.27299, 0.022369),
            strict=True,
        )
    )
    ringdown = nu**2 * n4**4 / (n1 * n2 ** (4 / 3) * (4 * (nu - n2) ** 2 + n4**2) ** 2)
    shape = np.select([nu < n1, nu < n2, nu < n3], [nu ** (-1 / 3), nu ** (2 / 3) / n1, ringdown])
    energy = (np.pi * G) ** (2 / 3) * mass ** (5 / 3) * eta / 3 * shape
    hubble = 0.6766 * h100 * np.interp(at, u, speed)
    density = np.sum(rate / (GPC**3 * YEAR) * history * energy / hubble) * du
    return hz * density / (3 * h100**2 / (8 * np.pi * G) * C**2)
