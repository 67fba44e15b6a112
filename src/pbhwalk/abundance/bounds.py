"""Observational bounds, in the file form of the PBHbounds collection.

A monochromatic bound f_max(M) allows an extended mass function if ∫ dln M f/f_max ≤ 1
(Carr and others, arXiv:1705.05567).
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.errors import PbhwalkError
from pbhwalk.model import BoundFile
from pbhwalk.numerics.arrays import TINY, Array, subdivide
from pbhwalk.tables.columns import Role, read_pair
from pbhwalk.tables.spectrum_file import K_NAMES, LOG

NO_BOUND = 1e9
"""The collection writes 1e10 where it has no bound."""


@dataclass(frozen=True, eq=False)
class Bound:
    """The largest f_PBH allowed at each mass in M☉, joined linearly in the logarithms."""

    name: str
    mass_msun: Array
    f_max: Array
    warnings: tuple[str, ...] = ()

    def weight(self, log_mass: Array) -> Array:
        """1/f_max; zero where there is no bound."""
        log_limit = np.interp(log_mass, np.log(self.mass_msun), np.log(self.f_max), 99, 99)
        return np.exp(-log_limit) * (log_limit < np.log(NO_BOUND))


def read_bound(file: BoundFile) -> Bound:
    """Read a bound, or refuse a file that is none."""
    roles = (
        Role("mass_column", file.mass_column, r"m(_|$|ass|\W)"),
        Role("column", file.column, r"f"),
    )
    pair = read_pair(file.path, roles)
    mass, limit = pair.first, pair.second
    if re.match(K_NAMES, pair.names[0], re.I):
        raise PbhwalkError(f"{file.path}: not a bound, as its first column is k and not a mass")
    for name in pair.names:
        if re.search(rf"^{LOG}[mf]|[\s\[(/_](k?g|grams?)\b", name, re.I):
            raise PbhwalkError(
                f"{file.path}: the column {name!r} seems to be a logarithm or in other units; "
                "convert it to solar masses and plain fractions"
            )
    valid = np.isfinite(mass) & (mass > 0) & (limit > 1e-300)
    pair.refuse(~valid, "not a bound, whose masses and fractions are positive; mend the row")
    steps = np.diff(np.log(mass))
    # Digitised curves stumble a little; a contour comes all the way back.
    forward, backward = steps[steps > 0].sum(), -steps[steps < 0].sum()
    if min(forward, backward) >= 0.2 * max(forward, backward):
        raise PbhwalkError(
            f"{file.path}: not a bound, as its masses do not run one way (a closed contour marks a "
            "detection, not a limit); leave it out"
        )
    mass, limit = (mass, limit) if forward > backward else (mass[::-1], limit[::-1])
    order = np.argsort(mass, kind="stable")
    return Bound(file.path.stem, mass[order], np.minimum(limit[order], 1e30), pair.warnings)


def confront(masses: MassFunction, bounds: Sequence[Bound]) -> dict[str, Any]:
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
    return {
        "verdict": "excluded" if ratio > 1 else "outside" if outside else "allowed",
        "binding": bounds[worst].name if ratio else None,
        "ratio": ratio,
        "allowed_f_pbh": min(masses.f_pbh / ratio, 1.0) if ratio else 1.0,
        "covered_share": covered,
        "ratios": [
            {"name": b.name, "ratio": float(r)} for b, r in zip(bounds, ratios, strict=True)
        ],
    }


def describe(test: dict[str, Any]) -> str:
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
