"""The settings of an ensemble of walks."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from pbhwalk.settings import Count, Seed, Settings, Wavenumber, require

MAX_STEPS = {"structured": 4000, "dense": 3000}
"""The largest grids whose matrices keep every job under 500 MB."""
MAX_CHUNKS = 2000


class Sampling(Settings):
    """Walks watched at τ = step, 2 step, … up to tau_max, in the units of k."""

    step: Wavenumber
    """The spacing of the grid of τ, on which the walks are watched."""
    tau_max: Wavenumber
    """The end of that grid, which may have 4,000 steps, or 3,000 if `dense`."""
    walks: Count = 100_000
    """The number of walks."""
    seed: Seed = 0
    """The seed of the random numbers."""
    method: Literal["structured", "dense"] = "structured"
    """How the walks are drawn. `dense` is the paper's own method, and is slower."""
    chunk_size: Count = 50_000
    """The number of walks in each job, of which there may be 2,000. It changes the draws."""
    bin_steps: Count = 20
    """The number of steps in each bin of the derivatives, which also locate the peak mass."""

    @property
    def steps(self) -> int:
        return int(self.tau_max / self.step + 1e-6)

    @property
    def chunks(self) -> list[int]:
        """The number of walks in each chunk, which is one job."""
        return [*map(int, np.diff([*range(0, self.walks, self.chunk_size), self.walks]))]

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        require(self.steps >= 10, "tau_max/step should be 10 steps or more; shorten the step")
        require(
            self.steps <= MAX_STEPS[self.method],
            f"a grid of {self.steps:,} steps is too large for a job's 500 MB of memory (the "
            f"limit is {MAX_STEPS[self.method]:,}); lengthen step or lower tau_max",
        )
        require(self.bin_steps <= self.steps, f"bin_steps should be at most {self.steps}, the grid")
        require(
            self.walks <= MAX_CHUNKS * self.chunk_size,
            f"walks/chunk_size is more than {MAX_CHUNKS:,} jobs; raise chunk_size",
        )
        return self
