"""The masses of critical collapse, which follow from the summit of each walk's first excursion.

Start at `summits`. The law that gives one summit its mass is `collapse.critical.Scaling`.

    density          the closed-form factor of the density of summits
    anchor           the sampled factor, at one scale
    summit_factor    the sampled factor between those scales, and its error
    masses           from a density of heights to a mass function
    _maxima          the same result in closed form, for rare crossings
    counted          the same result from whole walks, for the methods that count them
"""
