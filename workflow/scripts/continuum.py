"""The paper's model in the limit of a vanishing step."""

from pbhwalk import store
from pbhwalk.model import Model
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve


def main(job: Job) -> None:
    solution = solve(Model.parse(job.params.model))
    record = {"settings": solution.model.resolved(), "seed": solution.model.solver.seed}
    store.write_table(job.output[0], solution.table(), record | {"method": solution.method})


run(main)
