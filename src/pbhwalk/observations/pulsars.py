"""The likelihood of a wave spectrum, given a pulsar timing array's free spectrum.

An array publishes, for each frequency bin, the posterior density of the rms timing residual ρ that
the waves cause. Those densities have a prior uniform in log ρ, so their product is the likelihood
of any spectrum, if the bins are independent (ceffyl, arXiv:2303.15442; known through its code):

    ρ² = H₁₀₀² h²Ω(f) / (8π⁴ f⁵ T),      ln L = Σ over bins ln[density(log₁₀ρ) · grid step],

where T = 1/f₁ is the span of the data.
"""

from math import log, pi
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics import arrays
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations.pulsar_files import FLOOR, read_free_spectrum
from pbhwalk.signals.sensitivity import H100

_USUAL_HZ = 28e-9
"""The bins below this are used by default. It gives NANOGrav's choice of 14, and EPTA's of 9."""
_FALL = 2.0
"""The fall in ln L that marks an upper limit; for a Gaussian, it is that at 2σ."""


class Pulsars:
    """The lowest ``bins`` of a published free spectrum; by default, those below 28 nHz.

    ``path`` is a ceffyl folder, or a folder or zip that holds some. Of several, ``analysis`` names
    one. The object holds its data, and can be pickled.
    """

    name: str
    frequency_hz: Array
    log10_rho: Array
    """The even grid of log₁₀(ρ/s)."""
    ln_density: Array
    """The logarithm of the posterior density on that grid, with a row for each bin."""

    def __init__(
        self, path: str | Path, bins: int | None = None, analysis: str | None = None
    ) -> None:
        found = read_free_spectrum(Path(path).expanduser(), analysis)
        most = len(found.frequency_hz)
        if bins is None and not (bins := int(np.sum(found.frequency_hz < _USUAL_HZ))):
            raise PbhwalkError(f"{path}: no bin is below 28 nHz; set `bins`, up to {most}")
        if isinstance(bins, bool) or not isinstance(bins, Integral) or not 1 <= bins <= most:
            raise PbhwalkError(f"{path}: `bins` should be from 1 to {most}, not {bins!r}")
        self.name, self.log10_rho = found.name, found.log10_rho
        self.frequency_hz, self.ln_density = found.frequency_hz[:bins], found.ln_density[:bins]

    def __repr__(self) -> str:
        return f"<Pulsars: {len(self.frequency_hz)} bins of {self.name}>"

    @property
    def omega_h2_grid(self) -> Array:
        """The h²Ω that each entry of ``ln_density`` stands for."""
        return self._omega_h2_per_rho2[:, None] * 100**self.log10_rho

    def ln_likelihood(self, omega_h2: ArrayLike) -> float | Array:
        """ln L of h²Ω at ``frequency_hz``, which is the last axis; any others are kept.

        Below its grid a bin keeps its first value. Above it, ln L is −∞.
        """
        terms = _read_off(self.ln_density, self._places(omega_h2)) + log(self._step)
        return terms.sum(axis=-1) if terms.ndim > 1 else float(terms.sum())

    def on_floor(self, omega_h2: ArrayLike) -> Array:
        """For each value, whether it lies where its bin had no samples, or above the grid.

        The likelihood there says that the fit is poor, but not how poor.
        """
        return _read_off(self.ln_density, self._places(omega_h2)) < FLOOR + 1  # within rounding

    def largest_factor(self, omega_h2: ArrayLike) -> float:
        """The factor on one spectrum h²Ω at which it overshoots the data; ∞ if it is all zero.

        Other sources may supply what a spectrum lacks, so each bin takes its highest density at or
        above the spectrum's ρ. The limit is where ln L has then fallen by 2 from that of no waves.
        """
        from scipy.optimize import brentq  # slow to load, and a sampler does not need it

        places, cells = self._places(omega_h2), len(self.log10_rho)
        if np.isneginf(highest := places.max()):
            return np.inf
        best = np.maximum.accumulate(self.ln_density[:, ::-1], axis=1)[:, ::-1]

        def margin(shift: float) -> float:
            fall = np.sum(best[:, 0] - _read_off(best, places + shift))
            return _FALL - min(float(fall), -FLOOR)  # finite above the grid too

        shift = brentq(margin, -highest, cells - highest, xtol=1e-6)
        with np.errstate(over="ignore"):
            return float(np.power(100.0, shift * self._step))

    @property
    def _step(self) -> float:
        return float(self.log10_rho[-1] - self.log10_rho[0]) / (len(self.log10_rho) - 1)

    @property
    def _omega_h2_per_rho2(self) -> Array:
        return 8 * pi**4 * self.frequency_hz**5 / (self.frequency_hz[0] * H100**2)

    def _places(self, omega_h2: ArrayLike) -> Array:
        """Where on the grid each value lies, counted in steps from its start."""
        bins = len(self.frequency_hz)
        try:
            values = np.asarray(omega_h2, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape == (bins, 1) and bins > 1:  # a column, as PTArcade has its frequencies
            values = values[:, 0]
        if values.shape[-1:] not in ((), (bins,)) or not np.all(values >= 0):
            raise PbhwalkError(
                f"omega_h2 should hold h^2 Omega at the {bins} values of frequency_hz, along its "
                "last axis, with none negative or NaN"
            )
        log10_rho = (arrays.log(values) - np.log(self._omega_h2_per_rho2)) / log(100)
        return (log10_rho - self.log10_rho[0]) / self._step


def _read_off(table: Array, places: Array) -> Array:
    """Each bin's row of ``table``, joined by lines; level below the grid, and −∞ above it."""
    last, bins = table.shape[1] - 1, np.arange(len(table))
    inside = np.clip(places, 0, last)
    left = np.minimum(inside.astype(int), last - 1)
    low, high = table[bins, left], table[bins, left + 1]
    return np.where(places > last, -np.inf, low + (high - low) * (inside - left))
