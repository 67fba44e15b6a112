import numpy as np
from scipy.stats import kstest, norm

from pbhwalk.numerics.normal import quick_normals


def test_quick_normals_are_normal_and_independent():
    count = 200_001
    z = quick_normals(np.random.default_rng(0), 4, count).astype(float)
    assert kstest(z.ravel(), "norm").pvalue > 1e-3
    expected = 2 * norm.sf(3.5) * z.size
    assert abs((np.abs(z) > 3.5).sum() - expected) < 4 * np.sqrt(expected)
    # Rows 0 and 2 are made from the same pairs of uniform numbers.
    assert np.abs(np.corrcoef([*z, *z**2]) - np.eye(8)).max() < 6 / np.sqrt(count)
    assert quick_normals(np.random.default_rng(0), 3, 5).shape == (3, 5)
