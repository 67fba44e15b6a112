"""A bound that was traced from a plot in several strokes."""

import numpy as np
import pytest

from pbhwalk import PbhwalkError
from pbhwalk.abundance.bound_table import read_bound
from pbhwalk.tables.bound_options import BoundFile

MASS = np.array([1e-3, 1e-2, 1e-2, 0.3, 1e2, 1e3, 1e4, 1e5, 1e6])
LIMIT = np.array([0.5, 0.1, 1e-3, 1e-4, 1e-6, 1e-5, 1e-4, 1e-2, 0.9])
"""With a step at the second mass, whose two sides must keep their order."""


def traced(write, order):
    text = "".join(f"{MASS[int(row)]} {LIMIT[int(row)]}\n" for row in order if row != " ")
    return read_bound(BoundFile(path=write("bound.txt", text)))


@pytest.mark.parametrize(
    "order", ["45678 0123", "3210 87654", "3210 45678", "0123 87654", "87654 0123", "678 45 0123"]
)
def test_strokes_that_do_not_overlap_are_joined_with_a_warning(write, order):
    found = traced(write, order)
    assert (found.mass_msun.tolist(), found.f_max.tolist()) == (MASS.tolist(), LIMIT.tolist())
    (warning,) = found.warnings
    assert f"{len(order.split())} strokes, which were joined from 0.3 to 100" in warning


@pytest.mark.parametrize("order", ["345678 01245", "0246 1357", "740 518 263"])
def test_strokes_that_overlap_are_refused(write, order):
    with pytest.raises(PbhwalkError, match="do not run one way"):
        traced(write, order)
