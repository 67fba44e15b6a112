"""Brownian walks against the method of images, and the Gaussian window's coloured noise."""

import numpy as np

from pbhwalk import store
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.normal import tail
from pbhwalk.paper import halo
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw, probes

THRESHOLD, ALPHA, BLOCK = 1.686, 2.0, 5000


def brownian(walks: int, seed: int) -> tuple[dict[str, Array], dict[str, Array]]:
    S, edges = np.linspace(0, 4, 101)[1:], np.linspace(-6, THRESHOLD, 31)
    rng = np.random.default_rng(seed)
    counts, survivors = np.zeros((2, len(S))), np.zeros(len(edges) - 1)
    for done in range(0, walks, BLOCK):
        delta, crossed = halo.brownian_walks(S, THRESHOLD, min(BLOCK, walks - done), rng)
        counts += (delta > THRESHOLD).sum(axis=0), (crossed & (delta <= THRESHOLD)).sum(axis=0)
        survivors += np.histogram(delta[~crossed[:, -1], -1], edges)[0]
    history = {"S": S, "P1": counts[0] / walks, "P2": counts[1] / walks}
    history |= {"analytic": tail(THRESHOLD / np.sqrt(S))}
    history |= {"first_crossing": halo.first_crossing_density(S, THRESHOLD)}
    centres, scale = (edges[1:] + edges[:-1]) / 2, walks * np.diff(edges)
    images = {"delta": centres, "density": survivors / scale, "error": survivors**0.5 / scale}
    return history, images | {"analytic": halo.surviving_density(centres, S[-1], THRESHOLD)}


def coloured(walks: int, seed: int) -> dict[str, Array]:
    S, step = np.linspace(0, 4, 401)[1:], 0.01
    factor = factors.low_rank(halo.gaussian_covariance(S[:, None], S, ALPHA))
    sampled = draw(factor, THRESHOLD, walks, len(S), seed).products / walks / step**2
    at = S[probes(len(S))] - step / 2
    S1, S2 = np.repeat(at, len(at)), np.tile(at, len(at))
    analytic = halo.gaussian_noise_covariance(S1, S2, ALPHA)
    return {"S1": S1, "S2": S2, "sampled": sampled.ravel(), "analytic": analytic}


def main(job: Job) -> None:
    walks, seed = job.params.walks, job.params.seed
    radius = np.geomspace(0.3, 3, 20)
    variance = {"radius": radius} | {
        f"{window} {alpha}": halo.power_law_variance(radius, alpha, window)
        for alpha in (1, 4)
        for window in ("sharp_k", "gaussian")
    }
    history, images = brownian(walks, seed)
    tables = {
        "walks": history,
        "images": images,
        "variance": variance,
        "noise": coloured(walks, seed),
    }
    settings = {"walks": walks, "threshold": THRESHOLD, "alpha": ALPHA}
    for name, columns in tables.items():
        store.write_table(job.output[name][0], columns, {"settings": settings, "seed": seed})


run(main)
