import numpy as np
from helpers import close
from matplotlib.figure import Figure

from pbhwalk.abundance.bounds import Bound, confront
from pbhwalk.abundance.mass_function import MassFunction
from pbhwalk.plots.bounds import overlay


def test_the_envelope_the_few_that_bind_and_the_forecasts():
    x = np.linspace(-4, 4, 81)
    masses = MassFunction(np.exp(x), np.gradient(x), 0.01 * np.exp(-x * x / 2), 0 * x)
    span = np.array([1e-3, 1e3])
    bounds = [Bound(f"b{n}", span, np.full(2, n / 100)) for n in range(1, 40)]
    bounds += [Bound("_$narrow", np.array([2, 2.001]), np.full(2, 1e-7))]
    bounds += [Bound("next", span, np.full(2, 1e-9), forecast=True)]
    axes = Figure(figsize=(9.3, 2.9), layout="constrained").subplots(1, 3)[1]
    axes.loglog(masses.mass_msun, masses.f)
    overlay(axes, bounds, confront(masses, bounds))
    axes.figure.draw_without_rendering()

    lines = {line.get_label(): line.get_ydata() for line in axes.lines[1:]}
    assert list(lines) == ["all 40 bounds", r" \$narrow", "b1", "b2", "next (forecast)"]
    envelope = lines["all 40 bounds"]
    assert [np.nanmin(envelope), np.nanmax(envelope)] == close([1e-7, 1e-2], 1e-12)
    corners = axes.get_legend().get_window_extent().corners()
    assert all(axes.bbox.contains(*corner) for corner in corners)
    assert corners[:, 1].min() > axes.transData.transform((1, 1))[1]
