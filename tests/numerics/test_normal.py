import numpy as np
from scipy.stats import kstest, norm

from pbhwalk.numerics.normal import quick_normals


def test_quick_normals_are_normal_and_independent():
    count = 200_001
    z = quick_normals(np.random.default_rng(0), 4, count).astype(float)
    assert kstest(z.ravel(), "norm").pvalue > 1e-3
    expected = 2 * norm.sf(3.5) * z.size
    assert abs((np.abs(z) > 3.5).sum() - expected) < 4 * np.sqrt(expected)
    # Rows 0 and 1 are made from the same pairs of uniform numbers. A row's correlation with its
    # own square has the variance ⟨z²(z² − 1)²⟩/2 = 5 over the count, and every other one has 1.
    error = np.sqrt((1 + 4 * np.eye(8, k=4) + 4 * np.eye(8, k=-4)) / count)
    assert (np.abs(np.corrcoef([*z, *z**2]) - np.eye(8)) < 4 * error).all()
    assert quick_normals(np.random.default_rng(0), 3, 5).shape == (3, 5)


def test_a_row_more_changes_no_other_number():
    few, many = np.random.default_rng(0), np.random.default_rng(0)
    for _ in range(2):
        np.testing.assert_array_equal(quick_normals(few, 4, 9), quick_normals(many, 7, 9)[:4])
