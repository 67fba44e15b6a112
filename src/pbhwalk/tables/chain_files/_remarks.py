"""What a sampler says of its rows, in comments and in the files beside them."""

import re
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import yaml

from pbhwalk.tables.chain_files._columns import ChainFile
from pbhwalk.tables.chain_files._runs import has_nested_name, root_of
from pbhwalk.tables.numerals import to_number
from pbhwalk.tables.text import read_text

_NESTED_SAMPLERS = {"nested", "multinest", "polychord", "nautilus", "dynesty", "ultranest", "pmc"}
"""Samplers with no burn-in, as CosmoSIS, Cobaya and GetDist name them."""
_REPEATING_SAMPLERS = ("multinest", "polychord", "pmc")
"""Samplers for which CosmoSIS writes all points anew as they run, so only the last set counts."""
_SCANS = ("grid", "snake", "star", "apriori", "list")
"""CosmoSIS's samplers whose points are not drawn from the posterior."""
_NOT_COBAYAS = (yaml.YAMLError, RecursionError, AttributeError, LookupError, TypeError, ValueError)
"""What reading a YAML file raises if it names no one sampler in Cobaya's way."""
_LIVE_COLUMNS = {"nlive", "logL_birth"}
_NESTED_WEIGHTS = {"log_w", "logwt"}
"""The weights of nautilus and of dynesty."""
_LIKELIHOOD = re.compile(r"(log|ln)_?l|(log|ln)?_?like(lihood)?", re.IGNORECASE)
_LEAST_ORDERED = 15
"""The fewest rows whose order shows a nested run: chance orders them once in 10¹² chains."""


def _stated(file: ChainFile, key: str) -> str | None:
    """The value of CosmoSIS's last comment `#key=value`."""
    found = (re.match(rf"{key}=(\w+)", comment) for comment in file.comments.values())
    return [None, *(match[1] for match in found if match)][-1]


def _run_settings(file: ChainFile) -> dict[str, Any]:
    """The `sampler` and its options, as text, from GetDist's properties or Cobaya's YAML."""
    root = root_of(file.path)
    if (properties := file.path.with_name(f"{root}.properties.ini")).is_file():
        return dict(re.findall(r"(?m)^\s*(\w+)\s*=\s*(\S+)", read_text(properties)))
    for kind in ("updated", "input"):
        if (info := file.path.with_name(f"{root}.{kind}.yaml")).is_file():
            # This loader passes over the tags of Python objects, and makes none.
            with suppress(*_NOT_COBAYAS):
                settings = yaml.load(read_text(info), yaml.BaseLoader)
                ((name, options),) = settings["sampler"].items()
                options = options if isinstance(options, dict) else {}
                cooled = {"temperature": "1"} if "post" in settings else {}
                return options | cooled | {"sampler": options.get("sampler_type", name)}
    return {}


def stated_temperature(file: ChainFile) -> float | None:
    """The temperature of a run by Cobaya, or of one that GetDist saved, if its files give one."""
    temperature = _run_settings(file).get("temperature")
    return to_number(temperature) if isinstance(temperature, str) else None


def is_nested(file: ChainFile) -> bool:
    """Whether the rows are nested samples, which come in order of likelihood and not of time."""
    samplers = _stated(file, "sampler"), _run_settings(file).get("sampler")
    return (
        has_nested_name(file.path)
        or any(isinstance(name, str) and name in _NESTED_SAMPLERS for name in samplers)
        or not (_LIVE_COLUMNS | _NESTED_WEIGHTS).isdisjoint(file.names)
        or _looks_nested(file)
    )


def _looks_nested(file: ChainFile) -> bool:
    """Whether the weights are no counts, and the first half is in order of likelihood.

    The last live points may be in any order.
    """
    half = file.rows[: len(file.rows) // 2]

    def column(name: str) -> list[float]:
        index = file.names.index(name)
        return [number for row in half if (number := to_number(row[index])) is not None]

    weights = (weight for name in file.names if "weight" in name for weight in column(name))
    if all(weight.is_integer() for weight in weights):
        return False
    for name in filter(_LIKELIHOOD.fullmatch, file.names):
        rises = [after > before for before, after in pairwise(column(name)) if after != before]
        if len(rises) >= _LEAST_ORDERED and len(set(rises)) == 1:
            return True
    return False


def outdated_rows(file: ChainFile) -> tuple[int, str]:
    """How many rows at the start the sampler's own analysis leaves out, and what they are."""
    if _stated(file, "sampler") in _REPEATING_SAMPLERS:
        count = _stated(file, "nsample") or ""
        kept = int(count) if count.isdecimal() else len(file.rows)
        return max(len(file.rows) - kept, 0), "from before CosmoSIS's final set"
    updates = [line for line, comment in file.comments.items() if "update proposal" in comment]
    before = bisect(file.lines, max(updates, default=0))
    return before, "from before MontePython's last update of the proposal"


def doubts(file: ChainFile, weighted: bool) -> Iterator[str]:
    """Reasons why the rows may be no posterior, each with its fix."""
    sampler = _stated(file, "sampler")
    if sampler in _REPEATING_SAMPLERS and not _stated(file, "nsample"):
        yield (
            "it lacks the #nsample with which CosmoSIS ends a run, so it may hold several sets of "
            "points; let the run finish"
        )
    if sampler in _SCANS and not weighted:
        yield (
            f"CosmoSIS's {sampler} sampler does not draw from the posterior; to weigh a grid by "
            "it, say `weight: {column: post, ln: true}` under `columns`"
        )
    if not (weighted or _LIVE_COLUMNS.isdisjoint(file.names)):
        yield "these are nested samples, but no column has their weights; save them with those"
