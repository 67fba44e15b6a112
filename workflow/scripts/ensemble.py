"""Draw one chunk of walks."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.sampling.ensemble import draw
from pbhwalk.sampling.factors import Factor


def main(job: Job) -> None:
    arrays, record = store.read_arrays(job.input.factor)
    factor = Factor(record["kind"], arrays["matrix"], record["factor"])
    settings, chunk = dict(job.params.draw), int(job.wildcards.chunk)
    settings |= {"walks": settings.pop("chunks")[chunk], "chunk": chunk}
    store.write_arrays(job.output[0], vars(draw(factor, **settings)), record | settings)


run(main)
