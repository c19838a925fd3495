"""The contraction's entropy is held against each source of the confirmed window."""

import math
from dataclasses import replace

from compare import window
from compare.checks.network import near_widest_cylinder
from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact
from compare.evidence import Evidence
from compare.local_moves import searched_tori, smallest_local_move
from compare.thresholds import ROUNDING
from mc.thresholds import WINDOW_ERRORS
from spinmodel.estimate import Estimate

POORER_SECTOR = (
    "Most likely the contraction settled on a poorer sector than the richest. Rerun with another "
    "[tn] seed, method or cluster."
)
UNCONFIRMED = "Nothing but the contraction itself vouches for the entropy of the infinite lattice."


def against_sampled_limit(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        window.SAMPLED,
        f"The contraction's entropy lies within {WINDOW_ERRORS} standard errors, plus the "
        "systematic error, of the sampler's limit of large tori.",
        if_below=POORER_SECTOR,
        if_above="The contraction settled on a wrong value, or the large tori missed the richest "
        "ground states. Rerun with the other [tn] method, and with other [mc] limit_sizes.",
    )
    limit = window.sampled_limit(evidence)
    if allowed := window.sampled_window(evidence):
        if entropy := _held_to_window(evidence, pending):
            label = "contraction and sampled window"
            pending.comparisons.append(
                Comparison(label, entropy, allowed.as_operand(), "=", ROUNDING)
            )
    elif limit:
        pending.left_out.append(f"the sampled limit is not trusted: {limit.reason}")
    return pending


def against_cylinder_limits(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        window.CYLINDERS,
        "The contraction's entropy is no higher than the extrapolation of exact cylinders allows, "
        "in the direction where that is highest. It must not be lower either, nor far from the "
        "widest cylinder's; but the engine sees to that, so it is no evidence.",
        near_widest_cylinder(evidence),
        if_below=POORER_SECTOR,
        if_above="The contraction settled on a wrong value, or its sector fits none of the "
        "cylinders. Rerun with the other [tn] method, and see what the sampled limit says.",
    )
    if not (allowed := window.cylinder_window(evidence)):
        if evidence.cylinder_limits:
            pending.left_out.append("no direction's cylinders give a trusted limit")
        return pending
    if not (entropy := _held_to_window(evidence, pending)):
        return pending
    label = "contraction and the {} that cylinders allow"
    least = Comparison(label.format("least"), entropy, exact(allowed.low), "≥", ROUNDING)
    pending.comparisons.append(replace(least, weight="enforced"))
    if allowed.high == math.inf or _sampler_is_richer(evidence):
        pending.left_out.append(
            "the richest sector may fit no cylinder, so they limit the entropy from below only"
        )
    else:
        most = Comparison(label.format("most"), entropy, exact(allowed.high), "≤", ROUNDING)
        pending.comparisons.append(most)
    return pending


def zero_entropy(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        window.PROOF,
        "Where the tiles are proved to have no entropy, no two sampled ground states differ by a "
        "local move, since one such move would give the plane an entropy.",
        if_below="The entropy is not zero: a tile is missing, or tn.json was altered. Rerun "
        "`tileworm tn` in a new folder, and report it if it stays.",
    )
    if not window.proved_zero(evidence):
        return pending
    if move := smallest_local_move(evidence):
        label = f"entropy, and the least that a free move of {move.spins} spins gives"
        sites = move.size.mc.sites
        least = exact(math.log(2) / sites, f"ln(2)/{sites}, from {move.size.label}")
        pending.comparisons.append(Comparison(label, exact(0), least, "≥"))
    elif tori := ", ".join(size.label for size in searched_tori(evidence)):
        label = f"local moves between the ground states sampled on {tori}"
        pending.comparisons.append(Comparison(label, exact(0), exact(0)))
    else:
        pending.left_out.append("it needs sampled ground states, from mc.h5")
    return pending


def sources_agree(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "confirmed-window",
        "The windows of the sampled limit and of the cylinders overlap.",
        if_below="The large tori missed the richest ground states, or the cylinders are too "
        "narrow for their error. Rerun with other [mc] limit_sizes, and report it if it stays.",
    )
    sampled, cylinders = window.sampled_window(evidence), window.cylinder_window(evidence)
    if sampled and cylinders and _sampler_is_richer(evidence):
        pending.doubts.append(
            f"The sampled window, {sampled}, lies above the cylinders', {cylinders}, so neither "
            "is confirmed. A richer sector may fit no cylinder, or the tori may be too small. "
            "Rerun with larger [mc] limit_sizes."
        )
    elif sampled and cylinders:
        operands = sampled.as_operand(), cylinders.as_operand()
        label = "sampled and cylinders' windows"
        pending.comparisons.append(Comparison(label, *operands, "≥", ROUNDING))
    if _trusted_entropy(evidence) and not window.confirmed(evidence):
        pending.caveats.append(UNCONFIRMED)
    return pending


def _sampler_is_richer(evidence: Evidence) -> bool:
    """Unlike the reverse, this need be no fault: tori hold periods that cylinders cannot."""
    sampled, cylinders = window.sampled_window(evidence), window.cylinder_window(evidence)
    return sampled is not None and cylinders is not None and sampled.low > cylinders.high


def _trusted_entropy(evidence: Evidence) -> Estimate | None:
    entropy = evidence.tn.entropy if evidence.tn else None
    return entropy if entropy and entropy.ok else None


def _held_to_window(evidence: Evidence, pending: PendingCheck) -> Operand | None:
    if entropy := _trusted_entropy(evidence):
        return bounded(entropy)
    pending.left_out.append("there is no trusted contraction to hold to the window")
    return None
