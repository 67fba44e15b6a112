"""MontePython's log.param, which has the names and the scales of a chain's parameters."""

import ast
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pbhwalk.tables.text import read_text

NESTED_FOLDERS = ("NS", "PC")
"""Where MontePython has MultiNest and PolyChord write, inside the folder with log.param."""
_PARAMETER = re.compile(r"(?m)^data\.parameters\[['\"](.+?)['\"]\]\s*=\s*\[(.*?)\]")
_OPERATIONS: dict[type, Callable[..., float]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


class _Parameter(NamedTuple):
    step: float
    """The first width of the proposal, which is 0 for a fixed parameter."""
    scale: float
    is_derived: bool


def _arithmetic(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.UnaryOp(operation, operand):
            return _OPERATIONS[type(operation)](_arithmetic(operand))
        case ast.BinOp(left, operation, right):
            return _OPERATIONS[type(operation)](_arithmetic(left), _arithmetic(right))
    raise ValueError


def _value(text: str) -> float:
    """The value of Python arithmetic such as `10**-2`, which is never run; NaN for other text."""
    with suppress(ArithmeticError, KeyError, RecursionError, SyntaxError, ValueError):
        return _arithmetic(ast.parse(text.strip(), mode="eval").body)
    return math.nan


def _parameters(chain: Path) -> dict[str, _Parameter]:
    folder = chain.absolute().parent
    places = [folder, folder.parent] if folder.name in NESTED_FOLDERS else [folder]
    file = next(filter(Path.is_file, (place / "log.param" for place in places)), None)
    found = {}
    for name, entry in _PARAMETER.findall(read_text(file)) if file else ():
        # An entry is [mean, minimum, maximum, step, scale, role].
        step, scale, role = [*entry.split(",")[3:6], "", "", ""][:3]
        found[name] = _Parameter(_value(step), _value(scale), "derived" in role)
    return found


def logged_names(chain: Path) -> list[str]:
    """The parameters in a chain's columns: those that vary, and then the derived ones."""
    parameters = _parameters(chain).items()
    varying = [name for name, each in parameters if each.step and not each.is_derived]
    return varying + [name for name, each in parameters if each.is_derived]


def montepython_scales(path: Path) -> dict[str, float]:
    """The factors by which MontePython's columns fall short of its parameters, where not 1.

    A scale that cannot be read is NaN.
    """
    scales = {name: each.scale for name, each in _parameters(path).items() if each.scale != 1}
    return {name: scale for name, scale in scales.items() if scale}
