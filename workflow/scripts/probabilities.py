"""Count P1, P2 and P."""

from pbhwalk import store
from pbhwalk.counting import probabilities
from pbhwalk.pipeline.job import Job, run
from pbhwalk.pipeline.stages import read_tally


def main(job: Job) -> None:
    tally, drawn = read_tally(job.input.chunks)
    sampling = job.params.settings["ensemble"]
    result = probabilities(tally, sampling["step"], sampling["bin_steps"])
    record = {"settings": job.params.settings, "seed": drawn["seed"], "factor": drawn["factor"]}
    store.write_table(job.output[0], result.table(), record | {"warnings": result.warnings})
    for warning in result.warnings:
        print(f"warning: {job.wildcards.window}: {warning}")


run(main)
