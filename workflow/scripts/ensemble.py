"""Draw one chunk of walks."""

import numpy as np

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.factors import Factor


def main(job: Job) -> None:
    arrays, record = store.read_arrays(job.input.factor)
    factor = Factor(record["kind"], arrays["matrix"], record["factor"])
    settings, chunk = dict(job.params.draw), int(job.wildcards.chunk)
    settings |= {"walks": settings.pop("chunks")[chunk], "chunk": chunk}
    options = {key: value for key, value in settings.items() if key not in ("collapse", "tables")}
    if "collapse" in settings:
        from pbhwalk.model import Physics  # slow to load, and the paper's ensembles need none of it
        from pbhwalk.pipeline.ensembles.barrier import draw_options

        grid = record["grid"]
        model = grid["process"] | settings["collapse"] | {"threshold": settings["threshold"]}
        options |= draw_options(
            Physics.parse(model), grid["step"] * np.arange(1, grid["steps"] + 1)
        )
    store.write_arrays(job.output[0], vars(draw(factor, **options)), record | settings)


run(main)
