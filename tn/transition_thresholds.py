"""The numbers that decide what counts as critical, or as a transition, each with its reason.

S is the entanglement entropy. Steps and widths in temperature are relative.
"""

# Gapped or critical: `scaling/central_charge.py`

SATURATED, CRITICAL_GROWTH = 0.02, 0.08
"""An S that changes by less than the first over a doubling of χ has converged. A critical one gains
more than the second: the smallest central charge gives about 0.1."""

BENT = 0.02
"""If S against ln ξ sags by more than this it is not critical, however the multiplets are cut."""

SCATTER = 0.003
"""Critical points lie at least this far off the line in ln ξ, as multiplets are cut unevenly."""

FEWEST_FITTED, MOST_FITTED, SHORTEST_FITTED = 4, 7, 3.0
"""The line is fitted to the last points, leaving out those whose ξ is shorter than this."""

STANDARD_ERRORS, SLOW_CORRECTIONS = 2, 0.03
"""The error of a central charge is so many standard errors of the fit, plus the second number for
corrections to scaling that bend the line too little to be seen."""

CHARGE_RESOLUTION = 0.15
"""A wider error would not tell the central charges ½, ⅘ and 1 apart."""

# The branches at one temperature: `thermal/branches.py` and `thermal/copies.py`

AT_REST = 3e-4
"""Corners are at rest once S and the energy over T have changed by less than this over the last
quarter of their iterations."""

PATIENCE = 3
"""Once one start has converged, the others get so many times its work."""

BROKEN = 0.03
"""A symmetry is broken if it changes a local probability by this, or if its string loses less than
this over a correlation length. An order parameter passes it within 1e-10 of an Ising transition."""

# The scan: `thermal/temperature_scan.py`

SCAN_STEP, BRACKET, SHARPEST_CROSSOVER = 0.1, 0.03, 0.002
"""The scan starts with the first step, and halves it until a change of phase lies within the
second. A kink that outlasts the third counts as a transition."""

ENTROPY_KINK, LENGTH_KINK = 0.02, 0.25
"""A reading this far off the line through its neighbours is a kink, in the entropy per site or in
ln ξ. A gap that closes with ν ≥ 2/3 lifts the nearest reading by 0.37 or more."""

# The location and the kind of a transition: `thermal/location.py`

WANTED_TEMPERATURE, WANTED_CHARGE, MOST_STEPS = 1e-3, 0.12, 8
"""A transition is approached until T and c have these relative errors, in at most so many steps."""

PLACING = 0.03
"""What `AT_REST` leaves in S moves a fitted Tc by this share of its distance from the readings."""

SETTLED_JUMP = 0.08
"""A latent heat that changes by less than this share over a doubling of χ is real. The jump that a
finite χ leaves at a continuous transition falls by 15% or more."""

CROSSED = 1e-4
"""Newton's method stops at this relative step, over which no latent heat changes visibly."""

LENGTH_BIAS, LENGTH_LEFT = 0.06, 1 / 3
"""Corrections to scaling tilt ln ξ by up to the first share. A finite χ tilts it by up to the
second share of what its last doubling changed."""

MARGINAL_CHARGE = 0.9
"""From about here on a marginal operator may exist, which lets a first-order transition pass for
a continuous one over thousands of sites."""
