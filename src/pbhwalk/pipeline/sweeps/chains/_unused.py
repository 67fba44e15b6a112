"""Tell what a chain's unused column may be: the sampler's own, a parameter, or a hidden weight."""

import re

from pbhwalk.pipeline.sweeps.chains.rows import MODEL_INDEX, ChainRows
from pbhwalk.tables.numerals import to_number

_BOOKKEEPING = re.compile(
    r"(old_)*(-|minus_?)?(log|ln)?_?(post(erior)?|prior|like(lihood)?|lkl|prob)(__.*)?"
    r"|(log|ln)_?[lp](_birth)?|nlive|chi2(_.*)?|(swap_)?acceptance"
    rf"|step|walker|chain|sample|iteration|index|id|unnamed: 0|{MODEL_INDEX}"
    r"|binaries\.\w+",  # in the samples of our own fits
    re.IGNORECASE,
)
_DECISIVE = {
    r".*weight.*|(.*[ _-])?(log|ln)?(wts?|wgts?|mult(iplicity)?)|((log(10)?|ln)[ _-]?)?w|counts?": (
        "weights; if the rows should count by it, say `weight: {name}` under `columns`, with "
        "`ln: true` for logarithms"
    ),
    r"(inv(erse)?|chain|pt)?[ _-]?temp(erature)?s?([ _-]?(index|id|idx))?|t|betas?": (
        "a sampler's temperature; if so, keep only the rows at T = 1, which sample the posterior"
    ),
    r"[ni]?[ _-]?model[ _-]?(index|indicator|idx|id|num(ber)?)?": (
        "a model's index; if so, keep only the rows of the model with this spectrum"
    ),
}
"""Names of columns that may decide which rows are the posterior: what they are, and the fix."""


def is_bookkeeping(name: str) -> bool:
    """Whether the column is a sampler's own, which varies but is no parameter."""
    return bool(_BOOKKEEPING.fullmatch(name))


def decisive_advice(name: str) -> str | None:
    """What to do about a column that looks like a weight, a temperature or a model's index."""
    for pattern, advice in _DECISIVE.items():
        if re.fullmatch(pattern, name, re.IGNORECASE):
            return f"{name} is not used, but looks like {advice.format(name=name)}"
    return None


def is_parameter(name: str, rows: ChainRows) -> bool:
    """Whether the column holds numbers that vary, and is no index such as pandas writes."""
    numbers = (number for number in map(to_number, rows.column(name)) if number is not None)
    unnamed = [other for other in rows.names if other.startswith("unnamed ")]
    if unnamed == [name]:
        return not all(number.is_integer() for number in numbers)
    first = next(numbers, None)
    return any(number != first for number in numbers)
