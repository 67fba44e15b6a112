"""Gather the bounds that a model names: single files, folders and globs."""

from collections.abc import Sequence
from dataclasses import dataclass

from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.bound_table import read_bound
from pbhwalk.tables.bound_options import BoundFile
from pbhwalk.tables.collection import read_collection

__all__ = ["Bound", "BoundFile", "BoundSet", "read_bound", "read_bounds"]


@dataclass(frozen=True)
class BoundSet:
    """The bounds behind a model's ``bounds``, and every warning from reading them."""

    bounds: tuple[Bound, ...] = ()
    warnings: tuple[str, ...] = ()


def read_bounds(files: Sequence[BoundFile]) -> BoundSet:
    """Read every bound that ``files`` name, once each."""
    return BoundSet(*read_collection(files, read_bound, "bound"))
