"""Local non-Gaussianity, ζ = F(ζ_G), for which the walk is δ = F′(ζ_G) δ_G (arXiv:2211.01728).

We know that paper's formulas through a public code that cites it. A new form is one subclass of
`LocalForm` in this file, with a `form` name, its parameters and F′. The solvers ask it the rest.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import reduce
from math import inf
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    SerializeAsAny,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_serializer,
    model_validator,
)

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.user_function import evaluate
from pbhwalk.settings import Number, Settings, function_name

_DIFFERENCE = 1e-6
"""The step in ζ_G of a central difference."""
_EXPANSION_STEP = 1e-3
"""The step in ζ_G of the five-point differences that expand a user's form about zero."""
_ROUNDING = 1e-14
"""A difference of F′ below this is taken as zero."""
_SCAN = np.linspace(-2, 2, 2001)
"""The values of ζ_G at which a user's F′ is searched for jumps, and compared with a line."""
_STRAIGHT = 1e-6
"""An F′ that is this near to a straight line over the scan is that of the quadratic form."""
_SUSPECTS = 20
"""How many of the scan's steepest steps are examined for a jump."""
_BISECTIONS = 25
"""How often each of those steps is halved, which leaves a width of 1e-10."""
_LEAST_JUMP = 1e-4
"""A halved step that still changes arctan F′ by this much is a jump."""
STEEPEST = 1e9
"""F′ at, and beyond, a ζ_G at which it diverges."""


class LocalForm(Settings):
    """A function F with F(0) = 0 and F′(0) = 1."""

    form: str
    """The name of the form."""

    @abstractmethod
    def gain(self, zeta: Array) -> Array:
        """F′(ζ_G)."""

    def gain_and_slope(self, zeta: Array) -> tuple[Array, Array]:
        """F′ and F″."""
        ahead, behind = self.gain(zeta + _DIFFERENCE), self.gain(zeta - _DIFFERENCE)
        return (ahead + behind) / 2, (ahead - behind) / (2 * _DIFFERENCE)

    @property
    def expansion(self) -> tuple[float, float, float]:
        """The coefficients (c, F, G) of ζ = c ζ_G + F ζ_G² + G ζ_G³ + …; F is (3/5) f_NL."""
        steps = np.arange(-2.0, 3.0)
        series = np.polynomial.polynomial.polyfit(steps, self.gain(_EXPANSION_STEP * steps), 4)
        gain, slope, bend = series[:3] * (np.abs(series[:3]) > _ROUNDING)
        return float(gain), float(slope / _EXPANSION_STEP / 2), float(bend / _EXPANSION_STEP**2 / 3)

    @property
    def is_quadratic(self) -> bool:
        """Whether c ζ_G + F ζ_G² is the whole form, so that the induced waves are exact."""
        c, F, _ = self.expansion
        return np.allclose(self.gain(_SCAN), c + 2 * F * _SCAN, _STRAIGHT, _STRAIGHT)

    @property
    def limit(self) -> float:
        """The ζ_G at which F′ diverges. A region beyond it counts as collapsed."""
        return inf

    @property
    def diverges(self) -> bool:
        """Whether δ becomes infinite in some regions, where linear collapse gives no mass."""
        return self.limit < inf

    @property
    def zeta_weight(self) -> float | None:
        """If 1/F′ = 1 − c ζ_G, that c; otherwise None.

        δ then reaches a barrier b just when the Gaussian δ_G/b + c ζ_G reaches 1, and the solvers
        follow that simpler walk.
        """
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    def delta(self, zeta: Array, gaussian: Array) -> Array:
        """δ from ζ_G and δ_G."""
        return self.gain(zeta) * gaussian


class Quadratic(LocalForm):
    """F = ζ_G + (3/5) f_NL ζ_G²."""

    form: Literal["quadratic"] = "quadratic"
    f_nl: Annotated[Number, Field(ge=-1e4, le=1e4)]
    """The usual f_NL. A positive one makes more black holes."""

    @property
    def expansion(self) -> tuple[float, float, float]:
        return 1.0, 0.6 * self.f_nl, 0.0

    def gain(self, zeta: Array) -> Array:
        return 1 + 1.2 * self.f_nl * zeta

    def gain_and_slope(self, zeta: Array) -> tuple[Array, Array]:
        return self.gain(zeta), np.full_like(zeta, 1.2 * self.f_nl)


class Logarithmic(LocalForm):
    """F = −μ ln(1 − ζ_G/μ), from ultra-slow roll; f_NL = 5/(6μ)."""

    form: Literal["logarithmic"] = "logarithmic"
    mu: Annotated[Number, Field(ge=1e-3, le=1e30)]
    """The ζ_G at which ζ diverges. The smaller it is, the heavier the tail."""

    @property
    def expansion(self) -> tuple[float, float, float]:
        return 1.0, 1 / (2 * self.mu), 1 / (3 * self.mu**2)

    @property
    def limit(self) -> float:
        return self.mu

    @property
    def zeta_weight(self) -> float:
        return 1 / self.mu

    def gain(self, zeta: Array) -> Array:
        return 1 / np.maximum(1 - zeta / self.mu, 1 / STEEPEST)

    def gain_and_slope(self, zeta: Array) -> tuple[Array, Array]:
        gain = self.gain(zeta)
        return gain, gain**2 / self.mu

    def delta(self, zeta: Array, gaussian: Array) -> Array:
        """A region that has reached μ counts as collapsed, whatever its δ_G."""
        room = self.mu - zeta
        return np.divide(self.mu * gaussian, room, out=np.full_like(room, STEEPEST), where=room > 0)


class Curvaton(LocalForm):
    """F = ln X, where X⁴ − Ω q² X = 1 − Ω, q = 1 + 3ζ_G/2r and Ω = 4r/(3 + r); r is ``r_dec``."""

    form: Literal["curvaton"] = "curvaton"
    r_dec: Annotated[Number, Field(ge=1e-4, le=1)]
    """The curvaton's weighted share of the density at its sudden decay."""

    @property
    def expansion(self) -> tuple[float, float, float]:
        r = self.r_dec
        return 1.0, 3 / (4 * r) - 1 - r / 2, (-9 / r + 1 / 2 + 10 * r + 3 * r * r) / 6

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            "at r_dec = 1 the curvaton's F' diverges, and the lightest black holes depend on how "
            "near to 1 it truly is; 1 - 1e-9 was taken, so compare with r_dec: 0.999",
        ) * (self.r_dec > 1 - 1e-6)

    def _terms(self, zeta: Array) -> tuple[float, Array, Array]:
        """Ω, q and X³."""
        # At r = 1, F′ jumps through infinity at q = 0. Just short of that, walks cross there.
        rest = max(3 * (1 - self.r_dec) / (3 + self.r_dec), 1e-9)  # 1 − Ω
        q = 1 + 1.5 / self.r_dec * zeta
        linear = (1 - rest) * q * q
        # Ferrari's solution, from the one real root of t³ + 4 (1 − Ω) t = Ω² q⁴.
        unit = (4 * rest / 3) ** 0.5
        t = 2 * unit * np.sinh(np.arcsinh(linear**2 / (2 * unit**3)) / 3)
        X = (np.sqrt(t) + np.sqrt(2 * np.sqrt(t * t + 4 * rest) - t)) / 2
        return 1 - rest, q, X * X * X

    def gain(self, zeta: Array) -> Array:
        omega, q, cube = self._terms(zeta)
        return 3 * omega / self.r_dec * q / (4 * cube - omega * q * q)

    def gain_and_slope(self, zeta: Array) -> tuple[Array, Array]:
        omega, q, cube = self._terms(zeta)
        front, below, q_slope = 3 * omega / self.r_dec, 4 * cube - omega * q * q, 1.5 / self.r_dec
        gain = front * q / below
        return gain, (front * q_slope - gain * (12 * cube * gain - 2 * omega * q * q_slope)) / below


class FunctionForm(LocalForm):
    """Any F′(ζ_G), as a Python function."""

    form: Literal["function"] = "function"
    function: Callable[[Any], Any]
    """F′ of an array of ζ_G, which is 1 at zero. The function alone may stand for the block."""

    @field_serializer("function", when_used="json")
    def _name(self, function: Callable[[Any], Any]) -> str:
        return function_name(function)

    @model_validator(mode="after")
    def _is_a_derivative(self) -> Self:
        if abs((at_zero := self.gain(np.zeros(1))[0]) - 1) > 1e-4:
            raise ValueError(f"the function gives {at_zero:g} at zero; give F', which is 1 there")
        if (zeta := self._jump()) is not None:
            raise ValueError(
                f"F' jumps at zeta_G = {zeta:.3g}, where walks would leap over the barrier; smooth "
                "the step, say with a tanh of width 0.003"
            )
        return self

    def _jump(self) -> float | None:
        """A ζ_G at which F′ is discontinuous, other than by passing through infinity."""

        def change(low: Array, high: Array) -> Array:
            return np.abs(np.sin(np.arctan(self.gain(high)) - np.arctan(self.gain(low))))

        steepest = np.argsort(change(_SCAN[:-1], _SCAN[1:]))[-_SUSPECTS:]
        low, high = _SCAN[steepest], _SCAN[steepest + 1]
        for _ in range(_BISECTIONS):  # each keeps the steeper half
            middle = (low + high) / 2
            left = change(low, middle) > change(middle, high)
            low, high = np.where(left, low, middle), np.where(left, middle, high)
        jumps = low[change(low, high) > _LEAST_JUMP]
        return float(jumps[0]) if len(jumps) else None

    def gain(self, zeta: Array) -> Array:
        advice = "define F' for every zeta_G, however unlikely"
        gain = evaluate(self.function, zeta, "the function F'", "zeta_G", advice)
        if (bad := np.isnan(gain)).any():
            raise PbhwalkError(
                f"the function F' gives nan at zeta_G = {zeta[bad][0]:.3g}; {advice}"
            )
        return np.clip(gain, -STEEPEST, STEEPEST)


def _from_python(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """In Python, a function F′ or an instance of a subclass of one's own will do too."""
    if isinstance(value, LocalForm):
        return value
    return validate({"form": "function", "function": value} if callable(value) else value)


if TYPE_CHECKING:
    AnyForm = LocalForm
else:
    AnyForm = Annotated[
        reduce(or_, LocalForm.__subclasses__()),
        Field(discriminator="form"),
        WrapValidator(_from_python),
        SerializeAsAny(),
    ]
