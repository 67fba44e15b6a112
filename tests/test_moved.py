from importlib import import_module

import pytest

from pbhwalk.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_that_replaced_it(old):
    assert import_module(f"pbhwalk.{old}") is import_module(f"pbhwalk.{MOVED[old]}")


def test_an_old_name_can_be_imported_from_its_package():
    from pbhwalk import factors
    from pbhwalk.pipeline import analytic

    assert (factors.__name__, analytic.__name__) == (
        "pbhwalk.sampling.factors",
        "pbhwalk.paper.analytic",
    )
