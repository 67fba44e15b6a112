"""A sweep's `points`: settings row by row, from a list or from a file such as an MCMC chain."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.freshness.digests import canonical
from pbhwalk.pipeline.sweeps.chains._unused import decisive_advice, is_bookkeeping, is_parameter
from pbhwalk.pipeline.sweeps.chains._weights import is_log_w, weigh, weight_parts
from pbhwalk.pipeline.sweeps.chains.columns import CellReader, column_name, some_names
from pbhwalk.pipeline.sweeps.chains.options import Chain, ChainColumn
from pbhwalk.pipeline.sweeps.chains.rows import ChainRows, read_rows
from pbhwalk.pipeline.sweeps.layout import WEIGHT, PointList, Row
from pbhwalk.pipeline.sweeps.setting_keys import is_key, is_logarithm, likely_key
from pbhwalk.pipeline.sweeps.sweep import MAX_POINTS
from pbhwalk.tables.chain_files._remarks import doubts

_Guess = Callable[[str], str | None]
"""Gives the key that a column's name may have been meant for."""


def read_points(
    points: str | Chain | list[Row], carry: Collection[str], folder: Path, spectrum: Any = None
) -> PointList:
    """Read a sweep's ``points``, whose paths start from ``folder``.

    ``carry`` names columns that are no settings, whatever they look like. ``spectrum`` is the
    model's block, by which a column is recognised as a parameter of the user's function.
    """
    guess = partial(likely_key, spectrum=spectrum)
    if not isinstance(points, list):
        chain = Chain(path=points) if isinstance(points, str) else points
        return _from_chain(chain, carry, folder, guess)
    names = list(dict.fromkeys(name for row in points for name in row))
    keys = [name for name in names if is_key(name) and name not in carry]
    others = [name for name in names if name not in (*keys, *carry)]
    _refuse_slips(others, guess, points, "points", "")
    if not keys:
        raise PbhwalkError(
            "points: no column is a setting; give each its dotted key, such as spectrum.amplitude"
        )
    return PointList(
        keys,
        [{key: canonical(row[key], key) for key in keys if key in row} for row in points],
        {name: [row.get(name) for row in points] for name in names if name not in keys},
        [f"point {number}" for number in range(1, len(points) + 1)],
    )


def _refuse_slips(
    others: Sequence[str], guess: _Guess, filled: Iterable[Iterable[str]], source: str, or_map: str
) -> None:
    """Refuse a name among ``others`` that looks like a setting, since it would change nothing.

    ``filled`` has the names for which each row gives a value. A name such as `amplitude` passes if
    every row that gives it also gives spectrum.amplitude itself.
    """
    alike = {
        name: meant
        for name in others
        if (meant := guess(name))
        and (_is_own(name, guess) or not (is_bookkeeping(name) or decisive_advice(name)))
    }
    kinds = set(map(frozenset, filled)) if alike else set()
    for name, meant in alike.items():
        if any(name in kind and meant not in kind for kind in kinds):
            fix = "Give its value, not its logarithm" if is_logarithm(name) else "Rename it"
            raise PbhwalkError(
                f"{source}: {name!r} is no setting; did you mean {meant}? {fix}{or_map}. If it is "
                "only to be carried to the summary, list it under `carry`"
            )


def _is_own(name: str, guess: _Guess) -> bool:
    """Whether the user's function has a parameter of this name, whatever else it looks like."""
    return guess(name) == f"spectrum.parameters.{name}"


def _from_chain(chain: Chain, carry: Collection[str], folder: Path, guess: _Guess) -> PointList:
    warnings: list[str] = []
    named = {str(source.column).rstrip("*") for source in chain.columns.values()}
    named = {name for name in named if not name.isdecimal()}
    rows = read_rows(
        folder / Path(chain.path).expanduser(),
        chain.burn_in or 0,
        lambda name: is_key(name) or name.rstrip("*") in named,
        warnings.append,
        math.inf if chain.samples else MAX_POINTS,
    )
    sources = _sources(chain, rows, carry, guess)
    mapped = [f"{key} from {name}" for key, (name, _) in sources.items() if key in chain.columns]
    notes = rows.notes + [note.replace("from unnamed", "from column") for note in mapped]
    reader, used = CellReader(warnings.append, folder), {name for name, _ in sources.values()}
    parts = weight_parts(_weight(chain, rows), [n for n in rows.names if n not in used], carry)
    needed = bool(chain.samples) or WEIGHT in chain.columns
    weights = weigh(rows, reader, parts, needed, notes.append, warnings.append)
    warnings += [f"{f.path}: {doubt}" for f in rows.files for doubt in doubts(f, bool(weights))]
    used |= {str(part.column) for part in parts}
    others = [name for name in rows.names if name not in used]
    _check_unused(chain, rows, others, carry, list(sources), guess, warnings.append)

    if chain.samples and chain.samples < len(rows.samples):
        notes.append(f"{chain.samples:,} of {len(rows.samples):,} rows drawn by weight")
        rows = rows.drawn(weights or [1.0] * len(rows.samples), chain.samples)
        weights = weights and [1.0] * len(rows.samples)
    columns = {key: reader.settings(rows, key, *source) for key, source in sources.items()}
    reader.require_clear_marks()
    points = [
        {key: values[index] for key, values in columns.items() if index in values}
        for index in range(len(rows.samples))
    ]
    setting = {name for name, _ in sources.values()} - set(carry)
    carried: dict[str, list[Any]] = {n: [*rows.column(n)] for n in rows.names if n not in setting}
    if weights:
        if WEIGHT in others:  # `columns` takes the weights from elsewhere
            carried[f"given_{WEIGHT}"] = carried[WEIGHT]
        carried[WEIGHT] = [repr(weight).removesuffix(".0") for weight in weights]
    places = [sample.place for sample in rows.samples]
    return PointList(list(sources), points, carried, places, notes, warnings)


def _sources(
    chain: Chain, rows: ChainRows, carry: Collection[str], guess: _Guess
) -> dict[str, tuple[str, ChainColumn]]:
    """For each setting: the name of its column, and how to read it."""
    sources = {}
    for key, source in chain.columns.items():
        if key == WEIGHT:
            continue
        if not is_key(key):
            meant = guess(key)
            fix = f"did you mean {meant}?" if meant else "write `spectrum.amplitude: COLUMN`"
            raise PbhwalkError(f"points.columns: {key!r} is no setting; {fix}")
        sources[key] = column_name(key, source, rows), source
    taken = {name for name, _ in sources.values()}
    for name in rows.names:
        if is_key(name) and name not in taken and name not in carry:
            sources.setdefault(name, (name, ChainColumn(column=name)))
    return sources


def _weight(chain: Chain, rows: ChainRows) -> ChainColumn | None:
    """The column that `columns` gives for the weight, by its name."""
    source = chain.columns.get(WEIGHT)
    return source and source.model_copy(update={"column": column_name(WEIGHT, source, rows)})


def _check_unused(
    chain: Chain,
    rows: ChainRows,
    unused: list[str],
    carry: Collection[str],
    keys: list[str],
    guess: _Guess,
    warn: Callable[[str], None],
) -> None:
    """Refuse, or warn of, the ``unused`` columns, which set nothing, unless ``carry`` has them."""
    path, others = rows.files[0].path, [name for name in unused if name not in carry]
    if not chain.columns:  # with it, the user has said which columns are settings
        filled = (compress(file.names, map(str, file.rows[row])) for file, row in rows.samples)
        _refuse_slips(others, guess, filled, str(path), ", or map it under `columns`")
    if not keys:
        raise PbhwalkError(
            f"{path}: no column is a setting (it has {some_names(rows.names)}); head each with its "
            "dotted key, or say which is which under `columns`, as in `points: {path: FILE, "
            "columns: {spectrum.amplitude: {column: NAME_OR_NUMBER, log10: true}}}`"
        )
    suspects = []
    for name in unused:
        if name in carry and not is_log_w(name):  # silence would hide that weights are ignored
            continue
        if _is_own(name, guess):
            suspects += [name] * (guess(name) not in keys)
        elif is_bookkeeping(name):
            continue
        elif advice := decisive_advice(name):
            if is_parameter(name, rows):
                warn(f"{path}: {advice}")
        elif is_parameter(name, rows) or guess(name) not in (None, *keys):
            suspects.append(name)
    if suspects:
        hint = " (`weight: NUMBER` there names the weights)" * suspects[0].startswith("unnamed")
        warn(
            f"{path}: no setting is taken from {some_names(suspects)}; map any that should set "
            f"one under `columns`{hint}, and list the rest under `carry`"
        )
