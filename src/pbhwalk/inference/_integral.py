"""The likelihood, integrated over the prior by quasi-Monte Carlo.

The evidence is the prior's mean of the likelihood,

    Z = ⟨ ∫ L(Ω_induced(A, θ) + Ω_binaries) dln A / ln(A_stop/A_start) ⟩.

The mean is over *rays*: Sobol points θ in every parameter but the amplitude A. Along each ray the
integral over A is a sum, whose nodes crowd where the waves come near the data. Many rays share one
shape. The rays fall into independently randomised *replicates*, whose scatter gives the errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np
from scipy.stats import qmc

from pbhwalk import progress
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.inference._check import NO_LIKELIHOOD
from pbhwalk.inference._options import AmplitudePrior
from pbhwalk.inference._shapes import Shapes
from pbhwalk.numerics import arrays
from pbhwalk.numerics.arrays import TINY, Array
from pbhwalk.observations._binaries import Binaries, draw_binaries
from pbhwalk.observations._binary_prior import BinaryPrior
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.signals._orders import order_weights

_REPLICATES = 8
_SIGMAS = 3.5
"""A stated error is this many standard errors: 99 % of Student's distribution, for eight."""
_NODES = 24
"""The amplitudes on each ray."""
_BELOW_CEILING = 0.15
"""How far in ln A below the data's ceiling those amplitudes are closest together."""
_CROWDING = 0.15
"""Their spacing in ln A is even within this distance of there, and then grows with the distance."""
_CHUNK = 1024
"""Rays at a time, so that their arrays stay in the processor's cache."""
_LEAST_RAYS = 4
"""Of one shape, in one replicate."""
_BINARIES_ALONE = (2**13, 2**15)
"""Points in each replicate of the integral over the binaries alone: at first, and if too rough."""
_ALONE_AIM = 0.012
"""The error in its ln Z above which it is too rough."""


def sobol(dimensions: int, count: int, *seed: int) -> Array:
    """``count`` scrambled Sobol points, a power of two. More of them extend the same sequence."""
    if not dimensions:
        return np.empty((count, 0))
    return qmc.Sobol(dimensions, rng=np.random.default_rng(seed)).random(count)


def _shape_points(dimensions: int, count: int, replicate: int) -> Array:
    """Sobol points for the shapes, of which there are few.

    Along a single range, even steps with one random shift do far better than scrambling, if they
    are folded back at the end so that the integrand becomes periodic.
    """
    if dimensions != 1:
        return sobol(dimensions, count, replicate, 1)
    even = qmc.Sobol(1, scramble=False).random(count)
    return np.abs(2 * ((even + np.random.default_rng((replicate, 1)).random()) % 1) - 1)


def ratio_error(above: Array, below: Array) -> float:
    """The stated error of Σ ``above`` / Σ ``below``, from the replicates' terms of each."""
    misses = above - below * above.sum() / below.sum()
    return float(_SIGMAS * misses.std(ddof=1) * sqrt(len(above)) / below.sum())


def drawn(shares: Array, count: int, seed: int = 0) -> Array:
    """``count`` indices, one from each equal part of ``shares``, shuffled."""
    random, totals = np.random.default_rng(seed), np.cumsum(shares)
    marks = (random.permutation(count) + random.random(count)) / count * totals[-1]
    return np.searchsorted(totals, marks)


def binaries_alone(
    prior: BinaryPrior, data: JointPulsars, aim: float = _ALONE_AIM
) -> tuple[float, float, float]:
    """ln Z of the binaries with no induced waves, its error, and the highest ln L that was met."""
    for count in _BINARIES_ALONE:
        along, across = np.vstack([sobol(2, count, each) for each in range(_REPLICATES)]).T
        stretch = np.ones(len(across))
        if prior != "flat":  # the data may want a γ in the prior's tail, so points crowd there
            across, stretch = across**2 * (3 - 2 * across), 6 * across * (1 - across)
        binaries = draw_binaries(prior, data, np.array([along, across]))
        ln_likelihood = data.ln_likelihood_by_bin(binaries.omega_h2(data.frequency_hz))
        ln_terms = ln_likelihood + arrays.log(binaries.weight * stretch)
        if (top := ln_terms.max()) == -np.inf:
            raise PbhwalkError("fit.binaries: this prior lies wholly above the data; lower `mean`")
        means = np.exp(ln_terms - top).reshape(_REPLICATES, -1).mean(axis=1)
        if (error := ratio_error(means / means.mean(), np.ones(_REPLICATES))) < aim:
            break
    return top + log(means.mean()), error, float(ln_likelihood.max())


@dataclass(frozen=True, eq=False)
class Likelihood:
    """All that the likelihood and the prior of one posterior consist of."""

    data: JointPulsars
    shapes: Shapes
    form: LocalForm | None
    """Of the non-Gaussianity that the waves include."""
    amplitude: AmplitudePrior
    binaries: BinaryPrior | None


class Integral:
    """About ``rays`` rays, shared among ``shapes`` shapes for each combination of listed values.

    Impossible rays are left out, so the rest stand for the whole prior.
    """

    def __init__(self, likelihood: Likelihood, shapes: int, rays: int) -> None:
        self.likelihood = likelihood
        self.lowest, self.highest = log(likelihood.amplitude.start), log(likelihood.amplitude.stop)
        self._draw_rays(shapes, rays)
        ln_mass, self.ln_amplitude, self.ln_likelihood = self._along(
            np.arange(len(self.points)), np.full(len(self.points), self.highest)
        )
        if ln_mass.max() == -np.inf:
            raise PbhwalkError(NO_LIKELIHOOD)
        masses = np.exp(ln_mass - ln_mass.max())
        self._ln_total = float(ln_mass.max() + log(masses.sum()))
        self.shares: Array = masses / masses.sum()
        """Each ray's share of the posterior. Its `ln_amplitude` is drawn from the posterior along
        it, and `ln_likelihood` is taken there."""
        self.ln_evidence = self._ln_total - log(len(masses) * (self.highest - self.lowest))
        prior = self.by_replicate(np.full(len(masses), 1 / len(masses)))
        self.sampling_error = ratio_error(self.by_replicate(self.shares), prior)
        """That of ln Z."""

    def _draw_rays(self, count: int, rays: int) -> None:
        shapes = self.likelihood.shapes
        problem, costly = shapes.problem, shapes.costly
        cheap = [index for index in problem.ranges if index not in costly]
        variants = list(problem.variants())
        own = count // _REPLICATES if costly else 1
        total = _REPLICATES * len(variants) * own
        each = max(2 ** int(np.log2(rays / total)), _LEAST_RAYS)
        extra = 2 + 2 * bool(self.likelihood.binaries)  # two place the amplitudes
        parts: list[list[Array]] = []
        for replicate in range(_REPLICATES):
            unit = sobol(len(cheap) + extra, own * each, replicate, 0)
            if len(costly) > 1:  # the shapes' own Sobol points would be correlated with these
                blocks = np.random.default_rng(replicate).permutation(own)
                unit = unit.reshape(own, each, -1)[blocks].reshape(unit.shape)
            for variant in variants:
                points = np.tile(variant, (own, 1))
                points[:, costly] = _shape_points(len(costly), own, replicate)
                found = []
                for done, point in enumerate(points, len(parts) * own):
                    progress.report(f"the waves of {total:,} shapes, {done / total:.0%} done")
                    found.append(shapes.number(point))
                numbers = np.repeat(found, each)
                points = np.repeat(points, each, axis=0)
                points[:, cheap] = unit[:, : len(cheap)]
                columns = points, numbers, np.full(len(numbers), replicate), unit[:, len(cheap) :]
                parts.append([column[numbers >= 0] for column in columns])
        self.points, self.numbers, self._replicate, rest = map(
            np.concatenate, zip(*parts, strict=True)
        )
        if not len(self.points):
            raise PbhwalkError("nearly all of the prior is impossible; narrow it to what is not")
        self.impossible = 1 - len(self.points) / (total * each)
        """The share of the prior that was left out."""
        self._offset, self._choice = rest[:, -2:].T.copy()
        self.binaries = None
        if prior := self.likelihood.binaries:
            pieces = np.array_split(rest[:, :2], len(rest) // _CHUNK + 1)
            drawn_binaries = [
                draw_binaries(prior, self.likelihood.data, piece.T) for piece in pieces
            ]
            self.binaries = Binaries(*np.hstack(drawn_binaries))

    def by_replicate(self, values: Array) -> Array:
        """The sum over each replicate's rays."""
        return np.bincount(self._replicate, values, _REPLICATES)

    @cached_property
    def shape_shares(self) -> Array:
        """The posterior's share that rests on each shape."""
        return np.bincount(self.numbers, self.shares, len(self.likelihood.shapes.all))

    @cached_property
    def wave_error(self) -> float:
        """The relative error of the waves, over the posterior."""
        shapes = self.likelihood.shapes.all
        return float(
            self.shape_shares @ [shape.error for shape in shapes[: len(self.shape_shares)]]
        )

    def below(self, rays: Array, ln_end: Array) -> Array:
        """The posterior's share that each of these rays holds below its own ln A; none if NaN."""
        ln_end = np.clip(np.nan_to_num(ln_end, nan=self.lowest), self.lowest, self.highest)
        return np.exp(self._along(rays, ln_end)[0] - self._ln_total)

    def density(self, ln_amplitude: Array) -> Array:
        """The posterior's share per unit ln A, for each ray at its own ln A."""
        inside = (ln_amplitude > self.lowest) & (ln_amplitude < self.highest)
        found = np.zeros(len(inside))
        for rays in _chunks(np.flatnonzero(inside)):
            ln_likelihood = self._ln_likelihood(rays, self._orders(rays), ln_amplitude[rays, None])
            found[rays] = np.exp(ln_likelihood[:, 0] + self._ln_weight(rays) - self._ln_total)
        return found

    def weights(self, rays: Array, ln_amplitude: Array) -> Array:
        """What multiplies each order of the waves, by order, ray and the ray's amplitudes."""
        if not self.likelihood.form:
            return np.exp(2 * ln_amplitude)[None]
        variances = self._variances[self.numbers[rays], None]
        return order_weights(*self._expansion(rays), variances, np.exp(ln_amplitude))

    def waves(self, rays: Array) -> tuple[Array, Array]:
        """The induced h²Ω and the binaries', by bin and ray, at the amplitude that each drew."""
        weights = self.weights(rays, self.ln_amplitude[rays, None])[:, None, :, 0]
        return np.maximum((weights * self._orders(rays)).sum(axis=0), 0), self._rivals(rays)

    def form_at(self, rays: Array | int) -> LocalForm:
        """The form of non-Gaussianity, with these rays' values for a fitted setting."""
        form, fitted = self.likelihood.form, enumerate(self.likelihood.shapes.problem.parameters)
        assert form
        values = {
            each.key.partition(".")[2]: each.prior.at(self.points[rays, index])
            for index, each in fitted
            if each.prior and each.key.startswith("non_gaussianity.")
        }
        return form.model_copy(update=values)

    def _expansion(self, rays: Array) -> tuple[float, float, float]:
        return self.form_at(rays[:, None]).expansion

    @cached_property
    def _variances(self) -> Array:
        return np.array([shape.variance for shape in self.likelihood.shapes.all])

    def _orders(self, rays: Array) -> Array:
        """h²Ω at unit amplitude, by order, bin and ray."""
        return self.likelihood.shapes.omega_h2(self.numbers[rays], self.points[rays])

    def _rivals(self, rays: Array) -> Array:
        frequency = self.likelihood.data.frequency_hz
        if not self.binaries:
            return np.zeros((len(frequency), len(rays)))
        return Binaries(*(column[rays] for column in self.binaries)).omega_h2(frequency)

    def _ln_weight(self, rays: Array) -> Array:
        return arrays.log(self.binaries.weight[rays]) if self.binaries else np.zeros(len(rays))

    def _ln_likelihood(self, rays: Array, orders: Array, ln_amplitude: Array) -> Array:
        weights, rivals = self.weights(rays, ln_amplitude), self._rivals(rays)

        def by_bin() -> Iterator[Array]:
            for own, rival in zip(orders.swapaxes(0, 1), rivals, strict=True):
                omega_h2 = np.einsum("orn,or->rn", weights, own)
                if len(own) > 1:  # an expansion that is cut short can come out negative
                    np.maximum(omega_h2, 0, out=omega_h2)
                if self.binaries:
                    omega_h2 += rival[:, None]
                yield omega_h2

        return self.likelihood.data.ln_likelihood_by_bin(by_bin())

    def _touching(self, rays: Array, orders: Array) -> Array:
        """The ln A at which any one order of a ray's waves first reaches the data's ceiling."""
        sizes = (np.abs(orders) / self.likelihood.data.ceiling[:, None]).max(axis=1)
        if self.likelihood.form:
            c, F, _ = self._expansion(rays)
            sizes = sizes * order_weights(c, F, 0, 0, np.ones((len(rays), 1)))[..., 0]
        powers = 2 + np.arange(len(sizes))[:, None]
        return (-np.log(sizes + TINY) / powers).min(axis=0)

    def _along(self, rays: Array, ln_end: Array) -> Array:
        """In rows: ln ∫ L dln A on each ray up to its end, an ln A drawn on it, and its ln L."""
        found = []
        for done, part in enumerate(_chunks(np.arange(len(rays)))):
            progress.report(f"the likelihood, at {done * _CHUNK:,} of {len(rays):,} points")
            found.append(self._along_chunk(rays[part], ln_end[part, None]))
        return np.hstack(found)

    def _along_chunk(self, rays: Array, ln_end: Array) -> Array:
        orders = self._orders(rays)
        centre = np.clip(
            self._touching(rays, orders)[:, None] - _BELOW_CEILING, self.lowest, ln_end
        )
        # ln A = centre + scale sinh(t), with even steps in t. A random offset removes any bias.
        first, last = (np.arcsinh((end - centre) / _CROWDING) for end in (self.lowest, ln_end))
        step = (last - first) / _NODES
        t = first + step * (np.arange(_NODES) + self._offset[rays, None])
        ln_amplitude = centre + _CROWDING * np.sinh(t)
        ln_likelihood = self._ln_likelihood(rays, orders, ln_amplitude)

        top = np.maximum(ln_likelihood.max(axis=1, keepdims=True), np.finfo(float).min)
        totals = np.cumsum(np.exp(ln_likelihood - top) * np.cosh(t), axis=1)
        ln_mass = top + arrays.log(totals[:, -1:] * _CROWDING * step)
        node = (totals < self._choice[rays, None] * totals[:, -1:]).sum(axis=1)
        chosen = np.arange(len(rays)), node
        return np.array(
            [ln_mass[:, 0] + self._ln_weight(rays), ln_amplitude[chosen], ln_likelihood[chosen]]
        )


def _chunks(indices: Array) -> list[Array]:
    return [indices[start : start + _CHUNK] for start in range(0, len(indices), _CHUNK)]
