"""Printing a user's text on a terminal that lacks its characters."""

import io
import sys

from pbhwalk._streams import escape_unprintable


def test_what_the_encoding_lacks_is_escaped(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    escape_unprintable()
    print("é P_ζ", end="", flush=True)
    assert printed.getvalue().decode("cp1252") == r"é P_\u03b6"
