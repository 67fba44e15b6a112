"""The walk y = δ/b with local non-Gaussianity, in which δ = F′(ζ_G) δ_G.

The walk then depends on two Gaussian fields, and δ = b is a curve in the plane of ζ_G and δ_G. In
general each statistic is an integral along that curve (`LocalWalk`). If the form says that the
curve is a straight line, a Gaussian walk crosses at just the same moments, and we solve that one
(`LogarithmicWalk`). `walk_of` makes the choice.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pbhwalk.collapse.barrier import Barrier
from pbhwalk.field.covariance import CEILING_STEP, Covariance, Moments
from pbhwalk.field.level import CurvedLevel, level
from pbhwalk.field.modes import BLOCK
from pbhwalk.numerics.arrays import TINY, Array, log
from pbhwalk.numerics.normal import FAR
from pbhwalk.solvers.walks.conditioned import ConditionedWalks
from pbhwalk.solvers.walks.walk import GaussianWalk, Walk

_STILL = 1e-11
"""Once σ²(δ_G) is below this share of its peak, float64 cannot follow a logarithmic walk.
Later crossings enter the error or, if they could grow again, a warning."""
_SPENT = 1e-4
"""A walk is followed until its later crossings can add only about this share to f_PBH."""
_FLOOR = 1e-6
"""A tail with less than this share of the peak's σ²(δ_G) is a floor, on which walks are not
followed."""
_NOTABLE = 1e-3
"""The user is told if crossings on a floor might add more than this share to f_PBH."""
_NARROW = 0.15
"""The scatter of δ_G′, over σ, of a lognormal of width about 0.03."""
_GREATEST_GAIN = 1e4
"""Crossings that need a greater F′ are left to the error that `dispatch` adds for the rest."""
_PROBE = 0.2
"""The step in x of the grid on which that is judged."""
_LEAST_SCATTER = 1e-7
"""The lattice cannot tell a smaller squared scatter, relative to δ_G's own moments, from none."""


class LogarithmicWalk(GaussianWalk):
    """With 1/F′ = 1 − ζ_G/μ, δ reaches b just where the Gaussian y = δ_G/b + ζ_G/μ reaches 1.

    This y does not return to zero at small scales: it settles at ζ_G/μ.
    """

    returns_to_zero = False

    @property
    def _pull(self) -> float:
        """1/μ, the weight of ζ_G in y."""
        assert self.covariance.form and self.covariance.form.zeta_weight
        return self.covariance.form.zeta_weight

    def moments(self, x: Array) -> Moments:
        gram, (b, climb), zero = self.covariance.joint(x), self.barrier(x), np.zeros(len(x))
        value = np.array([1 / b, zero, zero + self._pull, zero])
        slope = np.array([-climb / b, 1 / b, zero, zero + self._pull])
        variance, cross, slopes = (
            np.einsum("in,ijn,jn->n", first, gram, second)
            for first, second in ((value, value), (value, slope), (slope, slope))
        )
        drift = cross / (np.abs(variance) + TINY)
        least = _LEAST_SCATTER * np.abs(gram[0, 0] + gram[1, 1]) / b**2
        return Moments(
            np.abs(variance), drift, np.sqrt(np.maximum(slopes - drift * cross, least)), zero
        )

    def blocks(self, x: Array) -> Iterator[tuple[slice, slice, Array, Array]]:
        """The loadings of y and y′. One more column, the first, stands for all the modes so long
        that they add the same to ζ_G at every x."""
        modes = self.covariance.modes(x)
        for start in range(0, len(x), BLOCK):
            rows = slice(start, start + BLOCK)
            used = slice(0, modes.felt(x[rows][0], x[rows][-1], quick=True).stop)
            value, slope = self._loadings(x[rows], used)
            constant = np.full((len(value), 1), self._pull * np.sqrt(modes.long_variance))
            yield rows, slice(0, used.stop + 1), np.c_[constant, value], np.c_[0 * constant, slope]

    def _loadings(self, x: Array, used: slice) -> tuple[Array, Array]:
        modes, (b, climb) = self.covariance.modes(x), (part[:, None] for part in self.barrier(x))
        value, slope = modes.loadings(x, used, quick=True)
        zeta, zeta_slope = modes.curvature_loadings(x, used)
        return value / b + self._pull * zeta, (slope - climb * value) / b + self._pull * zeta_slope

    def log_activity(self, x: Array) -> Array:
        """ln of the crossing rate over P1, which goes as σ²(δ_G) once the walk has settled.

        One factor of σ(δ_G) is the share of walks near enough to the barrier to reach it, and the
        other is their speed. Just past a peak, however, σ(δ_G) falls as τ⁻², and every walk within
        reach may still cross for the first time. So the result falls no faster than that.
        """
        variance = np.abs(self.covariance.joint(x)[0, 0])
        return np.maximum.accumulate(log(variance / variance.max() + TINY) + 2 * x) - 2 * x

    def last_crossing(self, x: Array, rarity: Array) -> tuple[float, bool]:
        """The x at which an upper bound on τ dP/dx, the growth of f_PBH, has become negligible.

        The bound starts from Rice's rate. But a walk that is near the barrier at a small scale has
        nearly always crossed it at a larger one, so the bound is multiplied by the chance that it
        has not, which is estimated on a coarse grid. We also stop where the spectrum has fallen to
        a faint floor, and the flag says whether crossings on that floor might matter.
        """
        variance = np.abs(self.covariance.joint(x)[0, 0])
        share = x + self.log_activity(x) - rarity
        onset = int(np.argmax(rarity < rarity.min() + 1))
        least = share[: onset + 1].max() + np.log(_SPENT)
        # On a floor the bound rises again, with the dilution, however faint the floor is.
        faint = np.flatnonzero(variance > _FLOOR * variance.max())[-1]
        turn = faint + share[faint:].argmin()
        end = x[min(np.flatnonzero(share > least)[-1], turn)]

        probes = np.unique(np.arange(x[0], end + _PROBE, _PROBE).clip(max=x[-1]))
        walks, speed = (
            ConditionedWalks(self, probes),
            np.abs(self.covariance.joint(probes)[0, 0]) ** 0.5,
        )
        upcrossings = probes + log(speed / speed.max()) - np.interp(probes, x, rarity)

        def cost(index: int) -> float:
            shift = walks.conditioned(index).compressed().likeliest()
            return np.inf if shift is None else float(shift @ shift / 2)

        later = np.flatnonzero(probes > x[onset])[::-1]
        last = next((probes[i] for i in later if upcrossings[i] - cost(i) > least), x[onset])
        # Up-crossings go as τ σ(δ_G), and may rise again. A long floor lets walks drift back to
        # the barrier, which can halve the cost of not having crossed.
        far, ceiling = self.covariance.ceiling
        rates = (far + log(ceiling / ceiling.max()) / 2)[far >= x[turn]]
        rising = rates[rates > np.minimum.accumulate(rates) + 1]
        beyond = rising.max(initial=-np.inf) - rarity[turn] - cost(len(probes) - 1) / 2
        return float(last + _PROBE), bool(beyond > least + np.log(_NOTABLE / _SPENT))

    @property
    def rank_tolerance(self) -> float:
        return _STILL / 1000

    def ceiling(self) -> tuple[Array, Array]:
        x, variance = self.covariance.ceiling
        sigma = np.sqrt(variance) / self.barrier.lowest + self._pull * _curvature_ceiling(
            self.covariance
        )
        return x, sigma**2 * (x <= x[variance > _STILL * variance.max()][-1])


class LocalWalk(Walk):
    """y for δ = F′(ζ_G) δ_G. Each quantity is one integral along the curve on which δ = b."""

    is_gaussian = False

    @cached_property
    def _latest(self) -> dict[bytes, CurvedLevel]:
        """Callers ask several things of the same points in turn."""
        return {}

    def _level(self, x: Array) -> CurvedLevel:
        if x.tobytes() not in self._latest:
            found = level(self.covariance, x, *self.barrier(x))
            assert isinstance(found, CurvedLevel)
            self._latest.clear()
            self._latest[x.tobytes()] = found
        return self._latest[x.tobytes()]

    def moments(self, x: Array) -> Moments:
        """The moments of a Gaussian walk that is as rarely at the barrier, and moves alike."""
        found, b = self._level(x), self.barrier(x)[0]
        shares = np.exp(found.log_density - found.log_total(found.log_density)[found.point])
        mean = found.total(shares * found.mean)
        square = found.total(shares * (found.spread**2 + (found.mean - mean[found.point]) ** 2))
        return Moments(0.5 / found.rarity(), mean / b, np.sqrt(square) / b, np.zeros(len(x)))

    def resting_slope(self, x: Array) -> Array:
        """w₀ for a narrow spectrum, and zero for any other.

        It serves to find where walks turn abruptly, which only those of a narrow spectrum do. Here
        w₀ also jumps where another branch of the curve δ = b takes over, though no walk turns.
        """
        variance, _, scatter, _ = self.covariance.moments(x)
        broad = (scatter**2 > _NARROW**2 * variance)[variance > variance.max() / 2].all()
        return np.zeros(len(x)) if broad else super().resting_slope(x)

    def above(self, x: Array) -> tuple[Array, Array]:
        found = self._level(x)
        return found.above(), found.total(np.exp(found.log_density) * found.mean)

    def upcrossings(self, x: Array) -> Array:
        found = self._level(x)
        return found.total(np.exp(found.log_rising))

    def ceiling(self) -> tuple[Array, Array]:
        """An upper estimate of 1/ν², over all pairs of ζ_G and δ_G whose density float64 holds."""
        (x, ceiling), form = super().ceiling(), self.covariance.form
        assert form
        sigma = _curvature_ceiling(self.covariance)
        # F′ can peak sharply, so take its greatest size out to each |ζ_G| from a fine scan.
        zeta = np.linspace(0, FAR * sigma.max(), 10_001)
        greatest = np.maximum.accumulate(np.abs(form.gain(np.array([zeta, -zeta]))).max(axis=0))
        normal = np.linspace(0, FAR, 41)[:, None]
        gain = np.minimum(np.interp((normal + 1) * sigma, zeta, greatest), _GREATEST_GAIN)
        return x, ceiling * (gain**2 * (1 - (normal / FAR) ** 2)).max(axis=0)


def _curvature_ceiling(covariance: Covariance) -> Array:
    """An upper estimate of σ(ζ_G) on the lattice of `Covariance.ceiling`."""
    x, variance = covariance.ceiling
    areas = covariance.power.areas(CEILING_STEP)
    u = covariance.power.edges[0] + CEILING_STEP * np.arange(len(areas))
    # Beyond z = 1 its kernel is below δ's, and it never exceeds 1.
    longer = np.interp(x + 2 * CEILING_STEP, u, np.cumsum(areas), left=0)
    return np.sqrt(longer + variance + covariance.extra_curvature)


def walk_of(covariance: Covariance, barrier: Barrier) -> Walk:
    """The kind of walk that the model's form of non-Gaussianity asks for."""
    if covariance.form is None:
        return GaussianWalk(covariance, barrier)
    kind = LogarithmicWalk if covariance.form.zeta_weight else LocalWalk
    return kind(covariance, barrier)
