"""The signal-to-noise ratio of a background of waves in a detector.

A detector is its noise, written as the density h²Ω_n of waves that would equal it. Each frequency
and each moment is an independent measurement, so over a time T

    SNR² = n T ∫ df (h²Ω / h²Ω_n)²,

with n = 1 for one instrument and n = 2 for a correlated pair (known through the code PTPlot).
An instrument's own strain noise S_n is not yet a density of waves: that is S_h = S_n/R, where the
response R is the mean of F₊² over the sky and the polarisations. It is 1/5 for arms at a right
angle, and 3/20 for arms at 60°.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import pi, sqrt

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.signals.curve_labels import YEAR
from pbhwalk.signals.observables import smooth_curve
from pbhwalk.signals.options import DetectorFile, Lisa
from pbhwalk.signals.sensitivity import Sensitivity, as_omega_h2, read_sensitivity
from pbhwalk.tables.collection import read_collection

_LISA_HZ = np.geomspace(1e-6, 1, 1201)
"""Lines in the logarithms between these frequencies follow LISA's formula to 1e-4."""
_LISA_RESPONSE = 3 / 20
"""The response of each of LISA's two independent channels, at low frequencies."""
_BAND = 100
"""A detector's band is where its noise is within this factor of its least."""
_BLIND = 1e300
"""Stands for an infinite noise, whose logarithm could not be interpolated."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Detector(Sensitivity):
    """A noise curve h²Ω_n, joined by lines in the logarithms, and how it observes."""

    years: float
    pair: bool

    @property
    def band_hz(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which it is near its best."""
        near = self.frequency_hz[self.omega_h2 <= _BAND * self.omega_h2.min()]
        return float(near[0]), float(near[-1])

    def snr(self, frequency_hz: Array, omega_h2: Array) -> float:
        """The SNR of a smooth spectrum, given at ascending frequencies and zero outside them."""
        own, theirs = np.log(self.frequency_hz), np.log(frequency_hz)
        low, high = max(own[0], theirs[0]), min(own[-1], theirs[-1])
        if low >= high or not omega_h2.any():
            return 0.0
        edges = np.unique(np.clip(np.append(own, theirs), low, high))
        nodes, weights = gauss_legendre(4)
        step = np.diff(edges)
        x = edges[:-1, None] + step[:, None] * nodes
        noise = np.interp(x, own, np.log(np.minimum(self.omega_h2, _BLIND)))
        terms = x + 2 * (smooth_curve(theirs, omega_h2)(x) - noise)  # ln of f (Ω/Ω_n)²
        seconds = (2 if self.pair else 1) * self.years * YEAR
        top = terms.max()  # taken out, so that a faint signal does not underflow
        return float(np.exp(top / 2) * np.sqrt(seconds * np.exp(terms - top) @ weights @ step))


def lisa_noise(frequency_hz: Array) -> Array:
    """h²Ω_n of LISA's requirement (ESA-L3-EST-SCI-RS-001), with no Galactic foreground.

    For a background the two channels' ratios add in quadrature, which divides one channel's noise
    by √2. The requirement itself divides it by 2, as is right for a single source.
    """
    f = frequency_hz
    acceleration = 5.76e-48 * (1 + (0.4e-3 / f) ** 2) / (2 * pi * f) ** 4
    channel = (acceleration + 3.6e-41) * (1 + (f / 25e-3) ** 2) / _LISA_RESPONSE
    return as_omega_h2("psd", f, channel / sqrt(2))


def read_detectors(
    entries: Sequence[Lisa | DetectorFile],
) -> tuple[tuple[Detector, ...], tuple[str, ...]]:
    """Each detector under a name of its own, and every warning from reading their files."""
    files = [entry for entry in entries if isinstance(entry, DetectorFile)]
    from_files, warnings = read_collection(files, _read_detector, "noise curve")
    built_in = [
        Detector(lisa.name, _LISA_HZ, lisa_noise(_LISA_HZ), years=lisa.years, pair=lisa.pair)
        for lisa in dict.fromkeys(entry for entry in entries if isinstance(entry, Lisa))
    ]
    if any(lisa.pair for lisa in built_in):
        warnings += (
            "LISA's noise already counts its two channels, so `pair` counts them twice and makes "
            "its SNR 1.41 times too high; remove it, unless you mean two such missions",
        )
    named: dict[str, Detector] = {}
    for detector in (*built_in, *from_files):
        name = f"{detector.name}_{len(named) + 1}" if detector.name in named else detector.name
        named[name] = replace(detector, name=name)
    return tuple(named.values()), warnings


def _read_detector(file: DetectorFile) -> Detector:
    curve = read_sensitivity(file)
    if curve.frequency_hz[0] == curve.frequency_hz[-1]:
        raise PbhwalkError(f"{file.path}: a noise curve needs two or more frequencies; add rows")
    if curve.integrated:
        doubt = (
            f"{file.path.name} calls itself an integrated sensitivity curve, which has a duration "
            "in it already, so its SNR would be far too high; list it under `sensitivities`, and "
            "give `detectors` a noise curve"
        )
        curve = replace(curve, warnings=(*curve.warnings, doubt))
    if file.response != 1 or curve.quantity in ("strain", "asd", "psd"):
        reading = f"{curve.reading}, for a `response` of {file.response:g}"
        curve = replace(curve, omega_h2=curve.omega_h2 / file.response, reading=reading)
    return Detector(**vars(curve), years=file.years, pair=file.pair)
