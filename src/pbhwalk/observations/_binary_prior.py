"""The priors on the power law of the supermassive binaries.

They are NANOGrav's (arXiv:2306.16219), which we know through the code PTArcade.
"""

from math import isclose
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from pbhwalk.settings import Number, Settings, switch

FLAT_AMPLITUDE = (-18.0, -14.0)
"""The range of log₁₀A_b in the flat prior."""
FLAT_GAMMA = (0.0, 7.0)
"""The range of γ in the flat prior."""


class NormalPrior(Settings):
    """A normal prior on the binaries' log₁₀A_b and γ. The default is NANOGrav's."""

    mean: tuple[Number, Number] = (-15.61492963, 4.70709637)
    """The means of log₁₀A_b and of γ."""
    covariance: tuple[tuple[Number, Number], tuple[Number, Number]] = (
        (0.27871359, -0.00263617),
        (-0.00263617, 0.12415383),
    )
    """Their covariance matrix, as two rows."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        (first, upper), (lower, second) = self.covariance
        if not (isclose(upper, lower, rel_tol=1e-6) and first > 0 and first * second > upper**2):
            raise ValueError("`covariance` should be symmetric and positive definite")
        if not (-30 < self.mean[0] < -5 and -10 < self.mean[1] < 20):
            raise ValueError("`mean` is log10 of the strain and then gamma, such as [-15.6, 4.7]")
        return self


def _prior(value: Any) -> Any:
    value = switch(value)
    if not (value is None or value == "flat" or isinstance(value, dict | NormalPrior)):
        raise ValueError("should be true, false, flat, or a `mean` and a `covariance`")
    return NormalPrior.parse(value) if isinstance(value, dict) else value


BinaryPrior = NormalPrior | Literal["flat"]
OptionalBinaries = Annotated[BinaryPrior | None, BeforeValidator(_prior)]
