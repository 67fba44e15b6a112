"""Figures S7 and S8, and the tables that the manual quotes."""

import numpy as np
import pytest
from helpers import close
from project import Project

from pbhwalk import solve, store

pytestmark = pytest.mark.xdist_group("supplement")
FIGURES = ("figures/figS7_ingredients.png", "figures/figS8_qcd_peak.png")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("supplement"), supplement={"seed": 0})
    project.run(*FIGURES)
    assert all((project / name).read_bytes().startswith(b"\x89PNG") for name in FIGURES)
    return project


@pytest.mark.slow
def test_the_ingredients_lead_from_the_papers_model_to_the_preset(built):
    steps = store.read_table(built / "results/supplement/ingredients.csv")
    spectrum = steps.attrs["settings"]["spectrum"]
    ends = [{"window": "gaussian"}, {"preset": "compaction"}]
    expected = [solve({"spectrum": spectrum, **end}).f_pbh for end in ends]
    assert list(steps.f_pbh_at_amplitude.iloc[[0, -1]]) == close(expected, 1e-9)
    # A constant barrier b enters only as b²/A.
    barrier = 4 / 3 * (1 - np.sqrt(1 - 1.5 * steps.threshold[2:4]))
    rescaled = steps.amplitude_for_target[1] * (barrier / 0.45) ** 2
    assert list(steps.amplitude_for_target[2:4]) == close(list(rescaled), 1e-3)


@pytest.mark.slow
def test_the_plateau_is_a_power_law_until_the_dip_raises_a_peak(built):
    cases = store.read_table(built / "results/supplement/qcd_peak.csv")
    plain = cases[~cases.qcd & ~cases.thermal_history & cases.mass_msun.between(0.1, 1e3)]
    assert np.polyfit(np.log(plain.mass_msun), np.log(plain.f), 1)[0] == close(-0.5, 0.01)
    full = cases[cases.qcd & cases.thermal_history]
    assert 1.5 < full.mass_msun[full.f.idxmax()] < 3
