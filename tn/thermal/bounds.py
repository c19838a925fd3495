"""What every state in equilibrium obeys, whatever its phase: two bounds, and exact cylinders.

On a wide cluster one flipped spin changes several tensors at once, and under a constraint no spin
may be free to flip at all. A boundary of ground states can then be a fixed point of both algorithms
at any temperature, and only these checks show it.
"""

import math
from functools import cache

import numpy as np

from spinmodel import resolution
from spinmodel.hamiltonian import Hamiltonian
from tn.doubts import Doubt, Kind
from tn.exact.cylinders import Widths, cylinders, leading_blocks, leading_entropies
from tn.execution.budget import SORTING_COST, Work
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.scaling.finite_size import cylinder_doubt
from tn.scaling.interval import Interval, Judged, judged
from tn.thresholds import (
    FEWEST_THERMAL_CYLINDERS,
    LINE_ENTROPY,
    LINE_PERIODS,
    ROUNDING,
    SAME_LINE,
    THERMAL_CYLINDER_BUDGET,
    WARMING,
)


def ln_z_per_site(
    model: Hamiltonian, temperature: float, ln_z: Judged, entropy: Interval | None, ln_scale: float
) -> Judged:
    """Judge a network's ln Z per cell by its width and, for free spins, by the two bounds."""
    per_site = 1 / model.cell_sites
    free, doubt = judged(*ln_z, resolution.entropy(model, None), per_site, ln_scale)
    if free and entropy and not (doubt or model.constraint):
        each_site = Interval(entropy.value * per_site, entropy.error * per_site)
        doubt = bound_doubt(model, temperature, free, each_site)
    return Judged(free, doubt)


def bound_doubt(
    model: Hamiltonian, temperature: float, ln_z: Interval, entropy: Interval
) -> Doubt | None:
    """Return the reason to doubt a ln Z and an entropy per site that lie below their bounds.

    ln Z is at least that of free spins with the mean energy, by Jensen's inequality. The entropy is
    at least that of one spin among fixed neighbours, in the strongest field that they can exert.
    """
    free = math.log(model.states) - float(model.mean_energy) / temperature
    fields = np.zeros(model.cell_sites)
    for term in model.cell_terms:
        np.add.at(fields, [site[-1] for site in term.sites], np.ptp(model.table(term)))
    one_spin = np.log1p((model.states - 1) * np.exp(-fields / temperature)).mean()
    return Doubt(Kind.BELOW_BOUNDS) if ln_z.high < free or entropy.high < one_spin else None


def window_doubt(ln_z: Interval, whole: Network, work: Work) -> Doubt | None:
    """Return the reason to doubt a ln Z per cell that exact cylinders rule out, if affordable."""
    if whole.labels**FEWEST_THERMAL_CYLINDERS > THERMAL_CYLINDER_BUDGET / SORTING_COST:
        return None
    widths = leading_entropies(whole.cell.tensors[0], THERMAL_CYLINDER_BUDGET, work)
    enough = len(widths) >= FEWEST_THERMAL_CYLINDERS
    return cylinder_doubt(ln_z, widths, power=1) if enough else None


def line_doubt(ln_z: Interval, energy: Interval | None, whole: Network, work: Work) -> Doubt | None:
    """Return the reason to doubt a phase of allowed states, given its ln Z and βe per cell.

    Among allowed states, lines may be unable to end. The first to enter a phase with a gap lie too
    far apart for any boundary to hold them (Pokrovsky and Talapov, Phys. Rev. Lett. 42, 65, 1979),
    but a cylinder holds a single one exactly. A critical phase has its lines, and needs no βe.
    """
    [upright], doubts = whole.cell.tensors, []
    for tensor in (upright, upright.turned()):
        solved = list(cylinders(tensor, 2, THERMAL_CYLINDER_BUDGET, work))
        widths = {block.width: block.entropy for block, *_ in solved}
        conserves_lines = any(others for _, *others in solved[-LINE_PERIODS:])
        if energy and conserves_lines and _holds_a_line(tensor, widths, ln_z, energy, work):
            return Doubt(Kind.INVADED)
        doubts.append(cylinder_doubt(ln_z, widths, power=1))
    return doubts[0] if all(doubts) else None  # one direction may not fit the phase's period


def _holds_a_line(
    tensor: SparseTensor, widths: Widths, ln_z: Interval, energy: Interval, work: Work
) -> bool:
    """Say whether a wide cylinder is richer than the plane, and its rows hold a line's energy.

    Unlike any other effect of the finite width, that energy is the same on a narrower cylinder.
    """
    warmer = tensor.scaled(np.maximum(tensor.weights, np.finfo(float).tiny) ** -WARMING)

    @cache
    def excess(width: int) -> float:
        [warmed] = leading_blocks(warmer, width, 1, np.inf, work)
        return width * ((warmed.entropy - widths[width]) / WARMING - energy.value)

    return any(
        abs(excess(wide) - excess(narrow)) < SAME_LINE * abs(excess(wide))
        for wide in sorted(widths)[-LINE_PERIODS:]
        if widths[wide] > ln_z.high + ROUNDING
        if abs(excess(wide)) > LINE_ENTROPY + wide * energy.error
        for narrow in widths
        if 0 < wide - narrow <= LINE_PERIODS
    )
