"""A sweep: one model solved at many points. Start at `sweep`, which is its entry in the config.

before any job   `layout` holds its axes and its `point_list`, which `chains/` may read from a
                 sampler's files, and `setting_keys` tells their settings from other columns.
                 `check` tries them on `point`, the model of one point. `packing` makes batches.
in each job      `batch` solves some points, or counts their walks with `ensemble_point`.
at the end       `summary` gathers the rows under the `summary_columns`, and adds the
                 `closing_words`. The figure reads the `stored_curves`.
for a fit        `fit_grid` reads the grid as a prior, and `fit` writes the results.
"""
