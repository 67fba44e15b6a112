"""The waves of a non-Gaussian curvature, order by order (arXiv:2105.01659).

For ζ = c ζ_G + F ζ_G² + G ζ_G³, with σ² the variance of ζ_G,

    Ω = (c + 3Gσ²)⁴ Ω₀ + c² F² Ω₂ + F⁴ Ω₄.

The orders Ω₀, Ω₂ and Ω₄ depend on the spectrum alone, and grow as A², A³ and A⁴. The sum is exact
for the quadratic form, and for any other is complete to order A³.
"""

from collections.abc import Iterator
from functools import cached_property
from math import sqrt
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import NoAnswerError
from pbhwalk.field.non_gaussianity import LocalForm, Quadratic
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array
from pbhwalk.signals import kernel
from pbhwalk.signals.cubature import FLOOR, TOLERANCE, integrate
from pbhwalk.signals.distortion import mu_distortion
from pbhwalk.signals.outline import Outline, outline

if TYPE_CHECKING:
    from pbhwalk.signals._higher_orders import HigherOrders

ROUNDING = 1e-12
"""Covers the rounding of ln k, which matters beside a monochromatic spectrum's zeros and pole."""
LARGEST_VARIANCE = 1e20
"""Beyond this σ² the non-Gaussian waves could overflow."""
_ROUGH = 0.015
"""A stated error above this share of the non-Gaussian waves earns a warning."""
_PROMISED = 1e-6
"""That holds down to this share of their peak."""
_IMPOSSIBLE = 10.0
"""No model has a σ² above this, so a limit that lies there is no constraint, rough or not."""
_LARGE_CORRECTION = 0.5
"""An expansion that moves the waves by this share of their Gaussian part is doubted."""
_LARGE_REMAINDER = 0.1
"""An expansion that misses F′ by this much, on average over ζ_G, is doubted too."""
_ENDLESS = 1e-4
"""A spectrum with this share of its variance in the e-fold at an open end has no finite σ²."""
_SLIGHT = 1e-4
"""A term F²σ² or Gσ² below this cannot move the waves by 1 %."""


def evaluate(
    shape: Outline, log_k: Array, tolerance: float = TOLERANCE, floor: float = FLOOR
) -> Array:
    """Two rows: the Gaussian Ω and its absolute error at each ln k."""
    if not shape.power.is_line:
        return shape.level**2 * np.array(integrate(shape, log_k, tolerance, floor))
    y = np.exp(log_k - shape.edges[0])
    omega, shifted = kernel.monochromatic(y), kernel.monochromatic(y * (1 + ROUNDING))
    return shape.level**2 * np.array([omega, np.abs(shifted - omega) + ROUNDING * omega])


class Waves:
    """The waves of one spectrum and one form of non-Gaussianity, at any k and any amplitude.

    Its orders are Ω₀, Ω₂/L and Ω₄/L², where L is the level of the spectrum's outline, so that none
    underflows. If F is zero there is only the first.
    """

    def __init__(self, power: Power, form: LocalForm | None = None) -> None:
        self.power, self.form, self.shape = power, form, outline(power)
        self.expansion = form.expansion if form else (1.0, 0.0, 0.0)
        self.variance = variance(power) if form else 0.0
        """σ², if it is needed."""
        if self.variance > LARGEST_VARIANCE:
            raise NoAnswerError(
                f"zeta_G has a variance of {self.variance:.3g}, so its non-Gaussian waves mean "
                "nothing; set k_min and k_max, or `signals.gaussian_only: true`"
            )
        self.count = 3 if self.expansion[1] and self.shape.level else 1
        """The number of orders."""
        self._is_accurate = True
        """Whether the non-Gaussian waves have met their accuracy wherever they were asked for."""

    def orders(self, log_k: Array, tolerance: float = TOLERANCE, floor: float = FLOOR) -> Array:
        """Values and absolute errors, by order and by ln k. The aims are those for Ω₀."""
        return self.completed(log_k, evaluate(self.shape, log_k, tolerance, floor))

    def completed(self, log_k: Array, gaussian: Array) -> Array:
        """`orders`, given Ω₀ and its error."""
        if self.count == 1 or not len(log_k):
            return gaussian[:, None]
        unit = self.shape.level**2
        found = np.hstack([gaussian[:, None], unit * self._higher.at(log_k, gaussian / unit)])
        peak = self.total(unit * (self.variance / self.shape.level) ** np.arange(3))  # roughly
        omega, error = self.total(found.swapaxes(0, 1))
        self._is_accurate &= not np.any((error > _ROUGH * omega) & (omega > _PROMISED * peak))
        return found

    @cached_property
    def _higher(self) -> "HigherOrders":
        from pbhwalk.signals._higher_orders import HigherOrders  # needs a slow part of SciPy

        return HigherOrders(self.shape)

    def unscaled(self, found: Array, count: int) -> Array:
        """The first ``count`` of Ω₀, Ω₂ and Ω₄ and their errors, from what `orders` has found."""
        padded = np.zeros((2, 3, found.shape[-1]))
        padded[:, : self.count] = found
        return (padded * self.shape.level ** np.arange(3)[:, None])[:, :count]

    def total(self, orders: Array, factor: ArrayLike = 1.0) -> Array:
        """Ω of ``factor`` times the spectrum, from ``orders``; the factor's axes come first."""
        (c, F, G), factor = self.expansion, np.asarray(factor)
        if not self.form:
            return np.multiply.outer(factor * factor, orders[0])
        # The factor's square comes last, or the weights could overflow.
        scaled_F = F * np.sqrt(self.shape.level * factor)
        weights = order_weights(c, scaled_F, G, self.variance * factor, 1)
        total = np.maximum(np.tensordot(weights[: self.count], orders, (0, 0)), 0)
        return (factor * factor * total.T).T

    def mu(self, factor: float = 1.0) -> float:
        """μ of ``factor`` times the spectrum, from the power of ζ: (c + 3Gσ²)² P + 2F² P₂."""
        (c, F, G), (of_modes, of_pairs) = self.expansion, self._heating
        linear, square = c + 3 * G * self.variance * factor, F * self.shape.level * factor
        return linear * linear * factor * of_modes + 2 * square * square * of_pairs

    @cached_property
    def _heating(self) -> tuple[float, float]:
        """The μ of P, and that of P₂/L²."""
        of_pairs = mu_distortion(self._higher.modes.pair_power) if self.count > 1 else 0.0
        return mu_distortion(self.power), of_pairs

    def is_rough(self, orders: Array, factor: float) -> bool:
        """Whether the form's expansion is doubtful for waves with ``orders``, at ``factor``."""
        if not self.form or factor * self.variance > _IMPOSSIBLE:
            return False
        omega, gaussian = self.total(orders, factor), factor * factor * orders[0]
        return any(expansion_doubts(self.form, factor * self.variance, omega, gaussian))

    def doubts(self, orders: Array) -> Iterator[str]:
        """Warn of what makes the non-Gaussian part doubtful, where the waves have ``orders``."""
        if not self.form:
            return
        yield from expansion_doubts(self.form, self.variance, self.total(orders), orders[0])
        if not self._is_accurate:
            yield (
                "the non-Gaussian waves miss their accuracy of 1%, as P(k) has very fine detail; "
                "smooth it, or allow for the error that `signals` states"
            )
        _, F, G = self.expansion
        ends = self.power.at(self.power.edges[[0, -1]]) * self.power.open_ends
        # Long modes modulate the waves through F and G, but short ones act through G alone.
        for key, end, term in zip(("k_min", "k_max"), ends, (F * F + abs(G), abs(G)), strict=True):
            if end > _ENDLESS * self.variance and term * self.variance > _SLIGHT:
                yield (
                    "the non-Gaussian waves depend on the whole variance of zeta_G, which does not "
                    f"converge for this spectrum; set {key}"
                )


def orders(power: Power, log_k: Array, count: int = 3) -> tuple[Array, Array]:
    """The first ``count`` of Ω₀, Ω₂ and Ω₄ in the radiation era, and their absolute errors.

    Each has a row for each order, and a column for each ln k.
    """
    waves = Waves(power, Quadratic(f_nl=1) if count > 1 else None)
    values, errors = waves.unscaled(waves.orders(log_k), count)
    return values, errors


def variance(power: Power) -> float:
    """σ² = ∫ P dln k, the variance of ζ_G."""
    if power.is_line:
        return float(np.exp(power.log_density(power.edges)[0]))
    return power.area_below(power.edges[-1])


def order_weights(
    c: ArrayLike, F: ArrayLike, G: ArrayLike, variance: ArrayLike, factor: ArrayLike
) -> Array:
    """What multiplies each order of a spectrum to give Ω of ``factor`` times that spectrum.

    ``variance`` is the spectrum's own. The arguments broadcast, behind a first axis of three.
    """
    c, F, G, variance, factor = np.broadcast_arrays(c, F, G, variance, np.asarray(factor, float))
    linear, square = c + 3 * G * variance * factor, F * F * factor
    return factor**2 * np.array([linear**4, c * c * square, square**2])


def expansion_doubts(
    form: LocalForm, variance: float, omega: Array, gaussian: Array
) -> Iterator[str]:
    """Warn if ``form`` is more than its expansion, and the rest could matter to the waves.

    ``omega`` holds the waves, and ``gaussian`` their Gaussian part, where they are used.
    ``variance`` is σ² at their amplitude. The words hold no number, so that Python shows them once
    in a sampler's run.
    """
    if form.is_quadratic:
        return
    c, F, G = form.expansion
    zeta = sqrt(3 * variance) * np.array([-1, 1])  # the nodes of Gauss's rule, of weight 1/6 each
    remainder = np.abs(form.gain(zeta) - (c + 2 * F * zeta + 3 * G * zeta**2)).sum() / 6
    is_large = np.abs(omega - gaussian).sum() > _LARGE_CORRECTION * np.sum(gaussian)
    if is_large or remainder > _LARGE_REMAINDER:
        yield (
            f"the waves take the {form.form} form of non-Gaussianity only to third order in "
            "zeta_G, and here it changes them so much that higher orders may matter; take them "
            "as rough, or lower the amplitude (the quadratic form is exact)"
        )
