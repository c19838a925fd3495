"""Every reason for which the tensor network distrusts a number.

The code decides by a doubt's kind. A doubt becomes English only when it is written into a result.
"""

from enum import Enum, unique

from spinmodel.doubt import Doubt, worded

__all__ = ["Doubt", "Kind", "worded"]


@unique
class Kind(Enum):
    """Each value is the wording, with a place for each of the doubt's figures."""

    # The tiles and their network
    UNCERTIFIED = (
        "the lower bound on the energy is not met by any state found, so tilings need not be "
        "ground states; raise tn.max_cluster_spins or give a tn.cluster"
    )
    FAULTY_REDUCTION = (
        "the {} network does not have the tile network's sum on {}×{} cells, as quimb contracts "
        "it; please report this model, and try another tn.cluster"
    )

    # The limit of infinite χ
    TOO_FEW_POINTS = "too few bond dimensions converged; raise tn.chi"
    UNCONVERGED = (
        "{} converged at too few bond dimensions to give an error; try a larger tn.chi, the other "
        "tn.method or another tn.seed"
    )
    UNCONFIRMED = "{} did not converge, so nothing confirms it; try another tn.seed"
    METHODS_DISAGREE = "{} from another start disagrees; try another tn.seed or a larger tn.chi"
    NOT_FINITE = "no finite value with an error could be computed"
    TOO_WIDE = (
        "the error is too wide to use; raise tn.chi, unless sectors or phases that tie differ in it"
    )

    # Exact cylinders
    NO_CYLINDERS = "no two exact cylinders were affordable to check it; try a smaller tn.cluster"
    OUTSIDE_CYLINDERS = (
        "the contraction lies outside what the exact cylinders allow; try another tn.seed"
    )
    NO_PERIOD = "no four of the affordable cylinders fit one period"
    NARROW_CYLINDERS = "the error is too wide to use; the cylinders are too narrow"

    # The sectors of the ground states
    NO_SECTOR = (
        "no sector with a positive entropy converged, and none could be ruled out; the exact "
        "cylinders and tori are a guide"
    )
    UNPROVED_ZERO = "it cannot be told from zero, which only a proof may claim; raise tn.chi"
    INCOMPLETE = "rare tiles may be missing from its sector, so it is only a lower bound"
    MISSED_SECTOR = (
        "exact cylinders show more entropy than any sector found; try another tn.seed, or a larger "
        "tn.cluster"
    )

    # Other clusters. A second opinion is too rough to be trusted, whatever it finds.
    POORER = "another cluster showed more entropy than this"
    NO_BETTER_CLUSTER = "{}; {} other clusters or unit cells gave no trusted value either"
    OPINION_RICHER = "a second opinion, which found a richer sector"
    OPINION_AGREES = "a second opinion, which agrees as far as a trial contraction can tell"
    OPINION_SILENT = "a second opinion, which did not reach that entropy within its budget"

    # Order and fluctuations
    NOT_CONTRACTED = "no contraction of the model's own spins converged"
    NOT_UNIQUE = "ground states may differ in it by as much as the error; this is one of them"
    INEQUIVALENT_STATES = "ground states that no symmetry relates differ in it"
    UNDETERMINED = (
        "the tiles do not fix one order, as when stripes or walls can be placed freely; this is "
        "one ground state among them"
    )
    DIVERGENT = "it grows with χ as the correlation length does, and so seems to diverge"
    MAY_DIVERGE = (
        "the error is too wide to use; it may diverge, or sectors or phases that tie differ in it"
    )
    PINCH_POINT = (
        "S(q) is singular here: as at a pinch point, it depends on the direction of approach"
    )
    FAINT = (
        "it cannot be told from zero; raise tn.chi, unless sectors or phases that tie differ in it"
    )

    # Finite temperature
    BELOW_BOUNDS = (
        "the contraction has settled on less entropy than any state in equilibrium has; try a "
        "smaller tn.cluster"
    )
    INVADED = (
        "on exact cylinders, lines that cannot end would multiply in this phase; just above such a "
        "transition they lie too far apart for χ, so raise tn.chi"
    )
    NEAR_TRANSITION = "the susceptibility has not converged, so a small one cannot be excluded"
    HIDDEN_SYMMETRY = "a symmetry of only some of the spins relates phases that may differ in it"
    VERTEX_TENSOR = '{}; under frustration, use tn.construction = "cluster"'

    # Three dimensions
    ONLY_IN_THE_PLANE = (
        "the tensor network gives {} only in two dimensions; Monte Carlo gives it in three"
    )

    WIDE_BONDS = (
        "bonds of {} labels are too wide for a boundary PEPS with an error; raise tn.chi, or try "
        "a smaller tn.cluster"
    )
    NO_BOUNDARY = "no boundary PEPS converged; its order may need a large cell; try another tn.seed"
    LONG_PERIOD = (
        "a phase with a longer period than the boundaries can hold may be better, or the order "
        "may be incommensurate"
    )
    NEAR_CRITICAL = (
        "correlations reach too far for a boundary PEPS, as they do near a critical point; Monte "
        "Carlo serves better here"
    )

    # The search for transitions
    TOO_LARGE_TO_SEARCH = (
        "the thermal tensor is too large to look for transitions; try a smaller tn.cluster"
    )
    TOO_FEW_STATES_TO_SEARCH = "the search for transitions needs a tn.chi of at least {}"
    NOT_SEARCHED = (
        "the range from T = {:.3g} to {:.3g} was not searched within the work budget; narrow "
        "measure.transitions, or raise tn.chi"
    )
    NO_PURE_PHASE = (
        "the range from T = {:.3g} to {:.3g} gave no converged contraction; its order may need a "
        "large unit cell, or be incommensurate"
    )
    NO_GAP = (
        "the range from T = {:.3g} to {:.3g} has correlations longer than χ resolves, so a "
        "critical phase with a Kosterlitz–Thouless transition cannot be excluded; raise tn.chi, "
        "or narrow measure.transitions"
    )
    MAY_BE_CROSSOVER = (
        "it neither scales like a critical point nor keeps two branches, so it may be a sharp "
        "crossover; raise tn.chi"
    )
    EFFECTIVE_CHARGE = (
        "the transition may be weakly first-order, in which case this is only an effective value"
    )
