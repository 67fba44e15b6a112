from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import lognormal, solve
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import pbhwalk


def threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


@pytest.fixture
def seen():
    """A model, and the numbers of threads that its threshold has met while it was solved."""
    met = set()

    def threshold(mass):
        met.update(threads())
        return np.full_like(mass, 0.45)

    spectrum = {"shape": "lognormal", "amplitude": 0.1, "k_star": 1e6, "width": 0.5}
    model = {"spectrum": spectrum, "window": "gaussian", "threshold": threshold}
    pbhwalk.solve(model)  # loads every library
    if not threads():
        pytest.skip("threadpoolctl finds no BLAS to limit, as with Apple's Accelerate")
    met.clear()
    with threadpool_limits(2, user_api="blas"):
        yield model, met


def test_a_solve_uses_one_thread_and_restores_the_users_setting(seen):
    model, met = seen
    pbhwalk.solve(model)
    assert (met, threads()) == ({1}, {2})
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(pbhwalk.solve, [model] * 6))
    assert threads() == {2}


def test_a_blas_that_cannot_be_limited_is_left_alone(monkeypatch):
    expected = solve(lognormal()).P_total
    none = ThreadpoolController().select(user_api="no such kind")
    monkeypatch.setattr("pbhwalk.numerics.threads._libraries", lambda: none)
    assert solve(lognormal()).P_total == expected


def test_a_refusal_restores_it_too(seen):
    with pytest.raises(pbhwalk.NoAnswerError):
        pbhwalk.solve(seen[0] | {"window": "top_hat"})
    assert threads() == {2}
