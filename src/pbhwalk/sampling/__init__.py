"""The paper's Monte Carlo: factor a covariance, draw walks from it, and count them."""
