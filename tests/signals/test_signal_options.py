"""The settings of the signals."""

import pytest

from pbhwalk.errors import PbhwalkError
from pbhwalk.signals.options import PulsarFiles, SignalOptions


def test_pulsars_are_none_one_or_several(tmp_path):
    def parsed(pulsars):
        return SignalOptions.parse({"pulsars": pulsars}, tmp_path)

    assert parsed(None).arrays == ()
    one = parsed("a")
    assert one.arrays == (one.pulsars,) == (PulsarFiles(path=tmp_path / "a"),)
    several = parsed(["a", {"path": "b", "label": 15, "analysis": 12.5}])
    assert several.arrays == (
        one.pulsars,
        PulsarFiles(path=tmp_path / "b", label="15", analysis="12.5"),
    )
    assert SignalOptions.parse(several.resolved()) == several


@pytest.mark.parametrize(
    ("pulsars", "message"),
    [
        ([], "pulsars: the list is empty"),
        (["a", {"path": "b", "bins": 0}], "pulsars.1.bins: should be positive"),
        ({"path": "a", "lable": "x"}, "pulsars.lable: unknown key here; did you mean label"),
        (3, "pulsars: should hold `key: value` pairs"),
    ],
)
def test_a_bad_entry_of_pulsars_is_named(pulsars, message):
    with pytest.raises(PbhwalkError, match=message):
        SignalOptions.parse({"pulsars": pulsars})
