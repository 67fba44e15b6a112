"""What makes a black hole: the barrier that a walk must reach, and the mass that forms.

Start at `rule.collapse_rule`, which turns a model's settings (`options`) into these.

    barrier             b(x), from the threshold, the nonlinear compaction and the QCD dip
    threshold_curve     a threshold against horizon mass; `user_thresholds` reads a user's
    shape               the threshold from the spectrum's shape: the equations are in `profile`,
                        their root in `one_peak`, several peaks in `peaks`, and the warnings in
                        `shape_report`
    critical            the mass that forms from a given height above the threshold
    mass_convention     the horizon mass and the dilution at each scale, with `thermal_history`

docs/collapse.md explains the physics and gives its sources.
"""
