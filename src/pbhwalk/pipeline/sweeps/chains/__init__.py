"""A sampler's chain as a sweep's points. Start at `options`, which is what the user writes.

`rows` chooses the rows that sample the posterior, `_weights` says how much each counts, and
`columns` turns their cells into settings. `_unused` tells what the other columns may be. The
samplers' files are read in `pbhwalk.tables.chain_files`.
"""
