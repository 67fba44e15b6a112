"""Critical collapse: the mass that forms from a given height above the threshold.

Simulations find that a region which only just passes the threshold makes a black hole far lighter
than its horizon, with a mass that is a power of the excess. This module is that law. The solvers
apply it at the summit of a walk's first excursion above the barrier.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.collapse.options import CriticalCollapse
from pbhwalk.numerics.arrays import TINY, Array


@dataclass(frozen=True, eq=False)
class Scaling:
    """M = K M_H (C − δc)^exponent, with C the compaction if the barrier is nonlinear, else δ."""

    barrier: Barrier
    law: CriticalCollapse

    def excess(self, x: Array, delta: Array) -> Array:
        """C − δc at x = ln τ. If C is nonlinear, any δ above 4/3 counts as 4/3, where C peaks."""
        compaction = self.barrier.compaction(np.minimum(delta, self.barrier.ceiling))
        return np.maximum(compaction - self.barrier.threshold(x)[0], TINY)

    def log_unit(self, x: Array) -> Array:
        """ln(K M_H/M☉): the mass at an excess of 1."""
        return log(self.law.K) + self.barrier.convention._log_mass_and_slope(x)[0]

    def log_mass(self, x: Array, excess: Array) -> Array:
        """ln(M/M☉)."""
        return self.log_unit(x) + self.law.exponent * np.log(excess)

    def share(self, x: Array, excess: Array) -> Array:
        """(M/M_H) · dilution: the f_PBH if every horizon volume made this black hole."""
        dilution = self.barrier.convention.dilution(np.exp(x))
        return self.law.K * excess**self.law.exponent * dilution

    def describe(self) -> str:
        height = "C" if self.barrier.nonlinear else "delta"
        return f"M = {self.law.K:g} M_H ({height} - delta_c)^{self.law.exponent:g}"
