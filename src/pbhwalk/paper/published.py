"""The settings of the paper's own figures, at which its numbers and conclusions were found."""

from typing import Any

SPECTRUM = {"amplitude": 1, "k_star": 8, "alpha": 2}
THRESHOLD = 0.45
STEP = 0.01
BIN_STEPS = 20
"""The steps in each bin of a derivative. It is our choice, as the paper gives no binning."""


def is_papers_spectrum(spectrum: dict[str, Any]) -> bool:
    return all(spectrum[key] == value for key, value in SPECTRUM.items())
