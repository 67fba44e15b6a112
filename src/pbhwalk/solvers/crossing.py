"""The result that every solver and sampler returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pbhwalk.numerics.arrays import Array

if TYPE_CHECKING:
    from pbhwalk.collapse.critical import Scaling


@dataclass(frozen=True, eq=False)
class Summits:
    """The mass function of critical collapse, at evenly spaced ln(M/M☉)."""

    log_mass: Array
    """ln(M/M☉), ascending."""
    f: Array
    """The share of dark matter per unit ln M."""
    f_error: Array
    """The absolute error of ``f``."""
    relative_error: float
    """The relative error of f_PBH."""
    type_ii_share: float
    """The share of f_PBH from walks that reach δ = 4/3."""

    @property
    def weight(self) -> Array:
        """Quadrature weights: ∫ g dln M = Σ weight · g."""
        return np.full(len(self.log_mass), self.log_mass[1] - self.log_mass[0])

    @property
    def f_pbh(self) -> float:
        """∫ f dln M."""
        return float(self.weight @ self.f)

    @staticmethod
    def none(scaling: "Scaling", low: float, high: float, limit: float = 0.0) -> "Summits":
        """No black holes from x = ``low`` to ``high``, with an upper ``limit`` on their f_PBH."""
        lightest, heaviest = scaling.log_unit(np.array([high, low]))
        log_mass = np.linspace(lightest, heaviest, 8)
        error = np.full(8, limit / (heaviest - lightest))
        return Summits(log_mass, np.zeros(8), error, float(limit > 0), 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class FirstCrossing:
    """First-crossing probabilities against τ = 1/R, which has the units of k.

    P1 is the chance of lying above the threshold at τ, P of having crossed by τ, and P2 = P − P1.
    Errors are absolute. A solver's are cautious estimates, not bounds: its discretisation errors
    plus three standard errors of any sampling. An ensemble's are single standard errors.
    """

    tau: Array
    """The scales τ of the rows, ascending."""
    weight: Array
    """Quadrature weights: ∫ g dln τ = Σ weight · g."""
    variance: Array
    """σ² of the linear δ at each τ; with non-Gaussianity, that of δ_G."""
    P1: Array
    """The chance of lying above the barrier at τ."""
    P: Array
    """The chance of having crossed the barrier by τ."""
    dP1_dtau: Array
    """The derivative of P1 by τ."""
    dP_dtau: Array
    """The first-crossing rate, per unit τ."""
    P1_error: Array
    """The absolute error of ``P1``."""
    P2_error: Array
    """The absolute error of ``P2``."""
    P_error: Array
    """The absolute error of ``P``."""
    dP1_dtau_error: Array
    """The absolute error of ``dP1_dtau``."""
    dP2_dtau_error: Array
    """The absolute error of ``dP2_dtau``."""
    dP_dtau_error: Array
    """The absolute error of ``dP_dtau``."""
    abundance_error: float
    """The relative error of f_PBH, which is proportional to ∫ τ dP unless collapse is critical."""
    method: str
    """The name of the method that made the result."""
    warnings: tuple[str, ...] = ()
    """The caveats of the result, each as a sentence."""
    summits: Summits | None = None
    """The mass function of critical collapse, which does not follow from dP/dτ."""

    @property
    def P2(self) -> Array:
        """The chance of having crossed and fallen back below the barrier by τ."""
        return np.maximum(self.P - self.P1, 0)

    @property
    def dP2_dtau(self) -> Array:
        """The derivative of P2 by τ."""
        return self.dP_dtau - self.dP1_dtau

    @property
    def P_total(self) -> float:
        """P at the end of the range."""
        return float(self.P[-1])

    @property
    def P_total_error(self) -> float:
        """The absolute error of `P_total`."""
        return float(self.P_error[-1])

    def table(self) -> dict[str, Array]:
        """The columns of ``probabilities.csv``; ``pandas.DataFrame`` takes them as they are."""
        curves = ["P1", "P2", "P", "dP1_dtau", "dP2_dtau", "dP_dtau"]
        names = ["tau", "variance", *curves, *(f"{curve}_error" for curve in curves)]
        return {name: getattr(self, name) for name in names}
