"""The branches at one temperature: all starts relax side by side, and the stablest comes first."""

from contextlib import suppress

import numpy as np

from tn import thresholds as limits
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import SINGLE
from tn.scaling.interval import Interval
from tn.sectors.search import LARGER_CELLS
from tn.settings import TnSettings
from tn.thermal.bounds import line_doubt
from tn.thermal.network import ThermalNetwork
from tn.thermal.relaxation import Branch, Reading


def branches(
    network: ThermalNetwork, temperature: float, settings: TnSettings, work: Work
) -> list[tuple[Reading, Branch]]:
    """Return the distinct pure branches, the stable one first. Larger cells are the last resort."""
    seed, budget = settings.seed, limits.BRANCHES_BUDGET * settings.budget_factor
    larger = [[network.free_start(period)] for period in LARGER_CELLS[:4]]
    for starts in (network.starts, *larger):
        raced = []
        for start in starts:
            with suppress(Breakdown):
                raced.append(Branch(network, start, temperature, seed, work.afresh()))
        found = _raced(raced, settings, budget)
        work.spend(sum(branch.work.spent for branch in raced))
        if found:
            floor = max(each.ln_z - each.ln_z_error - limits.AT_REST**2 for each, _ in found)
            (stable, branch), *others = sorted(found, key=lambda pair: _preference(pair[0], floor))
            if stable.gapped and network.model.constraint and _is_invaded(network, stable, work):
                stable = stable._replace(gapped=False)
            return [(stable, branch), *others]
        budget /= 2
    return []


def _is_invaded(network: ThermalNetwork, stable: Reading, work: Work) -> bool:
    sites = network.model.cell_sites
    ln_z = Interval(stable.ln_z * sites, (stable.ln_z_error + limits.AT_REST**2) * sites)
    energy = Interval(stable.energy * sites / stable.T, stable.energy_error * sites / stable.T)
    return line_doubt(ln_z, energy, network.at(SINGLE, stable.T), work) is not None


def _raced(
    raced: list[Branch], settings: TnSettings, budget: float
) -> list[tuple[Reading, Branch]]:
    """Give the starts equal work. Once one has a gap, only those of another energy go on."""
    running = sorted(raced, key=lambda b: (-len(b.network.strings(b.period)), len(b.cell)))
    found, patience = list[tuple[Reading, Branch]](), np.inf
    while running:
        branch = min(running, key=lambda b: b.work.spent)
        spent = branch.work.spent > patience or sum(b.work.spent for b in raced) > budget
        try:
            if not (
                branch.gapped or spent or branch.chi > min(settings.chi, limits.LARGEST_CORNER_CHI)
            ):
                branch.advance()
                for repeated in [b for b in running if b.history and b.repeats(branch)][1:]:
                    running.remove(repeated)
                continue
            found += [(branch.reading(settings), branch)] if branch.history else []
        except (Breakdown, np.linalg.LinAlgError):
            running.remove(branch)
            continue
        running.remove(branch)
        if branch.gapped:
            patience = min(patience, limits.PATIENCE * branch.work.spent)
            running = [b for b in running if not (b.history and b.is_near(branch))]
    return found


def _preference(reading: Reading, floor: float) -> tuple[bool, bool, int, float]:
    """Of branches that tie in ln Z, one with a gap and more copies shows more of the phase."""
    beaten = reading.ln_z + reading.ln_z_error < floor
    return beaten, not reading.gapped, -reading.copies, reading.entanglement
