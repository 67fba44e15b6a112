"""Make each stored reference again, and compare. Each group yields `Row`s."""

import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import yaml
from scipy.integrate import quad
from scipy.special import ndtr
from signals import wave_reference

from references import models, shapes, sharp_k, smooth, stored


class Row(NamedTuple):
    name: str
    stored: float
    new: float
    precision: float
    """The relative difference that the stored value's digits and method allow."""
    error: float = 0.0
    """The standard error of the new one, if it is sampled."""

    @property
    def agrees(self):
        return abs(self.new - self.stored) <= self.precision * self.stored + 4 * self.error


def _label(spectrum):
    return " ".join(f"{value:g}" if key != "shape" else value for key, value in spectrum.items())


def crossings(cases):
    """A stored value must be three times as good as the tests ask pbhwalk to be."""
    for model, expected, tolerance in cases:
        if model["threshold"] == "shape":
            P = models.power(model["spectrum"] | {"k_star": 1})[0]
            model = model | {"threshold": shapes.root(P, model["transfer"])[2]}
        form = (model["non_gaussianity"] or {}).get("form", "")
        if model["window"] == "sharp_k":
            new, errors = sharp_k.totals(model), np.zeros(3)
        else:  # most walks go where Rice's rate says least
            noisy = form in ("quadratic", "curvaton")
            noisy |= "critical" in model["collapse"] or model["spectrum"]["shape"] == "flat"
            new, errors = smooth.totals(model, 1_000_000 if noisy else 100_000)
        label = " ".join([_label(model["spectrum"]), model["window"], *model["collapse"], form])
        for name, *values, error in zip(("P", "f", "M"), expected, new, errors, strict=False):
            yield Row(f"{label.strip()}: {name}", *values, tolerance / 3, error)


def _busiest(model):
    """The τ at which dP/dτ is largest, and dP1/dP there. A smooth walk's crossings are first."""
    if model["window"] == "sharp_k":
        x, rate = sharp_k.rate(model, 3000)
        nu = 0.45 * np.exp(2 * x) / np.sqrt(sharp_k.clock(model["spectrum"], x))
    else:
        x = np.linspace(*smooth.grid(model)[[0, -1]], 2000)
        rate, nu = smooth.rice(model, x)
    top = (rate / np.exp(x)).argmax()
    return np.exp(x[top]), np.gradient(ndtr(-nu), x)[top] / rate[top]


def paper():
    known = yaml.safe_load((Path(__file__).parents[2] / "workflow/reference.yaml").read_text())
    tau = np.arange(200, 2001) / 100
    for window, values in known.items():
        model = {"spectrum": models.bump(), "window": window}
        if window == "sharp_k":
            variance = sharp_k.clock(model["spectrum"], np.log(tau)) / tau**4
            total, late = sharp_k.totals(model)[0], tau[tau >= 5]
            watched = dict(zip(late, sharp_k.watched(model, late), strict=True))
        else:  # steps of 0.01 miss under 1e-6 of the crossings of so smooth a walk
            variance = (0.45 / smooth.rice(model, np.log(tau))[1]) ** 2
            total = smooth.totals(model, 100_000)[0][0]
            watched = {20: total}
        busiest, share = _busiest(model)
        for name, new, precision in (
            ("peak_tau", tau[variance.argmax()], 1e-9),
            ("peak_variance", variance.max(), 1e-6),
            ("peak_P1", ndtr(-0.45 / np.sqrt(variance.max())), 1e-6),
            ("rate_tau", busiest, 2e-3),
            ("share_of_P1", share, 0.015),
        ):
            yield Row(f"{window}: {name}", values[name], new, precision)
        value, tolerance = values["continuum_P"]
        yield Row(f"{window}: continuum_P", value, total, tolerance / 3)
        for at, (value, error) in values["watched_P"].items():
            yield Row(f"{window}: watched_P at {at}", value, watched[at], 3 * error / value)
    for spectrum, window, share in stored.SHARES_OF_P1:
        new = _busiest({"spectrum": spectrum, "window": window})[1]
        yield Row(f"{_label(spectrum)} {window}: dP1/dP", share, new, 0.005 / share)


def thresholds():
    for spectrum, transfer, expected, precision in stored.SHAPES:
        new = shapes.root(models.power(spectrum, shapes.STEP)[0], transfer)
        for name, *values in zip(("r_m", "alpha", "threshold"), expected, new, strict=True):
            yield Row(f"{_label(spectrum)}{' transfer' * transfer}: {name}", *values, precision)
    for spectrum, radius, threshold in stored.BROAD_SHAPES:
        new = shapes.root(models.power(spectrum, shapes.STEP)[0], True)
        yield Row(f"{_label(spectrum)} transfer: r_m", radius, new[0], 1e-3)
        yield Row(f"{_label(spectrum)} transfer: threshold", threshold, new[2], 1.1e-4)
    for apart, expected in stored.TWO_PEAKS:
        P = partial(
            lambda u, gap: models.bell(u, 0.3) + models.bell(u, 0.3, gap), gap=np.log(apart)
        )
        # The upper peak's profile rings at large r, so each root is sought from its own peak on.
        starts = [0.5, 0.5 - np.log(apart)] if len(expected) == 2 else [-np.log(apart)]
        for value, start in zip(expected, starts, strict=True):
            yield Row(f"two peaks {apart} apart", value, shapes.root(P, True, start)[2], 9e-4)
    for frequency, value in stored.RIPPLES:
        P = partial(lambda u, w: models.bell(u, 1) * (1 + np.cos(w * u)), w=frequency)
        yield Row(f"ripples of {frequency}", value, shapes.root(P, True)[2], 1e-4)


def background():
    u = np.linspace(-12, 0, 60_001)
    for window, value in stored.SCALE_INVARIANT_VARIANCES.items():
        at = u if window == "sharp_k" else 1.7 * u + 8
        variance = np.trapezoid(models.kernel(window, True, np.exp(at)) ** 2, at)
        yield Row(f"scale-invariant variance, {window}", value, variance, 1e-5)
    new = models.degrees_of_freedom(np.array(stored.TEMPERATURES)).T
    for T, g_rho, g_s, (rho, s) in zip(
        stored.TEMPERATURES, stored.G_RHO, stored.G_S, new, strict=True
    ):
        yield from (
            Row(f"g_rho at {T} GeV", g_rho, rho, 5e-5),
            Row(f"g_s at {T} GeV", g_s, s, 5e-5),
        )
    for tau, mass in stored.HORIZON_MASSES.items():
        yield Row(f"M_H at {tau:g}", mass, models.horizon(stored.TRUE_G, np.log(tau))[0], 5e-5)


def signals():
    for width, values in stored.INDUCED_WAVES.items():
        P, low, high = models.power(models.lognormal(1, width, 1))
        for k, value in zip(stored.WAVENUMBERS, values, strict=True):
            new = wave_reference.reference(SimpleNamespace(at=P), k, np.linspace(low, high, 49))
            yield Row(f"Omega of width {width} at {k}", value, new, 3e-5)

    def heating(u, P):
        return 2.2 * P(u) * (np.exp(-np.exp(u) / 5400) - np.exp(-((np.exp(u) / 31.6) ** 2)))

    for k_star, value in stored.DISTORTIONS.items():
        P, low, high = models.power(models.lognormal(0.01, 0.5, k_star))
        yield Row(f"mu at {k_star:g}", value, quad(heating, low, high, (P,), epsabs=0)[0], 3e-5)


GROUPS = {
    "paper": paper,
    "first_crossings": partial(crossings, stored.FIRST_CROSSINGS),
    "moving_barriers": partial(crossings, stored.MOVING_BARRIERS),
    "critical_collapse": partial(crossings, stored.CRITICAL_COLLAPSE),
    "non_gaussianity": partial(crossings, stored.NON_GAUSSIANITY),
    "thresholds": thresholds,
    "background": background,
    "signals": signals,
}


def main(names):
    if unknown := set(names) - set(GROUPS):
        return f"no group is called {unknown.pop()}; choose from {', '.join(GROUPS)}"
    differing = 0
    for name in names or GROUPS:
        print(f"\n{name:70} {'stored':>13} {'new':>13}  new/stored - 1")
        for row in GROUPS[name]():
            differing += not row.agrees
            noise = f" +- {row.error / row.stored:.1e}" if row.error > 1e-9 * row.stored else ""
            print(
                f"  {row.name:68} {row.stored:13.7g} {row.new:13.7g}  "
                f"{row.new / row.stored - 1:+.1e}{noise}{'' if row.agrees else '  DIFFERS'}",
                flush=True,
            )
    return f"{differing} stored values differ" if differing else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
