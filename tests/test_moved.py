"""What each release defined is still there, by lists taken from the releases themselves."""

import inspect
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

RELEASES = {
    file.stem: [line.split() for line in file.read_text().splitlines()]
    for file in sorted(Path(__file__).with_name("releases").glob("*.txt"))
}
GONE_SINCE_0_2_0 = {
    "pbhwalk.plots.solution.overview(stem,solution,covariance,scale,masses,bounds)",
    "pbhwalk.plots.solution.comparison(stem,table,summary)",
    "pbhwalk.solvers.conditioned.Walks.__init__(covariance,threshold,x)",
    "pbhwalk.solvers.first_chance.first_chance(covariance,threshold,panels,rice,live,tolerance,seed)",
    "pbhwalk.solvers.first_chance.turns",
    "pbhwalk.solvers.rice.upcrossing_rate",
    "pbhwalk.solvers.survey.variance_ceiling",
    "pbhwalk.tables.spectrum.LOG",
    "pbhwalk.tables.spectrum.K_NAMES",
}
"""Internals of 0.1.0 that the release after it already lacked."""


def arguments_of(function):
    accepted = set(inspect.signature(function).parameters)
    return accepted | set(getattr(function, "former_arguments", ()))


def lost(path, names):
    module = import_module(path)
    for entry in names:
        name, _, arguments = entry.rstrip(")").partition("(")
        try:
            found = reduce(getattr, name.split("."), module)
        except AttributeError:
            yield f"{path}.{name}"
        else:
            if arguments and not set(arguments.split(",")) <= arguments_of(found):
                yield f"{path}.{entry}"


@pytest.mark.parametrize("release", RELEASES)
def test_every_module_name_and_argument_of_a_release_still_works(release):
    assert len(RELEASES[release]) > 50
    missing = {name for path, *names in RELEASES[release] for name in lost(path, names)}
    assert missing <= GONE_SINCE_0_2_0


def test_an_old_path_gives_the_very_module_and_takes_the_old_arguments():
    from helpers import covariance, lognormal

    from pbhwalk import factors
    from pbhwalk.solvers import chance_fit, rice, survey

    assert chance_fit.Nodes(place=0, inside=True, tilted=1).tilted == 1
    assert factors is import_module("pbhwalk.sampling.factors")
    found = survey.survey(covariance(lognormal()), 0.45)
    assert rice.solve(survey=found, tolerance=0.1, seed=0).P[-1] == rice.solve(found, 0.1, 0).P[-1]
