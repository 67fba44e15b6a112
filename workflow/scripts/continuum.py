"""The paper's model in the limit of a vanishing step; an empty table if it has none."""

from warnings import warn

from pbhwalk import store
from pbhwalk.errors import NoAnswerError, PbhwalkWarning
from pbhwalk.model import Model
from pbhwalk.pipeline.job import Job, run
from pbhwalk.solution import solve


def main(job: Job) -> None:
    model = Model.parse(job.params.model)
    try:
        solution = solve(model)
    except NoAnswerError as error:  # as for α = 0; walks on a grid can still be drawn
        warn(f"this model has no continuum limit: {error}", PbhwalkWarning, stacklevel=1)
        store.write_table(job.output[0], {"tau": [], "P": []}, {"settings": model.resolved()})
        return
    record = {"settings": solution.model.resolved(), "seed": solution.model.solver.seed}
    store.write_table(job.output[0], solution.table(), record | {"method": solution.method})


run(main)
