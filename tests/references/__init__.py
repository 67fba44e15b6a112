"""The reference values that the tests store, and the means to make them again.

    cd tests && python -m references [GROUP ...]

prints each stored value beside a new one, and fails if they differ by more than the stored value's
precision and four standard errors. It takes a few minutes, so run it by hand when you doubt or add
a reference. Never take a new reference from pbhwalk's own output.

Nothing here imports pbhwalk. It is plain NumPy and SciPy, written from the equations in
docs/methods.md and docs/collapse.md, by other methods than the solvers' wherever there is a choice.

    stored      the values, which the tests import; the paper's are in workflow/reference.yaml
    models      spectra, windows, barriers and masses
    sharp_k     first crossings by an integral equation, and for walks watched at steps
    smooth      first crossings, critical collapse and non-Gaussianity, by sampling whole walks
    shapes      the threshold from the shape, by direct sums

Values from other codes (ngpbh, pbhstat) and closed forms stay in their tests, which name them.
"""
