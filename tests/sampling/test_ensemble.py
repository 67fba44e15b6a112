import numpy as np
import pytest
from helpers import bump, close, covariance
from scipy.stats import chi2, norm

from pbhwalk.sampling import factors
from pbhwalk.sampling.counting import probabilities
from pbhwalk.sampling.ensemble import Normals, draw, merge, probes

CASES = [
    ("sharp_k", factors.markov),
    ("sharp_k", factors.low_rank),
    ("sharp_k", factors.dense),
    ("gaussian", factors.low_rank),
    ("gaussian", factors.dense),
]


def grid_covariance(window, step, steps):
    return covariance(bump(), window).matrix(np.log(step * np.arange(1, steps + 1)))


@pytest.mark.parametrize(("window", "method"), CASES)
def test_each_factor_draws_the_covariance(window, method):
    matrix, walks = grid_covariance(window, 0.05, 300), 30_001
    tally = draw(method(matrix.copy()), 0.45, walks, 10, seed=0)
    variance = np.diag(matrix)
    assert np.abs(tally.squares[0] / walks / variance - 1).max() < 4.5 * np.sqrt(2 / walks)

    kicks = np.diff(np.diff(matrix, axis=0, prepend=0), axis=1, prepend=0)
    assert np.abs(tally.squares[1] / walks / np.diag(kicks) - 1).max() < 4.5 * np.sqrt(2 / walks)
    kicks = kicks[np.ix_(probes(300), probes(300))]
    error = np.sqrt((np.outer(np.diag(kicks), np.diag(kicks)) + kicks**2) / walks)
    assert np.abs((tally.products / walks - kicks) / error).max() < 4.5

    expected = walks * norm.sf(0.45 / np.sqrt(variance))
    assert np.abs((tally.above - expected) / np.sqrt(expected + 1)).max() < 4.5


@pytest.mark.parametrize(("window", "method"), CASES)
def test_counts_are_those_of_the_walks_kept(window, method):
    tally = draw(method(grid_covariance(window, 0.05, 300)), 0.1, 19, 7, seed=1)
    above = tally.samples > 0.1
    crossed = np.logical_or.accumulate(above, axis=1)
    assert crossed.any()
    np.testing.assert_array_equal([tally.above, tally.crossed], [above.sum(0), crossed.sum(0)])
    np.testing.assert_allclose(tally.squares[0], (tally.samples**2).sum(0), rtol=1e-9)


def test_screening_loses_no_crossing():
    factor = factors.low_rank(grid_covariance("gaussian", 0.02, 1000))
    walks = (factor.matrix @ Normals(3, 0).take(factor.matrix.shape[1], 5000)).T
    tally = draw(factor, 0.45, 5000, 10, seed=3)
    assert tally.crossed[-1] == np.sum(walks.max(axis=1) > 0.45) > 300


@pytest.mark.parametrize("window", ["sharp_k", "gaussian"])
def test_the_dense_method_copes_with_the_papers_singular_matrices(window):
    matrix = grid_covariance(window, 0.01, 2000)
    factor = factors.dense(matrix.copy())
    walks = np.cumsum(factor.matrix, axis=0)
    assert np.sum(walks**2, axis=1) == close(np.diag(matrix), 1e-6)
    # The report must account for all of the difference.
    jitter = float(factor.report.partition("raised by")[2].split()[0])
    added = jitter * np.trace(matrix)
    assert np.abs(walks[::50] @ walks.T - matrix[::50]).max() < added + 1e-13


@pytest.mark.slow
def test_error_bars_match_the_scatter_between_chunks():
    factor = factors.markov(grid_covariance("sharp_k", 0.2, 70))
    tallies = [draw(factor, 0.45, 2000, 4, seed=0, chunk=chunk) for chunk in range(300)]
    results = [probabilities(tally, 0.2, 4) for tally in tallies]
    for name in ("P1", "P2", "P", "dP1_dtau", "dP2_dtau", "dP_dtau"):
        values, errors = np.array(
            [(r.table()[name][45], r.table()[f"{name}_error"][45]) for r in results]
        ).T
        assert 1e-4 < chi2.cdf(299 * values.var(ddof=1) / np.mean(errors**2), 299) < 1 - 1e-4, name
    total = probabilities(merge(tallies), 0.2, 4)
    assert total.P_total == close(np.mean([result.P_total for result in results]), 1e-12)
    assert 0.2 * total.dP_dtau.sum() == close(total.P_total, 1e-12)


def test_an_ensemble_that_counts_nothing_says_so():
    factor = factors.low_rank(grid_covariance("gaussian", 0.2, 70))
    result = probabilities(draw(factor, 5, 1000, 4, seed=0), 0.2, 4)
    assert (result.P_total, result.P_total_error) == (0, pytest.approx(1e-3))
    assert "only 0 of 1000" in result.warnings[0]
