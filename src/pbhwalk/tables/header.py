"""Tell a table's header from the titles and comments above it.

A line that merely splits into as many parts as there are columns is no header: "Power spectrum"
does that. It must also be announced as one, be laid out as a row, or consist of labels.
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from itertools import combinations, pairwise

from pbhwalk.tables import labels
from pbhwalk.tables.numerals import to_number

_NEAREST = 200
"""How many lines above the numbers are searched."""
_LONGEST = 20_000
"""A line of more characters than this is no header."""
_ANNOUNCED = re.compile(r"(col(umn)?s?|fields|format|header)\s*(are\b:?|:|=)\s*", re.IGNORECASE)
_ONE_COLUMN = re.compile(r"col(?:umn|\.)?\s*(\d+)\s*[:=-]\s*(.+)", re.IGNORECASE)
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)|\$[^$]*\$")
_SPACED_NAME = re.compile(r"(?:(?i:log|log_?10|ln)\s+)?\S+(?:\s+(?:[\[(]|in\s+|/\s+)\S+)*")
_MEASURE = re.compile(r"\w ?[\[(]\(?(k?g|[1h]/Mpc|Mpc[^\]]*|Hz|M_?sun)[\])]$|^(log|ln)_?(10)?\(")
_PAIRS = ({"k", "power"}, {"mass", "fraction"})
_MOST_WORDS = 14
"""A longer line is not tried in every grouping of its words."""

Recogniser = Callable[[str], int]
"""How well a label suits a column that is wanted; zero if it does not."""


class Evidence(IntEnum):
    """Why a line is thought to be the header. Of equals, that nearest to the numbers wins."""

    NONE = 0
    LAYOUT = 1
    """The line is laid out unlike a sentence: tabs, commas with no space, or a name with a unit."""
    SYMBOLS = 2
    """The line opens with a word such as "Columns:", or its cells are symbols and one is known."""
    BOTH_QUANTITIES = 3
    CHOSEN = 4
    """The user asked for a column by a name in it."""


def find_header(
    preamble: Sequence[str],
    width: int,
    chosen: Sequence[str] = (),
    wanted: Sequence[Recogniser] = (),
) -> tuple[list[str], list[str]]:
    """The names of the ``width`` columns (none without a header), and the remaining prose.

    ``wanted`` recognises the labels of quantities that `labels` does not know.
    """
    lines = [re.sub(r"^[\s#!%/]+", "", line).strip() for line in preamble[-_NEAREST:]]
    lines = [line for line in lines if 0 < len(line) < _LONGEST]
    best, names, place = Evidence.NONE, [], None
    for index in reversed(range(len(lines))):
        line = lines[index]
        for cells, least in (*_readings(line, width), *_grouped(line, width, wanted)):
            if set(chosen) & set(cells):
                evidence = Evidence.CHOSEN
            elif wanted and all(any(map(suits, cells)) for suits in wanted):
                evidence = Evidence.BOTH_QUANTITIES
            else:
                evidence = _evidence(cells, least)
            if evidence > best and not _are_units(cells):
                best, names, place = evidence, cells, index
    if place is None or best < Evidence.BOTH_QUANTITIES:
        listed = {int(m[1]): m[2].strip() for m in map(_ONE_COLUMN.fullmatch, lines) if m}
        if sorted(listed) == list(range(1, width + 1)):
            return [listed[number] for number in sorted(listed)], lines
    if place is None:
        return [], lines
    for below in lines[place + 1 : place + 2]:
        rows = [*(cells for cells, _ in _readings(below, width)), below.split()]
        units = next((cells for cells in rows if len(cells) == width and _are_units(cells)), None)
        if units:
            names = [
                name if name in chosen else f"{name} [{unit.strip('[]()')}]"
                for name, unit in zip(names, units, strict=True)
            ]
    return names, lines[:place] + lines[place + 1 :]


def _are_units(cells: list[str]) -> bool:
    unit = r"\[.*\]|\(.*\)|k?g|M_?sun|[1h]/[kMG]?pc|[kMG]?pc\^?-1|\w?Hz|-+|1|dimensionless"
    return all(re.fullmatch(unit, cell) for cell in cells) and any(map(str.islower, "".join(cells)))


def _readings(line: str, width: int) -> Iterator[tuple[list[str], Evidence]]:
    """Each way to split ``line`` into ``width`` cells, and the evidence that its form gives."""
    announced = _ANNOUNCED.match(line)
    line = line[announced.end() :].rstrip(".") if announced else line
    # Separators within brackets, as in "f (95%, strict)", are hidden while the line is split.
    masked = _BRACKETS.sub(lambda part: re.sub(r"[\s,;|]", "_", part.group()), line)

    def split(separator: str) -> list[str]:
        cuts = [end for found in re.finditer(separator, masked) for end in found.span()]
        cuts = [0, *cuts, len(line)]
        return [line[start:end] for start, end in zip(cuts[::2], cuts[1::2], strict=True)]

    ways = [(split(r"\t"), True), (split(r"\s*\|\s*"), True)]
    ways += [(split(mark), f"{mark} " not in masked) for mark in ",;"]
    ways += [(split(r"\s{2,}"), False)]
    ways += [([line[slice(*name.span())] for name in _SPACED_NAME.finditer(masked)], False)]
    if announced:
        ways.insert(0, (split(r",?\s+and\s+|,"), False))
    if line.startswith('"'):
        ways[:0] = [
            (next(csv.reader([line], delimiter=mark, skipinitialspace=True)), True)
            for mark in ",;\t "
        ]
    for cells, as_row in ways:
        cells = [cell.strip().strip("\"'").removeprefix("#").strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) == width:
            measured = any(map(_MEASURE.search, cells)) and not any(
                map(labels.is_connective, cells)
            )
            layout = Evidence.LAYOUT if as_row or measured else Evidence.NONE
            yield cells, Evidence.SYMBOLS if announced else layout


def _grouped(
    line: str, width: int, wanted: Sequence[Recogniser]
) -> Iterator[tuple[list[str], Evidence]]:
    """The words of a line such as "f h^2 Omega" as ``width`` known labels, if only one way fits."""
    words = _ANNOUNCED.sub("", line).split()
    if not wanted or len(words) > _MOST_WORDS:
        return
    groupings = (
        [" ".join(words[start:end]) for start, end in pairwise((0, *cuts, len(words)))]
        for cuts in combinations(range(1, len(words)), width - 1)
    )
    known = [cells for cells in groupings if all(any(f(cell) for f in wanted) for cell in cells)]
    if len(known) == 1:
        yield known[0], Evidence.NONE


def _evidence(cells: list[str], least: Evidence) -> Evidence:
    """The evidence in the words of ``cells``. ``least`` is that from the line's layout alone."""
    named = [labels.quantity(cell) for cell in cells]
    if not any(named):
        numbers = any(to_number(cell) is not None for cell in cells)  # a row, commented out
        return Evidence.NONE if numbers else least
    if not least and _is_phrase(cells, named):
        return Evidence.NONE
    if any(pair <= set(named) for pair in _PAIRS):
        return Evidence.BOTH_QUANTITIES
    # One known quantity. A lone letter is a word of many titles ("M dwarfs"), and proves nothing.
    first, all_labels = cells[0], all(map(labels.is_label, cells))
    terse = [
        labels.has_symbol(cell) or name == "other" for cell, name in zip(cells, named, strict=True)
    ]
    formula = named[0] and re.search(r"[_\[/]|^l(og|n)|fold", first)
    argument = named[0] in ("k", "mass", "other") and labels.has_symbol(first)
    return Evidence.SYMBOLS if formula or (all_labels and (argument or all(terse))) else least


def _is_phrase(cells: list[str], named: list[labels.Quantity | None]) -> bool:
    """Whether the cells are words of a sentence, such as "P versus k" or "PBH mass fraction"."""
    words = [
        cell
        for cell, name in zip(cells, named, strict=True)
        if not name and not (labels.is_label(cell) and labels.has_symbol(cell))
    ]
    return bool(words) and (
        (cells[0] in words and not cells[0].islower())
        or not any(labels.has_symbol(cell) for cell in cells if cell not in words)
        or any(map(labels.is_connective, words))
        or any(re.search(r"\s[^\s\[(]", word) and not labels.is_label(word) for word in words)
    )
