"""A sampler's chain as a sweep's points. Start at `options`, which is what the user writes.

`rows` chooses the rows, by burn-in and by weight, and `columns` turns their cells into settings.
The samplers' file formats are in `pbhwalk.tables.chain_files`.
"""
