"""The sampled moments of δ and of the noise beside the analytic ones, and the sample walks.

The sampled noise is the mean of ξ over a step, and so is the analytic one.
"""

import numpy as np

from pbhwalk import store
from pbhwalk.paper import analytic
from pbhwalk.pipeline.ensembles.chunks import read_tally
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling.ensemble import probes


def main(job: Job) -> None:
    tally, drawn = read_tally(job.input.chunks)
    record = {"settings": job.params.settings, "seed": drawn["seed"]}
    spectrum, window = job.params.settings["spectrum"], job.wildcards.window
    step, walks = drawn["grid"]["step"], int(tally.walks)
    tau = step * np.arange(1, len(tally.above) + 1)

    variance = analytic.variance(spectrum, window, tau)
    noise = analytic.noise_covariance(spectrum, window, tau - step / 2, step)
    moments = {
        "tau": tau,
        "variance": tally.squares[0] / walks,
        "variance_analytic": variance,
        "variance_error": variance * np.sqrt(2 / walks),
        "noise": tally.squares[1] / walks / step**2,
        "noise_analytic": noise,
        "noise_error": noise * np.sqrt(2 / walks),
    }
    store.write_table(job.output.moments[0], moments, record)

    at = tau[probes(len(tau))] - step / 2
    matrix = analytic.noise_covariance(spectrum, window, at, step, matrices=True)
    i, j = np.triu_indices(len(at), 1)
    spread = np.sqrt(matrix.diagonal().clip(0))  # a product of two variances could underflow
    pairs = {
        "tau1": at[i],
        "tau2": at[j],
        "noise": tally.products[i, j] / walks / step**2,
        "noise_analytic": matrix[i, j],
        "noise_error": np.hypot(spread[i] * spread[j], matrix[i, j]) / np.sqrt(walks),
    }
    store.write_table(job.output.noise_pairs[0], pairs, record)

    samples = {f"walk_{n}": walk for n, walk in enumerate(tally.samples, 1)}
    store.write_table(job.output.walks[0], {"tau": tau} | samples, record)


run(main)
