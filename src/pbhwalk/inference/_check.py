"""Refuse a fit that cannot succeed, before any long work."""

from contextlib import suppress

import numpy as np

from pbhwalk.errors import PbhwalkError
from pbhwalk.inference._options import role
from pbhwalk.inference._problem import Case, Problem
from pbhwalk.model import Model
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.observations.waves import ANY_WINDOW, waves_today
from pbhwalk.settings import ConflictError

NO_LIKELIHOOD = (
    "the waves lie above the whole range of the pulsar data everywhere in the prior, so the "
    "likelihood is zero; lower `fit.amplitude.start`"
)


def check(problem: Problem) -> None:
    """Refuse wrong settings, damaged data, and a prior whose faintest waves are too loud."""
    for case in problem.cases:
        _check_settings(problem, case)
    for case in {repr(case.selected("data")): case for case in problem.cases}.values():
        _check_data(problem, case)


def _check_settings(problem: Problem, case: Case) -> None:
    """Only the shape may be impossible in part of its prior. Every other range is tried whole."""
    values = problem.example(case)
    problem.waves_model(values)
    others = [each for each in problem.parameters if each.prior and role(each.key) != "shape"]
    ends = ({each.key: each.value(end)} for each in others for end in (0, 1))
    for changed in ({}, *ends):
        settings = problem.settings(values | changed)
        needs_window = "window" in settings or settings.get("target_f_pbh")
        with suppress(ConflictError):  # which leaves only the black holes unanswered
            Model.parse(settings if needs_window else settings | ANY_WINDOW)


def _check_data(problem: Problem, case: Case) -> None:
    signals = problem.waves_model(problem.example(case)).signals
    if not (signals and signals.pulsars):
        raise PbhwalkError("each case of a fit needs data; give it `signals.pulsars`")
    data, is_tried = JointPulsars.read(signals), False
    for model in filter(None, map(problem.if_possible, problem.first_values(case))):
        try:
            power = model.spectrum.power()
        except PbhwalkError:  # the fit meets this too, and says where
            return
        gaussian = waves_today(
            power, model.model_copy(update={"non_gaussianity": None}), data.frequency_hz
        )
        if data.ln_likelihood(gaussian * problem.options.amplitude.start**2) > -np.inf:
            return
        is_tried = True
    if is_tried:
        raise PbhwalkError(NO_LIKELIHOOD)
