"""A seed fixes the walks, whatever rounding does to the covariance."""

import numpy as np
import pytest
from helpers import bump, covariance

from pbhwalk.sampling import factors
from pbhwalk.sampling.ensemble import draw

KERNELS = [
    ("sharp_k", False),
    ("sharp_k", True),
    ("gaussian", False),
    ("gaussian_quarter", True),
    ("top_hat", True),
    ("top_hat_cut", False),
]
X = np.log(0.1 * np.arange(1, 151))


def tally(spectrum, kernel, method, walks=40_000, rounding=0):
    process = covariance(spectrum, *kernel)
    matrix = process.matrix(X)
    # As another BLAS would leave it: each element is off by about its last bit.
    noise = np.random.default_rng(0).normal(size=matrix.shape)
    matrix *= 1 + rounding * (noise + noise.T)
    structured = factors.markov if process.kernel.markov else factors.low_rank
    factor = (factors.dense if method == "dense" else structured)(matrix)
    return draw(factor, 0.45, walks, 10, seed=0)


@pytest.mark.parametrize("method", ["structured", "dense"])
@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_a_change_in_the_last_digits_changes_at_most_two_walks(kernel, method):
    ours = tally(bump(), kernel, method)
    theirs = tally(bump(1 + 1e-15, 8 * (1 + 1e-9)), kernel, method, rounding=2e-16)
    assert ours.crossed[-1] > 2000
    assert np.abs(ours.crossed - theirs.crossed).max() <= 2
    assert np.abs(ours.samples - theirs.samples).max() < 1e-3 * ours.samples.std()


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_walks_move_smoothly_with_a_setting(kernel):
    """So an ensemble sweep's curve is smooth. Walks drawn afresh would differ by several σ."""
    first, second = (tally(bump(1, k_star), kernel, "structured", 20) for k_star in (8, 8.008))
    assert np.abs(first.samples - second.samples).max() < 0.05 * np.abs(first.samples).max()


@pytest.mark.parametrize("kernel", KERNELS[:3], ids=str)
def test_more_walks_begin_with_the_same_ones(kernel):
    few, many = (tally(bump(), kernel, "structured", walks).samples for walks in (20, 500))
    np.testing.assert_allclose(few, many, atol=1e-12)
