"""The shapes of curvature power spectrum P(k) that a model can name.

A new shape is one subclass of `Spectrum` and its entry in `AnySpectrum`.
"""

import hashlib
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from math import inf, log, pi, sqrt
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from pbhwalk.errors import explained_by
from pbhwalk.field._function_settings import UserFunction, checked_parameters, loaded
from pbhwalk.field.power_panels import Power, from_function, from_table
from pbhwalk.numerics.arrays import Array, subdivide
from pbhwalk.settings import File, Number, Positive, Settings, Wavenumber, require
from pbhwalk.tables.columns import Column
from pbhwalk.tables.spectrum_file import K_UNITS, read_arrays, read_spectrum

SPAN = 100.0
"""How far in ln k an endless spectrum is followed on each side of its pivot."""
_FLANK = np.append([1, 2], np.sqrt(np.arange(9, 1450, 10)))
"""Values of t between which exp(−t²/2) falls by at most five e-folds."""
_SIGMAS = np.concatenate([-_FLANK[::-1], [0], _FLANK])
"""Panel edges for exp(−t²/2), out to where it underflows."""
_KNEE = np.array([-32, -16, -8, -4, -2, 0, 2, 4, 8, 16, 32])
"""Panel edges for ln(1 + eᵗ), out to where it is straight."""
_CUSP = 1e-12
"""A peak rounded over less than this in ln k is a cusp, to the precision of ln k."""

Amplitude = Annotated[Number, Field(ge=1e-100, le=1e6)]
Slope = Annotated[Number, Field(ge=0, le=100)]


class Spectrum(Settings):
    """P(k), proportional to ``amplitude`` and zero outside ``k_min`` and ``k_max``, if given."""

    shape: str
    amplitude: Amplitude
    """The factor A on all of P(k)."""
    k_min: Wavenumber | None = None
    """P is zero below this wavenumber, in 1/Mpc."""
    k_max: Wavenumber | None = None
    """P is zero above this wavenumber, in 1/Mpc."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        low, high = self._limits()
        require(high - low >= 1e-6, "k_max should exceed k_min, by a part in 1e6 or more")
        return self

    def _limits(self) -> tuple[float, float]:
        return log(self.k_min) if self.k_min else -inf, log(self.k_max) if self.k_max else inf

    @abstractmethod
    def _uncut(self) -> Power:
        """The spectrum at unit amplitude, whatever ``k_min`` and ``k_max``."""

    def power(self) -> Power:
        """The spectrum ready for integration. For a table, this reads the file."""
        uncut, (low, high) = self._uncut(), self._limits()
        # Beyond the user's own limits, the spectrum is known to be zero.
        gaps = ((max(start, low), min(stop, high)) for start, stop in uncut.unknown)
        unknown = tuple((start, stop) for start, stop in gaps if start < stop)
        with explained_by(uncut.warnings):
            return replace(uncut.between(low, high), unknown=unknown).scaled(self.amplitude)


class GaussianBump(Spectrum):
    """P = A k★/(√(2π) Δ) (k/k★)^α exp(−(k − k★)²/2Δ²), the paper's spectrum."""

    shape: Literal["gaussian_bump"] = "gaussian_bump"
    k_star: Wavenumber
    """The centre k★ of the Gaussian factor, in 1/Mpc."""
    width: Wavenumber = 1.0
    """The width Δ of the Gaussian factor, in 1/Mpc."""
    alpha: Annotated[Number, Field(ge=-3.5, le=100)] = 2.0
    """The slope α far below the bump, where P ∝ k^α."""

    @model_validator(mode="after")
    def _resolvable(self) -> Self:
        require(
            self.width >= 1e-6 * self.k_star,
            "width is in the units of k and should be at least 1e-6 k_star; widen it, or use "
            "`shape: monochromatic`",
        )
        require(self.width <= 1e3 * self.k_star, "width should be at most 1000 k_star")
        return self

    def _uncut(self) -> Power:
        pivot, ratio, alpha = log(self.k_star), self.k_star / self.width, self.alpha
        peak = log(ratio / sqrt(2 * pi))

        def log_density(u: Array) -> Array:
            return peak + alpha * (u - pivot) - 0.5 * (ratio * np.expm1(u - pivot)) ** 2

        x = (ratio + sqrt(ratio**2 + 4 * max(alpha, 0))) / 2 + _SIGMAS
        edges = np.log(x[x > 0.1] / ratio)
        endless = bool(x[0] <= 0.1)
        if endless:
            edges = np.append([-SPAN, min(edges[0], 0) - 6], edges)
        pieces = np.diff(edges) * (4 + abs(alpha))
        pieces[0] /= 5 if endless else 1  # a pure power law, before the Gaussian factor sets in
        return Power(log_density, pivot + subdivide(edges, pieces), open_ends=(endless, False))


class Lognormal(Spectrum):
    """P = A/(√(2π) w) exp(−ln²(k/k★)/2w²), so that A is the area."""

    shape: Literal["lognormal"] = "lognormal"
    k_star: Wavenumber
    """The wavenumber k★ of the peak, in 1/Mpc."""
    width: Annotated[Number, Field(ge=1e-6, le=100)]
    """The standard deviation w in ln k."""

    def _uncut(self) -> Power:
        pivot, peak = log(self.k_star), -log(sqrt(2 * pi) * self.width)
        edges = self.width * _SIGMAS
        if endless := bool(edges[-1] >= SPAN):
            edges = np.unique(np.clip(edges, -SPAN, SPAN))
        return Power(
            lambda u: peak - 0.5 * ((u - pivot) / self.width) ** 2,
            pivot + subdivide(edges, np.diff(edges)),
            open_ends=(endless, endless),
        )


class Flat(Spectrum):
    """P = A from ``k_min`` to ``k_max``."""

    shape: Literal["flat"] = "flat"
    k_min: Wavenumber
    k_max: Wavenumber

    def _uncut(self) -> Power:
        ends = np.array(self._limits())
        return Power(np.zeros_like, subdivide(ends, np.diff(ends)), ends)


class BrokenPowerLaw(Spectrum):
    """P = A (α + β)^s / [β (k/k★)^(−α/s) + α (k/k★)^(β/s)]^s, which peaks at A at k★. At
    s = 0 it is a cusp: A (k/k★)^α below k★, and A (k/k★)^−β above.
    """

    shape: Literal["broken_power_law"] = "broken_power_law"
    k_star: Wavenumber
    """The wavenumber k★ of the peak, in 1/Mpc."""
    n_rise: Slope
    """The slope α far below the peak, where P ∝ k^α."""
    n_fall: Slope
    """The slope β far above the peak, where P ∝ k^−β."""
    smoothness: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """s, which rounds the peak over about s/(α + β) in ln k. At 0 the peak is a cusp."""

    @model_validator(mode="after")
    def _has_a_peak(self) -> Self:
        require(
            not self.smoothness or min(self.n_rise, self.n_fall) > 0,
            "with a slope of zero the smooth form is flat on both sides; make n_rise and n_fall "
            "positive, or remove smoothness",
        )
        return self

    def _uncut(self) -> Power:
        pivot, rise, fall, s = log(self.k_star), self.n_rise, self.n_fall, self.smoothness
        if s <= _CUSP * (rise + fall):
            return Power(
                lambda u: np.where(u < pivot, rise, -fall) * (u - pivot),
                pivot + self._panels(np.zeros(1)),
                np.array([pivot]),
                open_ends=(True, True),
            )
        # The two terms are equal at the knee, and one gives way to the other over this width.
        width = s / (rise + fall)
        knee, height = width * log(fall / rise), s * log(1 + rise / fall)

        def log_density(u: Array) -> Array:
            past = (u - (pivot + knee)) / width
            # ln(1 + exp(past)), several times quicker than `np.logaddexp`.
            bend = np.maximum(past, 0) + np.log(1 + np.exp(-np.minimum(np.abs(past), _KNEE[-1])))
            return height + rise * (u - pivot) - s * bend

        edges = pivot + self._panels(knee + width * _KNEE)
        return Power(log_density, edges, open_ends=(True, True))

    def _panels(self, marks: Array) -> Array:
        """Edges in ln(k/k★), which include ``marks``."""
        edges = np.unique(np.clip(np.append(marks, [-SPAN, 0, SPAN]), -SPAN, SPAN))
        slopes = np.where(edges[:-1] < 0, self.n_rise, self.n_fall)
        return subdivide(edges, np.diff(edges) * (4 + slopes) / 5)


class Monochromatic(Spectrum):
    """P = A δ_D(ln k − ln k★), which is treated exactly."""

    shape: Literal["monochromatic"] = "monochromatic"
    k_star: Wavenumber
    """The wavenumber k★ of the line, in 1/Mpc."""

    def _uncut(self) -> Power:
        line = np.array([log(self.k_star)])
        return Power(np.zeros_like, line, line)


class Table(Spectrum):
    """A times the table in a file, which is linear in ln k and ln P, and zero outside it."""

    shape: Literal["table"] = "table"
    amplitude: Positive = 1.0
    path: File
    """The file of k and P(k)."""
    k_column: Column | None = None
    """The column of k, by name or by number from 1. Unless set, the header decides."""
    power_column: Column | None = None
    """The column of P, by name or by number from 1. Unless set, the header decides."""
    log10_k: bool = False
    """Whether the column holds log₁₀ k."""
    log10_power: bool = False
    """Whether the column holds log₁₀ P."""
    k_unit: str | Positive | None = None
    """`1/Mpc` unless set; or `1/Gpc`, `1/kpc`, `1/pc`, `1/m`, `Hz`, or the unit's value in 1/Mpc
    (h for h/Mpc)."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the file leaves a doubt. The other mark then separates thousands."""

    @model_validator(mode="after")
    def _known_unit(self) -> Self:
        self._unit()
        return self

    def _unit(self) -> float | None:
        if not isinstance(self.k_unit, str):
            return self.k_unit
        try:
            unit = K_UNITS.get(self.k_unit) or float(self.k_unit)
        except ValueError:
            unit = 0
        if not 0 < unit < inf:
            names = ", ".join(K_UNITS)
            raise ValueError(
                f"k_unit should be {names}, or the unit's value in 1/Mpc (h for h/Mpc)"
            )
        return unit

    def _uncut(self) -> Power:
        table = read_spectrum(
            self.path,
            (self.k_column, self.power_column),
            (self.log10_k, self.log10_power),
            self._unit(),
            self.decimal,
            self.amplitude,
        )
        with explained_by(table.warnings):
            power = from_table(table.u, table.log_power, self.path.name)
        return replace(power, warnings=table.warnings, reading=table.reading)


class Arrays(Spectrum):
    """A times a table held in memory. In Python, ``spectrum=(k, P)`` is short for it."""

    shape: Literal["arrays"] = "arrays"
    amplitude: Positive = 1.0
    k: Any = Field(repr=False)
    """The wavenumbers, in 1/Mpc."""
    values: Any = Field(repr=False)
    """P at each of them."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arrays) and all(
            np.array_equal(value, getattr(other, name)) for name, value in self
        )

    def __hash__(self) -> int:
        return hash((self.amplitude, self.k_min, self.k_max))

    @field_serializer("k", "values", when_used="json")
    def _fingerprint(self, array: Any) -> str:
        return "sha256:" + hashlib.sha256(np.array(array, dtype=float).tobytes()).hexdigest()

    def _uncut(self) -> Power:
        table = read_arrays(self.k, self.values)
        power = from_table(table.u, table.log_power, "the spectrum's arrays")
        return replace(power, warnings=table.warnings)


class Function(Spectrum):
    """A times your own ``function(k, **parameters)``. In Python, ``spectrum=function`` is short
    for it.
    """

    shape: Literal["function"] = "function"
    amplitude: Positive = 1.0
    function: UserFunction
    """`FILE.py:NAME`, or in Python the function itself. The file is run, so it must be one that
    you trust."""
    parameters: dict[str, Any] = Field(default_factory=dict, validate_default=True)
    """The function's arguments after k, by name."""

    @field_validator("parameters", mode="plain")
    @classmethod
    def _fit_the_signature(cls, given: Any, info: ValidationInfo) -> Any:
        if "function" not in info.data:  # which has an error of its own
            return given
        return checked_parameters(loaded(info.data["function"])[0], given)

    def __hash__(self) -> int:
        return hash((self.amplitude, self.k_min, self.k_max, frozenset(self.parameters.items())))

    def _uncut(self, within: tuple[float, float] = (0, inf)) -> Power:
        low = self.k_min or min(1e-10, (self.k_max or 1) * 1e-10)
        high = self.k_max or max(1e32, (self.k_min or 1) * 1e10)
        arguments = {
            name: np.array(value) if isinstance(value, tuple) else value
            for name, value in self.parameters.items()
        }
        function, checksums = loaded(self.function)
        power = from_function(partial(function, **arguments), low, high, within=within)
        return replace(
            power,
            breaks=np.union1d(power.breaks, power.edges[[0, -1]]),
            open_ends=(self.k_min is None, self.k_max is None),
            code_sha256=checksums,
        )


def _from_python(value: Any) -> Any:
    if callable(value):
        return {"shape": "function", "function": value}
    if isinstance(value, str | Path):
        keys = "function, function: FILE.py:NAME" if ".py" in str(value) else "table, path: FILE"
        raise ValueError(f"should be a block: {{shape: {keys}}}, or another shape's")
    if isinstance(value, np.ndarray) and value.shape[1:] == (2,) and len(value) > 2:
        value = value.T
    if isinstance(value, tuple | list | np.ndarray) and len(value) == 2:
        return Arrays(k=np.array(value[0]), values=np.array(value[1]))
    return value


AnySpectrum = Annotated[
    GaussianBump | Lognormal | Flat | BrokenPowerLaw | Monochromatic | Table | Arrays | Function,
    Field(discriminator="shape"),
    BeforeValidator(_from_python),
]
