"""Window functions W(z), and the kernel K(z) = (4/9) z² W(z) T(z) with z = k/τ.

A new window is one subclass of `Window` and its entry in `WINDOWS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import factorial, pi, sqrt

import numpy as np

from pbhwalk.errors import NoAnswerError
from pbhwalk.numerics.arrays import Array

_TAYLOR = np.array([(-1) ** n * 6 * (n + 1) / factorial(2 * n + 3) for n in range(40)])
"""The top-hat's coefficients of z⁰, z², …; enough for its products out to its first zero."""
_SERIES = _TAYLOR[:7][::-1]
"""The top-hat's first seven coefficients, highest first, which serve for small z."""
_SERIES_SLOPE = _SERIES * 2 * np.arange(7)[::-1]
"""The coefficients of z dW/dz that go with those."""
_TABLE_STEP = 4e-4
"""The step in ln z of a kernel's table. As |K″| < 50, lines between its rows are good to 1e-6."""
_TABLE_START = -20.0
"""The least ln z of that table."""


def top_hat(z: Array) -> tuple[Array, Array]:
    """W = 3 (sin z − z cos z)/z³ and z dW/dz; a Taylor series below z = 0.6, where they cancel."""
    value, slope = np.empty_like(z), np.empty_like(z)
    small = z < 0.6
    square, large = z[small] ** 2, z[~small]
    value[small], slope[small] = np.polyval(_SERIES, square), np.polyval(_SERIES_SLOPE, square)
    sinc = np.sin(large) / large
    value[~small] = closed = 3 * (sinc - np.cos(large)) / large**2
    slope[~small] = 3 * (sinc - closed)
    return value, slope


class Window(ABC):
    """A window in Fourier space, and what the numerics must know about it."""

    volume: float
    """The smoothing volume in units of R³, for peaks theory."""
    reach: float
    """The z beyond which the window is zero or negligible."""
    cut = False
    """Whether it ends abruptly at `reach`, so that integrals over k must break there."""
    rough = False
    """Whether it jumps there, which puts white noise in dδ/dτ."""
    decays = True
    """Whether z² W → 0 at large z."""
    oscillates = False
    """Whether it is made of sines, which are slow enough to be worth tabulating."""
    series: Array
    """The coefficients of z⁰, z², … in a cut window."""
    panel, order = 0.35, 8
    """The width in ln k of a quadrature panel, and its number of nodes."""
    step = 0.05
    """A step in ln τ that resolves a smooth walk."""
    variance_error, slope_error = 1e-9, 1e-8
    """Bounds on the quadrature's relative error in ⟨δ²⟩ and ⟨δ′²⟩ where walks can cross."""

    @abstractmethod
    def __call__(self, z: Array) -> tuple[Array, Array]:
        """W(z) and z dW/dz, for z up to `reach`, as new arrays."""


class SharpK(Window):
    """W = Θ(1 − z)."""

    volume, reach, cut, rough = 6 * pi**2, 1.0, True, True
    panel, order = 0.15, 3
    series = np.eye(len(_TAYLOR))[0]

    def __call__(self, z: Array) -> tuple[Array, Array]:
        return np.ones_like(z), np.zeros_like(z)


class Gaussian(Window):
    """W = exp(−z²/s); the paper takes s = 2, and much of the literature s = 4."""

    def __init__(self, s: float) -> None:
        self.s, self.volume, self.reach = s, (4 * pi / s) ** 1.5, sqrt(360 * s)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        slope = np.square(z)  # in place from here on, as this is the solvers' hot loop
        slope *= -1 / self.s
        value = np.exp(slope)
        slope *= value
        slope *= 2
        return value, slope


class TopHat(Window):
    """The real-space top-hat. Its oscillations are resolved to z ≈ 60 and averaged beyond."""

    volume, reach, decays, oscillates = 4 * pi / 3, 3000.0, False, True
    panel, step = 0.06, 0.025
    variance_error, slope_error = 1e-6, 3e-4

    def __call__(self, z: Array) -> tuple[Array, Array]:
        return top_hat(z)


class CutTopHat(Window):
    """The real-space top-hat up to its first zero, where tan z = z."""

    volume, reach, cut = 4 * pi / 3, 4.493409457909064, True
    oscillates, series = True, _TAYLOR
    panel, order, step = 0.08, 4, 0.025

    def __call__(self, z: Array) -> tuple[Array, Array]:
        return top_hat(z)


WINDOWS: dict[str, Window] = {
    "sharp_k": SharpK(),
    "gaussian": Gaussian(2),
    "gaussian_quarter": Gaussian(4),
    "top_hat": TopHat(),
    "top_hat_cut": CutTopHat(),
}


@dataclass(frozen=True)
class Kernel:
    """K(z), the response of δ(τ) to the curvature mode k = zτ.

    With ``transfer``, T(z) is the top-hat function of z/√3 (radiation era); otherwise T = 1.
    """

    window: Window
    transfer: bool

    def __post_init__(self) -> None:
        if not (self.window.decays or self.transfer):
            raise NoAnswerError(
                "the top-hat window has no answer without a transfer function or a cut: z^2 W(z) "
                "does not decay, so the walk never starts from zero and crosses with certainty; "
                "set `transfer: true` or `window: top_hat_cut`"
            )

    @property
    def markov(self) -> bool:
        """Whether τ²δ is a Brownian motion in S(τ) = (16/81) ∫^τ dln k k⁴ P."""
        return self.window.rough and not self.transfer

    def __call__(self, lag: Array) -> tuple[Array, Array]:
        """K and ∂K/∂ln τ at ``lag`` = ln(k/τ), leaving out the delta function of a jump."""
        end = np.log(self.window.reach)
        z = np.exp(np.minimum(lag, end))
        value, slope = self.window(z)
        if self.transfer:
            transfer, transfer_slope = top_hat(z / sqrt(3))
            value, slope = value * transfer, slope * transfer + value * transfer_slope
        z *= z
        z *= 4 / 9
        z[lag > end] = 0
        value *= z
        slope *= z
        slope += value
        slope += value
        return value, np.negative(slope, out=slope)

    def quick(self, lag: Array) -> tuple[Array, Array]:
        """K and its slope to 1e-6 of the peak, in a fraction of the time."""
        return look_up(self, self.window.reach, lag) if self.window.oscillates else self(lag)

    def series(self) -> Array:
        """The coefficients of z⁰, z², … in the kernel of a cut window."""
        product = self.window.series
        if self.transfer:
            product = np.convolve(product, _TAYLOR / 3.0 ** np.arange(len(_TAYLOR)))
        return np.append(0, 4 / 9 * product[: len(_TAYLOR) - 1])


def curvature_kernel(lag: Array) -> tuple[Array, Array]:
    """The kernel (sin z/z) T(z) of ζ on the top-hat's sphere, and its slope in ln τ."""
    z = np.exp(lag)
    sinc, (transfer, transfer_slope) = np.sin(z) / z, top_hat(z / sqrt(3))
    # z d(sin z/z)/dz = −z² W/3, which does not cancel at small z.
    return sinc * transfer, z * z * top_hat(z)[0] / 3 * transfer - sinc * transfer_slope


Response = Callable[[Array], tuple[Array, Array]]
"""A field's kernel and its slope in ln τ, against ln(k/τ)."""


@cache
def _table(response: Response, reach: float) -> Array:
    """From ``reach`` downward, after a row of zeros: value, its step, slope, and its step."""
    value, slope = response(np.arange(np.log(reach), _TABLE_START, -_TABLE_STEP))
    rows = [value, np.diff(value, append=value[-1]), slope, np.diff(slope, append=slope[-1])]
    return np.pad(rows, ((0, 0), (1, 0)))


def look_up(response: Response, reach: float, lag: Array) -> tuple[Array, Array]:
    """``response`` from a table, joined by lines; zero beyond z = ``reach``."""
    value, slope = _columns(response, reach, lag)
    return value, slope


def look_up_value(response: Response, reach: float, lag: Array) -> Array:
    """The value that `look_up` gives, without the slope."""
    return next(_columns(response, reach, lag))


def _columns(response: Response, reach: float, lag: Array) -> Iterator[Array]:
    place = lag * (-1 / _TABLE_STEP)
    place += np.log(reach) / _TABLE_STEP + 1
    row = place.astype(np.intp)
    place -= row
    for values, steps in _table(response, reach).reshape(2, 2, -1):
        result = steps.take(row, mode="clip")
        result *= place
        result += values.take(row, mode="clip")
        yield result
