"""The weight with which each row of a chain counts in its posterior."""

import math
import re
from collections.abc import Callable, Collection

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.numerics.arrays import Array
from pbhwalk.pipeline.sweeps.chains.columns import CellReader, weight_column
from pbhwalk.pipeline.sweeps.chains.options import ChainColumn
from pbhwalk.pipeline.sweeps.chains.rows import ChainRows
from pbhwalk.tables.chain_files._remarks import is_nested, stated_temperature
from pbhwalk.tables.numerals import to_number

_EARLIER = re.compile(r"(old_)+(?P<ln>log_)?weight")
"""The weights that a chain had before CosmoSIS's importance sampler gave it new ones."""
_LOG_W = re.compile(r"(log|ln)[ _-]?w", re.IGNORECASE)
"""A name of weights that a parameter w could have too."""
_COBAYA = ("minuslogpost", "minuslogprior", "chi2")
_SAME_TEMPERATURE = 1e-3
"""Temperatures that differ by less than this share are one, as they are to Cobaya."""


def weigh(
    rows: ChainRows,
    reader: CellReader,
    parts: list[ChainColumn],
    needed: bool,
    note: Callable[[str], None],
    warn: Callable[[str], None],
) -> list[float] | None:
    """The product of the columns in ``parts``, brought to a temperature of 1.

    It is None if all rows count alike. Unless weights are ``needed``, a lone column that holds none
    after all is merely carried.
    """
    names, temperature = [str(part.column) for part in parts], _temperature(rows)
    try:
        factors = [reader.weights(rows, str(part.column), part) for part in parts]
    except PbhwalkError as error:
        if needed or len(parts) > 1 or temperature != 1 or is_nested(rows.files[0]):
            raise
        warn(f"{error}. Until then, every row counts alike")
        return None
    if not factors and temperature == 1:
        return None
    as_written = len(factors) == 1 and temperature == 1
    values = factors[0] if as_written else _product(rows, factors, temperature)
    shares = np.divide(values, max(values))
    source = " times ".join(names).replace("unnamed", "column") or "the posterior"
    source += f", cooled from a temperature of {temperature:.4g}" * (temperature != 1)
    note(f"weights from {source}, worth {shares.sum() ** 2 / (shares @ shares):,.0f} equal rows")
    return values


def weight_parts(
    given: ChainColumn | None, free: list[str], carry: Collection[str]
) -> list[ChainColumn]:
    """The columns whose product is the weight: the ``given`` one, or some of the ``free`` ones."""
    if given:  # a name such as log_weight says what it holds, unless the user has
        named = None if given.ln or given.log10 else weight_column([str(given.column)])
        return [named or given]
    found = weight_column([name for name in free if not (name in carry and is_log_w(name))])
    if not found:
        return []
    earlier = filter(None, map(_EARLIER.fullmatch, free))
    return [found, *(ChainColumn(column=match[0], ln=bool(match["ln"])) for match in earlier)]


def is_log_w(name: str) -> bool:
    """Whether the name may be that of the weights' logarithm, or of a parameter's."""
    return bool(_LOG_W.fullmatch(name))


def _numbers(rows: ChainRows, name: str) -> Array:
    """A column, with NaN where a cell is no number."""
    return np.array([*map(to_number, rows.column(name))], dtype=float)


def _temperature(rows: ChainRows) -> float:
    """The T of a run that sampled posterior^(1/T), from its files or else from Cobaya's columns.

    Cobaya's minuslogpost is (minuslogprior + chi2/2)/T.
    """
    stated = {stated_temperature(file) for file in rows.files}
    if len({temperature or 1 for temperature in stated}) > 1:
        raise PbhwalkError(
            f"{rows.files[0].path}: the files were sampled at different temperatures; name those "
            "of one run"
        )
    if temperature := stated.pop():
        return temperature
    if not set(_COBAYA) <= set(rows.names):
        return 1
    tempered, prior, chi2 = (_numbers(rows, name) for name in _COBAYA)
    with np.errstate(all="ignore"):
        whole = prior + chi2 / 2
        temperature = float(whole @ tempered / (tempered @ tempered))
        slack = _SAME_TEMPERATURE * np.abs(whole).max()
        fits = np.ptp(tempered) > 0 and np.abs(whole - temperature * tempered).max() < slack
    is_tempered = fits and temperature > 0 and abs(temperature - 1) > _SAME_TEMPERATURE
    return temperature if is_tempered else 1


def _product(rows: ChainRows, factors: list[list[float]], temperature: float) -> list[float]:
    """The product of ``factors`` and exp(−(T − 1) · minuslogpost), relative to the largest."""
    with np.errstate(divide="ignore"):
        logarithms = np.log(factors).sum(axis=0)
    path = rows.files[0].path
    if temperature != 1:
        name = next((name for name in ("minuslogpost", "like") if name in rows.names), None)
        if not name or not np.isfinite(tempered := _numbers(rows, name)).all():
            raise PbhwalkError(
                f"{path}: the run has a temperature of {temperature:g}, which takes a number for "
                "minuslogpost in every row to undo; name the chain as its sampler wrote it"
            )
        logarithms = logarithms - (temperature - 1) * tempered
    if (largest := logarithms.max()) == -math.inf:
        raise PbhwalkError(f"{path}: every weight is zero; check the columns")
    return list(map(float, np.exp(logarithms - largest)))
