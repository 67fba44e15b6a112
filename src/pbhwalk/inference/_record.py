"""A fit's numbers as fit.json has them, its closing lines, and its samples."""

from collections import defaultdict
from math import log
from typing import Any

import numpy as np

from pbhwalk.inference._integral import drawn
from pbhwalk.inference._result import Result, Sample, kind_of
from pbhwalk.numerics.arrays import Array

Record = dict[str, Any]
WEIGHT = "weight"
_SAMPLES = 10_000
"""Of each posterior."""
_LISTED = 12
"""The most cases whose numbers are printed."""
_UNPRINTED = 1e-6
"""An error below this share of its number is not printed."""
_NO_LINE = {"p_allowed": None, "p_allowed_error": None, "p_unanswered": None}


def record_of(results: list[Result]) -> Record:
    """The entries of fit.json, but for its settings and its closing words."""
    lines: list[Record] = [
        {"settings": case.values}
        | result.numbers
        | result.black_holes.get(case, _NO_LINE)
        | {"warnings": result.warnings}
        for result in results
        for case in result.cases
    ]
    has_lines = any(result.lines for result in results)
    if not _have_one_set_of_data(results):
        record = dict.fromkeys([*results[0].numbers, *(_NO_LINE if has_lines else ())])
    else:
        record = _averaged(results) | (_averaged_black_holes(results) if has_lines else {})
    warnings = _warnings(results)
    if unanswered := record.get("p_unanswered") or max(line["p_unanswered"] or 0 for line in lines):
        warnings.append(
            f"shapes with no black-hole answer hold {_percent(unanswered)} of the posterior, and "
            "p_allowed counts them as not allowed"
        )
    record |= {"not_fitted": list(results[0].cases[0].values), "warnings": warnings}
    return record | ({"lines": lines} if len(lines) > 1 else {})


def _warnings(results: list[Result]) -> list[str]:
    """One of each kind. Unless every case has those very words, it says which cases it is about."""
    by_case = [result.warnings for result in results for _ in result.cases]
    kinds: dict[str, dict[int, str]] = defaultdict(dict)
    for number, own in enumerate(by_case, 1):
        for warning in own:
            kinds[kind_of(warning)][number] = warning
    warnings = []
    for alike in kinds.values():
        (number, text), others = next(iter(alike.items())), len(alike) - 1
        if [*alike.values()] != [text] * len(by_case):
            text = f"in case {number}{f' (and {others} more like it)' * bool(others)}, {text}"
        warnings.append(text)
    return warnings


def _have_one_set_of_data(results: list[Result]) -> bool:
    """Whether their evidences can be compared, and so their posteriors averaged."""

    def bins(result: Result) -> list[bytes]:
        return [array.ln_density.tobytes() for array in result.data.arrays]

    return all(bins(result) == bins(results[0]) for result in results)


def _odds(results: list[Result]) -> Array:
    """Each one's evidence, over the highest."""
    ln_evidence = np.array([result.numbers["ln_evidence"] for result in results])
    return np.exp(ln_evidence - ln_evidence.max())


def _terms(results: list[Result]) -> Array:
    """What each adds to the mean evidence of the cases, in units of the highest."""
    return _odds(results) * [sum(case.share for case in result.cases) for result in results]


def _averaged(results: list[Result]) -> Record:
    """The numbers of a prior that is shared among the cases."""
    if len(results) == 1:
        return results[0].numbers
    terms, numbers = _terms(results), [result.numbers for result in results]
    shares = terms / terms.sum()
    record = dict(max(numbers, key=lambda each: each["best_ln_likelihood"]))
    for key in ("ln_evidence", "ln_bayes_factor"):
        record[key] = max(each[key] for each in numbers) + log(terms.sum())
        record[f"{key}_error"] = float(shares @ [each[f"{key}_error"] for each in numbers])
    samples = [result.sample for result in results]
    mixed = Sample(
        samples[0].parameters,
        np.vstack([sample.points for sample in samples]),
        np.hstack([share * sample.shares for share, sample in zip(shares, samples, strict=True)]),
    )
    statistics = {each.key: mixed.statistics(i) for i, each in enumerate(mixed.parameters)}
    return record | {"parameters": statistics}


def _averaged_black_holes(results: list[Result]) -> Record:
    """The same, over the cases that have a line."""
    weights, lines = zip(
        *(
            (odds * case.share, numbers)
            for odds, result in zip(_odds(results), results, strict=True)
            for case, numbers in result.black_holes.items()
        ),
        strict=True,
    )
    if len(lines) == 1:
        return dict(lines[0])
    return {
        key: float(np.average([line[key] for line in lines], weights=weights)) for key in _NO_LINE
    }


def samples_of(results: list[Result]) -> dict[str, list[Any]]:
    """Draws from each posterior, by dotted key, with the settings that tell the posteriors apart.

    Posteriors of the same data are weighted by their evidences.
    """
    weights = _terms(results) if _have_one_set_of_data(results) else np.ones(len(results))
    table: dict[str, list[Any]] = {}
    for result, weight in zip(results, (weights / weights.max()).tolist(), strict=True):
        points = result.sample.points[drawn(result.sample.shares, _SAMPLES)]
        constant = {WEIGHT: weight} | result.cases[0].selected("waves", "data")
        columns = {key: [value] * _SAMPLES for key, value in constant.items()}
        for parameter, coordinates in zip(result.sample.parameters, points.T, strict=True):
            values = [*map(parameter.value, coordinates.tolist())]
            columns[parameter.key] = [float(f"{x:.7g}") if parameter.prior else x for x in values]
        for key, values in columns.items():
            table.setdefault(key, []).extend(values)
    return table


def closing_words(record: Record, title: str, see: str = "") -> list[str]:
    """The results in a few lines, which start with ``title`` and may name a file to ``see``."""
    return [
        title + f"; see {see}" * bool(see),
        *(f"  {label}: {text}" for label, text in headlines(record).items()),
        *(f"  warning: {warning}" for warning in record["warnings"]),
    ]


def headlines(record: Record) -> dict[str, str]:
    """The text of each of those lines, by its label."""
    rows = {"data": "they differ between the cases, which are therefore never averaged"}
    if record["pulsars"]:
        rows = {"data": record["pulsars"]["used"], "evidence": _evidence(record)}
        for key, found in record["parameters"].items():
            rows["log10 " * found.get("log10", False) + key] = _estimate(found)
    if record.get("p_allowed") is not None:
        rows["black holes"] = f"{_allowed(record)}, the share without too many"
    elif "p_allowed" not in record:
        rows["black holes"] = "none were solved; for p_allowed, give the model a `target_f_pbh`"

    others, cases = ", ".join(record["not_fitted"]), record.get("lines", [])
    differ = len({case["ln_evidence"] for case in cases}) > 1
    if differ and record["pulsars"]:
        rows["cases"] = f"the above are averaged over {others}, by each case's evidence"
    elif cases and record["pulsars"]:
        rows["cases"] = f"{others} can move only the line; the above is their mean"
    for number, case in enumerate(cases[:_LISTED], 1):
        settings = ", ".join(f"{key} = {_briefly(key, case)}" for key in case["settings"])
        results = [_evidence(case)] * differ + [_allowed(case)] * ("p_allowed" in record)
        rows[f"{number}. {settings}"] = "; ".join(results) or "as above"
    if len(cases) > _LISTED:
        rows["more cases"] = f"{len(cases) - _LISTED}, in the summary's `lines`"
    return rows


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _briefly(key: str, case: Record) -> str:
    value = case["settings"][key]
    if key in ("signals.pulsars", "signals.pulsars.path"):
        return str(case["pulsars"]["name"])
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {item}" for name, item in value.items()) + "}"
    return "null" if value is None else str(value)


def _evidence(numbers: Record) -> str:
    return (
        f"ln Z = {numbers['ln_evidence']:.3f} +- {numbers['ln_evidence_error']:.1g}, ln B = "
        f"{numbers['ln_bayes_factor']:.3f} +- {numbers['ln_bayes_factor_error']:.1g} against the "
        "binaries alone"
    )


def _allowed(numbers: Record) -> str:
    if numbers["p_allowed"] is None:
        return "no line"
    unanswered, error = numbers["p_unanswered"], numbers["p_allowed_error"]
    text = f"p_allowed = {numbers['p_allowed']:.3g}" + f" +- {error:.1g}" * (
        error > _UNPRINTED * numbers["p_allowed"]
    )
    return text + f", and {_percent(unanswered)} unanswered" * bool(unanswered)


def _estimate(found: Record) -> str:
    if "values" in found and not found.get("std"):
        share, value = max(zip(found["probabilities"], map(str, found["values"]), strict=True))
        return f"most probably {value}, with {_percent(share)}"
    text = f"{found['mean']:.4g} +- {found['std']:.3g}"
    if "limit" not in found:
        return text
    limits = [f"{side} {value:.4g} at 95%" for side, value in found["limit"].items()]
    return f"{text}; cut off by the prior, so {limits[0] if limits else 'unconstrained'}"
