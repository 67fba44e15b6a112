"""First crossing of a smooth walk: Rice's rate of up-crossings, times the chance of being first.

Start at `rice`, which multiplies the two, and go on to `first_chance`.

    grid             the points at which walks are watched for an earlier crossing
    anchor           the chance at one of those points, from sampled walks
    chance_curve     the chance between the anchors, its error, and where to sample more
    counted_chance   the samples of a non-Gaussian walk; a Gaussian one's are in `walks.conditioned`
"""
