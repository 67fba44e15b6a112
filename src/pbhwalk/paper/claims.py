"""Test the paper's claims, and its reference numbers, against the pipeline's tables."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pbhwalk.numerics.arrays import TINY, peak

SIGMAS = 5
"""The tolerance in standard errors. It allows for looking at thousands of steps, at any seed."""


class Claim(NamedTuple):
    """A statement that holds if |measured − expected| ≤ tolerance."""

    claim: str
    measured: float
    error: float
    expected: float
    tolerance: float

    @property
    def verdict(self) -> str:
        return "pass" if abs(self.measured - self.expected) <= self.tolerance else "FAIL"


def _sampled(claim: str, measured: float, error: float, expected: float, known: float = 0) -> Claim:
    """``known`` is the standard error of the reference itself."""
    return Claim(claim, measured, error, expected, SIGMAS * np.hypot(error, known))


def _agreement(claim: str, table: Any, name: str) -> Claim:
    pulls = (table[name] - table[f"{name}_analytic"]) / (table[f"{name}_error"] + TINY)
    return Claim(f"{claim} (worst pull)", np.abs(pulls.to_numpy()).max(), 1, 0, SIGMAS)


def claims(tables: dict[str, Any], reference: dict[str, Any]) -> Iterator[Claim]:
    """Each claim, named with its window."""
    for window, known in reference.items():
        own = {key.split("/")[1]: table for key, table in tables.items() if key.startswith(window)}
        for claim in _window_claims(own, known):
            yield claim._replace(claim=f"{window}: {claim.claim}")


def _window_claims(tables: dict[str, Any], known: dict[str, Any]) -> Iterator[Claim]:
    counts, moments, exact = tables["probabilities"], tables["moments"], tables["continuum"]

    def nearest(tau: float) -> Any:
        return counts.iloc[np.abs(counts.tau - tau).argmin()]

    top = moments.iloc[moments.variance_analytic.argmax()]
    yield Claim("variance peaks at tau", top.tau, 0, known["peak_tau"], 0.011)
    yield Claim(
        "peak variance, closed form", top.variance_analytic, 0, known["peak_variance"], 1e-6
    )
    yield _sampled(
        "peak variance, sampled", top.variance, top.variance_error, known["peak_variance"]
    )
    yield _agreement("sampled variance is the closed form", moments, "variance")
    # Before τ̃ = 1 a step is not short beside τ̃, and its mean noise is not the midpoint's.
    yield _agreement("so is the noise variance", moments[moments.tau >= 1], "noise")
    pairs = tables["noise_pairs"]
    yield _agreement("so is the noise covariance, off-diagonal", pairs[pairs.tau1 >= 1], "noise")

    row = nearest(known["peak_tau"])
    yield _sampled("peak P1", row.P1, row.P1_error, known["peak_P1"])
    for tau, (value, error) in known["watched_P"].items():
        row = nearest(tau)
        yield _sampled(f"P at tau = {tau}", row.P, row.P_error, value, error)
    lowest = (counts.dP1_dtau / counts.dP1_dtau_error).min()
    yield Claim("dP1 alone turns negative (at 5 sigma)", float(lowest < -SIGMAS), 0, 1, 0)

    total, rtol = known["continuum_P"]
    yield Claim("continuum P", exact.P.iloc[-1], exact.P_error.iloc[-1], total, rtol * total)
    at = peak(exact.tau.to_numpy(), exact.dP_dtau.to_numpy())
    rate, error, own = (
        np.interp(at, exact.tau, exact[c]) for c in ("dP_dtau", "dP_dtau_error", "dP1_dtau")
    )
    yield Claim("continuum dP/dtau peaks at", at, 0, known["rate_tau"], 0.015)
    yield Claim(known["conclusion"], own / rate, error / rate, known["share_of_P1"], 0.01)
