"""The sampler's lowest states against the tensor network's bound and tiles."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from compare.comparison import Comparison, PendingCheck, exact
from compare.evidence import Evidence
from compare.lowest_states import at_bound, energy_row, lowest, states_at_bound

DIFFERENT_MODELS = (
    "The engines do not see the same Hamiltonian: a term is missing or wrong in one of them, or "
    "a result file was altered. Rerun both in a new folder, and report it if it stays."
)
NOT_REACHED = (
    "The sampler missed the ground states. Raise [mc] thermalization and steps, and leave "
    "temperatures and updates to their defaults."
)


def energy_bound(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "energy-bound",
        "No sampled energy is below the linear program's bound.",
        if_below=DIFFERENT_MODELS,
    )
    if evidence.lower is None:
        return pending
    for size in evidence.all_sizes():
        pair = energy_row(evidence, size, exact(size.mc.lowest_energy), exact(evidence.lower))
        pending.comparisons.append(replace(pair, relation="≥"))
    return pending


def energy_reached(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "ground-energy",
        "The lowest sampled energy equals the bound on a torus that the tiles fit, and on any "
        "other that torus's own lowest energy, where it is known.",
        if_below=DIFFERENT_MODELS,
        if_above=NOT_REACHED,
    )
    if evidence.lower is None:
        return pending
    for size in evidence.sizes():
        reached = at_bound(evidence, size)
        if size.tilings == 0 and reached:
            pending.if_above = f"A tile is missing, or: {DIFFERENT_MODELS}"
            label = f"{size.label} tilings needed, since the bound was sampled"
            pending.comparisons.append(Comparison(label, exact(1), exact(0), "≤"))
        elif not size.tilings and size.tn and size.tn.lowest_energy:
            own = exact(Fraction(size.tn.lowest_energy))
            pending.comparisons.append(energy_row(evidence, size, lowest(size.mc), own))
        elif size.tilings == 0:
            pending.left_out.append(
                f"the tiles do not fit {size.label}, so its higher energy "
                f"{size.mc.lowest_energy:.8g} is no fault"
            )
        elif size.tilings or reached:
            found = exact(size.mc.lowest_energy) if reached else lowest(size.mc)
            pair = energy_row(evidence, size, found, exact(evidence.lower))
            # Without a count, the torus is known to fit only because it reached the bound.
            pending.comparisons.append(pair if size.tilings else replace(pair, weight="enforced"))
        elif evidence.tn and not evidence.tn.energy.certified:
            pending.left_out.append(f"on {size.label}, the bound is not known to be reachable")
        else:
            pending.doubts.append(
                f"On {size.label} the lowest sampled energy is above the bound, and with no count "
                "it is open whether the tiles fit. Add it to [tn] tori, or sample a multiple of a "
                "torus that they fit."
            )
    return pending


def made_of_tiles(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "ground-state-tiles",
        "Every cluster of a sampled state at the bound is one of the tiles.",
        if_below="A tile that ground states use is missing, so the counts and the entropy are too "
        "low. Rerun `tileworm tn` in a new folder, with another [tn] cluster if it stays.",
    )
    if not (evidence.has_samples and evidence.tile_set):
        pending.left_out.append("it needs both tn.h5 and mc.h5")
        return pending
    known = {tile.tobytes() for tile in evidence.tile_set.tiles.astype(np.uint8)}
    for size in evidence.all_sizes():
        if not at_bound(evidence, size):
            pending.left_out.append(f"{size.label} has no sample at the bound")
            continue
        states = states_at_bound(evidence, size)
        placements = size.torus.placements(evidence.tile_set.sites)
        clusters = states[:, placements].reshape(-1, placements.shape[1])
        tiles = sum(cluster.tobytes() in known for cluster in clusters)
        label = f"{size.label} tiles among the clusters of {len(states)} ground states"
        pending.comparisons.append(Comparison(label, exact(tiles), exact(len(clusters))))
    return pending
