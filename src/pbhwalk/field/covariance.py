"""⟨δ(τ₁) δ(τ₂)⟩ = ∫ dln k P(k) K(k/τ₁) K(k/τ₂), for any spectrum and window.

Functions of scale take x = ln τ, ascending, and a prime is d/dx.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pbhwalk.field import series
from pbhwalk.field._sharing import Made, Sharing  # noqa: F401  (Made was released from here)
from pbhwalk.field.lattice import Lattice
from pbhwalk.field.modes import NEGLIGIBLE, Modes
from pbhwalk.field.power_panels import Power
from pbhwalk.field.prepared import Prepared
from pbhwalk.field.quadrature import modes
from pbhwalk.field.windows import Kernel, Response, curvature_kernel
from pbhwalk.numerics.arrays import TINY, Array, subdivide

CEILING_STEP = 0.25
"""The spacing in x of `Covariance.ceiling`."""
_CEILING_REACH = 48
"""The steps, on each side of a mode, beyond which no kernel feels it."""
_CONSTANT = 12.0
"""The e-folds outside the horizon at which ζ's kernel is 1 to 1e-11."""
_LONG_PANEL = 0.5
"""The width in ln k of the panels that reach out to there."""
_FEW_MODES = 100
"""Summing so few directly is quicker than laying a lattice."""
_DISTINCT = 1e-4
"""The lattice and the series give the squared scatter as a difference of larger terms. Where it is
below this share of them, it has lost its digits, and the modes are summed directly."""


class Moments(NamedTuple):
    """Equal-time moments; dimensionless."""

    variance: Array
    """σ² = ⟨δ²⟩."""
    drift: Array
    """⟨δδ′⟩/σ², from the coloured noise alone."""
    scatter: Array
    """The standard deviation of the coloured part of δ′ at fixed δ."""
    diffusion: Array
    """The strength D of the white noise, ⟨dδ²⟩ = D dx; zero for a smooth window."""

    @property
    def growth(self) -> Array:
        """d ln σ²/dx."""
        return 2 * self.drift + self.diffusion / (self.variance + TINY)


@cache
def _largest_response(kernel: Kernel) -> Array:
    """The most that K² reaches within a step of each lag of `Covariance.ceiling`."""
    steps = np.arange(_CEILING_REACH, -_CEILING_REACH - 1, -1)
    lags = CEILING_STEP * (steps[:, None] + np.linspace(-1, 1, 17))
    return (kernel(lags)[0] ** 2).max(axis=1)


def _strong_range(power: Power, share: float) -> tuple[float, float]:
    """The ln k outside which the spectrum stays below this ``share`` of its peak, roughly."""
    areas = power.areas(CEILING_STEP)
    (strong,) = (areas > share * areas.max()).nonzero()
    low, high = power.edges[0] + CEILING_STEP * np.array([strong[0] - 1, strong[-1] + 1])
    return low, high


@dataclass(frozen=True, eq=False)
class Covariance(Sharing):
    """The Gaussian process δ(τ) of one spectrum and kernel."""

    def _prepare(self, low: float, high: float) -> Prepared:
        window = self.kernel.window
        if window.cut:
            own = np.searchsorted(self.power.edges, high + np.log(window.reach))
            if self.kernel.markov or self.power.is_line or own > series.MAX_PANELS:
                return Prepared(low, high)
            return Prepared(low, high, None, series.Series(self.power, self.kernel, low, high))
        modes, lattice = self.modes(np.array([low, high])), None
        if self.form or (window.oscillates and len(modes.u) > _FEW_MODES):
            responses: list[Response] = [self.kernel]
            responses += [curvature_kernel] if self.form else []
            lattice = Lattice(modes, responses, low, high)
        return Prepared(low, high, modes, lattice)

    @cached_property
    def _modes(self) -> Modes | None:
        """The prepared modes, at this amplitude."""
        if not (self._prepared and self._prepared.modes):
            return None
        modes = self._prepared.modes.scaled(self.power.amplitude)
        return replace(modes, long_variance=modes.long_variance + self.extra_curvature)

    @cached_property
    def ceiling(self) -> tuple[Array, Array]:
        """A lattice of x over the whole spectrum, and a cheap upper estimate of σ² on it."""
        variance = np.convolve(self.power.areas(CEILING_STEP), _largest_response(self.kernel))
        x = self.power.edges[0] + CEILING_STEP * (np.arange(len(variance)) - _CEILING_REACH)
        return x, variance

    def modes(self, x: Array, flanks: bool = False) -> Modes:
        """A quadrature that serves every point of ``x``.

        ``flanks`` keeps its relative accuracy where σ² is the product of the window's far tail
        and the spectrum's, which is too small to matter for crossings.
        """
        if self._modes and not flanks:
            return self._modes
        window = self.kernel.window
        ends = x + np.log(window.reach)
        edges = np.unique(np.append(x[0] - 2.5, ends if window.cut else ends[-1]))
        edges = subdivide(edges, np.diff(edges) / window.panel)
        if flanks and not window.cut and len(self.power.edges) < 2000:
            edges = np.union1d(edges, np.clip(self.power.edges, edges[0], edges[-1]))
        depth = np.inf if flanks else NEGLIGIBLE
        if not self.form:
            return Modes(self.kernel, *modes(self.power, edges, window.order, depth))
        # ζ_G feels every longer mode in full, so no rule made for k⁴ P may span them.
        longest = min(x[0], self.power.edges[-1]) - _CONSTANT
        edges = np.union1d(np.arange(longest, edges[0], _LONG_PANEL), edges)
        long_variance = self.extra_curvature + self.power.area_below(longest)
        inside = self.power.between(longest, np.inf)
        return Modes(self.kernel, *modes(inside, edges, window.order, depth), long_variance)

    def joint(self, x: Array) -> Array:
        """The covariance of δ_G, δ_G′, ζ_G and ζ_G′, of shape (4, 4, len(x))."""
        lattice = self._prepared and self._prepared.shortcut
        if not (
            isinstance(lattice, Lattice)
            and lattice.low - 1e-9 <= x[0] <= x[-1] <= lattice.high + 1e-9
        ):
            return replace(self, _prepared=None).over(x).joint(x)
        gram = self.power.amplitude * lattice(x)
        gram[2, 2] += self.modes(x).long_variance
        return gram

    def field_matrix(self, x: Array) -> Array:
        """The covariance, for sampling, of δ on a grid or, with a form, of ζ_G and δ_G in turn."""
        return self.modes(x).field_matrix(x, with_curvature=self.form is not None)

    def log_clock(self, x: Array) -> Array:
        """ln S, where S(τ) = (16/81) ∫^τ dln k k⁴ P is the Brownian time of the sharp-k window."""
        return self.power.log_fourth_moment(x) + np.log(16 / 81)

    def moments(self, x: Array) -> Moments:
        """The moments of δ and δ′ at each x, scaled from those at unit amplitude."""
        found = self._at_unit_amplitude(Covariance._unit_moments, x)
        A, (variance, drift, scatter, diffusion) = self.power.amplitude, found
        return Moments(A * variance, drift.copy(), np.sqrt(A) * scatter, A * diffusion)

    def _unit_moments(self, x: Array) -> Moments:
        variance, drift, scatter, diffusion = np.zeros((4, len(x)))
        if self.kernel.window.rough:
            diffusion = self.kernel(np.zeros(1))[0] ** 2 * self.power.at(x)
        if self.kernel.markov:
            return Moments(np.exp(self.log_clock(x) - 4 * x), drift - 2, scatter, diffusion)
        left = np.ones(len(x), dtype=bool)
        if self._prepared and self._prepared.shortcut:
            (variance, cross, slopes), trusted = self._prepared.shortcut.moments(x)
            drift = cross / (np.abs(variance) + TINY)
            square = slopes - drift * cross
            scatter = np.sqrt(np.abs(square))
            # A rough walk's coloured scatter is all but nil, and no solver needs it.
            distinct = self.kernel.window.rough | (square >= _DISTINCT * (slopes + variance))
            left = ~(trusted & distinct)
        if left.any():
            variance[left], drift[left], scatter[left] = self._summed(x[left])
        return Moments(variance, drift, scatter, diffusion)

    def _summed(self, x: Array) -> Array:
        """The variance, drift and scatter from the modes."""
        if self._prepared and self._prepared.modes:
            return self._prepared.summed(x)
        return self.modes(x).moments(x)

    def slope_diffusion(self, x: Array) -> Array:
        """⟨dδ′²⟩/dx: the white noise in δ″ from modes that pass the kink of a cut window."""
        cut = np.log([self.kernel.window.reach])
        return self.kernel(cut)[1] ** 2 * self.power.at(x + cut)

    def gradient_variance(self, x: Array) -> Array:
        """σ₁²R² = ∫ dln k P K² z², the variance of R ∇δ."""
        quadrature, result = self.modes(x), np.zeros(len(x))
        for rows, used, value, _ in quadrature.blocks(x):
            value *= np.exp(quadrature.u[used] - x[rows, None])
            result[rows] = np.vecdot(value, value)
        return result

    def matrix(self, x: Array) -> Array:
        """⟨δ(x_i) δ(x_j)⟩, holding little more than the result in memory."""
        result = np.zeros((len(x), len(x)))
        if self.kernel.markov:
            variance = self.moments(x).variance
            for i in range(len(x)):
                result[i, i:] = result[i:, i] = variance[i] * np.exp(2 * (x[i] - x[i:]))
            return result
        quadrature = self.modes(x, flanks=True)
        for start in range(0, len(quadrature.u), 256):
            loadings = quadrature.loadings(x, slice(start, start + 256))[0]
            loadings[np.abs(loadings) < 1e-150] = 0  # their products would be slow denormals
            for row in range(0, len(x), 512):
                result[row : row + 512] += loadings[row : row + 512] @ loadings.T
        return result

    def noise_terms(self, tau: Array) -> tuple[Array, Array, Array]:
        """The three terms of the noise covariance ⟨ξ₁ξ₂⟩ = J₁ − J₂ + J₃, with ξ = dδ/dτ.

        They are the paper's I₁, I₂ + I₂ᵀ and I₃ times its prefactor, as matrices, in units of
        1/τ². The sharp-k J₃ also has the white part D(τ)/τ δ_D(τ₁ − τ₂), which is left out.
        """
        x = np.log(tau)
        value, slope = self.modes(x, flanks=True).loadings(x)
        horizon = 2 * value / tau[:, None]
        window = slope / tau[:, None] + horizon
        cross = horizon @ window.T
        if self.kernel.window.rough:  # the mode k = τ₂ enters at τ₂, and Θ(0) = 1/2
            edge = self.kernel(np.zeros(1))[0] * self.power.at(x) / tau
            later = self.kernel(x - x[:, None])[0] * (1 - np.eye(len(x)) / 2)
            cross += 2 * later * edge / tau[:, None]
        return horizon @ horizon.T, cross + cross.T, window @ window.T
