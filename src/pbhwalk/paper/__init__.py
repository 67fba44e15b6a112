"""The analytic results and the claims of arXiv:2512.22075."""
