"""Each form of non-Gaussianity gives its own expansion about ζ_G = 0."""

import numpy as np
import pytest

from pbhwalk.field.non_gaussianity import Curvaton, FunctionForm, Logarithmic, Quadratic

FORMS = [
    Quadratic(f_nl=-2),
    Quadratic(f_nl=1e4),
    Logarithmic(mu=1 / 3),
    *(Curvaton(r_dec=r) for r in (0.1, 0.5, 0.9)),
]


@pytest.mark.parametrize("form", FORMS)
def test_a_closed_form_agrees_with_differences_of_its_own_gain(form):
    same = FunctionForm(function=form.gain)
    assert same.expansion == pytest.approx(form.expansion, rel=1e-6, abs=1e-7)
    assert same.is_quadratic == form.is_quadratic == isinstance(form, Quadratic)


def test_a_function_is_expanded_as_its_taylor_series():
    assert FunctionForm(function=np.exp).expansion == pytest.approx((1, 1 / 2, 1 / 6))


def test_a_step_away_from_zero_is_no_part_of_the_expansion_but_is_seen():
    form = FunctionForm(function=lambda zeta: 2 + np.tanh((zeta - 0.3) / 0.01))
    assert form.expansion == pytest.approx((1, 0, 0), abs=1e-8)
    assert not form.is_quadratic
