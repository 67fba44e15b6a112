"""Count P1, P2 and P."""

from warnings import warn

from pbhwalk import store
from pbhwalk.errors import PbhwalkWarning
from pbhwalk.field.process import Process
from pbhwalk.pipeline.ensembles.chunks import read_tally
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling.counting import probabilities
from pbhwalk.solvers.robustness import robustness_warnings


def main(job: Job) -> None:
    tally, drawn = read_tally(job.input.chunks)
    settings = job.params.settings
    sampling = settings["ensemble"]
    result = probabilities(tally, sampling["step"], sampling["bin_steps"])
    covariance = Process.parse({key: settings[key] for key in Process.model_fields}).covariance()
    warnings = [
        *robustness_warnings(covariance, settings["threshold"], sampling["tau_max"]),
        *result.warnings,
    ]
    record = {"settings": settings, "seed": drawn["seed"], "factor": drawn["factor"]}
    store.write_table(job.output[0], result.table(), record | {"warnings": warnings})
    for warning in warnings:
        warn(warning, PbhwalkWarning, stacklevel=1)


run(main)
