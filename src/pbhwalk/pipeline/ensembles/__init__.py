"""What the jobs of an ensemble share. The Monte Carlo itself is in `pbhwalk.sampling`.

`barrier` tells a job what its walks must reach, and `chunks` adds up the files that the jobs write.
"""
