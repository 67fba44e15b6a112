"""Test the paper's claims, and its reference numbers, against the pipeline's tables."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from pbhwalk.numerics.arrays import TINY, peak
from pbhwalk.paper import published

SIGMAS = 5
"""A claim's tolerance, in standard errors. It allows for thousands of steps, at any seed."""
WALKS_TO_SEE_A_FALL = 20_000
"""The walks needed to be sure that a bin of dP1/dτ lies `SIGMAS` errors below zero."""


class Claim(NamedTuple):
    """A statement that holds if |measured − expected| ≤ tolerance."""

    claim: str
    measured: float
    error: float
    expected: float
    tolerance: float
    skipped: str = ""
    """Why the claim does not apply to this run; empty if it does."""

    def unless(self, *reasons: str) -> Self:
        """This claim, skipped for the first of the ``reasons`` that is not empty."""
        return self._replace(skipped=next(filter(None, reasons), ""))

    @property
    def verdict(self) -> str:
        if self.skipped:
            return "skip"
        return "pass" if abs(self.measured - self.expected) <= self.tolerance else "FAIL"


def _sampled(claim: str, measured: float, error: float, expected: float, known: float = 0) -> Claim:
    """A claim about a sampled value. ``known`` is the standard error of ``expected`` itself."""
    return Claim(claim, measured, error, expected, SIGMAS * np.hypot(error, known))


def _agreement(claim: str, table: Any, name: str) -> Claim:
    pulls = (table[name] - table[f"{name}_analytic"]) / (table[f"{name}_error"] + TINY)
    found = Claim(
        f"{claim} (worst pull)", np.abs(pulls.to_numpy(float)).max(initial=0), 1, 0, SIGMAS
    )
    return found.unless("" if table[f"{name}_analytic"].any() else "nothing to compare")


def claims(tables: dict[str, Any], reference: dict[str, Any]) -> Iterator[Claim]:
    """The paper's claims as measured on this run, each named with its window."""
    for window, known in reference.items():
        own = {key.split("/")[1]: table for key, table in tables.items() if key.startswith(window)}
        for claim in _window_claims(own, known):
            yield claim._replace(claim=f"{window}: {claim.claim}")


def _window_claims(tables: dict[str, Any], known: dict[str, Any]) -> Iterator[Claim]:
    counts, moments = tables["probabilities"], tables["moments"]
    settings = counts.attrs["settings"]
    sampling = settings["ensemble"]

    # Each of these is the reason to skip the claims that need it, or empty.
    spectrum = "" if published.is_papers_spectrum(settings["spectrum"]) else "other spectrum"
    model = spectrum or ("" if settings["threshold"] == published.THRESHOLD else "other threshold")
    step = "" if sampling["step"] == published.STEP else "other step"
    walks = "" if sampling["walks"] >= WALKS_TO_SEE_A_FALL else "too few walks"

    def reach(tau: float) -> str:
        return "" if tau <= sampling["tau_max"] else "beyond tau_max"

    def nearest(tau: float) -> Any:
        return counts.iloc[np.abs(counts.tau - tau).argmin()]

    top = moments.iloc[moments.variance_analytic.argmax()]
    for claim in (
        Claim("variance peaks at tau", top.tau, 0, known["peak_tau"], 0.011),
        Claim("peak variance, closed form", top.variance_analytic, 0, known["peak_variance"], 1e-6),
        _sampled(
            "peak variance, sampled", top.variance, top.variance_error, known["peak_variance"]
        ),
    ):
        yield claim.unless(spectrum, step, reach(known["peak_tau"]))
    yield _agreement("sampled variance is the closed form", moments, "variance")
    yield _agreement("so is the noise variance", moments, "noise")
    yield _agreement("so is the noise covariance, off-diagonal", tables["noise_pairs"], "noise")

    row = nearest(known["peak_tau"])
    claim = _sampled("peak P1", row.P1, row.P1_error, known["peak_P1"])
    yield claim.unless(model, step, reach(known["peak_tau"]))
    for tau, (value, error) in known["watched_P"].items():
        row = nearest(tau)
        claim = _sampled(f"P at tau = {tau}", row.P, row.P_error, value, error)
        yield claim.unless(model, step, reach(tau))
    lowest = (counts.dP1_dtau / counts.dP1_dtau_error).min()
    claim = Claim("dP1 alone turns negative (at 5 sigma)", float(lowest < -SIGMAS), 0, 1, 0)
    bins = "" if sampling["bin_steps"] == published.BIN_STEPS else "other bins"
    yield claim.unless(model, step, bins, walks, reach(2 * known["peak_tau"]))

    for claim in _continuum_claims(tables["continuum"], known):
        yield claim.unless(model)


def _continuum_claims(exact: Any, known: dict[str, Any]) -> Iterator[Claim]:
    final = error = at = share = share_error = np.nan
    if not exact.empty and exact.dP_dtau.any():
        final, error = exact.P.iloc[-1], exact.P_error.iloc[-1]
        at = peak(exact.tau.to_numpy(), exact.dP_dtau.to_numpy())
        rate, rate_error, own = (
            np.interp(at, exact.tau, exact[c]) for c in ("dP_dtau", "dP_dtau_error", "dP1_dtau")
        )
        share, share_error = own / rate, rate_error / rate
    total, rtol = known["continuum_P"]
    yield Claim("continuum P", final, error, total, rtol * total)
    yield Claim("continuum dP/dtau peaks at", at, 0, known["rate_tau"], 0.015)
    yield Claim(known["conclusion"], share, share_error, known["share_of_P1"], 0.01)


def tally(verdicts: Sequence[str]) -> str:
    """How many claims pass, fail and are skipped."""
    passed, failed, skipped = (list(verdicts).count(word) for word in ("pass", "FAIL", "skip"))
    words = f"{passed} of {len(verdicts)} claims pass" + f", {failed} fail" * bool(failed)
    return words + f"; {skipped} are skipped, as they hold only at the paper's settings" * bool(
        skipped
    )
