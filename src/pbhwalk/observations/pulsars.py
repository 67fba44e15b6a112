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
_USUAL_BINS = {"NANOGrav": "14 (15 yr) or 5 (12.5 yr)", "EPTA": "9", "PPTA": "10", "IPTA": "13"}
_MOST_USUAL = 14
"""A default that comes to more bins than any array uses is doubted."""


class Pulsars:
    """The lowest ``bins`` of a published free spectrum; by default, those below 28 nHz.

    ``path`` is a ceffyl folder, or a folder or zip that holds some. Of several, ``analysis`` names
    one. ``label`` is what reports and figures call the data. The object holds its data, and can be
    pickled.
    """

    name: str
    """The ``label``, or else the folder's name."""
    frequency_hz: Array
    """The frequencies of the bins that are used."""
    log10_rho: Array
    """The even grid of log₁₀(ρ/s)."""
    ln_density: Array
    """The logarithm of the posterior density on that grid, with a row for each bin."""
    reading: str = ""
    """If ``bins`` was not given: which were taken, and how many the arrays themselves use."""
    warnings: tuple[str, ...] = ()
    """Doubts about the data."""

    def __init__(
        self,
        path: str | Path,
        bins: int | None = None,
        analysis: str | None = None,
        label: str | None = None,
    ) -> None:
        found = read_free_spectrum(Path(path).expanduser(), analysis)
        most = len(found.frequency_hz)
        self.name, self.warnings = label or found.name, found.warnings
        if bins is None:
            if not (bins := int(np.sum(found.frequency_hz < _USUAL_HZ))):
                raise PbhwalkError(f"{path}: no bin is below 28 nHz; set `bins`, up to {most}")
            usual = ", ".join(f"{name} {count}" for name, count in _USUAL_BINS.items())
            self.reading = f"those below 28 nHz; usual bins: {usual}"
            if bins > _MOST_USUAL:
                self.warnings += (
                    f"{self.name}: {bins} bins lie below 28 nHz and were taken, more than any "
                    f"array uses; set `bins` (usual are {usual})",
                )
        if isinstance(bins, bool) or not isinstance(bins, Integral) or not 1 <= bins <= most:
            raise PbhwalkError(f"{path}: `bins` should be from 1 to {most}, not {bins!r}")
        self.log10_rho = found.log10_rho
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
        """The largest factor on one spectrum h²Ω that the data allow; ∞ if it is all zero.

        It is the 95 % limit beside a free power law, with a prior uniform in the factor's square
        root, as that is the amplitude of a Gaussian curvature spectrum.
        """
        from pbhwalk.observations._joint import JointPulsars  # these build on this class
        from pbhwalk.observations._pulsar_limit import largest_amplitude

        self._places(omega_h2)  # which checks it
        waves = np.broadcast_to(np.ravel(omega_h2), self.frequency_hz.shape)
        return largest_amplitude(JointPulsars([self]), lambda root: np.outer(root**2, waves)) ** 2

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
