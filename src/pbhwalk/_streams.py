"""Let a program print a user's text, whatever the terminal's encoding."""

import io
import sys


def escape_unprintable() -> None:
    """Make standard output escape what its encoding lacks, as standard error always does.

    Column names, labels and paths may hold any character. Only a program's entry calls this, since
    a library must leave its caller's streams alone.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
