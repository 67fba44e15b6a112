"""Mergers of the black holes: their rate, their background of waves, and searches' limits.

Start at `_result`, which is the observable that a `Solution` holds.

    _options       the block ``mergers`` of a model
    _pairs         the rate, from the mass function
    _background    the waves of all past mergers
    _limits        a search's table of the largest rates, and its verdict
    _search        the lowest amplitude at which a limit is reached
"""
