"""Draw orders.png, the picture of signals.md: `python docs/orders.py`."""

from pathlib import Path

import numpy as np

from pbhwalk.field.spectrum_shapes import Lognormal
from pbhwalk.plots.style import figure
from pbhwalk.signals._orders import orders

RANGES = {0.05: (0.02, 5), 1: (0.004, 100)}
"""The range of k/k★ for each width of lognormal."""
LINES = {r"$\Omega_0$": "-", r"$\Omega_2$": "--", r"$\Omega_4$": "-."}

with figure([Path(__file__).with_suffix(".png")], sharey=True) as panels:
    for axes, (width, span) in zip(panels, RANGES.items(), strict=True):
        y = np.geomspace(*span, 500)
        values, _ = orders(Lognormal(amplitude=1, k_star=1, width=width).power(), np.log(y))
        for order, (label, dashes) in zip(values, LINES.items(), strict=True):
            axes.loglog(y, order, dashes, label=label)
        axes.set(xlim=span, ylim=(1e-6, 10), xlabel=r"$k/k_\star$")
        axes.set_title(f"lognormal of width {width}")
    panels[0].set_ylabel(r"$\Omega_n$ at $A = 1$")
    panels[0].legend(loc="lower center")
