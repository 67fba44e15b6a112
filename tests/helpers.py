"""Short ways to state a model, and a comparison with no absolute tolerance."""

import pytest

import pbhwalk


def bump(amplitude=1, k_star=8, **more):
    return {"shape": "gaussian_bump", "amplitude": amplitude, "k_star": k_star, **more}


def lognormal(amplitude=0.1, width=1, k_star=1e6):
    return {"shape": "lognormal", "amplitude": amplitude, "k_star": k_star, "width": width}


def flat(amplitude, k_min, k_max):
    return {"shape": "flat", "amplitude": amplitude, "k_min": k_min, "k_max": k_max}


def line(amplitude, k_star=1e6):
    return {"shape": "monochromatic", "amplitude": amplitude, "k_star": k_star}


def covariance(spectrum, window="gaussian", transfer=False):
    return pbhwalk.Model(spectrum=spectrum, window=window, transfer=transfer).covariance()


def solve(spectrum, window="gaussian", **settings):
    return pbhwalk.solve(pbhwalk.Model(spectrum=spectrum, window=window, **settings))


def close(expected, rel):
    """pytest.approx alone would call any two numbers below 1e-12 equal."""
    return pytest.approx(expected, rel=rel, abs=0)
