"""The walk: spectra, windows, and the covariance that they make."""
