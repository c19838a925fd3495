"""The tensor network's headline numbers against the exact evidence that it stored."""

import math
from fractions import Fraction

from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, truth
from compare.evidence import Evidence
from compare.finite_size import cylinder_drift
from compare.thresholds import SIZES_IN_DRIFT
from compare.window import richest_period


def certificate(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "certificate",
        "Verified afresh in exact arithmetic, the stored weights give the lower bound on every "
        "configuration of the cluster, and the stored periodic state gives the upper bound.",
        if_below="tn.json and tn.h5 do not belong together, or one was altered. Rerun "
        "`tileworm tn` in a new folder.",
    )
    if not (evidence.tn and (tile_set := evidence.tile_set)):
        pending.left_out.append("it needs tn.h5")
        return pending
    energy = evidence.tn.energy
    pending.comparisons = [
        Comparison("lower bound", exact(Fraction(energy.lower)), exact(tile_set.lower)),
        Comparison("upper bound", exact(Fraction(energy.upper or 0)), exact(tile_set.upper)),
        Comparison("tiles", exact(evidence.tn.tiles), exact(len(tile_set.tiles))),
        Comparison("bond", exact(evidence.tn.bond_dimension), exact(tile_set.bond_dimension)),
        Comparison("certified", truth(energy.certified), truth(tile_set.certified)),
        Comparison("proofs hold", truth(tile_set.bounds_hold_for(evidence.model)), truth(True)),
    ]
    return pending


def near_widest_cylinder(evidence: Evidence) -> list[Comparison]:
    """The engine holds its entropy to these cylinders itself, so only a failure says anything."""
    tn = evidence.tn
    if not (tn and tn.entropy and tn.entropy.ok and len(tn.cylinders) >= SIZES_IN_DRIFT):
        return []
    used = sorted(tn.cylinders, key=lambda cylinder: cylinder.circumference)[-SIZES_IN_DRIFT:]
    widest, width = used[-1], used[-1].circumference
    drift = cylinder_drift([c.circumference for c in used], [c.entropy for c in used])
    # Three widths may agree by accident; one free spin in each width² cells is always allowed.
    floor = math.log(evidence.model.states) / (evidence.model.cell_sites * width**2)
    # Cylinders that the richest sector's period does not fit hold only poorer sectors, and may
    # agree well on too low a value. A multiple of the cells in that period is sure to fit it.
    period = richest_period(tn)
    fits = any(cylinder.circumference % period == 0 for cylinder in used)
    return [
        Comparison(
            f"entropy, and that of a cylinder {width} cells round",
            bounded(tn.entropy),
            Operand(widest.entropy, f"{widest.entropy:.8g}"),
            "=" if fits else "≥",
            slack=drift + floor,
            weight="enforced",
        )
    ]
