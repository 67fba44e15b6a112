"""What sets the largest allowed amplitude, and why it may not be allowed after all."""

from collections.abc import Iterator, Mapping, Sequence

from pbhwalk.abundance._judged import Judged
from pbhwalk.abundance.amplitude import binding
from pbhwalk.abundance.bound import Bound
from pbhwalk.abundance.bounds import ALL_DARK_MATTER, NO_LIMIT
from pbhwalk.abundance.mass_function import MassFunction


def limited_by(masses: MassFunction, bounds: Sequence[Bound], judged: Sequence[Judged] = ()) -> str:
    """The bound that stopped the search at these ``masses``, `ALL_DARK_MATTER`, or `NO_LIMIT`."""
    others = [(bound.name, ratio) for bound, ratio, _ in judged if not bound.forecast]
    name = max([binding(masses, bounds), *others], key=lambda limit: limit[1])[0]
    return NO_LIMIT if name == ALL_DARK_MATTER and masses.evaporated_share > 1 / 2 else name


def caveats_of_allowed(
    masses: MassFunction,
    bounds: Sequence[Bound],
    tighter: Mapping[str, float],
    judged: Sequence[Judged] = (),
) -> Iterator[str]:
    """Warnings on the amplitude found. ``tighter`` names the other limits that it exceeds."""
    if limited_by(masses, bounds, judged) == NO_LIMIT:
        yield (
            "no bound given limits these black holes, and f_PBH = 1 means nothing for them, as "
            "they have evaporated, so the amplitude found is no limit; add bounds on evaporation"
        )
    elif not (bounds or judged):
        yield "no bounds were given, so only f_PBH = 1 limits the amplitude; add `bounds`"
    for name, limit in tighter.items():
        yield (
            f"the search for the allowed amplitude heeds only black holes, and {name} excludes "
            f"the one found; its limit, {limit:.3g}, is tighter"
        )
