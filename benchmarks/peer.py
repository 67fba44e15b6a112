"""pbhwalk beside pbhstat 0.0.6, on one lognormal and under pbhstat's conventions."""

import contextlib
import io
import time
from functools import partial

import numpy as np
from measure import seconds
from pbhstat.mass_function import MassFunction
from pbhstat.mass_variance import MassVariance
from pbhstat.power_spectrum import PowerSpectrum
from scipy import integrate, special

import pbhwalk
from pbhwalk.abundance.estimates import estimate
from pbhwalk.model import CriticalCollapse
from pbhwalk.solvers.walks.crossing_range import crossing_range

HEIGHT, K_STAR, EXPONENT = 0.008, 1e6, 0.36
SPECTRUM = {
    "shape": "lognormal",
    "amplitude": HEIGHT * (2 * np.pi) ** 0.5,
    "k_star": K_STAR,
    "width": 1,
}
CASES = (("gaussian_quarter", "gaussian", 10, 0.28), ("top_hat_cut", "realtophat", 4, 0.77))


def theirs(
    window: str, K: float, threshold: float, points: int, statistics: str = "press"
) -> float:
    spectrum = PowerSpectrum(shape="lognormal", amplitude=HEIGHT, k_star=K_STAR, sigma_ln=1)
    variance = MassVariance(window, spectrum, statistics=statistics, cutoff=True)
    function = MassFunction(variance, statistics, K=K, g_c=threshold)
    with np.errstate(all="ignore"):
        mass, f = function.evaluate(np.geomspace(1e4, 1e8, points), 400)
    return float(function.fpbh(f, mass))


def ours(model: pbhwalk.Model, K: float, name: str = "carr") -> float:
    found = crossing_range(model.covariance(), model.threshold)
    return estimate(name, found, model.mass, CriticalCollapse(K=K)).f_pbh


def exact(window: str, K: float, threshold: float) -> float:
    """Nested adaptive quadrature, sharing no code with either."""

    def integrand(v: float, x: float) -> float:
        z = np.exp(v)
        W = np.exp(-z * z / 4) if window == "gaussian" else 3 * special.spherical_jn(1, z) / z
        return 16 / 81 * HEIGHT * np.exp(-((v + x) ** 2) / 2) * z**4 * W**2

    def share(x: float) -> float:
        top = 3 if window == "gaussian" else np.log(4.4934094579)
        sigma = integrate.quad(integrand, -10, top, args=(x,), epsabs=0, epsrel=1e-11)[0] ** 0.5
        nu = threshold / sigma
        moment = special.gamma(1 + EXPONENT) * special.pbdv(-1 - EXPONENT, nu)[0]
        beta = K * sigma**EXPONENT * moment * np.exp(-nu * nu / 4) / np.sqrt(2 * np.pi)
        return 2 * K_STAR * np.exp(x) / (0.01 * 0.315 / 0.31) * beta / 0.26

    return integrate.quad(share, -2.8, 1.2, epsabs=0, epsrel=1e-9)[0]


def nonlinear() -> None:
    """pbhstat's nonlinear mode beside the preset, and the steps from our settings toward its."""
    spectrum = PowerSpectrum(shape="lognormal", amplitude=HEIGHT, k_star=K_STAR, sigma_ln=1)
    variance = MassVariance("realtophat", spectrum, statistics="nonlinear", cutoff=True)
    function, start = MassFunction(variance, "nonlinear", K=4), time.perf_counter()
    with np.errstate(all="ignore"), contextlib.redirect_stderr(io.StringIO()):
        mass, f = function.evaluate(np.geomspace(1e4, 1e8, 3000))
    slow = time.perf_counter() - start

    model = {"spectrum": SPECTRUM, "preset": "compaction"}
    quick = seconds(partial(pbhwalk.solve, model), 21)
    print(
        f"nonlinear: pbhstat {slow:.0f} s, f_PBH = {function.fpbh(f, mass):.3g}, peak at "
        f"{mass[np.nanargmax(f)]:.3g} Msun; the preset {quick * 1e3:.0f} ms, {slow / quick:.0f} "
        "times faster"
    )
    for tolerance in (0.01, 1e-3, 1e-4):
        work = partial(pbhwalk.solve, model, tolerance=tolerance)
        took, found = seconds(work, 5), work()
        print(
            f"  at tolerance {tolerance:g}: {took * 1e3:.1f} ms by {found.method}, with an error "
            f"of {found.abundance_error:.2%} in f_PBH; {slow / took:.0f} times faster"
        )
    steps = {
        "the preset": {},
        "pbhstat's masses, no QCD dip": {
            "mass": {"convention": "pbhstat"},
            "collapse": {"qcd": False},
        },
        "the cut top-hat, no transfer": {"window": "top_hat_cut", "transfer": False},
    }
    model |= {"threshold": pbhwalk.solve(model).threshold, "compare": True}
    for name, change in steps.items():
        found = pbhwalk.solve(model := model | change)
        print(
            f"  {name}: f_PBH = {found.f_pbh:.3g}, peak at {found.masses.peak_mass:.3g} Msun, "
            f"variance {found.variance.max():.3g}"
        )
    print(f"  peaks in space: f_PBH = {found.estimates['peaks_critical'].f_pbh:.3g}")
    for threshold in (0.55, 0.56, 0.57, 0.58, 0.59):
        peaks = pbhwalk.solve(model | {"threshold": threshold}).estimates["peaks_critical"]
        print(f"  the same at a threshold of {threshold}: f_PBH = {peaks.f_pbh:.3g}")


def main() -> None:
    for window, their_window, K, threshold in CASES:
        model = pbhwalk.Model(
            spectrum=SPECTRUM, window=window, threshold=threshold, mass={"convention": "pbhstat"}
        )
        truth = exact(their_window, K, threshold)
        quick = seconds(partial(ours, model, K), 21)
        full = seconds(lambda model=model: pbhwalk.solve(model).f_pbh, 11)
        print(
            f"{window}: f_PBH = {truth:.6g}; our Press-Schechter {quick * 1e3:.1f} ms, off by "
            f"{ours(model, K) / truth - 1:.0e}; our excursion set {full * 1e3:.0f} ms"
        )
        rough = seconds(lambda model=model: pbhwalk.solve(model, tolerance=0.01).f_pbh, 11)
        print(f"  at tolerance 0.01, our excursion set takes {rough * 1e3:.1f} ms")
        for points in (3000, 300):  # its README uses 3000
            work = partial(theirs, their_window, K, threshold, points)
            slow = seconds(work, 3)
            print(
                f"  pbhstat with {points} k: {slow:.3f} s, off by {work() / truth - 1:.0e}; ours "
                f"are {slow / quick:.0f}, {slow / full:.1f} and {slow / rough:.1f} times faster"
            )
        peaks = theirs(their_window, K, threshold, 3000, "peaks")
        print(f"  peaks theory: pbhstat {peaks:.5g}, ours {ours(model, K, 'peaks'):.5g}")
    nonlinear()
