"""The energy, magnetisation and correlations of every replica are measured after every step."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.couplings import Couplings
from mc.kernel.compilation import nested
from mc.kernel.lanes import load, store
from mc.kernel.terms import KIND, GroupList, Groups, ising_sum, state_sum
from mc.kernel.width import LANES
from spinmodel.correlations import split_classes
from spinmodel.geometry.lattice import Site, anchored
from spinmodel.hamiltonian import CORRELATION_SHELLS
from spinmodel.torus import Torus

STIFF, SOFT, ORDER_Y, MOMENT, ORDER_X, FIRST_SHELL = range(6)
"""The measurements are totals over the torus: the two parts of the energy, what the field
couples to (MOMENT), the components of the ORDER, and each shell's bonds. The order is Σ s for
spins with values, and Σ exp(2πi s/q) for Potts and clock spins."""
MEASUREMENTS = FIRST_SHELL + CORRELATION_SHELLS
"""Every model has so many. One more follows for each class of a split shell."""


class MeasuredSums(NamedTuple):
    groups: Groups
    weights: NDArray[np.float64]
    """A group's sum adds to each measurement with these weights, (kinds, measurements)."""


def build_measured_sums(torus: Torus, couplings: Couplings) -> MeasuredSums:
    """A bond that counts towards both the energy and a correlation is summed only once."""
    model = torus.model
    # The sums of Ising spins are of their signs, which still have to be scaled by their size.
    size = float(model.spin_values[0]) if model.is_ising else 1
    classes = split_classes(model)
    count = MEASUREMENTS + len(classes)
    weights: dict[tuple[Site, ...], NDArray[np.float64]] = defaultdict(lambda: np.zeros(count))
    for sites, kind in () if couplings.tables else couplings.terms:
        weights[sites][SOFT if couplings.soft[kind] else STIFF] += couplings.values[kind]
    for first, bond_sets in ((FIRST_SHELL, model.correlation_shells), (MEASUREMENTS, classes)):
        for measurement, bonds in enumerate(bond_sets, start=first):
            for bond in bonds:
                weights[anchored(bond)][measurement] = size**2
    for basis in range(model.cell_sites):
        site = (*[0] * model.dimension, basis)
        weights[(site,)][[MOMENT, ORDER_X] if model.spin_values else MOMENT] = size

    alike = defaultdict(list)
    for sites, weight in weights.items():
        alike[len(sites), tuple(weight)].append(torus.placements(sites))
    sums = [
        (np.array(weight), np.concatenate(placed), None if model.is_ising else model.shape(arity))
        for (arity, weight), placed in alike.items()
    ]
    for kind, table in enumerate(couplings.tables):
        placed = [
            torus.placements(sites) for sites, its_kind in couplings.terms if its_kind == kind
        ]
        part = np.eye(count)[SOFT if couplings.soft[kind] else STIFF]
        sums.append((part, np.concatenate(placed), table))
    if not model.spin_values:
        angles = 2 * np.pi * np.arange(model.states) / model.states
        every_site = np.arange(torus.sites)[:, None]
        for measurement, shape in ((ORDER_X, np.cos(angles)), (ORDER_Y, np.sin(angles))):
            sums.append((np.eye(count)[measurement], every_site, shape.round(14)))
    groups = GroupList(model.states, bool(couplings.tables))
    groups.add([(kind, sites[None], shape) for kind, (_, sites, shape) in enumerate(sums)])
    return MeasuredSums(groups.finish(), np.array([weight for weight, _, _ in sums]))


@nested
def measure_block(measured: MeasuredSums, spins: Any, totals: Any) -> None:
    """Fill `totals`, (measurements, LANES), from a block's spins."""
    groups = measured.groups
    for measurement in range(len(totals)):
        for lane in range(LANES):
            totals[measurement, lane] = 0.0
    for group in range(len(groups.rows)):
        if groups.levels.size:
            total = state_sum(groups, group, spins)
        else:
            total = ising_sum(groups, group, spins)
        for measurement in range(len(totals)):
            weight = measured.weights[groups.rows[group, KIND], measurement]
            if weight:
                store(
                    totals, measurement * LANES, load(totals, measurement * LANES) + total * weight
                )
