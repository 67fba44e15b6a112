"""The files of a sampler's run, read as the sampler's own post-processing reads them.

_runs           which files of a root, a folder or a glob hold the posterior
_columns        one file as named columns, by way of `_records` and `_last_line` if it is text
_remarks        what a sampler says beside its rows: a temperature, or that rows are out of date
_montepython    the names and scales in MontePython's log.param
"""

from pbhwalk.tables.chain_files._columns import ChainFile, read_chain_file
from pbhwalk.tables.chain_files._montepython import montepython_scales
from pbhwalk.tables.chain_files._runs import chain_paths

__all__ = ["ChainFile", "chain_paths", "montepython_scales", "read_chain_file"]
