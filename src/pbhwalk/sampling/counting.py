"""Turn an ensemble's counts into probabilities and their derivatives."""

import numpy as np

from pbhwalk.numerics.arrays import Array
from pbhwalk.sampling.ensemble import Tally, bin_ends
from pbhwalk.solvers.crossing import FirstCrossing


def probabilities(tally: Tally, step: float, bin_steps: int) -> FirstCrossing:
    """P1, P and their derivatives, for walks watched every ``step``, with one standard error.

    A derivative is the change across a bin of ``bin_steps`` steps, and is repeated on each of the
    bin's rows. Its error counts the walks that changed state, and is exact for these counts.
    """
    walks, steps = int(tally.walks), len(tally.above)
    tau = step * np.arange(1, steps + 1)
    P1, P = tally.above / walks, tally.crossed / walks
    ends = bin_ends(steps, bin_steps)
    lengths = np.diff(ends, prepend=-1)

    def error(mean: Array, mean_square: Array) -> Array:
        """The standard error of a mean: at least one count, so that no empty bin seems exact."""
        return np.sqrt(np.maximum(mean_square - mean**2, 1 / walks) / walks)

    def per_tau(values: Array) -> Array:
        return np.repeat(values / (lengths * step), lengths)

    dP1, dP = np.diff(P1[ends], prepend=0), np.diff(P[ends], prepend=0)
    first = np.diff(P, prepend=0)
    abundance = first @ tau
    spread = np.sqrt(max(first @ tau**2 - abundance**2, 0) / walks)
    spread += P[-1] * step / 2  # a crossing is seen up to a step after it happens
    return FirstCrossing(
        tau=tau,
        weight=step / tau,
        variance=tally.squares[0] / walks,
        P1=P1,
        P=P,
        dP1_dtau=per_tau(dP1),
        dP_dtau=per_tau(dP),
        P1_error=error(P1, P1),
        P2_error=error(P - P1, P - P1),
        P_error=error(P, P),
        dP1_dtau_error=per_tau(error(dP1, tally.flips[0] / walks)),
        dP2_dtau_error=per_tau(error(dP - dP1, tally.flips[1] / walks)),
        dP_dtau_error=per_tau(error(dP, dP)),
        abundance_error=float(spread / abundance) if abundance else 1.0,
        method="ensemble",
        warnings=()
        if tally.crossed[-1] >= 10
        else (f"only {tally.crossed[-1]} of {walks} walks crossed; use the direct solvers",),
    )
