"""The waves of a non-Gaussian curvature, order by order (arXiv:2105.01659).

For ζ = c ζ_G + F ζ_G² + G ζ_G³, with σ² the variance of ζ_G,

    Ω = (c + 3Gσ²)⁴ Ω₀ + c² F² Ω₂ + F⁴ Ω₄.

The orders Ω₀, Ω₂ and Ω₄ depend on the spectrum alone, and grow as A², A³ and A⁴. The sum is exact
for the quadratic form, and for any other is complete to order A³.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.field.power_panels import Power
from pbhwalk.numerics.arrays import Array
from pbhwalk.signals._mode_sums import ModeSums
from pbhwalk.signals.induced_waves import evaluate
from pbhwalk.signals.outline import outline

_LARGE_CORRECTION = 0.5
"""An expansion that moves the waves by this share of their Gaussian part is doubted."""
_LARGE_REMAINDER = 0.1
"""An expansion that misses F′ by this much, on average over ζ_G, is doubted too."""


def orders(power: Power, log_k: Array, count: int = 3) -> tuple[Array, Array]:
    """The first ``count`` of Ω₀, Ω₂ and Ω₄ in the radiation era, and their absolute errors.

    Each has a row for each order, and a column for each ln k.
    """
    shape = outline(power)
    found = evaluate(shape, log_k)[:, None]
    if count > 1:
        found = np.concatenate([found, ModeSums(shape).at(log_k)], axis=1)
    return found[0, :count], found[1, :count]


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
