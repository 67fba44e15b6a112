"""The mergers of one mass function, as a `Solution` holds them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk._observable import Observable
from pbhwalk.abundance._judged import Judged
from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.mass_function import EVAPORATED, MassFunction
from pbhwalk.errors import PbhwalkError
from pbhwalk.mergers._background import EARLIEST, Background, history
from pbhwalk.mergers._limits import Limit, LimitSet, judge
from pbhwalk.mergers._pairs import Pairs
from pbhwalk.numerics.arrays import TINY, Array, peak

if TYPE_CHECKING:
    from pbhwalk.observations.detectors import Detector

_BROAD = 10.0
"""Above this r = ⟨m²⟩/⟨m⟩², the formula for the rate is not to be trusted."""
_APART = 1.5
"""Nor is it above this r, if there are two peaks. Rare light holes can then halve the rate."""
_LEAST_PEAK = 0.1
"""A peak counts if it reaches this share of the highest, by mass or by number."""
_VALLEY = 0.1
"""Two peaks are apart if the mass function falls to this share of the lower one between them."""
_CLUSTERED = 0.1
"""Above this f_PBH, other ways to form pairs can matter."""
_ALL = 1.01
"""An f_PBH above this is more than all the dark matter. A search for 1 ends below it."""
_GONE = 1e-3
"""A warning is due if over this share of f_PBH has evaporated."""
_QUOTED_Z = 2
"""The redshift whose rate stands for the history in a summary."""
_HISTORY_ROWS = 141
"""Of merger_history.csv, evenly spaced in ln(1 + z)."""
_ROW_STEP = 0.02
"""In ln ν, between the frequencies at which the background is saved or set against a detector."""
_ON_MERGERS = re.compile(r"(?i)(?<![a-z])(ligo|kagra|lvk|gwtc|mergers?)(?![a-z])|^GWs$")
"""Marks a bound on f_PBH as one from mergers. GWs is the name of PBHbounds' envelope of them."""


@dataclass(frozen=True, eq=False, repr=False)
class Mergers(Observable):
    """How often the black holes merge, and the waves of all their mergers.

    Rates are per comoving Gpc³ and per year at the source.
    """

    rate: float
    """The rate today, in Gpc⁻³ yr⁻¹."""
    chirp_mass_msun: Array
    """Ascending chirp masses in M☉, evenly spaced in their logarithm."""
    rate_per_ln_mass: Array
    """The rate today per unit logarithm of the chirp mass, at each of them."""
    warnings: tuple[str, ...]
    """Where the formula for the rate stops. The solution's own warnings include them."""
    _pairs: Pairs | None
    _limits: tuple[Limit, ...]
    _judged: tuple[Judged, ...]
    _detectors: "tuple[Detector, ...]"

    @property
    def peak_chirp_mass_msun(self) -> float | None:
        """The chirp mass in M☉ at which `rate_per_ln_mass` is largest; None if nothing merges."""
        if not self.rate:
            return None
        return float(np.exp(peak(np.log(self.chirp_mass_msun), self.rate_per_ln_mass)))

    @overload
    def rate_at(self, z: float) -> float: ...
    @overload
    def rate_at(self, z: ArrayLike) -> Array: ...
    def rate_at(self, z: ArrayLike) -> float | Array:
        """The rate in Gpc⁻³ yr⁻¹ at one redshift ``z`` or an array of them, from 0 to 1,000."""
        at = _numbers(z, 0, EARLIEST, f"redshifts should be numbers from 0 to {EARLIEST:g}")
        rate = self.rate * history(self._pairs.f if self._pairs else 0, at)
        return rate if at.ndim else float(rate)

    @overload
    def omega_h2(self, frequency_hz: float) -> float: ...
    @overload
    def omega_h2(self, frequency_hz: ArrayLike) -> Array: ...
    def omega_h2(self, frequency_hz: ArrayLike) -> float | Array:
        """h²Ω today of the waves from all mergers, at one frequency in Hz or an array of them."""
        at = _numbers(frequency_hz, 0, 1e300, "frequencies should be in Hz, with none negative")
        omega_h2 = self._background(at + TINY) * (at > 0) if self._background else 0 * at
        return omega_h2 if at.ndim else float(omega_h2)

    @cached_property
    def snr(self) -> dict[str, float]:
        """The signal-to-noise ratio of those waves alone, in each of ``signals.detectors``."""
        ratios = {}
        for detector in self._detectors:
            frequency = _frequencies(*np.log(detector.frequency_hz[[0, -1]]))
            ratios[detector.name] = detector.snr(frequency, self.omega_h2(frequency))
        return ratios

    @cached_property
    def _background(self) -> Background | None:
        return Background.of(self._pairs) if self._pairs else None

    @property
    def _frequency_hz(self) -> Array:
        """Frequencies that cover the background, from where it is a pure power law to its end."""
        return _frequencies(*self._background.log_hz[[0, -1]]) if self._background else np.empty(0)

    def summary(self) -> dict[str, Any]:
        """The entry ``mergers`` of summary.json."""
        return {
            "rate": self.rate,
            f"rate_at_z{_QUOTED_Z}": self.rate_at(_QUOTED_Z),
            "peak_chirp_mass_msun": self.peak_chirp_mass_msun,
            "snr": dict(self.snr),
        }

    def lines(self) -> dict[str, str]:
        """The headline numbers for a terminal, by label."""
        if not self.rate:
            return {"mergers": "none"}
        lines = {
            "mergers": f"{self.rate:.4g} per Gpc^3 and year today, {self.rate_at(_QUOTED_Z):.4g} "
            f"at z = {_QUOTED_Z}; peak at a chirp mass of {self.peak_chirp_mass_msun:.3g} Msun"
        }
        if ratios := [f"{ratio:.3g} in {name}" for name, ratio in self.snr.items()]:
            lines["mergers' SNR"] = ", ".join(ratios)
        return lines

    def __repr__(self) -> str:
        return f"<Mergers: {self.lines()['mergers']}>"

    def _entries(self) -> dict[str, Any]:
        return {"mergers": self.summary()}

    def _tables(self) -> dict[str, dict[str, Any]]:
        z, frequency = np.geomspace(1, 1 + EARLIEST, _HISTORY_ROWS) - 1, self._frequency_hz
        return {
            "mergers": {
                "chirp_mass_msun": self.chirp_mass_msun,
                "rate_per_ln_mass": self.rate_per_ln_mass,
            },
            "merger_history": {"z": z, "rate": self.rate_at(z)},
            "merger_background": {"frequency_hz": frequency, "omega_h2": self.omega_h2(frequency)},
        }


def mergers_of(
    masses: MassFunction,
    read: LimitSet,
    bounds: Sequence[Bound] = (),
    detectors: "Sequence[Detector]" = (),
) -> Mergers:
    """The mergers of ``masses``. ``bounds`` are only searched for a second limit on mergers."""
    pairs = Pairs.of(masses)
    rates = pairs.rates() if pairs else np.empty(0)
    chirp_mass, density = pairs.by_chirp_mass(rates) if pairs else (rates, rates)
    judged = tuple(judge(pairs, limit) for limit in read.limits)
    doubts = (
        *_beyond_the_formula(masses, pairs),
        *_doubts_about_limits(masses.f_pbh, judged, bounds),
    )
    return Mergers(
        rate=float(rates.sum()),
        chirp_mass_msun=chirp_mass,
        rate_per_ln_mass=density,
        warnings=(*read.warnings, *doubts),
        _pairs=pairs,
        _limits=read.limits,
        _judged=judged,
        _detectors=tuple(detectors),
    )


def _beyond_the_formula(masses: MassFunction, pairs: Pairs | None) -> Iterator[str]:
    if (gone := masses.evaporated_share) > _GONE:
        yield f"the merger rate leaves out the {gone:.1%} of f_PBH that has evaporated"
    twin = pairs and pairs.spread > _APART and _has_two_peaks(masses)
    if pairs and (twin or pairs.spread > _BROAD):
        cause = "has two or more peaks" if twin else "is broad"
        yield (
            f"the mass function {cause} (<m^2>/<m>^2 = {pairs.spread:.3g} by number), and the "
            "merger rate's formula is for a narrow one: light holes disrupt its heavy pairs, so "
            "the rate and its limits' ratios may be far too low"
        )
    if pairs and pairs.f > _ALL:
        yield "the merger rate is a mere extrapolation, as f_PBH is above 1; lower the amplitude"
    elif pairs and pairs.f > _CLUSTERED:
        yield (
            f"the merger rate is a lower limit, as f_PBH is above {_CLUSTERED:g}, where pairs also "
            "form from three bodies and in clusters"
        )


def _has_two_peaks(masses: MassFunction) -> bool:
    """Whether a valley parts the holes that matter, by their mass or by their number."""
    f = masses.f * (masses.mass_msun >= EVAPORATED)
    number = f / f.max() / masses.mass_msun
    height = np.maximum(f / f.max(), number / number.max())
    rim = np.minimum(np.maximum.accumulate(height), np.maximum.accumulate(height[::-1])[::-1])
    return bool(np.any((rim > _LEAST_PEAK) & (height < _VALLEY * rim)))


def _doubts_about_limits(
    f_pbh: float, judged: Sequence[Judged], bounds: Sequence[Bound]
) -> Iterator[str]:
    real = [each for each in judged if not each.bound.forecast]
    for bound, ratio, headroom in real:
        if ratio <= 1 and headroom < 1:
            yield (
                f"{bound.name} is obeyed only because so many pairs are disrupted: at this shape "
                f"it excludes a lower f_PBH, from {f_pbh * headroom:.3g}"
            )
    twice = [
        bound.name
        for bound in bounds
        if not bound.forecast and any(map(_ON_MERGERS.search, (bound.name, *bound.prose)))
    ]
    if real and twice:
        more = f" and {len(twice) - 1} more" * (len(twice) > 1)
        yield (
            f"mergers seem to be bounded both ways, by `mergers.limits` and by {twice[0]}{more} "
            "under `bounds`, whose rule for single masses does not suit a merger rate; keep only "
            "the table of rates"
        )


def _numbers(given: ArrayLike, low: float, high: float, refusal: str) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise PbhwalkError(refusal) from None
    if not np.all((values >= low) & (values <= high)):
        raise PbhwalkError(refusal)
    return values


def _frequencies(log_low: float, log_high: float) -> Array:
    return np.exp(np.linspace(log_low, log_high, int((log_high - log_low) / _ROW_STEP) + 2))
