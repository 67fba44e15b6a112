"""A solution's headline numbers in words, for a terminal or a notebook."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from pbhwalk._observable import Observable
from pbhwalk.abundance.bounds import NO_LIMIT, describe

_MOST_PEAKS = 4
"""How many peaks are printed; summary.json has them all."""
_LEFT = 'style="text-align: left"'
"""Notebooks would align each cell to the right."""


def headlines(summary: dict[str, Any], observables: Sequence[Observable]) -> dict[str, str]:
    """The text of each line, by its label."""
    rows = {"table": summary["reading"]} if summary.get("reading") else {}
    if "threshold" in summary:
        rows["threshold"] = f"{summary['threshold']:.5g}, from the shape of the spectrum"
    if peaks := summary.get("thresholds"):
        rows["threshold"] += ", at the peak with most of f_PBH"
        rows["peaks"] = _peaks(peaks)
    rows["P_total"] = "{P_total:.6g} +- {P_total_error:.1e} ({method})".format(**summary)
    rows["f_PBH"] = "{f_pbh:.5g} +- {f_pbh_error:.1e}".format(**summary)
    has_target = "limited_by" in summary or summary.get("model", {}).get("target_f_pbh")
    if summary["solves"] > 1 or has_target:
        solves = f"{summary['solves']} solve{'s' * (summary['solves'] > 1)}"
        rows["amplitude"] = f"{summary['amplitude']:.6g} (found in {solves})"
    if summary.get("limited_by") == NO_LIMIT:
        rows["amplitude"] += (
            "; no bound given limits these holes, and f_PBH = 1 means nothing once they evaporate"
        )
    elif "limited_by" in summary:
        rows["amplitude"] += f"; the largest allowed, set by {summary['limited_by']}"
    for observable in observables if "limited_by" in summary else ():
        for name, limit in list(getattr(observable, "broken_limits", {}).items())[:1]:
            rows["amplitude"] += f"; but {name} is tighter, at {limit:.3g}"
    if summary["f_pbh"]:
        rows["mass"] = "peak {peak_mass_msun:.4g} Msun, mean {mean_mass_msun:.4g} Msun".format(
            **summary
        )
        if "type_ii_share" in summary:
            rows["type II"] = f"{summary['type_ii_share']:.2g} of f_PBH"
    rows["convention"] = summary["convention"]
    for name, totals in summary.get("estimates", {}).items():
        if name != "excursion_set":
            rows[name] = f"f_PBH = {totals['f_pbh']:.5g}"
    if "bounds" in summary:
        rows["bounds"] = describe(summary["bounds"])
    for observable in observables:
        rows |= observable.lines()
    return rows


def _peaks(peaks: list[dict[str, float]]) -> str:
    """Each peak's threshold, place and share of f_PBH, the largest share first."""
    ranked = sorted(peaks, key=lambda peak: -peak["share"])
    text = "; ".join(
        "{threshold:.4g} at k = {k:.3g} ({share:.1%})".format(**peak)
        for peak in ranked[:_MOST_PEAKS]
    )
    return text + f"; and {len(peaks) - _MOST_PEAKS} more" * (len(peaks) > _MOST_PEAKS)


def as_html(title: str, rows: Mapping[str, str], warnings: Sequence[str]) -> str:
    """A table of ``rows`` and ``warnings``. All of it is escaped, as it quotes users' names."""

    def text(plain: str) -> str:  # a notebook would set whatever lies between two $ as mathematics
        return escape(plain.replace(" +- ", " ± ")).replace("$", "<span>$</span>")

    body = "".join(
        f"<tr><th {_LEFT}>{text(label)}</th><td {_LEFT}>{text(line)}</td></tr>"
        for label, line in [*rows.items(), *(("warning", warning) for warning in warnings)]
    )
    head = f'<tr><th colspan="2" {_LEFT}>{text(title)}</th></tr>'
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
