"""The copies of a phase: how many pure phases the symmetries of the model make of it.

A symmetry that is divided out of the network is broken if its string keeps its value over any
distance. Any other is broken if it changes the mean spin on some site, or the mean of some term.
"""

import math
from fractions import Fraction

import numpy as np

from spinmodel.geometry.symmetry import anchored
from spinmodel.measure import Wavevector
from tn.arrays import Array, Indices
from tn.boundary.ctmrg import Corners
from tn.boundary.linalg import composed, modes
from tn.boundary.measurement import Boundaries
from tn.execution.budget import Work
from tn.network.cell import Period, UnitCell
from tn.network.support import Support
from tn.response.strings import String
from tn.thermal.network import ThermalNetwork
from tn.thresholds import BROKEN, FAINTEST_MODE, SPECTRUM_KRYLOV_SIZE
from tn.tiles.cluster import Cluster, placements
from tn.tiles.symmetry import lattice_symmetries, spin_symmetries


def lasting_strings(
    cell: UnitCell, corners: Corners, strings: list[String], length: float, work: Work
) -> int:
    """Count the strings that hardly decay over a correlation length, along rows and columns."""
    rng = np.random.default_rng(0)

    def lasts(k: int, phases: list[Array]) -> bool:
        view, top, bottom = cell.views[k], corners.edges[k], corners.edges[k - 2]
        row = view.rows[0]
        left, right = corners.side(k - 1, row[0]), corners.side(k - 3, row[-1]).transpose(0, 2, 1)
        strung = [tensor * phase[:, None, None] for tensor, phase in zip(top, phases, strict=True)]
        plain, lap = (
            composed(Boundaries(t, bottom).rightwards(view, row, work)) for t in (top, strung)
        )
        # Each end gets a random function of its label, lest the string end on a spin that is free.
        source, sink = (end * rng.standard_normal((len(end), 1, 1)) for end in (left, right))
        values, weights = modes(
            lap, source.astype(np.result_type(*strung)), sink, SPECTRUM_KRYLOV_SIZE
        )
        kept = np.abs(values * np.vdot(right, left) / np.vdot(right, plain(left)))
        steady = np.abs(np.log(kept)) * (1 + length) < BROKEN * len(row)
        return bool(weights[steady].sum() > FAINTEST_MODE * weights.sum())

    others = (string for string in strings if not string.is_trivial)
    return 1 + sum(lasts(0, string.rightwards) and lasts(3, string.upwards) for string in others)


def images(network: ThermalNetwork, period: Period, probabilities: list[Array]) -> list[Array]:
    """Return the distinct images of the local means [quantity, x, y] under all symmetries."""
    quantities, means = _local_means(network, period, probabilities)
    moves = _symmetries(network, quantities, means.shape[1])
    found = [means]
    for known in found:
        for moved in (known.ravel()[move] for move in moves):
            if all(np.abs(moved - other).max() > BROKEN for other in found):
                found.append(moved)
    return found


def wavevectors(patterns: list[Array]) -> set[Wavevector]:
    """Return the wavevectors with which some local mean varies, in any of these images."""
    side, waves = patterns[0].shape[1], np.abs(np.fft.ifft2(patterns)).max(axis=(0, 1))
    found = np.argwhere(waves > BROKEN / side).tolist()
    return {(Fraction(x, side), Fraction(y, side)) for x, y in found}


Quantity = tuple[Cluster, int | None]
"""This is the energy of the term on these sites, or the probability of this state on one site."""


def _local_means(
    network: ThermalNetwork, period: Period, probabilities: list[Array]
) -> tuple[list[Quantity], Array]:
    """Return the means on a square of cells that repeats, with energies in units of couplings."""
    model, cluster, spins = network.model, network.tiles.sites, network.tiles.spins
    tables: dict[Quantity, Array] = {
        (((0, 0, b),), state): np.eye(model.states)[state]
        for b in range(model.cell_sites)
        for state in range(model.states)
    }
    tables |= {
        (term.sites, None): model.table(term) / float(term.coupling)
        for term in (*model.cell_terms, *model.finite.cell_terms)  # a penalty would hide the rest
        if term.sites[1:]
    }
    start = network.free_start(period)
    side = math.lcm(*start.rectangle[:2])
    places = np.eye(len(start), dtype=bool)
    place = Support(period, places).on((side, side, 0)).argmax(axis=1).reshape(side, side)
    x, y = np.indices((side, side))
    means = []
    for (sites, _), table in tables.items():
        scope = placements(cluster, sites)[0]
        by_place = np.array(probabilities) @ table[tuple(spins[:, scope].T)]
        dx, dy, _ = cluster[scope[0]]
        means.append(by_place[place[(dy - y) % side, (x - dx) % side]])  # places count y downwards
    return list(tables), np.array(means)


def _symmetries(network: ThermalNetwork, quantities: list[Quantity], side: int) -> list[Indices]:
    """Return generators of the model's symmetries, as permutations of the flattened means."""
    number = np.arange(len(quantities) * side**2).reshape(-1, side, side)
    index = {quantity: k for k, quantity in enumerate(quantities)}
    moves = [np.roll(number, 1, axis) for axis in (1, 2)]
    for states in spin_symmetries(network.model):
        turned = [(sites, None if s is None else states[s]) for sites, s in quantities]
        moves.append(number[[index[quantity] for quantity in turned]])
    cells = np.moveaxis(np.indices((side, side)), 0, -1)
    for symmetry in lattice_symmetries(network.model):
        move = []
        for sites, state in quantities:
            image = [symmetry(site) for site in sites]
            x, y = np.moveaxis((cells @ symmetry.matrix + min(image)[:2]) % side, -1, 0)
            move.append(number[index[anchored(image), state], x, y])
        moves.append(np.array(move))
    return moves
