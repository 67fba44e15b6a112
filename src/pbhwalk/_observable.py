"""The rule for an observable: a result that a model asks for beside its mass function.

Its settings are one block of `Model`, in which each path has the type `File`; that is how a sweep
knows which files to watch. Its result is one field of `Solution`, of a class derived from
`Observable`. The summary, the command's lines, the saved tables and a sweep's columns then follow.
"""

from typing import Any


class Observable:
    """A result that says how it is summarised, printed and saved."""

    def _entries(self) -> dict[str, Any]:
        """Its entries of summary.json, as plain values.

        A new observable has one, named after its block of settings, which keeps its columns in a
        sweep apart from those that users bring.
        """
        raise NotImplementedError

    def _cells(self) -> dict[str, Any]:
        """What stands for those entries in a sweep's row. NAME within KEY is column KEY_NAME."""
        return self._entries()

    def _tables(self) -> dict[str, dict[str, Any]]:
        """The columns of each CSV file that it saves, by the file's stem."""
        return {}

    def lines(self) -> dict[str, str]:
        """Its headline numbers for a terminal, by label."""
        return {}
