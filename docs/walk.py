"""Draw walk.png, the picture of methods.md: `python docs/walk.py`.

It shows the first of a seeded series of true walks that has all the features to be named.
"""

from itertools import count
from pathlib import Path

import numpy as np

import pbhwalk
from pbhwalk.plots.style import figure
from pbhwalk.sampling.factors import low_rank

SPECTRUM = {"shape": "lognormal", "amplitude": 0.8, "k_star": 3e6, "width": 1.2}

model = pbhwalk.Model(spectrum=SPECTRUM, preset="compaction")
covariance, x = model.covariance(), np.linspace(*np.log([6e4, 1e8]), 900)
barrier = model.collapse_rule(covariance).barrier(x)[0]
factor = low_rank(covariance.matrix(x)).matrix

for seed in count():
    delta = factor @ np.random.default_rng(seed).standard_normal(factor.shape[1])
    changes = np.flatnonzero(np.diff(delta > barrier))
    if len(changes) == 4 and np.diff(changes).min() > 45 and 1.05 < delta.max() < 1.25:
        break
first, end, second, _ = changes
summit = first + (delta / barrier)[first:end].argmax()

with figure([Path(__file__).with_suffix(".png")], columns=1) as axes:
    axes.figure.set_size_inches(7, 3.3)
    tau = np.exp(x)
    axes.axhline(0, color="0.8", lw=0.6)
    axes.plot(tau, delta, color="C0")
    axes.plot(tau, barrier, color="C1", ls="--")
    inside = slice(first, end + 1)
    axes.fill_between(tau[inside], barrier[inside], delta[inside], color="C0", alpha=0.2, lw=0)
    axes.text(tau[-130], barrier[-130] + 0.04, r"the barrier $b$", color="C1")
    axes.text(tau[-130], 0.05, r"the walk $\delta$", color="C0")
    for index, words, offset, face in (
        (first, "first crossing:\ncounted in $P$", (-48, -42), "k"),
        (summit, "summit of the first excursion:\nsets the critical mass", (20, 30), "k"),
        (second, "an up-crossing that is not the first:\nRice's rate counts it too", (75, 62), "w"),
    ):
        point = tau[index], delta[index]
        axes.plot(*point, "o", color="k", markerfacecolor=face, markersize=5, zorder=3)
        line = {"arrowstyle": "-", "lw": 0.6, "shrinkB": 4}
        axes.annotate(
            words, point, offset, textcoords="offset points", ha="center", arrowprops=line
        )
    axes.set(xscale="log", xlim=tau[[0, -1]], ylim=(delta.min() - 0.1, 1.9))
    axes.set(xlabel=r"$\tau = 1/R\ [\mathrm{Mpc}^{-1}]$, toward smaller scales", ylabel=r"$\delta$")
