"""Which claims apply to which settings. tests/pipeline/test_workflow.py measures them."""

import numpy as np
import pandas as pd
import pytest
import yaml
from project import ROOT

from pbhwalk.paper.claims import claims

REFERENCE = {"gaussian": yaml.safe_load((ROOT / "workflow/reference.yaml").read_text())["gaussian"]}


def skipped(value=1.0, **changes):
    spectrum = {"amplitude": 1, "k_star": 8, "alpha": 2}
    ensemble = {"step": 0.01, "walks": 10**5, "tau_max": 20, "bin_steps": 20} | changes
    settings = {"spectrum": spectrum | changes, "threshold": 0.45, "ensemble": ensemble} | changes
    names = ["variance", "noise", "P", "P1", "dP_dtau", "dP1_dtau"]
    columns = {name + kind: value for name in names for kind in ("", "_error", "_analytic")}
    table = pd.DataFrame({"tau": np.arange(1.0, 6), **columns})
    table.attrs["settings"] = settings
    kinds = ("probabilities", "moments", "noise_pairs", "continuum")
    found = claims({f"gaussian/{kind}": table for kind in kinds}, REFERENCE)
    return [claim.skipped for claim in found if claim.verdict == "skip"]


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({}, []),
        ({"amplitude": 2}, ["other spectrum"] * 9),
        ({"threshold": 0.5}, ["other threshold"] * 6),
        ({"step": 0.02}, ["other step"] * 6),
        ({"tau_max": 15}, ["beyond tau_max"]),
        ({"walks": 1000}, ["too few walks"]),
        ({"value": 0.0}, ["nothing to compare"] * 3),
    ],
)
def test_a_claim_is_skipped_only_for_a_setting_that_it_rests_on(changes, reasons):
    assert skipped(**changes) == reasons
