"""The stored references. All are ours, and none came from pbhwalk: `python -m references`.

A case of first crossings is (model, (P, f_PBH, mean mass in M☉), tolerance). Its last values may be
left out, and the tolerance is the relative one that pbhwalk must meet at its default settings.
"""

from references.models import broken, bump, dip, flat, line, lognormal

SHARP, GAUSSIAN = {"window": "sharp_k"}, {"window": "gaussian"}
TOP_HAT = {"window": "top_hat", "transfer": True}
TRUE_G = {"mass": {"g_star": "standard_model"}}


def case(spectrum, settings, expected, tolerance, threshold=0.45, form=None, collapse=""):
    """``collapse`` names the parts of that block which are on."""
    model = {"spectrum": spectrum, "threshold": threshold, "non_gaussianity": form}
    model["collapse"] = dict.fromkeys(collapse.split(), True)
    return model | settings, expected, tolerance


FIRST_CROSSINGS = [
    case(bump(1), SHARP, (2.396911e-01,), 1e-4),
    case(bump(1), GAUSSIAN, (8.145552e-02,), 1e-3),
    case(bump(0.1), SHARP, (1.443464e-05,), 1e-3),
    case(bump(0.03), SHARP, (3.143913e-16,), 1e-3),
    case(bump(0.03), GAUSSIAN, (1.544684e-16,), 1e-3),
    case(bump(0.01), SHARP, (1.307036e-46,), 1e-3),
    case(bump(0.01), GAUSSIAN, (8.760982e-46,), 1e-3),
    case(lognormal(0.2), SHARP, (9.445757e-12, 1.20388e-03), 1e-3),
    case(lognormal(0.1), GAUSSIAN, (1.205596e-13, 8.73258e-06), 1e-3),
    case(lognormal(0.01, 0.5), TOP_HAT, (5.352802e-10, 2.17468e-02), 3e-3, 0.51),
    case(flat(0.5, 1, 100), SHARP, (1.303792e-01,), 1e-3),
    case(flat(0.8, 1, 1000), GAUSSIAN, (3.627e-01,), 1e-2),
]

# fmt: off
MOVING_BARRIERS = [
    case(lognormal(), GAUSSIAN | TRUE_G, (1.2056e-13, 1.2250e-05, 39.365), 2e-3),
    case(lognormal(0.02, 0.5, 1e7), TOP_HAT, (2.5048e-11, 1.0239e-02, 0.85646), 2e-3,
         0.55, collapse="nonlinear"),
    case(lognormal(0.03, 1, 5e6), TOP_HAT | TRUE_G, (1.3213e-09, 0.37080, 4.0527), 5e-3,
         dip, collapse="nonlinear"),
    case(lognormal(0.03, 1, 5e6), TOP_HAT | TRUE_G, (2.9179e-10, 8.3184e-02, 3.8505), 5e-3,
         0.55, collapse="nonlinear qcd"),
    case(lognormal(0.2, 1, 2e6), SHARP | TRUE_G, (2.8934e-10, 9.1401e-02), 3e-3, collapse="qcd"),
]

CRITICAL_COLLAPSE = [
    case(lognormal(), GAUSSIAN, (1.2056e-13, 6.0685e-06, 16.054), 5e-3, collapse="critical"),
    case(lognormal(0.018, 0.1, 1e7), TOP_HAT, (9.5264e-10, 0.23944, 0.59740), 5e-3,
         0.59, collapse="nonlinear critical"),
    case(lognormal(0.035, 1, 1e7), TOP_HAT | TRUE_G, (2.4150e-10, 7.9763e-02, 0.57454), 5e-3,
         0.54, collapse="nonlinear critical"),
    case(lognormal(0.03, 1, 5e6), TOP_HAT | TRUE_G, (1.3213e-09, 0.2556, 2.431), 5e-3,
         dip, collapse="nonlinear critical"),
    case(lognormal(0.02), {"window": "top_hat_cut"}, (1.5332e-12, 3.7740e-05, 50.401), 2e-2,
         0.55, collapse="nonlinear critical"),
    # The preset, spelt out.
    case(lognormal(0.02, 0.5, 5e6), TOP_HAT | TRUE_G, (1.0783e-09, 0.20488, 2.5015), 5e-3,
         "shape", collapse="nonlinear qcd critical"),
]

NON_GAUSSIANITY = [
    case(lognormal(0.014, 0.5, 1e7), TOP_HAT, (2.9780e-10, 0.14339, 0.61883), 1e-2,
         0.56, {"form": "quadratic", "f_nl": 1}, "nonlinear"),
    case(lognormal(0.04, 0.5, 1e7), TOP_HAT, (6.4680e-10, 0.27499, 0.80368), 1e-2,
         0.56, {"form": "quadratic", "f_nl": -2}, "nonlinear"),
    case(lognormal(0.012, 1, 1e7), TOP_HAT, (6.6685e-11, 0.059365, 0.19476), 1e-2,
         0.54, {"form": "logarithmic", "mu": 5 / 6}, "nonlinear"),
    case(lognormal(0.02, 0.5, 1e7), TOP_HAT, (1.3847e-13, 5.1346e-05, 1.0383), 1e-2,
         0.56, {"form": "curvaton", "r_dec": 0.5}, "nonlinear"),
    case(lognormal(0.014, 0.5, 1e7), TOP_HAT, (2.9780e-10, 0.10860, 0.37363), 2e-2,
         0.56, {"form": "quadratic", "f_nl": 1}, "nonlinear critical"),
]
# fmt: on

SHARES_OF_P1 = [  # spectrum, window, and dP1/dP where dP/dτ is largest
    (bump(0.1), "sharp_k", 0.19),
    (bump(0.03), "sharp_k", 0.09),
    (lognormal(), "gaussian", 0.59),
]

SHAPES = [  # spectrum, transfer, (k★ r_m, α, δc), and their relative precision
    (line(1, 1), False, (2.744, 6.33, 0.5947), 8e-4),
    (line(1, 1), True, (2.744, 6.33, 0.5947), 8e-4),
    (lognormal(1, 0.1, 1), False, (2.6940, 6.0684, 0.5926), 1e-4),
    (lognormal(1, 0.1, 1), True, (2.7241, 6.0748, 0.5926), 1e-4),
    (lognormal(1, 0.5, 1), False, (2.0800, 2.0446, 0.5301), 1e-4),
    (lognormal(1, 0.5, 1), True, (2.7279, 3.3292, 0.5593), 1e-4),
    (lognormal(1, 1, 1), False, (1.7444, 0.5090, 0.4577), 1.1e-4),
    (lognormal(1, 1, 1), True, (3.7225, 2.2985, 0.5371), 1e-4),
    (flat(1, 1e-9, 1), False, (4.4934, 3.139, 0.5559), 2e-4),
]
BROAD_SHAPES = [  # spectrum, k★ r_m and δc, with transfer
    (lognormal(1, 1.51, 1), 6.846, 0.5309),
    (lognormal(1, 2, 1), 15.83, 0.5288),
    (lognormal(1, 3, 1), 184.5, 0.5273),
    (lognormal(1, 4, 1), 5800, 0.5268),
    (flat(1, 1, 10), 1.222, 0.5401),
    (flat(1, 1, 100), 1.222, 0.5417),
    (flat(1, 1, 1e9), 1.222, 0.5417),
    (broken(0.5, 0.5), 7.717, 0.5232),
]
TWO_PEAKS = [  # how far apart in k two lognormals of width 0.3 are, and δc by ascending k
    (2, [0.555]),
    (3, [0.558]),
    (5, [0.579, 0.562]),
    (10, [0.578, 0.574]),
    (100, [0.577, 0.577]),
]
RIPPLES = [(12, 0.5431), (30, 0.5372)]
"""ω and δc, for a lognormal of width 1 times 1 + cos(ω ln k)."""

SCALE_INVARIANT_VARIANCES = {"sharp_k": 0.047234, "gaussian": 0.086655, "top_hat": 1.06070}
"""σ²/A with transfer."""

TEMPERATURES = [1e-3, 0.15, 1, 100]
G_RHO, G_S = [10.545, 26.734, 69.744, 101.320], [10.548, 25.363, 68.772, 100.694]
HORIZON_MASSES = {1e6: 19.410, 1e7: 0.15462}
"""M_H/M☉ against τ, with the Standard Model's degrees of freedom."""

WAVENUMBERS = [0.01, 0.1, 0.5, 1, 1.15, 2]
INDUCED_WAVES = {
    0.1: [1.53143e-4, 3.78998e-2, 0.283942, 0.727858, 1.83279, 6.91062e-4],
    0.5: [4.47535e-5, 1.01851e-2, 0.0943452, 0.299639, 0.316109, 0.0982726],
}
"""Ω/A² at those k/k★, for lognormals of two widths."""
DISTORTIONS = {1e4: 4.0357e-3, 1e5: 3.1897e-6}
"""μ against k★, for a lognormal of amplitude 0.01 and width 0.5."""
