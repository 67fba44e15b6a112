"""The `pbhwalk` command."""

from pbhwalk.cli.command import main

__all__ = ["main"]
