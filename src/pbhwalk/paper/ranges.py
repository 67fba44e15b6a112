"""Ranges of the paper's figures, for any bump."""

from typing import Any


def past_the_start(spectrum: dict[str, Any], tau: Any) -> Any:
    """A mask of the τ̃ that should set the scale of a figure of the noise.

    The noise variance goes as τ̃^(α−2) near zero. For α < 2 that spike would flatten the bump, so
    it runs off the top instead.
    """
    start = min(spectrum["k_star"], tau.max()) / 8 if spectrum["alpha"] < 2 else 0
    return tau >= start
