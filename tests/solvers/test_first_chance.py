"""The chance that an up-crossing is the first, where the walk's slope is rough."""

import numpy as np
import pytest
from helpers import covariance, flat, lognormal

from pbhwalk.solvers.smooth.anchor import Anchor
from pbhwalk.solvers.walks.conditioned import ConditionedWalks
from pbhwalk.solvers.walks.crossing_range import crossing_range


@pytest.mark.parametrize("spectrum", [lognormal(0.012, 1, 1), flat(0.01, 0.1, 30)])
def test_the_cut_top_hats_chance_is_that_of_a_far_finer_grid(spectrum):
    """An even grid alone is too high by 1e-3, which is more than its coarse half reveals."""
    found = crossing_range(covariance(spectrum, "top_hat_cut"), 0.55)
    nodes = found.panels.x.ravel()
    busiest = nodes[found.walk.upcrossings(nodes).argmax()]

    def chance(lags, bridged):
        walks = ConditionedWalks(found.walk, busiest - lags[::-1])
        walks.kinked = bridged
        anchor = Anchor(walks, len(lags) - 1, np.random.default_rng(len(lags)))
        anchor.draw(90_000)
        return anchor.summary()

    truth, truth_noise, _ = chance(2 * np.linspace(0, 1, 200) ** 2, bridged=False)
    ours, noise, bias = chance(0.025 * np.arange(81), bridged=True)
    even, _, even_bias = chance(0.025 * np.arange(81), bridged=False)
    assert abs(ours - truth) < bias + 3 * np.hypot(noise, truth_noise) < 8e-4
    assert even - truth > even_bias + 3 * np.hypot(noise, truth_noise)
