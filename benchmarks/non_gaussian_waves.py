"""The non-Gaussian waves: their cost beside the Gaussian ones and plain Monte Carlo, and errors."""

import sys
from functools import partial

import numpy as np
from measure import ROOT, seconds

import pbhwalk
from pbhwalk.field.spectrum_shapes import Lognormal
from pbhwalk.signals import _mode_sums
from pbhwalk.signals._orders import orders
from pbhwalk.solution import signals_of

sys.path.append(str(ROOT / "tests/signals"))
from order_reference import DIMENSIONS, PlainSums
from wave_spectra import KINDS

BINS_HZ = np.arange(1, 15) * 1.9768e-9
"""NANOGrav's frequencies."""
K_STAR = 3e7
"""A peak that fits them."""
WIDTHS = (0.1, 0.5, 1.0)
"""Those of the lognormals that are timed."""
Y = np.geomspace(0.1, 3, 14)
"""The k/k★ at which plain Monte Carlo is compared."""
SAMPLES = 2**13
"""The points in one batch of plain Monte Carlo, which keeps its arrays in the processor's cache."""
BATCHES = 16
"""The batches from which its variance is found."""


def model(width: float, f_nl: float | None) -> pbhwalk.Model:
    spectrum = {"shape": "lognormal", "amplitude": 0.02, "k_star": K_STAR, "width": width}
    form = {"form": "quadratic", "f_nl": f_nl} if f_nl else None
    return pbhwalk.Model(spectrum=spectrum, preset="compaction", non_gaussianity=form, signals=True)


def beside_the_gaussian() -> None:
    """Every call starts from the model's settings, so nothing is kept from the last."""
    works = {"table": signals_of, "14 frequencies": partial(pbhwalk.omega_h2, frequency_hz=BINS_HZ)}
    for name, work in works.items():
        for width in WIDTHS:
            calls = [partial(work, model(width, f_nl)) for f_nl in (None, 10)]
            gaussian, whole = np.median([[*map(seconds, calls)] for _ in range(7)], axis=0)
            print(
                f"{name}, width {width}: {1e3 * whole:.0f} ms, {whole / gaussian:.0f} times the "
                f"Gaussian {1e3 * gaussian:.1f} ms",
                flush=True,
            )


def true_errors(power, log_k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ω₂ and Ω₄, their stated errors, and their distance from sums that aim four times lower."""
    values, errors = orders(power, log_k)
    aim, points = _mode_sums._AIM, _mode_sums._points
    _mode_sums._AIM, _mode_sums._points = aim / 4, lambda seed: points(seed + 1000)
    try:
        finer = orders(power, log_k)[0]
    finally:
        _mode_sums._AIM, _mode_sums._points = aim, points
    return values[1:], errors[1:], np.abs(values - finer)[1:]


def beside_monte_carlo() -> None:
    """Plain sampling is given, at each k, just the points that bring it to our mean true error."""
    rng = np.random.default_rng(0)
    for width in WIDTHS:
        power = Lognormal(amplitude=1, k_star=1, width=width).power()
        plain = PlainSums(power, (-8 * width, 8 * width))
        values, _, off = true_errors(power, np.log(Y))
        error = np.sqrt(np.mean((off / values) ** 2))
        ours = seconds(partial(orders, power, np.log(Y)), 5)
        batch = seconds(lambda plain=plain: plain.terms(1, rng.random((SAMPLES, DIMENSIONS))), 15)
        theirs = []
        for y, value in zip(Y, values.T, strict=True):
            terms = [plain.terms(y, rng.random((SAMPLES, DIMENSIONS))) for _ in range(BATCHES)]
            spread = (np.hstack(terms).std(axis=1) / value).max()
            theirs.append(batch / SAMPLES * (spread / error) ** 2)
        print(
            f"width {width}, {len(Y)} k to {error:.2%}: {1e3 * ours:.0f} ms; plain Monte Carlo "
            f"would take {sum(theirs):.0f} s, {sum(theirs) / ours:.0f} times as long "
            f"({np.median(theirs) * len(Y) / ours:.0f} at its median k)",
            flush=True,
        )


def coverage() -> None:
    """The lattice's true error, over random spectra of every kind."""
    rng, shares, of_stated = np.random.default_rng(0), [], []
    for kind in KINDS * 2:
        values, errors, off = true_errors(kind(rng)[0].power(), rng.uniform(-2, 1.3, 8))
        bright = values > 1e-6 * values.max(axis=1, keepdims=True)
        shares += [*(off[bright] / values[bright])]
        of_stated += [*(off[bright] / errors[bright])]
    print(
        f"{len(shares)} values of {2 * len(KINDS)} random spectra: off by "
        f"{np.sqrt(np.mean(np.square(shares))):.2%} on average, by {max(shares):.2%} at most, and "
        f"by at most {max(of_stated):.2f} of the stated error"
    )


def main() -> None:
    beside_the_gaussian()
    beside_monte_carlo()
    coverage()
