"""dP1/dP where dP/dτ peaks, the inverse of the fudge factor, for many spectra."""

from itertools import product
from warnings import warn

import numpy as np

from pbhwalk import store
from pbhwalk.errors import NoAnswerError, PbhwalkWarning
from pbhwalk.model import Model
from pbhwalk.numerics.arrays import peak
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve


def main(job: Job) -> None:
    spectra = [job.params.spectrum] + [
        {"shape": "lognormal", "amplitude": amplitude, "k_star": 1.0, "width": width}
        for amplitude, width in product(job.params.amplitudes, job.params.widths)
    ]
    rows = []
    for window, spectrum in product(("sharp_k", "gaussian"), spectra):
        model = Model(spectrum=spectrum, window=window, threshold=job.params.threshold)
        try:
            found = solve(model, tolerance=3e-3, seed=job.params.seed)
        except NoAnswerError as error:
            warn(
                f"figure S6 leaves out a {spectrum['shape']}: {error}", PbhwalkWarning, stacklevel=1
            )
            continue
        at = peak(found.tau, found.dP_dtau)
        rate, own = (np.interp(at, found.tau, y) for y in (found.dP_dtau, found.dP1_dtau))
        width = spectrum["width"] / spectrum["k_star"]  # in ln k, for the bump too
        share = float(own / rate) if rate else None
        rows.append((window, spectrum["shape"], spectrum["amplitude"], width, share, found.P_total))
    names = ("window", "shape", "amplitude", "width", "share_of_P1", "P_total")
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    store.write_table(
        job.output[0], columns, {"settings": dict(job.params), "seed": job.params.seed}
    )


run(main)
