"""Confront a mass function with observational bounds.

A monochromatic bound f_max(M) allows an extended mass function if ∫ dln M f/f_max ≤ 1
(Carr and others, arXiv:1705.05567).
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pbhwalk.abundance.bound import NO_BOUND, Bound
from pbhwalk.abundance.bound_table import read_bound
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.numerics.arrays import TINY, subdivide

__all__ = ["NO_BOUND", "Bound", "Confrontation", "Ratio", "confront", "describe", "read_bound"]


@dataclass(frozen=True)
class Ratio:
    """∫ dln M f/f_max for one bound; above 1, the mass function breaks it."""

    name: str
    ratio: float


@dataclass(frozen=True)
class Confrontation(dict[str, Any]):
    """How a mass function fares against bounds. As a dictionary, it is its `summary`."""

    verdict: str
    binding: str | None
    ratio: float
    allowed_f_pbh: float
    covered_share: float
    ratios: tuple[Ratio, ...]
    forecasts: tuple[Ratio, ...] = ()

    def __post_init__(self) -> None:
        self.update(self.summary())

    def summary(self) -> dict[str, Any]:
        """The entry ``bounds`` of summary.json."""
        return vars(self) | {
            "ratios": [asdict(row) for row in self.ratios],
            "forecasts": [asdict(row) for row in self.forecasts],
        }

    def lines(self) -> dict[str, str]:
        """Labels and their text, for a terminal."""
        return {"bounds": describe(self)}


def confront(masses: MassFunction, bounds: Sequence[Bound]) -> Confrontation:
    """Each bound's ratio ∫ dln M f/f_max, the one that binds, and the verdict."""
    own = np.log(masses.mass_msun)
    edges = np.concatenate([own, *(np.log(bound.mass_msun) for bound in bounds)])
    edges = np.unique(np.clip(edges, own[0], own[-1]))
    edges = subdivide(edges, np.full(len(edges) - 1, 8))
    at = (edges[1:] + edges[:-1]) / 2
    # Interpolate in ln f, except next to a zero.
    positive = np.interp(at, own, 1.0 * (masses.f > 0)) == 1
    f = np.exp(np.interp(at, own, np.log(masses.f + TINY)))
    shares = np.where(positive, f, np.interp(at, own, masses.f)) * np.diff(edges)
    shares /= shares.sum() + TINY

    weights = np.array([bound.weight(at) for bound in bounds])
    ratios = masses.f_pbh * (weights @ shares)
    covered = float(shares @ weights.any(axis=0))
    worst = int(ratios.argmax())
    ratio = float(ratios[worst])
    outside = covered < 1e-3 and masses.f_pbh > 0
    return Confrontation(
        verdict="excluded" if ratio > 1 else "outside" if outside else "allowed",
        binding=bounds[worst].name if ratio else None,
        ratio=ratio,
        allowed_f_pbh=min(masses.f_pbh / ratio, 1.0) if ratio else 1.0,
        covered_share=covered,
        ratios=tuple(Ratio(b.name, float(r)) for b, r in zip(bounds, ratios, strict=True)),
    )


def describe(test: Mapping[str, Any]) -> str:
    """The result of `confront` in a line."""
    if test["verdict"] == "outside":
        return "untested: the mass function lies outside all the bounds given"
    if test["binding"] is None:
        return "no bound is touched"
    limit = f"at this shape f_PBH may reach {test['allowed_f_pbh']:.3g}"
    if test["verdict"] == "excluded":
        return f"excluded by {test['binding']}, by a factor of {test['ratio']:.3g}; {limit}"
    untested = 1 - test["covered_share"]
    note = f" ({untested:.0%} of it lies outside all the bounds given)" if untested > 0.01 else ""
    return f"allowed; {test['binding']} binds, at {test['ratio']:.3g} of its limit; {limit}{note}"
