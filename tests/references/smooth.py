"""First crossings with a smooth window, by importance sampling of whole walks on a grid.

A walk is a linear map of independent normal numbers. They are drawn from a mixture, each part of
which is centred on the likeliest way to reach the barrier at one scale, and are weighted back.
Where the walk is Gaussian, the mean number of its up-crossings is known from Rice's rate, so only
the ratio of first crossings to all up-crossings is sampled, which has far less noise.
"""

import numpy as np
from scipy.special import logsumexp, ndtr

from references import models

_STEP, _MODE_STEP, _BATCH = 0.02, 0.004, 5000
_FAR = 32
"""Scales are left out at which ν² exceeds its least value by this much."""


def _loadings(model, x):
    """δ_G/b and ζ_G at each x, for a unit normal number in each mode."""
    P, low, high = models.power(model["spectrum"])
    edges = np.linspace(low, high, int((high - low) / _MODE_STEP) + 2)
    u = (edges[1:] + edges[:-1]) / 2
    z, size = np.exp(u - x[:, None]), np.sqrt(P(u) * np.diff(edges))
    window = model.get("window", "gaussian")
    delta = models.kernel(window, model.get("transfer"), z) * (z < models.CUTS.get(window, np.inf))
    delta *= size / models.barrier(model, x)[:, None]
    form = model.get("non_gaussianity")
    if not form:
        return delta[None]
    zeta = np.sinc(z / np.pi) * models.hat(z / np.sqrt(3)) * size
    # The logarithmic walk crosses where the Gaussian δ_G/b + ζ_G/μ reaches 1.
    return np.array([delta + zeta / form["mu"]] if "mu" in form else [delta, zeta])


def _gain(form, zeta):
    """F′(ζ_G)."""
    if form["form"] == "quadratic":
        return 1 + 6 / 5 * form["f_nl"] * zeta
    r, table = form["r_dec"], np.linspace(-5, 5, 20_001)
    omega, X = 4 * r / (3 + r), np.full_like(table, 20.0)
    c = omega * (1 + 1.5 * table / r) ** 2
    for _ in range(60):  # Newton's method for X⁴ − c X = 1 − Ω, from above
        X -= (X**4 - c * X - 1 + omega) / (4 * X**3 - c)
    return np.interp(zeta, table, np.gradient(np.log(X), table))


def rice(model, x):
    """The rate per unit x of a Gaussian walk's up-crossings, and ν = b/σ."""
    walk = _loadings(model, x)[0]
    slope = (_loadings(model, x + 1e-4)[0] - _loadings(model, x - 1e-4)[0]) / 2e-4
    variance = np.vecdot(walk, walk)
    mean = np.vecdot(walk, slope) / variance
    spread = np.linalg.norm(slope - mean[:, None] * walk, axis=1)
    upward = mean * ndtr(mean / spread) + spread * models.bell(mean / spread, 1)
    return models.bell(1, np.sqrt(variance)) * upward, variance**-0.5


def _likeliest(model, fields):
    """For each likeliest way to reach the barrier: the index of its x, ν², and its modes."""
    if len(fields) == 1:
        nu2 = 1 / (np.vecdot(fields[0], fields[0]) + 1e-200)
        return np.arange(len(nu2)), nu2, fields[0] * nu2[:, None]
    zeta = np.linspace(-2, 2, 2000)
    point = np.array([1 / _gain(model["non_gaussianity"], zeta), zeta])
    pull = np.linalg.inv(np.einsum("axm,bxm->xab", fields, fields) + 1e-14 * np.eye(2)) @ point
    nu2 = np.sum(pull * point, axis=1)
    at, best = np.nonzero((nu2[:, 1:-1] < nu2[:, :-2]) & (nu2[:, 1:-1] <= nu2[:, 2:]))
    return at, nu2[at, best + 1], np.einsum("ja,ajm->jm", pull[at, :, best + 1], fields[:, at])


def grid(model):
    """The x at which walks may cross."""
    _, low, high = models.power(model["spectrum"])
    x = np.arange(low - 4, high + 4, 0.1)
    at, nu2, _ = _likeliest(model, _loadings(model, x))
    start, end = x[at[nu2 < nu2.min() + _FAR]][[0, -1]]
    # The cut top-hat's walks are rougher.
    return np.arange(start - 0.1, end + 0.2, _STEP / (1 + (model.get("window") in models.CUTS)))


def _black_holes(model, x, walks):
    """For each walk of δ/b, the tallies of its black hole, and those of all its up-crossings."""
    # Put the vertex of a parabola at each maximum, or the grid would miss brief excursions.
    middle = walks[:, 1:-1]
    row, at = np.nonzero((middle > 0.95) & (middle > walks[:, :-2]) & (middle >= walks[:, 2:]))
    before, top, after = (walks[row, at + i] for i in range(3))
    shift = np.zeros_like(walks)
    shift[row, at + 1] = (after - before) / (2 * (2 * top - before - after))
    walks[row, at + 1] = top + shift[row, at + 1] * (after - before) / 4

    step, above = x[1] - x[0], walks > 1
    row, at = np.nonzero(above[:, 1:] & ~above[:, :-1])
    place = x[at] + step * (1 - walks[row, at]) / (walks[row, at + 1] - walks[row, at])
    each = models.tallies(model, place)
    every = np.array([np.bincount(row, values, len(walks)) for values in each])
    crossed, first = np.unique(row, return_index=True)
    own = np.zeros_like(every)
    own[:, crossed] = each[:, first]

    if model.get("collapse", {}).get("critical"):  # K = 4, and the exponent is 0.36
        later = np.arange(len(x)) > at[first, None]
        excursion = later & ~np.logical_or.accumulate(later & ~above[crossed], axis=1)
        summit = (walks[crossed] * excursion).argmax(axis=1)
        place = x[summit] + step * shift[crossed, summit]
        C = walks[crossed, summit] * models.barrier(model, place)
        if model["collapse"].get("nonlinear"):  # type II is too rare here for its place to matter
            C = np.minimum(C, 4 / 3) - 3 / 8 * np.minimum(C, 4 / 3) ** 2
        ratio = 4 * (C - models.threshold(model, place)) ** 0.36
        own[:, crossed] = models.tallies(model, place) * ratio ** np.arange(3)[:, None]
    return own, every


def totals(model, walks):
    """P, f_PBH and the mean mass, and their standard errors."""
    x, rng = grid(model), np.random.default_rng(0)
    fields = _loadings(model, x)
    # The walks span few directions among the modes, so keep only those.
    stacked = fields.reshape(-1, fields.shape[-1])
    variances, vectors = np.linalg.eigh(stacked @ stacked.T)
    kept = variances > 1e-11 * variances.max()
    fields = (vectors[:, kept] * np.sqrt(variances[kept])).reshape(len(fields), len(x), -1)

    at, nu2, centres = _likeliest(model, fields)
    used = (at % 4 == 0) & (nu2 < nu2.min() + _FAR)
    at, nu2, centres = at[used], nu2[used], centres[used]
    chance = models.tallies(model, x[at]) * np.exp((nu2.min() - nu2) / 2)
    chance = np.mean(chance / chance.sum(axis=1, keepdims=True), axis=0)

    batches = []
    for _ in range(walks // _BATCH):
        normal = centres[rng.choice(len(at), _BATCH, p=chance)]
        normal += rng.standard_normal(normal.shape)
        walk = normal @ fields[0].T
        if len(fields) == 2:
            walk *= _gain(model["non_gaussianity"], normal @ fields[1].T)
        near = walk.max(axis=1) > 0.95
        weight = np.exp(-logsumexp(normal[near] @ centres.T - nu2 / 2 + np.log(chance), axis=1))
        batches.append(np.array(_black_holes(model, x, walk[near])) @ weight / _BATCH)

    # The estimate from all batches, and from all but each one, for the jackknife's error.
    total, count = np.sum(batches, axis=0), len(batches)
    own, every = np.vstack([[total / count], (total - batches) / (count - 1)]).transpose(1, 0, 2)
    if len(fields) == 1:
        x = np.linspace(x[0], x[-1], 4 * len(x))
        own = own / every * np.trapezoid(models.tallies(model, x) * rice(model, x)[0], x)
    own[:, 2] /= own[:, 1]
    return own[0], own[1:].std(axis=0) * np.sqrt(count - 1)
