"""The released path of `pbhwalk.tables.chain_files._last_line`."""

from pbhwalk.tables.chain_files._last_line import is_unfinished

__all__ = ["is_unfinished"]
