"""Short ways to state a model, and second opinions that share no code with the product."""

from dataclasses import dataclass

import numpy as np
import pytest
from references.models import W, bump, dip, flat, hat, kernel, line, lognormal  # noqa: F401

import pbhwalk


def covariance(spectrum, window="gaussian", transfer=False):
    return pbhwalk.Model(spectrum=spectrum, window=window, transfer=transfer).covariance()


def solve(spectrum, window="gaussian", **settings):
    return pbhwalk.solve(pbhwalk.Model(spectrum=spectrum, window=window, **settings))


def close(expected, rel):
    """pytest.approx alone would call any two numbers below 1e-12 equal."""
    return pytest.approx(expected, rel=rel, abs=0)


@dataclass
class PlainWalks:
    """For each walk: whether it crossed, and its black hole's share of f_PBH, mass and type."""

    crossed: np.ndarray
    share: np.ndarray
    mass: np.ndarray
    type_ii: np.ndarray
    above: np.ndarray

    @staticmethod
    def agree(value, error, samples):
        """Within four standard errors, which must be small enough to mean something."""
        noise = samples.std() / np.sqrt(len(samples))
        assert noise < 0.05 * value
        return abs(value - samples.mean()) < error + 4 * noise


def plain_walks(solution, x, count):
    """Unweighted walks from a plain sum over modes, each read off at its highest grid point."""
    model, barrier = solution.model, solution.rule.barrier
    u = np.arange(x[0] - 2, x[-1] + 3, 0.004)
    amplitude = np.sqrt(solution.covariance.power.at(u) * 0.004)
    z, amplitude = np.exp(u[amplitude > 1e-9] - x[:, None]), amplitude[amplitude > 1e-9]
    loadings = kernel(model.window, model.transfer, z)
    if model.non_gaussianity:
        loadings = np.vstack([loadings, np.sinc(z / np.pi) * hat(z / np.sqrt(3))])
    loadings = loadings * amplitude
    variances, vectors = np.linalg.eigh(loadings @ loadings.T)
    factor = (vectors * np.sqrt(np.abs(variances)))[:, variances > 1e-12]
    rng, (b, _), threshold = np.random.default_rng(0), barrier(x), barrier.threshold(x)[0]
    found = PlainWalks(*np.zeros((4, count)), np.zeros((count, len(x)), dtype=bool))
    for start in range(0, count, 5000):
        delta = rng.standard_normal((5000, factor.shape[1])) @ factor.T
        if form := model.non_gaussianity:
            delta = form.delta(delta[:, len(x) :], delta[:, : len(x)])
        found.above[start : start + 5000] = above = delta > b
        for walk in np.flatnonzero(above.any(axis=1)):
            first = above[walk].argmax()
            inside = slice(first, first + np.append(above[walk, first:], False).argmin())
            type_ii = model.collapse.nonlinear and delta[walk, inside].max() >= 4 / 3
            height = np.minimum(delta[walk], 4 / 3) if type_ii else delta[walk] / b
            top = first + height[inside].argmax()
            C = delta[walk, top] - 3 / 8 * delta[walk, top] ** 2 * model.collapse.nonlinear
            ratio = 4 * ((2 / 3 if type_ii else C) - threshold[top]) ** 0.36
            tau = np.exp(x[top] - type_ii * (x[1] - x[0]) / 2)
            found.crossed[start + walk], found.type_ii[start + walk] = 1, type_ii
            found.share[start + walk] = ratio * model.mass.dilution(tau)
            found.mass[start + walk] = ratio * model.mass.horizon_mass(tau)
    return found
