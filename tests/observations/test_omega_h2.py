import pickle
import re
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import close, flat, lognormal
from project import ROOT

from pbhwalk import Model, PbhwalkError, PbhwalkWarning, omega_h2
from pbhwalk.signals.induced_waves import evaluate
from pbhwalk.signals.observables import HZ_MPC
from pbhwalk.signals.outline import outline

REDSHIFT = 4.18e-5 * 106.75 / 3.38 * (3.93 / 106.75) ** (4 / 3)
BINS = np.arange(1, 15) * 2e-9


def test_a_plateau_gives_its_known_level_in_any_shape():
    model = {"spectrum": flat(0.01, 1, 1e14)}
    for frequency in (1e-8, [], BINS, BINS[:, None], BINS.reshape(2, 1, 7).tolist()):
        found = pickle.loads(pickle.dumps(omega_h2))(model, frequency)
        assert found.shape == np.shape(frequency)
        assert np.all(np.abs(found / (0.82224356e-4 * REDSHIFT) - 1) < 1e-4)
    assert omega_h2(model, [0, 1]).tolist() == [0, 0]


def test_a_model_a_preset_and_a_bare_dict_agree():
    spectrum, history = lognormal(0.01, 0.5, 1e7), {"g_star": "standard_model"}
    bare = {
        "spectrum": spectrum,
        "mass": history,
        "non_gaussianity": {"form": "quadratic", "f_nl": 1},
        "signals": {"gaussian_only": True},
    }
    found = omega_h2(bare, BINS).tolist()
    assert found == omega_h2({"spectrum": spectrum, "preset": "compaction"}, BINS).tolist()
    assert (
        found == omega_h2(Model(spectrum=spectrum, window="sharp_k", mass=history), BINS).tolist()
    )
    assert np.all(found > 1.1 * omega_h2({"spectrum": spectrum}, BINS))


def test_it_is_quiet_and_accurate_all_over_a_wide_prior():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="error"):
        for amplitude, k_star, width in 10 ** rng.uniform([-4, 2, -2], [1, 12, 0.7], (40, 3)):
            slopes = dict(zip(("n_rise", "n_fall"), rng.uniform(0, 5, 2), strict=True))
            broken = {"shape": "broken_power_law", "amplitude": amplitude, "k_star": k_star}
            for spectrum in (lognormal(amplitude, width, k_star), broken | slopes):
                model = Model(spectrum=spectrum, window="gaussian")
                shape = outline(model.spectrum.power())
                finer = REDSHIFT * evaluate(shape, np.log(BINS / HZ_MPC), 4e-4)[0]
                floor = 1e-19 * REDSHIFT * shape.level**2
                assert omega_h2(model, BINS) == pytest.approx(finer, rel=3e-4, abs=floor)


def test_the_manuals_model_file_takes_ptarcades_arrays(monkeypatch):
    code = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/observations.md").read_text())[-1]
    monkeypatch.setitem(sys.modules, "ptarcade.models_utils", SimpleNamespace(prior=slice))
    exec(code, names := {})
    with warnings.catch_warnings(action="error"):
        found = names["spectrum"](BINS[:, None], np.array([-2.0]), np.array([7.0]))
    model = {"spectrum": lognormal(0.01, 0.5, 1e7), "preset": "compaction"}
    assert found.shape == (14, 1) and found[:, 0] == close(omega_h2(model, BINS), 1e-12)


def test_bad_input_is_refused_and_a_doubtful_table_warns(write):
    for frequency in (-1, [1e-8, np.nan], "high"):
        with pytest.raises(PbhwalkError, match="frequency_hz"):
            omega_h2({"spectrum": lognormal()}, frequency)
    for model, words in (
        ("model.yaml", "load_model"),
        ({"spectrum": lognormal(), "mas": 1}, "mass"),
    ):
        with pytest.raises(PbhwalkError, match=words):
            omega_h2(model, BINS)
    with pytest.warns(PbhwalkWarning, match="k_unit"):
        omega_h2({"spectrum": {"shape": "table", "path": write("p", "1e-9 .1\n1e-8 .1")}}, BINS)


def test_too_many_frequencies_are_refused_before_they_are_copied():
    for many in (np.broadcast_to(np.float32(1e-8), (10**5, 10**6)), range(10**11)):
        with pytest.raises(
            PbhwalkError, match="at most 1,000,000 frequencies, not 100,000,000,000"
        ):
            omega_h2({"spectrum": lognormal()}, many)
