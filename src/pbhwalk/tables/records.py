"""The released path of `pbhwalk.tables.chain_files._records`."""

from pbhwalk.tables.chain_files._records import Records, read_records, unnamed

__all__ = ["Records", "read_records", "unnamed"]
