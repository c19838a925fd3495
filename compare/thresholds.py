"""Every number that decides a verdict stands here, with its reason.

How wide an error may be is a matter for the engines too, so that is in `spinmodel.resolution`.
"""

from spinmodel.thresholds import CORRELATION_SHARE

# Chance

FALSE_ALARMS = 0.003
"""The chance that a correct run fails any check: under 1% even if the errors' tails are heavy."""
FURTHER_FALSE_ALARMS = 0.001
"""The checks of the further observables add this. With a budget of their own, asking for more
observables does not blunt the checks of the entropy."""

# Rounding

ROUNDING = 1e-9
"""Two exact floating-point calculations of one number may differ by this part of it."""
WEAKEST_PART = 1e-6
"""The rounding allowed on an energy per site is at most this part of any term's finest step, so
that it cannot hide one excitation on a large torus."""
FLOAT_NOISE = 1e-14
"""It is never less than this part of the energy's size, which a sum of doubles cannot keep."""
WHOLE_TURN = 1e-6
"""A phase this close to a whole number of turns is one."""

# Resolution

HEAT_INTEGRAL_NOISE = 3
"""The c/T integral rests on variances, so the same samples give it three times the error of the
other entropies. Its resolution is wider by as much."""
SUM_RULE_SHARE = 0.15
"""∫c dT must be known to this part of its value. For the triangular antiferromagnet that is the
resolution of an energy; a model that releases more of its energy's range is allowed more."""
FLUCTUATION_RESOLUTION = 1 / 3
"""A susceptibility, Binder ratio or S(q) must be known to this part of its value, or of a free
spin's if that is more. A thousand snapshots give S(q) to 4%, and five such errors must fit in."""

# The high-temperature series

WIDEST_REMAINDER = 0.5
"""The series is used while the bound on its remainder is at most this part of its sum. With a
wider one it could hardly tell a tail from none."""
HOTTER = 5
"""The samples are reweighted to this many times the hottest temperature. The remainder falls as
1/T³ against the sum, so there it is smaller than the samples' noise."""
WIDEST_WEIGHTS = 2
"""The variance of the logarithm of the weights in that reweighting is at most this. A seventh of
the samples then still count; beyond it rare ones take over, and the error is not normal."""

# Finite size

SIZES_IN_DRIFT = 3
"""A drift is read from so many tori or cylinders, since two may agree by accident."""
DRIFT_MARGIN = 1.5
"""This multiplies the shift that a 1/L law predicts, the slowest law that a size converges by.
The half on top is for the higher powers, which small sizes still feel."""
SCALE_IN_RESOLUTIONS = 1 / (2 * CORRELATION_SHARE)
"""A correlation that winds round the torus may shift a quantity by its whole scale. That is half
the range for a magnetisation or a correlation, and as many resolutions for the others."""
SECTOR_ENTROPY = 5
"""The copies of an ordered phase, and the walls between them, add up to this to the entropy of a
whole torus. It is ln 148, and the most that was seen on the tori of 52 degenerate models."""

# What is compared

PEAKS_COMPARED = 6
"""So many of the strongest Bragg peaks of each engine are compared."""
FEWEST_WAVEVECTORS = 64
"""Maps must share so many in four zones. The median over fewer would be that of the few singular
points of a small torus."""
CLOSEST_PAIRS = 32
"""So many pairs of a torus's ground states are searched for a local move. Those that differ least
are the least likely to wind, and a move that is missed only leaves a proof unchallenged."""

# Transitions

TRANSITION_RESOLUTION = 0.05
"""Two temperatures of a transition agree only if their errors could show this part of them."""
WEAK_JUMP = 0.1
"""A jump in the entropy below this comes with a correlation length of thousands of cells, as in
the five-state Potts model, so that the transition looks continuous on any torus."""
