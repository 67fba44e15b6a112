"""The verdict of a bound whose signal is not linear in f(M), such as a limit on mergers."""

from typing import NamedTuple

from pbhwalk.abundance.bound import Bound


class Judged(NamedTuple):
    """A bound that has found its own ratio, and joins the others in `bounds.confront`."""

    bound: Bound
    """What it would allow of a single mass. That only says which masses it tests."""
    ratio: float
    """Above 1, the mass function breaks it."""
    headroom: float
    """The least factor on f(M) that takes the ratio to 1; infinite if none up to f_PBH = 1 does."""
