"""The sampler's tuning numbers stand here, each with its reason.

How wide an error may be is the same for both engines, and stands in `spinmodel.resolution`.
The numbers that are compiled into a kernel stand beside it. Those that depend on the dimension
are tables by dimension.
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
FALSE_ALARM = 1e-6
"""Runs, or two entropies, disagree if their scatter is this unlikely. A result holds hundreds of
such tests."""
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
NEWTON_STEPS, RESAMPLE_STEPS = 200, 4
"""Newton's method may take so many steps on the sample. A resample starts from its solution."""
LONGEST_STEP, LONGEST_SHIFT = 30, 2
"""Newton's steps in ln Z are damped, on the sample and on a resample, lest exp overflow."""
COUNT_TOLERANCE = 1e-11
"""The equations are solved once each rung's expected count is within this part of its real one."""

# The two-point function (analysis/: pool, structure, bragg)

SHARP_PEAK = 3
"""A peak of S(q) may be a Bragg peak if it is this many times the mean of its neighbours."""
BRAGG_DECAY = {2: 0.05, 3: 0.1}
"""At a Bragg peak S(q)/N falls more slowly than N to minus this power. At a critical point it
falls as N^(−η/2) in the plane, where η is rarely under 1/4. In a solid it falls as N^(−1/3) or
faster, there and where only the layers order."""
BRAGG_SITES = {2: 100, 3: 200}
"""Growth of S(q) that is seen only on tori of fewer sites may be an accident of their shapes."""
MOST_STATES = 2048
"""More states would make a reweighted map slower, and hardly smoother."""
CHUNK_SITES = 2**18
"""States are unpacked so many sites at a time, to stay within the processor's cache."""
MOST_DISTANCES = 60
MAP_DIGITS = 6
"""The map's correlations are rounded to so many decimals of the largest s², to keep them short."""
TYPICAL_WAVEVECTORS = 16
"""The map's error is the mean over about so many of its wavevectors."""
MOST_TEMPERATURES, USUAL_TEMPERATURES = 8, 5
"""So many of the job's temperatures have a `structure`, or so many of a tuned ladder."""
MOST_MAP_NUMBERS = 40_000
"""A torus's maps together hold at most so many numbers, which take about 0.7 MB."""
MOST_PEAKS = 12
FAINT_PEAK = 1e-3
"""A peak below this share of the mean S(q) may be only the map's rounding."""
EQUAL_PEAKS = 0.9
"""A peak is listed in the nearest zone where it has this share of its greatest height."""

# The entropies (analysis/entropy.py)

TAIL_GUESSED = 1e-3
"""An error of the tail beyond this share of its integral, and beyond the noise, is only a guess."""

# The limit of large tori (limit/)

WINDOW_ERRORS = 3
"""A true value lies within this many standard errors, so a larger difference is a real one."""
LARGE_TORUS_START = 1 / 3
"""This share of a large torus's steps is left out, so that a longer run also settles for longer."""
WALL_ENTROPY = 0.25
"""If heating and cooling differ in N·S by more than this for each site of a wall across the
torus, more than a wall is at fault."""
UNSEEN_CHANGE = math.log(2)
"""From one torus to the next, half the equal sectors may be lost with no sign in a third torus."""
SMALLEST_RATIO = 1.5
"""Tori closer in their sites than this ratio magnify each other's errors more than they tell."""

# Transitions (transitions/)

LEAST_FLUCTUATION = 0.01
"""This is added to W(q), of which a free spin has 1, so that a frozen state has a sharpness."""
ORDERED_SHARPNESS = {2: 2.8, 3: 2.2}
"""A peak is this sharp where ξ/L is 0.6, or 0.45. At a transition in the plane, with η near 1/4,
ξ/L is 0.75 or more; in a critical ground state with η = 1/2 it stays near 0.4. At the Ising, XY and
Heisenberg transitions of a solid it lies between 0.55 and 0.65."""
CLEAR_GROWTH = {2: 0.4, 3: 0.2}
"""Order is clear where the sharpness grows with the size by this share of perfect order's. In a
solid whose order turns almost freely, as among six equal states, the share is only a third."""
EQUAL_ORDER = 0.25
"""Peaks of this share of the strongest belong to one order, though few sectors were sampled."""
MISFIT_ORDER = 0.1
"""A wavevector with this share of all the weight is one of order, whether or not it is sharp."""
NEARBY_RUNGS = 3
"""Signs of a transition this many rungs apart are of the same one, shifted by the finite size."""
GROWING_PEAK = 0.05
"""A peak of c must grow by this share. The Ising model's logarithm gives a fifth at these sizes."""
LEVELLING = 0.6
"""A peak that gains less than this share of its previous gain is levelling off."""
HISTOGRAM_SMOOTHING = 0.15
"""A histogram is smoothed over this share of its spread, which joins levels and leaves peaks."""
LEAST_BARRIER = 0.5
"""A shallower dip in the histogram's logarithm is also found at some continuous transitions."""
CONTINUOUS_GROWTH, FIRST_ORDER_GROWTH = {2: 0.425, 3: 0.28}, 0.625
"""The peak of c grows as N to a power below the first, or above the second. Between the two kinds
lie the 4-state Potts model of the plane, with 1/2, and the tricritical point of a solid, with 1/3.
The power tends to 1 at first order."""
KIND_ERRORS = 2
"""Each sign of a kind must hold by so many errors. It takes several signs."""
LEAST_STEEPENING = {2: 0.65, 3: 1.0}
"""The slope of ξ/L grows as L^(1/ν), with 1/ν ≥ 3/4 in nearly every plane, and 4/3 in a solid.
Where a critical phase begins it grows as a logarithm, which looks like a power under 1/2."""
FIELD_SHARE = 0.25
"""An order with this share along the field is no broken symmetry."""
TRANSITION_SHARE, LATENT_HEAT_SHARE = 0.02, 0.25
"""A transition's temperature and latent heat are of use if they are known to these shares."""
CURVE_POINTS = 101
"""The heat capacity and the histogram are traced at so many points, finer than their noise."""
TRACED_SPREADS = 2.5
"""The histogram is traced so many standard deviations either side of its mean."""
CROSSING_POINTS = 15
"""A crossing is looked for between so many temperatures, and the curves are stored at as many."""
TRUE_MEAN_ERRORS = 5
"""A mean counts from so many errors. It is tested at a hundred temperatures and tori."""
EXPONENT_ERROR = 0.2
"""An exponent is of use if it is known to this. The Ising and three-state ν differ by 1/6."""

# The effort on large tori (effort.py, limit/, transitions/tori.py)
#
# From here to the snapshots, a change alters the samples that a seed gives.

USUAL_STEPS = 100_000
"""This is the default `mc.steps`. Beyond it, precision and snapshots grow as the steps' root."""
FULL_STEPS_SITES, FULL_THERMALIZATION_SITES = 600, 100
"""A torus of up to so many sites may take the job's steps, and takes its thermalization."""
FIRST_STEPS = 4096
"""An automatic torus is first judged after so many steps, and again whenever they have doubled.
Beyond the first three tori, one that may not take so many is shortened, and is the last."""
AIMED_WINDOW = 2e-3
"""The automatic search ends at this half-width for the usual steps, and narrower for more."""
TORUS_SHARE = 1 / 3
"""A torus is done once its own uncertainty is this share of the half-width that is aimed at."""
NOISE_GAIN = {2: 1, 3: 2.5}
"""The tori of a solid are closer in length, so the fit of the walls magnifies their noise this
much more. Each is sampled until it is as much more certain."""
MINOR_SITES = 200
"""A smaller torus weighs little in the limit, and needs N·S no better than one of this size."""
FEWEST_SITES = {2: 36, 3: 27}
"""A smaller torus says nothing of the trend with size."""
SURVEYED = 3
"""So many tori get a whole ladder. Unless the job lists them, one more may get a short one."""
SMALLEST_LISTED, LARGEST_LISTED = 64, 500
"""Three tori of `mc.sizes` are used if the smallest and the largest have at least these sites."""
SHORT_RUNGS, SHORT_RUNS = 8, 4
"""A short ladder has so many rungs and runs, which together fill one block of lanes."""
SURVEY_SHARE = 1 / 4
"""A whole ladder gets this share of `mc.steps`."""
SEARCHED_SITES = 2400
"""A larger torus gets fewer steps, so that it takes no longer than one of so many sites."""
WINDOW_MARGIN = 1.25
"""A whole ladder ends at a power of this, and at least its square root below the window."""

# The ladder and its tuning (couplings.py, tempering/: spacing, tuning, coupling_ladder)

SCALE_GAP = 3
"""Couplings this many times weaker than all the others form the soft part of the energy."""
SOFT_SPREADS = 3
"""The soft part only perturbs a temperature of this many times its spread on one site. On 6×6 cells
of the paper's model, the hidden families shift e by 25 errors at one spread, and by one at 3.5."""
HOTTEST = 0.06
"""The hottest β is this over one site's spread of energy. About 0.002 of entropy lies above."""
SPACING = 1.0
"""Δβ times the energy's spread is at most this. Half the swaps succeed, which is best for trips."""
WIDEST_STEP = 0.3
"""Where the spread is small, Δβ/β is at most this, to keep the quadrature's bias small."""
STEEPEST_CHANGE = 1.0
"""ln(1 + C) changes by at most this between rungs, with C the torus's heat capacity. Just below
a sharp transition C collapses within a step that swaps cross with ease and the integrals do not."""
GUARD = 1.8
"""The ladder goes this much colder than it seems to need, to let a lower level appear."""
MAX_RUNGS = 1024
"""A ladder that would need more rungs than this is spaced more widely."""
SPARED = 1 / 8
"""Rungs that would fill no more than this share of a further block of lanes are spared."""
BIN_WIDTH = 0.25
"""A bin is this many spreads of the energy wide, or temperatures where that is more."""
FEWEST_SPREADS = 8
"""A tiny torus has a few distinct levels where a large one has a smooth curve: keep them apart."""
SHORTEST_STAGE = 256
"""A stage of fewer steps says too little about a rung, whatever `thermalization` is."""
FEWEST_STAGES, MOST_STAGES = 4, 24
"""The ladder needs a few stages to settle, and is taken as it is if it never does."""
CLUSTER_STAGES = (1, 3)
"""Clusters are picked after so many stages: early, and again once those have had an effect."""
FIRST_COLDEST = 4
"""The first ladder ends where β times the weakest coupling is this."""
COOLING = 4
"""A ladder that is too warm is extended by this factor in β."""
HISTOGRAM_REACH = 8
"""The bins reach this many standard deviations above the mean energy at β = 0."""
LARGEST_BETA = 60
"""No ladder needs to go colder than where β times the unit of energy is this."""
WEAKEST_FACTOR = 1.5
"""A coupling ladder with a smaller factor is too like the model's own to be worth its cost."""
SPLITTING = 0.1
"""Ground states whose soft energies differ by more units than this differ by more than rounding."""

# Worms and clusters (tempering/: worm_budget, clusters)

APPROACH_RANGE = 2000
"""The approach to the allowed states spans about this factor in temperature."""
NO_VIOLATIONS = 10
"""Up to so many times the hottest allowed temperature, a violation costs ten temperatures or more.
One that a quench traps there would stay for long."""
PAPER_WORM_LENGTH = 2.0
"""Where the job names the updates, the worms cross this many edges per face and step."""
THRIFTY_WORM_LENGTH, THRIFTY_BURST = 0.0625, 2
"""By default worms take less time than flips, and come in bursts of so many edges a face, which
pay for their set-up."""
LEAN_WORM_LENGTH = THRIFTY_WORM_LENGTH / 4
"""The limit rests on mean energies, whose noise worms hardly lessen. They still change sectors."""
LOOP_LENGTH = 0.125
"""Loops pass this many cliques for each that there is, in a step. Where they run, no single flip
keeps the rule, so they get about as much time as all the flips take."""
WORM_NEIGHBOURS, UNSEEN_WORM = 2, 8
"""Most worms are tiny and a few are huge, so a short stage guesses their length far too low. A rung
therefore also counts the worms of this many rungs either side, and one of so many edges a face."""
ODD_TERMS_COST = 1 / 8
"""Judging a worm's cluster by a field costs as much as crossing this many edges a site."""
WORMS_FROM = 0.5
"""By default no worms run where β times one site's spread of energy is less than this."""
MOST_CANDIDATES, LARGEST_CLUSTER = 100, 6
"""Connected clusters are tried size by size, while a cell has no more than so many of a size."""
FROZEN_COST = 5.0
"""A move is frozen where it costs this many times the temperature."""
LEAST_RATE = 3e-4
"""A cluster must be flipped this often where all its parts are frozen, to be worth trying."""
MOST_FLIPS = 16
"""The clusters together cover each site at most so often, which about doubles a step's time."""
MOST_PLACES = 20_000
"""So many places in the replicas are enough to measure `LEAST_RATE`."""

# Snapshots (tempering/snapshots.py)

MOST_SNAPSHOTS, FEWEST_SNAPSHOTS = 1024, 256
"""A run keeps half to all of the first number; fewer if they are large, but room for the second."""
SNAPSHOT_BYTES = 2**24
"""Beyond the fewest, a run's snapshots may take so many bytes."""
SHORTEST_STRIDE = 8
"""Snapshots that are closer in steps would cost more than they tell."""

# Ranks (parallel/). None of these changes a number.

POLL_SECONDS = 0.2
"""Polls this far apart cost nothing, and still stop a job promptly."""
IDLE_SHARE = 1 / 8
"""A young epoch polls more often, so that a team that is done waits at most this part of it."""
FASTEST_GROWTH = 16
"""The steps between looks at the clock grow by at most this factor, in case some were quick."""
FIRST_BALANCE, BALANCE_GROWTH = 256, 4
"""A team shares out its rungs anew after so many steps, and whenever they have grown so much."""
LOGGED_STEPS, LOGGED_BYTES = 128, 2**24
"""A team pools its logs after so many steps, or sooner if they would take more bytes."""
WORTHWHILE = 0.97
"""More ranks are given to a torus only if they cut its time to this part or less."""
GUESS_STEPS = 32
"""The modelled cost of a rung's worms weighs as much as so many measured steps."""
BALANCE_LEVELS = 4096
"""A team's stretches are balanced to one part in so many of a step."""

# Floating point

ROUNDING = 1e-13
"""A long sum of doubles is known to this share of its value, so no error is smaller."""
CANCELLATION = 1e-9
"""A difference or a weight below this share of what it stands beside is taken for rounding."""
UNDERFLOW = 1e-200
"""A smaller variance counts as none, and this stands in for a divisor of zero."""
