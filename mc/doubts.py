"""Every reason for which the sampler distrusts a number is listed here, with its remedy."""

from enum import Enum, StrEnum, unique
from functools import reduce

from spinmodel.doubt import Doubt


class Remedy(StrEnum):
    """One of these is a figure of a doubt whose remedy depends on the job."""

    STEPS = "raise mc.steps"
    THERMALIZATION = "raise mc.thermalization"
    TEMPERATURES = "add mc.temperatures"
    COLDER = "add colder mc.temperatures"
    BETWEEN = "add mc.temperatures between"
    LARGER_TORI = "list larger mc.sizes"
    STEPS_OR_TORI = "raise mc.steps, or list larger mc.sizes"
    FITTING_TORI = "list three large mc.sizes that hold its order"
    STEPS_ON_LARGER = "the larger did not reach equilibrium; raise mc.steps"


_NEARBY = "add a temperature near it to mc.temperatures, or raise mc.steps"


@unique
class Kind(Enum):
    """Each value is the wording, with a place for each of the doubt's figures."""

    BOTH = "{}; {}"
    QUOTED = "{}"
    """This repeats the reason of a finished estimate, on which another one rests."""
    NOT_ASKED = "it was not measured; set measure.ground_state = true"

    # Blocks of steps
    FEW_SAMPLES = "too few samples; raise mc.steps"
    FEW_INDEPENDENT = "only {:.0f} independent samples; raise mc.steps"
    RUNS_DISAGREE = "the runs disagree; raise mc.thermalization and mc.steps"
    CORRELATED = "the samples stay correlated over much of a run; raise mc.steps"
    DRIFTING = "the averages were still drifting; raise mc.thermalization"

    # The ends of the ladder, and its gaps
    LOWER_IN_TUNING = "tuning found a lower energy than the runs did; raise mc.thermalization"
    MERGED_LEVELS = (
        "the lowest levels are too close to tell apart; type the couplings with fewer digits, or "
        'as fractions such as "1/3"'
    )
    TOO_WARM = (
        "the coldest temperature, {:.3g}, is too warm: only {:.1%} of its samples have the lowest "
        "energy; {}"
    )
    TOO_COLD = "the hottest temperature is too cold; add hotter mc.temperatures"
    NO_OVERLAP = "the energies at T = {:.3g} and {:.3g} hardly overlap; {}"
    ENTROPIES_DISAGREE = "the three entropies disagree; raise mc.thermalization and mc.steps"

    # Infinite couplings
    TOO_HOT = "the allowed states are sampled only up to T = {:.3g}; see allowed_entropy"
    NOT_ALLOWED = (
        "this torus holds no allowed state, or none was reached; give sizes that the constraint's "
        "period fits, or raise mc.thermalization"
    )

    # Round trips
    LONE_RUN = "one run that never gets hot cannot show that it is not stuck; raise mc.runs"
    FEW_TRIPS = (
        "only {} replicas made the trip from the hottest temperature to {:.3g}; raise mc.steps"
    )
    OLD_REPLICAS = (
        "replicas stay cold for {:.0f} steps or more, too long for these runs to forget how they "
        "began; raise mc.thermalization and mc.steps"
    )
    FEW_COUPLING_TRIPS = (
        "only {} replicas came down the coupling ladder, so families of ground states may be "
        "missing; raise mc.steps"
    )
    NO_COUPLING_LADDER = (
        "the limit's tori have no coupling ladder, so families of ground states may be missing; "
        "add this torus to mc.sizes"
    )

    # Reweighting
    OUT_OF_REACH = f"colder than the samples reach; {_NEARBY}"
    FROZEN = f"the energy never changed here; {_NEARBY}"
    FEW_EVENTS = f"too few samples have the energies that matter at this temperature; {_NEARBY}"
    COARSE_BINS = f"the histogram is too coarse this far below the coldest temperature; {_NEARBY}"

    # Fluctuations and the two-point function
    UNMEASURED = "the stored samples were taken without this measurement; raise mc.steps"
    NO_MOMENT = "m is always zero here; raise mc.steps"
    FEW_SNAPSHOTS = "too few snapshots have the energies that matter here; raise mc.steps"
    NO_GROUND_SNAPSHOT = "no snapshot has the lowest energy; add colder mc.temperatures"
    SMALL_FOR_BRAGG = "no torus that holds this wavevector has {} sites; add to mc.sizes"
    SLOW_GROWTH = "S(q) may grow more slowly than the sites; raise mc.steps"

    # One large torus, which is the first figure
    SHORT_RUNS = "{} has too few samples; raise mc.steps"
    ONE_RUN_LOWEST = "only one run reached the lowest energy on {}; raise mc.steps"
    LEFT_LOWEST = "the coldest samples on {} left the lowest level; raise mc.thermalization"
    HYSTERESIS = (
        "{} fell out of equilibrium: the entropies from heating and from cooling differ by {:.2g}; "
        "raise mc.steps"
    )
    ABOVE_LOWEST = (
        "{} never reached the lowest energy of the other tori; give mc.limit_sizes that the ground "
        "states fit, or raise mc.thermalization"
    )
    SUPERSEDED = "{} was given up with its shape, of which a torus missed the lowest energy"
    RICHER_SECTOR = (
        "cooling {} found more entropy than the smaller tori hold; give mc.limit_sizes of another "
        "period"
    )

    # The limit
    FEW_TORI = (
        "it takes three tori, each with {} times the sites of the one before; add to mc.limit_sizes"
    )
    NEGATIVE = "the entropy is negative, so the tori fell out of equilibrium; raise mc.steps"
    LIMITS_DISAGREE = "larger tori give another limit than smaller ones; raise mc.steps"

    # The survey for transitions
    TOO_LARGE = "three tori of this shape are too large to sample"
    OTHER_SHAPE = "it never reached the lowest energy of mc.sizes, whose shape was taken instead"
    ON_SITES = "on {} sites, {}"
    NEAR = "near T = {:.3g}, {}"
    UNCLEAR_ORDER = (
        "near T = {:.3g} the correlations reach across the tori, with no clear order; widen "
        "measure.transitions, or list larger mc.sizes"
    )
    OTHER_PERIOD = (
        "near T = {:.3g} the order has a period that the smaller tori do not hold; list three "
        "large mc.sizes that fit it"
    )

    # One transition
    NOT_FOLLOWED = "a transition near T = {:.3g} could not be followed on two tori; {}"
    TWO_TORI = "it rests on two tori only; {}"
    NO_CROSSING = (
        "the tori order near T = {:.3g}, but ξ/L of the largest two does not cross there; raise "
        "mc.steps, or list larger mc.sizes"
    )
    ONE_CROSSING = "ξ/L of the smaller tori does not cross here; list larger mc.sizes"
    MERGING = "ξ/L of the tori merges more than it crosses, as where a critical phase begins"
    CRITICAL_PHASE = (
        "a critical phase may begin near T = {:.3g}, and its other end cannot be located"
    )
    FIELD = "the field couples to this order, and may round the transition on larger tori"
    PEAK_NOT_FOLLOWED = "the peak of c near T = {:.3g} grows with the tori, and {}"
    PEAK_UNDECIDED = "the peak of c near T = {:.3g} may or may not go on growing; raise mc.steps"
    PEAK_ONLY = "only the peak of c shows it, which may level off on larger tori"
    ONE_DOUBLE_PEAK = "only one torus has two peaks; list larger mc.sizes"


def all_of(*doubts: Doubt | None) -> Doubt | None:
    """Join those of the doubts that are present, naming each once."""
    present = dict.fromkeys(filter(None, doubts))
    return reduce(lambda *both: Doubt(Kind.BOTH, both), present) if present else None
