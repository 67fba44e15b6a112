"""What belongs to arXiv:2512.22075 alone. docs/paper.md maps its equations to these modules.

analytic, closed_forms     its variance and noise covariance
halo, ornstein_uhlenbeck   its two worked examples
claims, headline           the reproducibility check; start here
published, ranges          its settings, and the ranges of its figures
"""
