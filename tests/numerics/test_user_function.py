"""A user's function means its value at each point alone, however it was written."""

import warnings

import numpy as np
import pytest
from helpers import close, lognormal, solve

import pbhwalk
from pbhwalk.numerics.user_function import evaluate

X = np.geomspace(0.01, 100, 60).reshape(3, 20)


def values(function):
    return evaluate(function, X, "the function", "x", "mend it")


def in_place(x):
    x *= 2
    return x


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.min([x**0, x**0.5]),
        lambda x: np.sum([x, x * x]),
        lambda x: np.linalg.norm([x, 2 * x]),
        lambda x: 2.0 if np.all((x > 3) & (x < 4)) else 1.0,
        lambda x: np.sin(x) if x > 1 else 0,
        lambda x: 0.45,
        in_place,
    ],
)
def test_each_point_has_its_own_value(function):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert values(function).ravel() == close([function(x) for x in X.ravel().tolist()], 1e-14)


@pytest.mark.parametrize("body", [lambda x: 0.45, np.sqrt])
def test_a_constant_or_a_function_of_arrays_is_not_called_for_each_point(body):
    calls = []
    values(lambda x: calls.append(x) or body(x))
    assert len(calls) < 8


def test_a_reduction_inside_a_formula_is_mended_with_a_warning():
    with pytest.warns(pbhwalk.PbhwalkWarning, match="one x at a time"):
        found = values(lambda x: x * np.min([x, 1 / x]))
    assert found == close(X * np.minimum(X, 1 / X), 1e-14)


@pytest.mark.parametrize(
    "function", [lambda x: x / x.max(), lambda x: x / np.sum(x), lambda x: x - x[0], np.cumsum]
)
def test_a_function_that_has_no_value_at_one_point_is_refused(function):
    with pytest.raises(pbhwalk.PbhwalkError, match="mixes the values of x"):
        values(function)


def reducing(first, second):
    return np.min([first, second])


def test_a_threshold_that_reduces_gives_the_abundance_of_its_array_form():
    ours, right = (
        solve(lognormal(), threshold=lambda M, least=least: least(0.47 * M**0, 0.43 * M**0.01))
        for least in (reducing, np.minimum)
    )
    assert ours.f_pbh == close(right.f_pbh, 1e-9)


def test_so_do_a_spectrum_and_a_form_of_non_gaussianity():
    model = pbhwalk.Model(
        spectrum={"shape": "function", "function": lambda k: reducing(k, 1 / k)},
        window="top_hat",
        transfer=True,
        non_gaussianity=lambda zeta: reducing(1 + zeta, 3 + 0 * zeta),
    )
    assert model.spectrum.power().at(np.log(X)) == close(np.minimum(X, 1 / X), 1e-12)
    assert model.non_gaussianity.gain(X) == close(np.minimum(1 + X, 3), 1e-12)
