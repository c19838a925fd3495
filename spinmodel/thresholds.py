"""The tuning numbers of what the engines share. Limits of the input stand with their keys."""

# When two distances or places are the same
FLOAT_NOISE = 1e-9
"""Relative: distances that differ by less are equal."""
SAME_PLACE = 2e-3
"""In cells, or relative to a length: allows for coordinates typed to three decimals."""
FEWEST_DIGITS = 3
"""A number with this many digits is taken as rounded; 0.5 and 1.2 are meant as they stand."""
FLOAT_DIGITS = 14
"""Further digits are the noise of arithmetic, as in 4.33 × 1e-10 = 4.3300000000000004e-10."""
CLEAR_GAP = 3
"""Distances within `SAME_PLACE` are distinct only if their gap is this many times what rounding
explains, since a coordinate may have been worked out from one that was rounded already."""
CROWDING = 6
"""Near a distance d, the shells of a regular lattice lie (area per site)/2d apart or more.
Rounding that could move a distance by a third of that might join two of them."""

# Signs of a slip in a typed model
NOISE = 1e-12
"""A few thousand additions, as in `np.arange`, move a double by less than this share."""
NEARLY_EQUAL = 0.02
"""Relative: coordinates of two digits, such as 0.33 and 0.87, part equal distances by this much."""
VISIBLY_UNEQUAL = 2e-4
"""Relative: four digits leave a shell narrower than this. With fewer, distances that are truly
different can fall within each other's rounding by chance."""

# How wide an error may be before the number is of no use
CORRELATION_SHARE = 0.05
"""Of the range of a correlation or a magnetisation, which for Ising spins is from −1 to 1."""
ENERGY_SHARE = 0.025
"""Of the energy's range; for the triangular antiferromagnet that is 15% of e(∞) − e0."""
HEAT_CAPACITY_SHARE = 0.1
"""Of the heat capacity, or of 1 if that is more; a typical peak is 0.2 to 1 per site."""
ENTROPY_SHARE, FINEST_ENTROPY, FREE_ENTROPY_SHARE = 0.25, 0.01, 0.05
"""An entropy needs its first digit, but no more than 0.01, and always a twentieth of ln q."""

# The high-temperature series
MAX_PRODUCTS = 3_000_000
"""A few seconds' work. An order that needs more is left out."""
BOUNDED_ORDERS, NEGLIGIBLE = 100, 1e-12
"""The bounds on the higher orders fall geometrically, if at all. So many are added up, and the
sum counts as converged if the last is no more than this part of it."""

# Waiting for other ranks
EAGER_SECONDS = 2e-3
"""A rank waits this long before it sleeps, so that ranks working in step do not oversleep."""
LONGEST_NAP = 2e-3
"""It then looks this often at least, in seconds, which costs almost no time on its core."""
