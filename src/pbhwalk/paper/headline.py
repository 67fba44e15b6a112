"""The paper's headline numbers as a run finds them, against those that were committed.

The claims hold for any walks. These numbers hold only for the very walks of the committed figures,
so they show whether another machine, library or version of the code draws the same ones.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

_WINDOWS = ("sharp_k", "gaussian")
_WALKS_TO_A_MISCOUNT, _LEAST_MISCOUNT = 20_000, 2
"""A count may be off by one walk in the first number, or by the second if that is more.

Rounding decides whether a walk that grazes the threshold has crossed.
"""
_RELATIVE = 1e-5
"""The relative tolerance of all but counts. Other walks would move them by 1e-3 or more."""
_COUNTS = (("above the threshold at", "P1", (0.4, 0.5)), ("crossed by", "P", (0.4, 0.5, 1.0)))
"""What is counted, its column, and the shares of the grid of τ at which it is read."""


class Number(NamedTuple):
    """One headline number, and how far rounding may move it."""

    name: str
    value: float
    tolerance: float


def settings_of(tables: dict[str, Any]) -> dict[str, Any]:
    """The settings on which the numbers depend."""
    settings = tables[f"{_WINDOWS[0]}/probabilities"].attrs["settings"]
    model = {key: settings["spectrum"][key] for key in ("amplitude", "k_star", "alpha")}
    return {"paper": model | {"threshold": settings["threshold"]}, "ensemble": settings["ensemble"]}


def numbers(tables: dict[str, Any]) -> Iterator[Number]:
    """The numbers of both windows, from the pipeline's tables by ``window/name``."""
    walks = settings_of(tables)["ensemble"]["walks"]
    miscount = max(walks / _WALKS_TO_A_MISCOUNT, _LEAST_MISCOUNT)
    for window in _WINDOWS:
        counts, moments, continuum = (
            tables[f"{window}/{name}"] for name in ("probabilities", "moments", "continuum")
        )
        for words, column, places in _COUNTS:
            for row in (counts.iloc[round(place * len(counts)) - 1] for place in places):
                name = f"{window}, walks {words} tau = {row.tau:g}"
                yield Number(name, round(walks * row[column]), miscount)
        others = {"peak sampled variance": moments.variance.max()}
        others |= {"continuum P": continuum.P.iloc[-1]} if len(continuum) else {}
        for words, value in others.items():
            yield Number(f"{window}, {words}", float(f"{value:.8g}"), _RELATIVE * value)


def compare(tables: dict[str, Any], committed: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns of ``headline.csv``. With other settings than the committed, all are skipped."""
    found = list(numbers(tables))
    applies = committed["settings"] == settings_of(tables)
    expected = [committed["numbers"].get(number.name) if applies else None for number in found]

    def verdict(number: Number, value: float | None) -> str:
        if not applies:
            return "skip"
        return "FAIL" if value is None or abs(number.value - value) > number.tolerance else "pass"

    return {
        "number": [number.name for number in found],
        "measured": [number.value for number in found],
        "committed": expected,
        "tolerance": [number.tolerance for number in found],
        "verdict": [*map(verdict, found, expected)],
    }


def outcome(verdicts: list[str]) -> str:
    """One line on how the run's numbers compare with the committed ones."""
    if "skip" in verdicts:
        return "the committed headline numbers are skipped, as the config is not the default"
    if failed := verdicts.count("FAIL"):
        return (
            f"{failed} of {len(verdicts)} headline numbers differ from workflow/headline.yaml; if "
            "that is intended, run `snakemake --cores 8 renew_headline`"
        )
    return f"all {len(verdicts)} headline numbers match the committed ones"
