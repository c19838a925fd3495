"""The phases that compete at one temperature, each found from a start that favours it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from tn.arrays import Array
from tn.boundary.measurement import ROUGH_TOLERANCE, measure
from tn.boundary.spectrum import boundary_gap
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import SECOND, Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.network.quotient import quotient
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.sectors.dominant import Candidate
from tn.sectors.search import LARGER_CELLS
from tn.sectors.trial import VUMPS_ACCURACY, Trial, best_converged, trials
from tn.thermal.network import up_to_symmetry
from tn.thresholds import (
    CONVERGED_TRIAL,
    LARGEST_GAIN,
    LEAST_CHI,
    METHODS_DIFFER,
    MIXED_GAP,
    MIXTURE_OF_PHASE,
    SAME_PHASE,
    SLIDING,
    TRIAL_CHI,
)

SEARCH_BUDGET = 8 * SECOND
"""The larger cells share this. They are tried only while no start has converged."""

TRIALS = 2


class _Phase(NamedTuple):
    network: Network
    pattern: Support
    trial: Trial
    free: bool
    """It was reached from a boundary that offers every tile, and so may be a mixture."""


def phases(
    tensor: SparseTensor,
    support: Support,
    ground_states: Sequence[Support],
    observables: Array,
    seed: int,
    work: Work,
) -> list[Candidate]:
    """Return the phases that may have the largest ln Z or, if none converges, the best converged.

    Trials start from each pattern of ground states and from a free boundary, since a phase that
    has lost at a first-order transition can still be a fixed point.
    """
    rng, seen = np.random.default_rng(seed), list[_Phase]()

    def visit(pattern: Support, tolerances: tuple[float, float]) -> None:
        try:
            network = Network.of(tensor, support.repeated(pattern.period), work)
        except Breakdown:
            return
        if not (new := best_converged(islice(trials(network, pattern, rng, work), TRIALS))):
            return
        found = _Phase(network, pattern, new, pattern is support)
        for number, old in enumerate(seen):
            if old.trial.converged and _alike(new, old.trial, observables, tolerances):
                # A pattern that has melted leaves a needlessly large cell, or a sum of states.
                same = new.converged and _alike(new, old.trial, observables, SAME_PHASE)
                if same and _burden(found, work) < _burden(old, work):
                    seen[number] = found
                return
        seen.append(found)

    for pattern in up_to_symmetry(quotient(UnitCell.repeating([tensor]), work), ground_states):
        visit(pattern, SAME_PHASE)
    visit(support, MIXTURE_OF_PHASE)
    budget = work.spent + SEARCH_BUDGET
    for period in LARGER_CELLS:
        if work.spent < budget and not any(phase.trial.converged for phase in seen):
            visit(support.repeated(period), SAME_PHASE)
    converged = [phase for phase in seen if phase.trial.converged]
    if len(converged) > 1:
        converged = _confirmed(converged, observables, work) or converged
    best = max((phase.trial.ln_z for phase in converged), default=0.0)
    close = [phase for phase in converged if phase.trial.ln_z > best - LARGEST_GAIN]
    chosen = close or sorted(seen, key=lambda phase: phase.trial.residual)[:1]
    return [Candidate(network, pattern, trial.ln_z) for network, pattern, trial, _ in chosen]


def _alike(new: Trial, old: Trial, observables: Array, tolerances: tuple[float, float]) -> bool:
    return (
        abs(new.ln_z - old.ln_z) < tolerances[0] and _apart(new, old, observables) < tolerances[1]
    )


def _apart(new: Trial, old: Trial, observables: Array) -> float:
    change = new.probabilities.mean(axis=0) - old.probabilities.mean(axis=0)
    return float(np.abs(observables @ change).max())


def _burden(phase: _Phase, work: Work) -> tuple[bool, int]:
    """Say whether the trial's boundary is a sum of states, and how many places its cell has."""
    gap = boundary_gap(phase.network.cell, phase.trial.corners.boundaries, work)
    return gap <= MIXED_GAP, len(phase.network.support)


def _confirmed(found: list[_Phase], observables: Array, work: Work) -> list[_Phase]:
    """Keep the phases that VUMPS also rests in, and only one of those that it takes to the same.

    Corners can hold a mixture at rest, or cut one phase's states in two ways. A mixture's ln Z
    may be too high, but as χ grows it leaps, or the mixture slides into one of its phases.
    """
    kept: list[tuple[_Phase, Trial]] = []
    for phase in found:
        try:
            small = next(steps := _by_vumps(phase, work))
            if abs(small.ln_z - phase.trial.ln_z) > METHODS_DIFFER * CONVERGED_TRIAL:
                continue
            grown = next(steps)
        except Breakdown:
            continue
        lasts = abs(grown.ln_z - small.ln_z) <= LARGEST_GAIN
        known = any(
            _alike(grown, other, observables, SAME_PHASE)
            or (
                phase.free
                and _apart(grown, other, observables)
                < SLIDING * _apart(phase.trial, other, observables)
            )
            for _, other in kept
        )
        if lasts and not known:
            kept.append((phase, grown))
    return [phase for phase, _ in kept]


def _by_vumps(phase: _Phase, work: Work) -> Iterator[Trial]:
    """Yield the trial as VUMPS has it at the same χ, and at the next."""
    network = phase.network
    state = VumpsState.around(network.cell, phase.trial.corners, work)
    for chi in (TRIAL_CHI, LEAST_CHI):
        state, _ = state.converged(network.cell, chi, VUMPS_ACCURACY, work)
        measured = measure(network.cell, state.boundaries, work, ROUGH_TOLERANCE)
        yield replace(
            phase.trial,
            ln_z=measured.ln_z / network.tiles_per_tensor,
            probabilities=network.tile_probabilities(measured.probabilities),
        )
