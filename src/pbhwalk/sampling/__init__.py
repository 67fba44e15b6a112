"""The paper's Monte Carlo. Start at `ensemble`.

`factors` takes the square root of a covariance matrix, `ensemble` draws walks from it and keeps
their sums, and `counting` turns those into probabilities. `options` holds the settings.
"""
