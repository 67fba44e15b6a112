"""When does a walk first reach its barrier? These solvers answer that in the continuum.

Start at `dispatch.first_crossing`, which picks a method and returns a `crossing.FirstCrossing`.

    _methods                    when each method applies, and their order
    walks/                      what every method needs to know of the walk
    _closed_form                a rare, smooth walk: Rice's formulas alone
    smooth/                     a smooth walk: Rice's rate, times the chance of being first
    volterra                    a rough walk, that of the sharp-k window
    monochromatic               a single mode, exactly
    splitting                   a smooth walk that crosses so often that few survive
    critical/                   the masses of critical collapse, from the walks' summits
    importance, pushed_walks    the cross-check, by importance sampling
    forecast                    f_PBH at any amplitude, to start an amplitude search from
    robustness                  warnings where another reading of the input changes the answer

docs/methods.md defines the words, and leads from each equation to its function.
"""
