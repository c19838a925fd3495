"""Every number that decides a status or an error of the contraction, each with its reason.

Unless it says otherwise, a number in ln Z is per unit cell. Limits on work and memory only decide
how far a calculation gets, and stand beside the code that they limit.
"""

from fractions import Fraction

# How far from its fixed point a boundary still is: `boundary/`

RESIDUAL_PER_ROOT_ERROR = 0.1
"""VUMPS has ln Z wrong by its residual squared over the gap of the slowest mode, taken as 0.01."""

DRIFT_PER_ERROR = 3.0
"""CTMRG's ln Z moves this many times more over its last iterations than it has left to move."""

MIXED_GAP = 1e-2
"""A trial's boundary with a smaller gap is a sum of states. A critical one has about 0.1."""

FAINTEST_REACHED = 1e-3
"""Truncation leaks up to a tenth of this amplitude from one state of such a sum into the others."""

# Which χ points count: `scaling/extrapolation.py`

RESIDUAL_PER_STEP = 0.3
"""A point counts if its residual is below this share of its step in ln Z from the one before."""

NEGLIGIBLE_RESIDUAL, LARGEST_RESIDUAL = 1e-10, 3e-4
"""Whatever its step, a point counts below the first residual, and does not above the second."""

CHI_SPACING = 0.8
"""A point whose χ is more than this share of the last one's adds no information, and is skipped."""

LEAST_CHI = 12
"""Below this, equal values at successive χ may only mean that a multiplet did not yet fit."""

LEAP = 3.0
"""A correlation length that grows by this factor in one step is spurious; a critical one grows by
about 1.6."""

# The error of the extrapolation in χ: `scaling/extrapolation.py`

ROUNDING = 2e-12
"""Eigenvalues are solved to 1e-12, and two of them enter each ln Z."""

AVERAGE_ROUNDING = 1e-9
"""The eigenvectors that an average needs are solved to this at worst."""

FEWEST_POINTS = 3
"""Two points give a change, and only a third shows whether the changes shrink."""

SAFETY = 2
"""The error is this many times the change over the last doubling of χ, or over all later ones."""

NOISE_BAND = 10
"""A change below this many times the noise says nothing about the rate of convergence."""

FASTEST_CRITICAL_RATIO, UNKNOWN_RATIO, SLOWEST_RATIO = 0.1, 0.6, 0.8
"""These limit the ratio of the changes over successive doublings of χ. A critical model of central
charge 1 has 0.16; the middle one is assumed while there is only one doubling."""

STILL_GROWING = 1.4
"""A correlation length that grows by this factor over a doubling of χ has not converged; a critical
one grows by 2 to 2.5."""

SMALLEST_FITTED_CHI = 24
"""Below this the corrections to the law in 1/ξ² are as large as the law."""

SHIFT_SHARE = 0.3
"""This share of a fit's shift, added to the drift between fits, covers the solved models."""

# The cross-check between the two algorithms: `scaling/cross_check.py`

CROSS_CHECK_CHI, SMALL_CROSS_CHECK_CHI = 24, 16
"""The second algorithm stops at the first, or at the second if the job's χ is below the first."""

CROSS_CHECK_LEAD = 0.25
"""Truncation lowers ln Z. A second algorithm that is higher by this share of the error shows the
first one to be stuck."""

# The correlation length of the spins: `scaling/correlation_length.py`

FAINTEST_MODE = 1e-5
"""A mode with less than this share of the connected correlation couples only through noise."""

ORDER_PER_RESIDUAL = 100
"""A decay rate within this many times the residual of zero is long-range order."""

SAME_RATE = 1.001
"""Decay rates that differ by less than this factor belong to modes that a symmetry relates."""

DISTINCT = 1.8
"""Two χ points fix a line only if the spacing of their modes differs by this factor."""

LARGEST_LENGTH_SHIFT = 0.35
"""If extrapolation moves 1/ξ by more than this share, ξ is still growing and is left as it is."""

# Exact cylinders: `scaling/finite_size.py` and `sectors/completeness.py`

CYLINDER_ROUNDING = 1e-6
"""The power iteration of a block whose two leading eigenvalues nearly meet stops about here."""

NEXT_ORDER = {1: 0.25, 2: 0.75}
"""The next order in 1/L is at most this share of the leading one, which is 1/L or 1/L²."""

CRITICAL_EXCESS = 0.6
"""A critical cylinder lies π c / 6 L² above the plane, and ground states mostly have c = 1."""

CYLINDER_SAFETY = 2
"""The error of the cylinders' limit is this many times the spread between the laws in 1/L."""

EARLIER_CHANGE = 0.25
"""The change between two such limits falls as 1/L⁴, so this share of the one before is expected."""

NARROWEST_LIMIT = 6
"""Narrower cylinders hold too few periods to show whether a richer sector exists."""

FEWEST_THERMAL_CYLINDERS = 5
"""Narrower cylinders say too little about the plane to doubt a thermal contraction."""

SUITED = 1e-3
"""A cylinder suits a sector if it has no less entropy than the plane, within this."""

FINITE_SIZE_SPREAD = 1.5
"""A rotated copy of a sector, or a twist round the cylinder, changes its excess by this factor."""

LONGEST_HIDDEN_PERIOD = 4
"""A richer sector with a longer period than this fits too few affordable cylinders to show."""

WALL_DRIFT = 0.02
"""The share of ln λ that walls round the cylinder add may vary by this much with its width."""

# Trial contractions and the sector search: `sectors/`

TRIAL_CHI = 8
"""A trial takes a fraction of a second at this χ, and still sees ln Z to about 1e-3."""

CONVERGED_TRIAL = 3e-4
"""Most pure sectors have a far smaller residual than this. Mixtures of sectors, and patterns too
large for the unit cell, mostly have a far larger one."""

PROMISING_TRIAL = 1e-2
"""Up to this residual a sector may only be too entangled for a trial."""

TRIAL_ERROR = 1e-3
"""A converged trial usually lies this far below the limit. It is also the least entropy that one
can tell from zero: about one free spin in 700 cells."""

RESIDUALS_IN_ERROR = 3
"""A trial that has not converged may be too high by this many times its residual."""

LARGEST_GAIN = 1e-2
"""Growing χ seldom adds this much to a converged trial."""

METHODS_DIFFER = 10
"""The two algorithms truncate differently, and may differ by this many times `CONVERGED_TRIAL`."""

ABSENT, RARE = 1e-6, 1e-3
"""Truncation leaks the first probability into tiles of other sectors, and sometimes the second."""

SEEDED = 0.1
"""A boundary that seeds lines offers their labels with this weight. Fainter lines are truncated
away at a trial's χ before they can multiply."""

CONVINCING_SIZE = 5
"""A sector is complete if no new tile can refill a hole of this side, or enter a wider cylinder."""

TIE = 1e-7
"""Entropies of a cylinder's blocks that differ by less than this are equal."""

# The reduced network against quimb: `network/reduction_check.py`

REDUCTION_ROUNDING = 1e-9
"""Two exact sums of positive floats differ by far less than this, relative to their size."""

# Finite temperature: `thermal/`

NEGLIGIBLE_WEIGHT = 1e-30
"""Certified tiles have weight 1 and cover the plane by themselves, so lighter ones can go."""

SAME_PHASE = 1e-4, 2e-3
"""Trials this close, in ln Z and in their averages, are one phase reached from two sides."""

MIXTURE_OF_PHASE = LARGEST_GAIN, 3e-2
"""A free boundary gives a blurred sum of an ordered phase's copies, which is this close to one."""

SLIDING = 0.75
"""One step in χ leaves a mixture less than this share of its distance from a phase that it holds.
The averages of a true phase move by a hundredth of that distance."""

# Two-point functions: `response/`

SUM_PER_TRUNCATION, SUM_TOLERANCES = 0.01, (1e-8, 1e-4)
"""Truncation changes a correlation by the root of its last step in ln Z. A sum over the plane is
taken to this share of that, within these limits."""

ERROR_PER_TOLERANCE = 5
"""Slow modes magnify the residual of such a sum by up to this factor."""

RESPONSE_SAFETY = 3
"""A sum over the plane converges more slowly than ln Z, so its changes count this many times."""

SUM_OF_STATES = 1e-6
"""A converged boundary with a smaller gap holds an order that its unit cell does not resolve."""

FLUCTUATION_SHARE = 0.1
"""S(q), or T times the susceptibility, is of use within this share of itself, or of s² if more."""

FAINTEST_ORDER = 1e-4
"""A Bragg peak whose order parameter is a smaller share of the spin is not listed."""

PINCH_STEP = Fraction(1, 48)
"""Finite χ gives a pinch point less than this width, in fractions of a reciprocal vector."""
