"""The induced waves: their speed beside SIGWAY 1.0.1, and how well their errors are stated."""

import os
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from measure import ROOT, seconds

import pbhwalk
from pbhwalk.field.spectrum_shapes import Lognormal
from pbhwalk.signals.induced_waves import DEPTH, induced_omega, wave_spectrum
from pbhwalk.signals.observables import HZ_MPC

sys.path.append(str(ROOT / "tests/signals"))
from wave_reference import reference
from wave_spectra import KINDS

K = np.geomspace(0.01, 5, 200)
BINS_HZ, K_STAR = np.arange(1, 15) * 1.9768e-9, 3e7
"""NANOGrav's frequencies, and a peak that fits them."""
WIDTHS = (0.1, 0.3, 0.5, 1.0)
README_GRID = (10, 800)
"""SIGWAY's points in its variables s and t. Ten times as many do not bring it to 1e-3."""
SPECTRA, PROBES = 6, 4
"""Of each kind, and the values of k in each at which the second quadrature is run."""


def ours(width: float) -> np.ndarray:
    return induced_omega(Lognormal(amplitude=1, k_star=1, width=width).power(), K)[0]


def sigway(grid: tuple[int, int], k: np.ndarray = K) -> Callable[[float], np.ndarray]:
    """Its Ω in the radiation era at ``k``/k★, as a function of the lognormal's width."""
    import jax.numpy as jnp
    from sigway.kernels import RadiationKernel
    from sigway.perturbations import AnalyticPerturbations
    from sigway.spectrum import OmegaGW

    def power(k, width):
        return jnp.exp(-0.5 * (jnp.log(k) / width) ** 2) / (jnp.sqrt(2 * jnp.pi) * width)

    model = OmegaGW(
        AnalyticPerturbations(power, ("width",)),
        RadiationKernel(norm="bare"),
        s=jnp.linspace(0, 1, grid[0]),
        t=jnp.geomspace(1e-5, 1e3, grid[1]),
    )
    frequency = jnp.asarray(k / (2 * np.pi))
    return lambda width: np.asarray(model(frequency, width))


def speed() -> None:
    """Both codes in turn on one core, after a first call in which JAX compiles."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    codes = {"pbhwalk": ours, "SIGWAY": sigway(README_GRID)}
    for width in WIDTHS:
        power = Lognormal(amplitude=1, k_star=1, width=width).power()
        truth = np.array([reference(power, k, width * np.linspace(-9, 9, 19), 4) for k in K[::8]])
        bright = truth > 1e-6 * truth.max()
        errors = [np.abs(code(width)[::8][bright] / truth[bright] - 1) for code in codes.values()]
        rounds = [[seconds(partial(code, width)) for code in codes.values()] for _ in range(11)]
        times = np.median(rounds, axis=0)
        print(f"lognormal of width {width}, {len(K)} k: {times[1] / times[0]:.1f} times faster")
        for name, taken, off in zip(codes, times, errors, strict=True):
            print(f"  {name}: {1e3 * taken:.0f} ms, off by up to {off.max():.1e}", flush=True)
    os.sched_setaffinity(0, cores)


def likelihood() -> None:
    """A sampler's step, from a dict to 14 values, beside SIGWAY and a Gaussian-window solve."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    k = BINS_HZ / HZ_MPC / K_STAR
    theirs = sigway(README_GRID, k)
    for width in (*WIDTHS, 3.0):
        spectrum = {"shape": "lognormal", "amplitude": 0.05, "k_star": K_STAR, "width": width}
        model = pbhwalk.Model(spectrum=spectrum, window="gaussian")
        codes = {
            "omega_h2": partial(pbhwalk.omega_h2, {"spectrum": spectrum}, BINS_HZ),
            "SIGWAY": partial(theirs, width),
            "solve": partial(pbhwalk.solve, model),
        }
        power = Lognormal(amplitude=1, k_star=1, width=width).power()
        marks = width * np.linspace(-9, 9, 55)
        truth = np.array([reference(power, at, marks, 4) for at in k])
        found = codes["omega_h2"]() / (0.05**2 * model.mass.radiation_h2(K_STAR)), theirs(width)
        off = np.abs(found / truth - 1).max(axis=1)
        times = np.median([[*map(seconds, codes.values())] for _ in range(31)], axis=0)
        print(
            f"lognormal of width {width}, {len(k)} frequencies: {1e3 * times[0]:.1f} ms, off by "
            f"{off[0]:.1e}, {times[0] / times[2]:.2f} of a solve; SIGWAY {1e3 * times[1]:.1f} ms, "
            f"off by {off[1]:.1e}",
            flush=True,
        )
    os.sched_setaffinity(0, cores)


def coverage() -> None:
    """Errors at random rows and at the peak; interpolation at a random place in every interval."""
    rng = np.random.default_rng(0)
    print(f"{SPECTRA} random spectra of each kind; the worst of each figure")
    for kind in KINDS:
        found = []
        for _ in range(SPECTRA):
            spectrum, marks = kind(rng)
            power = spectrum.power()
            waves = wave_spectrum(power)
            near = np.flatnonzero((waves.log_k > -5) & (waves.log_k < max(marks[-1] - 8, 1)))
            rows = [*rng.choice(near, PROBES - 1), near[waves.omega[near].argmax()]]
            truth = np.array([reference(power, k, marks) for k in np.exp(waves.log_k[rows])])
            off = np.abs(waves.omega[rows] - truth)
            at = waves.log_k[:-1] + np.diff(waves.log_k) * rng.random(len(waves.log_k) - 1)
            direct = induced_omega(power, np.exp(at))[0]
            joined = np.exp(np.interp(at, waves.log_k, np.log(waves.omega + 1e-300)))
            floor = DEPTH * waves.omega.max()
            shares = off / (truth + floor), off / waves.error[rows]
            strays = np.abs(joined - direct)[direct > floor] / direct[direct > floor]
            found.append([*map(np.max, (*shares, strays)), bool(waves.warnings)])
        off, share, stray, _ = np.max(found, axis=0)
        print(
            f"  {kind.__name__}: off by {off:.1e}, and by {share:.2f} of the stated error; "
            f"interpolation {stray:.2%}; {np.sum(found, axis=0)[-1]:.0f} warned",
            flush=True,
        )


def main() -> None:
    speed()
    likelihood()
    coverage()
