"""An ensemble is drawn in chunks, one to a job. This adds their files up again."""

from collections.abc import Sequence
from typing import Any

from pbhwalk import store
from pbhwalk.sampling.ensemble import Tally, merge


def read_tally(chunks: Sequence[str]) -> tuple[Tally, dict[str, Any]]:
    """The sum of the chunks, read one at a time, and the first one's record."""
    tally = merge(Tally(**store.read_arrays(chunk)[0]) for chunk in chunks)
    return tally, store.read_arrays(chunks[0], "walks")[1]
