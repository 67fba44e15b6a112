"""Tabulate I₁, I₂ and I₃ for the paper's figures 1 and 2."""

import numpy as np

from pbhwalk import store
from pbhwalk.paper import analytic
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> None:
    spectrum, step, record = job.params.spectrum, job.params.step, {"settings": dict(job.params)}
    tau = np.linspace(0, job.params.tau_max, 1001)[1:]
    for window in ("sharp_k", "gaussian"):
        first, second, third = analytic.noise_terms(spectrum, window, tau, step)
        columns = {"tau": tau, "I1": first, "I2_both": second, "I3": third}
        store.write_table(job.output[window][0], columns, record)

    curves = {"tau": tau}
    for k_star in job.params.k_star_curves:
        first = analytic.noise_terms(spectrum | {"k_star": k_star}, "sharp_k", tau, step)[0]
        curves[f"{k_star:g}"] = tau**2 * first / 4
    store.write_table(job.output.variances[0], curves, record)

    tau = tau[4::5]
    first, second, third = analytic.noise_terms(spectrum, "gaussian", tau, step, matrices=True)
    tau1, tau2 = np.repeat(tau, len(tau)), np.tile(tau, len(tau))
    contours = {"tau1": tau1, "tau2": tau2, "combination": (first - second + third).ravel()}
    store.write_table(job.output.contours[0], contours, record)


run(main)
