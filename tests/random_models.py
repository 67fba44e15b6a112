"""Seeded random models over every shape and window, for tests and benchmarks."""

import numpy as np

import pbhwalk

KERNELS = [
    ("sharp_k", False),
    ("gaussian", False),
    ("top_hat", True),
    ("sharp_k", True),
    ("gaussian", True),
    ("top_hat_cut", False),
    ("gaussian_quarter", False),
]
SHAPES = ["bump", "lognormal", "flat", "broken", "line", "two_peaks", "noisy", "rippled"]


def random_model(seed, heights=(2.0, 21.0), kernels=KERNELS, scales=(1e-3, 1e25)):
    """Consecutive seeds cycle through shapes and kernels. ``heights`` bounds the least δc/σ."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    k = draw(*scales)
    match SHAPES[seed % len(SHAPES)]:
        case "bump":
            spectrum = {"shape": "gaussian_bump", "k_star": k, "width": k / draw(0.5, 1e4)}
            spectrum["alpha"] = draw(0.5, 10)
        case "lognormal":
            spectrum = {"shape": "lognormal", "k_star": k, "width": draw(1e-4, 3)}
        case "flat":
            spectrum = {"shape": "flat", "k_min": k, "k_max": k * np.exp(draw(1e-2, 8))}
        case "broken":
            spectrum = {"shape": "broken_power_law", "k_star": k}
            spectrum |= {"n_rise": draw(1, 8), "n_fall": draw(0.5, 20)}
        case "line":
            spectrum = {"shape": "monochromatic", "k_star": k}
        case "two_peaks":
            gap, first, second = draw(0.3, 15), draw(0.02, 1), draw(0.02, 1)

            def two_peaks(q):
                u = np.log(q / k)
                return sum(
                    np.exp(-((u - c) ** 2) / 2 / w**2) / w for c, w in ((0, first), (gap, second))
                )

            spectrum = {"shape": "function", "function": two_peaks}
        case "noisy":
            u = np.linspace(-5, 5, int(draw(20, 2000)))
            values = np.exp(-u * u / 2 + draw(0.001, 0.3) * rng.normal(size=len(u)))
            spectrum = {"shape": "arrays", "k": k * np.exp(u), "values": values}
        case _:
            frequency = draw(2, 30)

            def rippled(q):
                u = np.log(q / k)
                return np.exp(-u * u / 2) * (1 + 0.9 * np.cos(frequency * u))

            spectrum = {"shape": "function", "function": rippled}
    window, transfer = kernels[seed % len(kernels)]
    settings = {"window": window, "transfer": transfer}
    unit = pbhwalk.Model(spectrum=spectrum | {"amplitude": 1}, **settings).covariance()
    variance = unit.moments(np.log(k) + np.linspace(-4, 17, 200)).variance.max()
    spectrum["amplitude"] = float((0.45 / draw(*heights)) ** 2 / variance)
    return pbhwalk.Model(spectrum=spectrum, **settings)


def random_collapse(seed, heights=(3.0, 12.0), local=False):
    """A random model with the settings of collapse too and, if ``local``, non-Gaussianity."""
    rng = np.random.default_rng([1, seed])
    kernels = [("top_hat", True)] if local else KERNELS
    base = random_model(seed, heights, kernels, scales=(1e5, 1e8))
    low, high = rng.uniform(0.42, 0.6, 2)
    place, width = rng.uniform(-3, 3), rng.uniform(0.3, 3)

    def sloping(mass):
        return low + (high - low) * (1 + np.tanh((np.log(mass) - place) / width)) / 2

    critical = {"K": rng.uniform(2, 6), "exponent": rng.uniform(0.3, 0.45)}
    collapse = {
        "nonlinear": bool(local or rng.random() < 0.6),
        "qcd": bool(rng.random() < 0.5),
        "critical": critical if base.window != "sharp_k" and rng.random() < 0.7 else None,
    }
    settings = dict(base) | {"threshold": sloping if rng.random() < 0.4 else low}
    settings |= {"collapse": collapse, "mass": {"g_star": [10.75, "standard_model"][seed // 2 % 2]}}
    scale = (0.75 / 0.45) ** 2 if collapse["nonlinear"] else 1
    settings["spectrum"] = base.spectrum.model_copy(
        update={"amplitude": scale * base.spectrum.amplitude}
    )
    if local:
        settings["non_gaussianity"] = [
            {"form": "quadratic", "f_nl": rng.uniform(-3, 5)},
            {"form": "logarithmic", "mu": float(np.exp(rng.uniform(-0.5, 1.5)))},
            {"form": "curvaton", "r_dec": rng.uniform(0.15, 1)},
        ][seed % 3]
    return pbhwalk.Model(**settings)


def random_quick(seed):
    """The preset as a sampler meets it, on the QCD dip, with a least ν of about 2.3 to 9.

    Seeds cycle through broad, narrow and two-peaked spectra, and through the local forms.
    """
    rng = np.random.default_rng([3, seed])
    k, size, gap = 10 ** rng.uniform(5.5, 8), rng.uniform(0.3, 3), rng.uniform(0.6, 5)

    def two_peaks(q):
        return sum(np.exp(-((np.log(q / k) - at) ** 2) / (0.1 * size)) for at in (0, gap))

    spectrum = [
        {"shape": "lognormal", "k_star": k, "width": size},
        {"shape": "flat", "k_min": k, "k_max": k * np.exp(2.5 * size)},
        {"shape": "broken_power_law", "k_star": k, "n_rise": 4 / size, "n_fall": 2.5 / size},
        {"shape": "function", "function": two_peaks, "k_min": k / 1e2, "k_max": k * 1e4},
        {"shape": "lognormal", "k_star": k, "width": 0.03 * size**2},
    ][seed % 5]
    form = [
        None,
        {"form": "quadratic", "f_nl": rng.uniform(0.3, 4)},
        None,
        {"form": "quadratic", "f_nl": rng.uniform(-3, -0.3)},
        None,
        {"form": "curvaton", "r_dec": rng.uniform(0.15, 0.95)},
    ][seed % 6]
    settings = {"preset": "compaction", "non_gaussianity": form}
    unit = pbhwalk.Model(spectrum=spectrum | {"amplitude": 1}, **settings).covariance()
    variance = unit.moments(np.log(k) + np.linspace(-4, 8, 100)).variance.max()
    nu = np.exp(rng.uniform(np.log(4 if form else 2.3), np.log(9)))
    return pbhwalk.Model(spectrum=spectrum | {"amplitude": (0.75 / nu) ** 2 / variance}, **settings)


def random_preset(seed, common):
    """The preset on a lognormal, a box or a broken power law, as broad as priors make them.

    If crossings are to be ``common`` the amplitude is from 0.1 to 10; else f_PBH is near 1.
    """
    rng = np.random.default_rng([2, seed])
    k, size = 10 ** rng.uniform(4.5, 9), rng.uniform(0.1 if common else 1, 3)
    spectrum = [
        {"shape": "lognormal", "k_star": k, "width": size},
        {"shape": "flat", "k_min": k, "k_max": k * np.exp(2.5 * size)},
        {"shape": "lognormal", "k_star": k, "width": size},
        {"shape": "broken_power_law", "k_star": k, "n_rise": 4 / size, "n_fall": 2.5 / size},
    ][seed % 4]
    settings = {
        "spectrum": spectrum | {"amplitude": 10 ** rng.uniform(-1, 1)},
        "preset": "compaction",
    }
    if not common:
        settings["spectrum"]["amplitude"] = pbhwalk.solve(settings | {"target_f_pbh": 1}).amplitude
    elif spectrum["shape"] != "lognormal":  # whose amplitude is its height, and not its area
        settings["spectrum"]["amplitude"] /= 2.5 * size
    return pbhwalk.Model(**settings)
