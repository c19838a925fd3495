"""Every threshold that decides a sampled estimate's status or error stands here, with its reason.

How wide an error may be is the same for both engines, and stands in `spinmodel.resolution`.
"""

import math

# Blocks of steps (analysis/blocks.py)

FEWEST_BLOCKS = 16
"""With fewer blocks, an error is itself uncertain by more than a fifth."""
FEWEST_BLOCKS_A_RUN = 4
"""Fewer blocks than this show neither their variance nor their correlation."""
UNCORRELATED = 1.5
"""A correlation between neighbouring blocks within this many standard deviations counts as none."""
MOST_CORRELATION = 0.6
"""If the longest blocks are more correlated, the slowest change takes about as long as a run."""
RUNS_DIFFER = 1e-6
"""Runs disagree if their scatter is this unlikely. A result holds hundreds of such tests."""
DRIFT, DRIFT_SHARES = 3.5, (1 / 8, 1 / 4)
"""Runs drift if either share at their start is so many errors off, as chance is once in 1,000."""
DISCARDED_SHARES = (1 / 4, 1 / 2)
"""A drifting start is left out in these shares. To leave out more would be to pick the data."""

# The lowest level (analysis/diagnostics.py, analysis/entropy.py, tempering/)

COLD_ENOUGH = 0.99
"""If the lowest level has less of the coldest rung, a lower level may lie just beyond."""
SETTLED = 0.98
"""Once the lowest level has this share, colder rungs add only noise to the integrals."""
LEAST_GROUND_SHARE = 0.5
"""A smaller share counts as this in choosing the blocks; such a ladder is too warm anyway."""
RESOLVED = 100
"""A coupling or a temperature must be this many times the rounding of the total energy."""
AT_COLDEST = 0.99
"""A ladder has reached the largest β allowed once it is within 1% of it."""

# Round trips (analysis/diagnostics.py, analysis/ensemble.py, tempering/coupling_ladder.py)

FEWEST_TRIPS = 20
"""So many replicas must come from a hot end. Each is one fresh choice among the ground states."""
FORGOTTEN = 2.5
"""The start is left out for this many replica ages, after which under a tenth of it remains."""
FEWEST_AGES = 12
"""All runs together must last this many replica ages, or the slowest change is hardly sampled."""
BLOCK_AGES = 2
"""A block of the entropy lasts this many replica ages, since fast noise can mask a slow change."""
BLOCKED = 0.01
"""A swap rate below this cuts a ladder of given temperatures in two."""
SAME_ENERGY, ONLY_GROUND_STATES = 0.1, 0.9
"""A coupling ladder that ends within this many T of the ground states' energy, and yet spends less
than this share in them, has other states as low."""

# Reweighting and thermal averages (analysis/reweighting.py, analysis/thermal.py)

FEWEST_SHARED = 30
"""Reweighting needs this many samples common to both sides of a gap, to fix ln Z to about 0.2."""
LEAST_CURVATURE = 1
"""A combination of free energies that less than one sample pins down is not resampled."""
MANY_EVENTS = 2000
"""If this many samples carry the variance, an estimate is normal out to four errors."""
MANY_EVENTS_SHARE = 1 / 8
"""This share of the samples is many too, being a quarter of a normal distribution's."""
FEWEST_EVENTS = 100
"""With fewer such samples, or fewer independent ones, an error cannot be trusted."""
FINE_BINS = 0.01
"""Reweighting by Δβ past the coldest rung is good to 1% while (Δβ × a bin's spread)² is less."""
DEEPEST_REWEIGHTING = 20
"""Coverage is judged at no more than this times the coldest β, lest every excitation underflow."""
VOUCHING_RANGE = 4
"""Rungs this many times hotter have met every level that costs more than the temperature."""
EMPTY_COUNT = 0.5
"""A level that a resample misses counts as half a sample, which keeps its logarithm finite."""

# Susceptibility, Binder ratio and S(q) (analysis/: thermodynamics, pool, structure, bragg)

FLUCTUATION_SHARE = 0.1
"""A susceptibility, Binder ratio or S(q) is of use if it is known to this share of its value, or
of a free spin's if that is more."""
NEGLIGIBLE_WEIGHT = 1e-9
"""A snapshot with less than this share of the largest weight is left out, to spare the time."""
SHARP_PEAK = 3
"""A peak of S(q) may be a Bragg peak if it is this many times the mean of its neighbours."""
BRAGG_DECAY = 0.05
"""At a Bragg peak S(q)/N falls more slowly than N to minus this power. At a critical point it
falls as N^(−η/2), and η is rarely under 1/4."""
BRAGG_SITES = 100
"""Growth of S(q) that is seen only on tori of fewer sites may be an accident of their shapes."""

# The entropies (analysis/summary.py)

TAIL_GUESSED = 1e-3
"""An error of the tail beyond this share of its integral, and beyond the noise, is only a guess."""
METHODS_DIFFER = 5
"""Two entropies share their samples, so chance never sets them this many errors apart."""

# The limit of large tori (limit/)

WINDOW_ERRORS = 3
"""The limit's window reaches this many standard errors beyond its systematic error."""
LARGE_TORUS_START = 1 / 3
"""This share of a large torus's steps is left out, so that a longer run also settles for longer."""
WALL_ENTROPY = 0.25
"""If heating and cooling differ in N·S by more than this times √N, more than a wall is at fault."""
UNSEEN_CHANGE = math.log(2)
"""From one torus to the next, half the equal sectors may be lost with no sign in a third torus."""
SMALLEST_RATIO = 1.5
"""Tori closer in their sites than this ratio magnify each other's errors more than they tell."""

# Transitions (transitions/)

LEAST_FLUCTUATION = 0.01
"""This is added to W(q), of which a free spin has 1, so that a frozen state has a sharpness."""
ORDERED_SHARPNESS = 2.8
"""A peak is this sharp where ξ/L = 0.6. At a transition, with η near 1/4, ξ/L is 0.75 or more; in
a critical ground state with η = 1/2 it stays near 0.4."""
CLEAR_GROWTH = 0.4
"""Order is clear where the sharpness grows with the size by this share of perfect order's."""
EQUAL_ORDER = 0.25
"""Peaks of this share of the strongest belong to one order, though few sectors were sampled."""
MISFIT_ORDER = 0.1
"""A wavevector with this share of all the weight is one of order, whether or not it is sharp."""
NEARBY_RUNGS = 3
"""Signs of a transition this many rungs apart are of the same one, shifted by the finite size."""
SIGNIFICANT = 3
"""A peak of c has grown if it has by so many errors."""
GROWING_PEAK = 0.05
"""It must also grow by this share. The Ising model's logarithm gives a fifth at these sizes."""
LEVELLING = 0.6
"""A peak that gains less than this share of its previous gain is levelling off."""
HISTOGRAM_SMOOTHING = 0.15
"""A histogram is smoothed over this share of its spread, which joins levels and leaves peaks."""
LEAST_BARRIER = 0.5
"""A shallower dip in the histogram's logarithm is also found at some continuous transitions."""
CONTINUOUS_GROWTH, FIRST_ORDER_GROWTH = 0.85, 1.25
"""The peak of c grows as L to a power below the first, or above the second. The 4-state Potts
model, which lies between the two kinds, has 1; the power tends to 2 at first order."""
KIND_ERRORS = 2
"""Each sign of a kind must hold by so many errors. It takes several signs."""
LEAST_STEEPENING = 0.65
"""The slope of ξ/L grows as L^(1/ν), with 1/ν ≥ 3/4 in nearly every model. Where a critical phase
begins it grows as a logarithm, which looks like a power under 1/2."""
FIELD_SHARE = 0.25
"""An order with this share along the field is no broken symmetry."""
TRANSITION_SHARE, LATENT_HEAT_SHARE = 0.02, 0.25
"""A transition's temperature and latent heat are of use if they are known to these shares."""

# Floating point

ROUNDING = 1e-13
"""A long sum of doubles is known to this share of its value, so no error is smaller."""
CANCELLATION = 1e-9
"""A difference below this share of the sums that it comes from is taken for rounding."""
SAME_TEMPERATURE = 1e-12
"""A temperature that differs from a rung's by this share is that rung's, but for rounding."""
UNDERFLOW, TINY = 1e-200, 1e-300
"""A variance below the first counts as none, and the second stands in for a divisor of zero."""
