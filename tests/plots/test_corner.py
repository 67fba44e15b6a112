"""The regions of a corner plot."""

import numpy as np

from pbhwalk.plots._corner import _without_specks


def test_a_region_keeps_a_second_mode_but_no_speck():
    density = np.full((100, 100), 0.5)
    density[10:40, 10:40] = 50
    density[60:70, 60:70] = 5  # 1 % of the posterior
    right = density.copy()
    density[90:93, 90:93], right[90:93, 90:93] = 1.1, 0
    assert np.array_equal(_without_specks(density, level=1), right)
