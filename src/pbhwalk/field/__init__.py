"""The smoothed density contrast δ(τ), as a random process. Start at `covariance`.

spectrum_shapes, power_panels   the curvature spectrum: as a model names it, and for integrals
windows                         the window functions, and the kernel K(z) that they make
non_gaussianity                 the local forms ζ = F(ζ_G)
process                         the settings of those three together
quadrature, modes               δ as a finite sum over modes
prepared, _sharing              the work that every amplitude of one shape can share
lattice, series                 two shortcuts to the variance, for costly windows
_convolved                      a quicker covariance, for rare crossings
level, level_curve              the density of δ at a given height, and its slope there
"""
