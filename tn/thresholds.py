"""The tuning numbers of the tensor network, each with its reason.

Those that decide a status or an error come first. Those from "The iterations at one χ" on decide
how far a calculation is taken, and those of the search for transitions come last. Unless it says
otherwise, a number in ln Z is per unit cell. Limits on memory, and the numerics of the linear
programs, stand beside the code that they concern.
"""

from fractions import Fraction

from tn.execution.budget import SECOND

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

LINE_ENTROPY = 0.2
"""A line that can turn on every other row has at least ln 2 / 2 of entropy a row. Where it costs no
free energy, that is also its energy over T. A cylinder without one is far nearer to the plane."""

LINE_PERIODS, SAME_LINE = 3, 0.1
"""A line fits again on a cylinder up to so many cells narrower, and keeps its energy so well."""

WARMING = 1e-3
"""A cylinder's energy is the slope of its ln Z over this share of β."""

THERMAL_CYLINDER_BUDGET = 0.1 * SECOND
"""The cylinders that check one temperature may cost this along each direction."""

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

# The error of a three-dimensional contraction: `peps/`

LEAST_PEPS_BOND = 4
"""The values of ice rest at D = 2 and 3 and then rise again, so no smaller D gives an error."""

RESTLESS_PEPS = 1e-4
"""A boundary must change by less than this in its last step. It is given up earlier if a change
that fell as the cube of the steps would not get there."""

STEEPEST_PEPS, ENERGY_MISMATCH = 1.0, 4e-3
"""Simple updates order a few percent too early. So a temperature counts as near a critical point if
a probability in the boundaries changes faster with ln β than the first, which one level's never
does, or if the two ways to βe per site differ by the second. In the cubic ferromagnet they differ
by 0.02 wherever the order is false, and by 0.002 at 7% below Tc."""

SAME_BETHE = 1e-5
"""Fixed points of belief propagation whose ln Z differ by less are copies of one phase."""

# The iterations in three dimensions: `peps/`

PEPS_BONDS = (1, 2, 3, 4, 6, 8, 12, 16)
"""The sweep takes these bond dimensions D, as far as the budgets allow."""

NEEDED_BOND_BUDGET, FURTHER_BOND_BUDGET = 100 * SECOND, 5 * SECOND
"""One D may cost the first up to `LEAST_PEPS_BOND`, and the second beyond, at the default χ."""

SHORT_PERIOD_CELLS, MOST_PEPS_PLACES, LONG_PERIODS = 6, 8, (4, 5, 6)
"""Phases are sought on all tori of up to the first number of cells, and contracted on up to the
second. Cubes with the last sides show whether a longer period would be better."""

MOST_STARTS = 4
"""So many of the phases that belief propagation finds get a trial contraction."""

START_NOISE = 1e-2
"""A start strays so far from its pattern, so that an unstable phase does not stay."""

BETHE_SWEEPS, PEPS_STEPS, PLANE_ITERATIONS = 400, 300, 30
"""These limit belief propagation, the simple updates, and any iteration within a plane. Each
suffices for correlations that reach several cells."""

PEPS_TOLERANCE, PLANE_TOLERANCE = 1e-6, 1e-7
"""Boundaries and planes are iterated to these changes, far below what a finite D leaves out."""

METRIC_DAMPING = 0.3
"""The metric moves by this share in a step. Undamped, it keeps the boundaries swinging."""

EMPTY_PEPS_STATE = 1e-7
"""Schmidt values are roots of matrices that are known to rounding, so smaller ones are noise."""

BETA_STEP = 0.01
"""The energy and the heat capacity are differences of ln Z over this share of β."""

# The iterations at one χ: `boundary/`

ENTANGLEMENT_TOLERANCE = 1e-8
"""The entropy errs by about this times ξ."""

GAUGE_EXCESS = 1.15
"""A gauge need only be rough, so it is kept once no label is too heavy by this factor."""

RAREST_LABEL = 1e-6
"""Labels less likely than this need only be as light."""

GAUGE_ROUNDS = 30
"""Any gauge gives the same network, so the search for one may stop after so many rounds."""

GAUGE_DAMPING = 0.35
"""Exactly 1/2 would do for independent sites; correlated ones respond more strongly."""

NEGLIGIBLE_SCHMIDT_VALUE = 1e-6
"""Square roots of fixed points have half the digits; smaller values than this are not resolved."""

EMPTY_SCHMIDT_VALUE = 1e-8
"""A state of this amplitude changes ln Z by its square, which is lost in rounding."""

MPS_NOISE = 1e-2
"""New states get noise of this size over χ, which hardly disturbs the converged ones."""

SPECTRUM_KRYLOV_SIZE = 40
"""Several slow modes are wanted, so this Krylov space is larger than an eigenvector's."""

STATES_PER_LAP = 4
"""The spectrum is taken of up to χ / 4 laps of a row at once, which spreads out its crowded end."""

EXTINCT = 1e-12
"""An eigenvalue below this share of the leading one is rounding."""

SOLVER_SHARE = 0.05
"""Inner eigenproblems are solved to this share of the present residual."""

EASY_CHI = 64
"""Past this a critical spectrum crowds, and loose solutions stall the iteration."""

GROWTH_ACCURACY = 1e-8
"""The environments that choose a boundary's new states are solved to this."""

NEGLIGIBLE_GROWTH = 1e-9
"""A new state of smaller amplitude would change ln Z by less than rounding does."""

UNBROKEN = 5e-3
"""A half turn that changes a trial's probabilities by less than this, all told, is unbroken."""

FAST_ITERATIONS, STEADY_ITERATIONS = 40, 80
"""The plain iteration gets the first number of steps, and the slower, steadier one the second."""

NEARLY_CONVERGED = 3
"""A residual within this many times the tolerance is not worth the slower iteration."""

# How far the χ sweeps are taken: `scaling/` and `ground/`

ACCURACY_PER_STEP = 3e-3
"""A point is iterated to this share of the last step in ln Z: about 1% of its truncation error."""

FINEST_ACCURACY = 1e-14
"""No point is iterated further than this, which is the rounding of ln Z."""

COST_GROWTH = 3.0
"""The next point costs this much more than the last, since χ³ grows by 2.8."""

WORTH_SENDING = 0.1 * SECOND
"""A cheaper point is found sooner than another rank could be asked for it."""

SAME_LN_Z = 1e-7
"""A stored boundary belongs to a network if it gives its stored ln Z there, within this."""

WORTH_SAVING = 1.0 * SECOND
"""A cheaper point goes to disk with the next save, or when the run is stopped."""

OUTWEIGHED = 4
"""A sweep stops once a finished one leaves the largest ln Z this many times less certain."""

CROSS_CHECK_BUDGET = 3 * SECOND
"""The second algorithm only has to confirm the first, so past `LEAST_CHI` it stops at this cost."""

COARSEST_ACCURACY = 1e-6
"""Even the first χ points of a ground state are iterated to this accuracy in ln Z."""

ENTROPY_BUDGET = 25 * SECOND
"""The χ sweeps of all sectors share this, at the default χ."""

FURTHER_ATTEMPTS = 3
"""So many other clusters are tried after the first, each of which may cost as much again."""

SECOND_OPINION_EFFORT = 0.2
"""The second search has this share of the first one's budgets."""

# Which cylinders are solved and fitted: `exact/cylinders.py` and `scaling/finite_size.py`

WIDEST_CYLINDER = 12
"""This width fits the periods 2, 3, 4 and 6, and its entropy is within 1% of the plane's."""

CONVERGED_CYLINDERS, CONVERGED_WIDTHS, FIRST_CONVERGED_WIDTH = 1e-4, 4, 6
"""Once so many widths agree this well on a positive entropy, no wider cylinder is needed."""

LONGEST_PERIOD = 48
"""Three-spin rules can take 2 ** width rows to repeat. Past this, only their tiles are kept."""

MAX_POWER_STEPS = 300
"""A block whose two leading eigenvalues nearly meet is left as it is after so many steps."""

POWER_TOLERANCE = 1e-9
"""The power iteration stops at this relative change, far below `CYLINDER_ROUNDING`."""

FITTED_PERIODS = (1, 2, 3, 4)
"""A longer period would leave fewer than four widths among the affordable cylinders."""

FITTED_WIDTHS = 4
"""Three widths often follow 1/L² by accident, if corrections oscillate or the period is longer."""

MAX_DIAGONAL_LABELS = 24
"""A diagonal squares the bond dimension, and past this no four useful widths are affordable."""

# How far the search for sectors is taken: `sectors/`

BLOCKS_PER_CYLINDER = 24
"""So many of a cylinder's richest blocks each propose a sector."""

CYLINDER_BUDGET = 0.6 * SECOND
"""The widest cylinder may cost this."""

USUAL_SEARCH, LONGEST_SEARCH = 2 * SECOND, 15 * SECOND
"""The search goes on past the first only while the cylinders show unexplained entropy."""

MOST_ROTATIONS = 12
"""So many symmetric copies of a sector get cylinders of their own: a lattice has no more rotations
and mirrors."""

OWN_CYLINDER_BUDGET = 0.2 * SECOND
"""A sector has few tiles, so its widest cylinder may cost less than that of all tiles."""

MAX_COPIES = 48
"""The listing of a sector's symmetric copies ends once there are so many."""

MAX_ARRANGED_PLACES = 4
"""Every order of a cell's places is tried, so the cost grows as the factorial of this."""

MAX_CELL_PLACES = 18
"""A proposal with a larger unit cell is dropped, since a trial's cost grows with its places."""

MOST_POOR_FAMILIES, MOST_UNCONVERGED_FAMILIES = 3, 2
"""So many are contracted beside those that converged and may be the richest."""

QUICK_HOLE, WIDEST_HOLE = 3, 6
"""Every proposal is completed in a hole of the first side, and one that converged in the second."""

HOLE_TRANSITIONS, PROOF_TRANSITIONS = 400_000, 4_000_000
"""A hole may take so many transitions to complete a proposal, and to prove it closed."""

CONTRASTS = (0.2, 0.7, 2.0)
"""Successive starts are nearly free boundaries first, and then ones that pick a sector."""

# Blocking and the symmetry quotient: `network/`

MAX_BLOCK_ENTRIES = 20_000
"""Past this, one tensor for a whole unit cell costs more than the cell's own tensors."""

MAX_BLOCK_LABELS = 32
"""A blocked tensor with wider bonds than this costs more than the cell's own tensors."""

SAMPLED_SYMMETRIES = 128
"""So many random elements of the group are tried. One that is missed costs only accuracy."""

SAME_WEIGHT = 1e-13
"""Weights that differ by this share are equal but for the order of a sum."""

# How far two-point functions are taken: `response/`

FACTOR_BUDGET, ORDER_BUDGET = 2 * SECOND, 0.5 * SECOND
"""S(q) at the job's wavevectors may cost the first, and the Bragg peaks the second."""

DISTANCE_BUDGET, MAP_BUDGET = 2 * SECOND, 3 * SECOND
"""The correlations by distance may cost the first, and the map of S(q) the second."""

BUDGETED_MOMENTA = 5
"""`FACTOR_BUDGET` is granted for each momentum along the rows, up to so many."""

UNDIVIDED_BUDGET = 5 * SECOND
"""A sector's second contraction, with its symmetry left in, may cost this."""

LARGEST_BASIS = 150
"""A geometric series is summed in a Krylov space of at most this dimension."""

LOOSEST_PRODUCT = 1e-2
"""The late products of a Krylov sum matter little, but each is still taken to this tolerance."""

FIXED_POINT_SHARE = 0.01
"""Fixed points are solved to this share of the tolerance of the sums that rest on them."""

WINDOW_MARGIN = 2
"""A window reaches so many tensors past the farthest correlation that is read from it."""

FAINTEST_PART = 1e-11
"""A part that is smaller than this share of the largest value is rounding."""

LARGEST_BLOCK = 4
"""Blocks of tiles up to this side are tried, for one that fixes all its neighbours."""

MOST_BLOCKS = 2000
"""The ground states are listed one by one only if they consist of at most so many blocks."""

# The search for a cluster and its tiles: `tiles/`

LOPSIDED = 1.5
"""A cluster that lacks the model's half turn counts as this much larger. It tends to enforce part
of the ground-state rule only from afar, as the up triangles alone do on the triangular lattice,
and such networks contract badly."""

HOPELESS_SPINS = 48
"""A first guess of more spins is not finished, as no refinement could make it affordable."""

MAX_CENTRES = 24
"""Discs are drawn about at most so many special points of the lattice."""

MAX_SEEDS = 3
"""So many of the smallest clusters are also repeated into larger ones."""

MAX_PER_SIZE = 4
"""A cell without symmetry has dozens of clusters of each size, and they differ little."""

TILING_CELLS = 3
"""A tiling is sought on tori of up to this many cells for each of `max_cluster_spins`."""

MAX_SKEW_CELLS = 12
"""In three dimensions there are 1300 tori of up to so many cells. Larger ones are only upright."""

ANNEALED_SITES = 5
"""If there is no tiling, a low state is sought on tori of so many sites for each of those."""

FURTHER_CLUSTERS, FURTHER_SPINS = 16, 2
"""Once the energy is proved, so many other clusters are tried, of at most so many more spins."""

SMOOTHED_CLUSTERS = 8
"""If no bound is met, so many of the largest clusters get a stronger splitting."""

TORUS_WORK = 10**7
"""A torus is given up after this much backtracking, which takes about 10 ms."""

COOLING_SWEEPS = 150
"""One cooling has so many. Many tori hold the same low state, so each needs little effort."""

COOLINGS = 2
"""A torus is heated and cooled so many times, and the lowest state is kept."""

COLDEST_COOLING = 0.2
"""A cooling ends at this temperature, in units of the finest step of any term."""

PATCH_SIDE = {2: 7, 3: 3}
"""A patch of so many cells each way must exist around a tile, by dimension."""

PATCH_WORK = 3 * 10**6
"""A tile is kept if its patch is still undecided after this much backtracking."""

ALL_PATCHES_WORK = 3 * 10**8
"""All patches together may take about half a second."""

# The choice of default tori: `exact/tori.py`

COLDEST_ON_TORI, HOTTEST_ON_TORI = 0.15, 5.0
"""The default temperatures run from the first times the finest step of any term to the second times
the energy's spread at T = ∞."""

FEWEST_SITES, MOST_SITES = 16, 110
"""A default torus has between so many sites: enough for a test, and few enough to count exactly."""

TARGET_SITES = (24, 45, 75)
"""The first size can be summed at every temperature, and the others show the trend with size."""

MAX_ASPECT = 2.5
"""A torus that is longer than this many times its width is more like a chain than the plane."""

MAX_UNAFFORDABLE = 3
"""After so many failed counts, the choice of sizes stops looking."""

# Gapped or critical, by the entanglement entropy S: `scaling/central_charge.py`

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

# The branches at one temperature: `thermal/relaxation.py`, `branches.py` and `copies.py`

BRANCHES_BUDGET, TRANSITIONS_BUDGET = 12 * SECOND, 200 * SECOND
"""The starts at one temperature share the first. Past the second, no further one is taken up."""

LARGEST_CORNER_CHI = 32
"""CTMRG goes no further, since it needs several iterations for each cell of ξ."""

BRANCH_CONTRAST = 0.7
"""A start gives its labels log-normal weights of this width. A symmetric one would lead to several
copies of a phase, and entangle them."""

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
