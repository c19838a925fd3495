"""The phases that compete at one temperature, each found from a start that favours it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tn.contraction.cell import Site, UnitCell
from tn.contraction.effort import SECOND, Effort
from tn.contraction.linalg import Array, Breakdown
from tn.contraction.network import Network
from tn.contraction.quotient import quotient
from tn.contraction.scout import HOPELESS, Sighting, calmest, scout, second_look
from tn.contraction.sectors import LARGER_CELLS, MAX_CELL_SITES
from tn.contraction.support import Support

SEARCH_BUDGET = 8 * SECOND
"""For the larger cells, which are tried only while no start has settled."""

SAME_PHASE = 1e-4, 2e-3
"""First sights this close, in ln Z and in averages, are one phase reached from two sides."""

MIXTURE_OF_PHASE = HOPELESS, 3e-2
"""A free boundary favours no copy of an ordered phase, and gives a blurred sum of them."""

STARTS = 2


@dataclass(frozen=True)
class Phase:
    network: Network
    core: Support
    sighting: Sighting


def phases(
    site: Site,
    support: Support,
    ground_states: Sequence[Support],
    observables: Array,
    seed: int,
    effort: Effort,
) -> list[Phase]:
    """From a free boundary, and from each pattern of ground states, since a phase that has lost
    at a first-order transition can still be a fixed point. If none settles, the calmest."""
    rng, seen = np.random.default_rng(seed), list[Phase]()

    def visit(core: Support, same_ln_z: float, same_averages: float) -> None:
        try:
            network = Network.of(site, Support(core.period, support.on(core.period)), effort)
        except Breakdown:
            return
        if not (new := calmest(islice(scout(network, core, rng, effort), STARTS))):
            return
        for old in (phase.sighting for phase in seen if phase.sighting.settled):
            apart = observables @ (new.probabilities.mean(axis=0) - old.probabilities.mean(axis=0))
            if abs(new.ln_z - old.ln_z) < same_ln_z and np.abs(apart).max() < same_averages:
                return
        seen.append(Phase(network, core, new))

    for core in _up_to_symmetry(site, ground_states, effort):
        visit(core, *SAME_PHASE)
    visit(support, *MIXTURE_OF_PHASE)
    budget = effort.spent + SEARCH_BUDGET
    for period in LARGER_CELLS:
        if effort.spent < budget and not any(phase.sighting.settled for phase in seen):
            visit(Support(period, support.on(period)), *SAME_PHASE)
    settled = [phase for phase in seen if phase.sighting.settled]
    if len(settled) > 1:
        settled = [p for p in settled if _is_confirmed(p, effort)] or settled
    best = max((phase.sighting.ln_z for phase in settled), default=0.0)
    close = [phase for phase in settled if phase.sighting.ln_z > best - HOPELESS]
    return close or sorted(seen, key=lambda phase: phase.sighting.unrest)[:1]


def _is_confirmed(phase: Phase, effort: Effort) -> bool:
    second = second_look(phase.network, phase.sighting, effort)
    return second is not None and second.settled


def _up_to_symmetry(site: Site, patterns: Sequence[Support], effort: Effort) -> Iterator[Support]:
    """Each with its images under the symmetry that is divided out, which may shorten its period."""
    orbit = quotient(UnitCell.repeating([site], (1, 1, 0)), effort).sites[0].summed()[1]
    for pattern in patterns:
        allowed = np.array([np.isin(orbit, orbit[tiles]) for tiles in pattern.allowed])
        if len(shortest := Support(pattern.period, allowed).shortest()) <= MAX_CELL_SITES:
            yield shortest
