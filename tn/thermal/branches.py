"""The thermal network at any temperature, and its branches: the boundaries of one phase."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from tn.arrays import Array, Mask
from tn.boundary.ctmrg import Corners, Ctmrg, corner_ln_z
from tn.boundary.entanglement import entanglement_entropy
from tn.boundary.measurement import Boundaries, measure
from tn.boundary.methods import BoundaryState
from tn.boundary.spectrum import overlap_rates
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import SINGLE, Period, UnitCell
from tn.network.quotient import quotient
from tn.network.sparse import UP, SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import thermal_tensor
from tn.scaling.sweep import CHIS
from tn.sectors.families import periodic_support
from tn.sectors.search import LARGER_CELLS
from tn.thresholds import MAX_CELL_PLACES, RESIDUALS_IN_ERROR, TRIAL_CHI
from tn.tiles.cluster import numbers_of
from tn.tiles.tileset import TileSet
from tn.transition_thresholds import LOST_TRIAL, SATURATED

TRIAL_TOLERANCE, TRIAL_ITERATIONS, LARGEST_TRIAL_CHI = 1e-6, 60, 24
ACCURACY = 2e-10
OTHER_CELLS = LARGER_CELLS[:4]

CONTRAST, STRAY = 0.7, 0.1
"""A start gives its own labels log-normal weights of the first width, and all labels up to the
second weight. A symmetric start would lead to several copies of a phase, and entangle them."""

SHORTEST, LONGEST = 1e-2, 1e6
"""Correlation lengths are kept between these, so that they have a logarithm."""


class Reading(NamedTuple):
    """What a pair of boundaries measures. ln Z and the energy are per site, and both shifted."""

    T: float
    ln_z: float
    residual: float
    energy: float
    entanglement: float
    length: float
    """This is the boundaries' correlation length along a row, in cells."""

    @property
    def marks(self) -> Array:
        """A transition is singular in these two entropies, the thermal one and the entanglement."""
        return np.array([self.ln_z + self.energy / self.T, self.entanglement])

    def distance(self, other: "Reading") -> float:
        return float(np.abs(self.marks - other.marks).sum())


def slopes(readings: Sequence[Reading]) -> Array:
    """Return how fast the two entropies change with ln T, between each reading and the next."""
    steps = np.diff(np.log([reading.T for reading in readings]))
    return np.asarray(np.array(list(map(Reading.distance, readings, readings[1:]))) / steps)


class Branch(NamedTuple):
    reading: Reading
    period: Period
    state: BoundaryState


def stablest(branches: Iterable[Branch]) -> Branch:
    """Return the branch of largest ln Z. Of those that tie, the least entangled is purest."""
    if not (found := list(branches)):
        raise Breakdown("every start broke down")

    def ln_z(branch: Branch, sign: int) -> float:
        return branch.reading.ln_z + sign * RESIDUALS_IN_ERROR * branch.reading.residual

    found = [branch for branch in found if branch.reading.residual <= LOST_TRIAL] or found
    tied = [branch for branch in found if ln_z(branch, 1) >= max(ln_z(b, -1) for b in found)]
    least = min(branch.reading.entanglement for branch in tied)
    pure = [branch for branch in tied if branch.reading.entanglement < least + SATURATED]
    return max(pure, key=lambda branch: ln_z(branch, -1))


@dataclass(eq=False)
class ThermalNetwork:
    """Symmetries are divided out once, and each temperature only reweighs the entries.

    No cell is blocked, so that a phase has the same entanglement on every cell that holds it.
    """

    tensor: SparseTensor
    excess: Array
    """This is the energy of each entry above the lowest."""
    temperature: float
    """The weights of `tensor` belong to this one, at which none is small enough to be lost."""
    cell_sites: int
    seed: int
    starts: list[Support] = field(default_factory=list)
    _cells: dict[Period, UnitCell] = field(default_factory=dict)

    @staticmethod
    def of(
        model: Hamiltonian, tile_set: TileSet, ground_states: Sequence[Support], seed: int
    ) -> "ThermalNetwork":
        """Ordered phases are reached from the patterns `ground_states`, the rest from all tiles."""
        weighted = thermal_tensor(model, tile_set, 1.0)
        excess = weighted.energies - weighted.energies.min()
        temperature = float(excess.max()) or 1.0
        tensor = SparseTensor.of(replace(weighted, weights=np.exp(-excess / temperature)))
        network = ThermalNetwork(tensor, excess, temperature, model.cell_sites, seed)
        numbers = numbers_of(tile_set.tiles, tile_set.states, range(len(tile_set.sites)))
        patterns = []
        for pattern in ground_states:
            allowed = np.zeros((len(pattern), len(excess)), dtype=bool)
            allowed[:, numbers] = pattern.allowed
            patterns.append(Support(pattern.period, allowed))
        orbit = network.at(SINGLE, temperature).tensors[0].summed()[1]
        for pattern in patterns or [periodic_support(tile_set, weighted.spins)]:
            with_images = np.array([np.isin(orbit, orbit[tiles]) for tiles in pattern.allowed])
            if len(start := Support(pattern.period, with_images).shortest()) <= MAX_CELL_PLACES:
                network.starts.append(start)
        period = network.starts[0].period if network.starts else SINGLE
        network.starts.append(Support.everything(tensor, period))
        return network

    @property
    def labels(self) -> int:
        return max(self.at(SINGLE, self.temperature).tensors[0].shape)

    @property
    def trial_chi(self) -> int:
        """A boundary needs more states than a bond has labels to see past its neighbours."""
        enough = next(chi for chi in CHIS if chi >= TRIAL_CHI and chi > self.labels)
        return min(enough, LARGEST_TRIAL_CHI)

    def at(self, period: Period, temperature: float) -> UnitCell:
        if period not in self._cells:
            self._cells[period] = quotient(UnitCell.repeating([self.tensor], period), Work())
        factors = np.exp(self.excess * (1 / self.temperature - 1 / temperature))
        cell = self._cells[period]
        return cell.holding(tensor.scaled(factors) for tensor in cell.tensors)

    def trials(self, temperature: float, work: Work) -> list[Branch]:
        """Run CTMRG briefly from every start, and on larger cells while none converges."""
        found: list[Branch] = []
        larger = [Support.everything(self.tensor, period) for period in OTHER_CELLS]
        for k, start in enumerate(self.starts + larger):
            if k >= len(self.starts) and any(b.reading.residual <= LOST_TRIAL for b in found):
                break
            with suppress(Breakdown):
                found.append(self._grown_from(start, temperature, work))
        return found

    def handed_to_vumps(self, trial: Branch, work: Work) -> Branch:
        """Return the trial as VUMPS holds it, which is faster where ξ is long, unless it strays."""
        assert isinstance(trial.state, Corners)
        temperature = trial.reading.T
        with suppress(Breakdown):
            state = VumpsState.around(self.at(trial.period, temperature), trial.state, work)
            branch = self.followed(trial._replace(state=state), temperature, self.trial_chi, work)
            if abs(branch.reading.ln_z - trial.reading.ln_z) + branch.reading.residual < LOST_TRIAL:
                return branch
        return trial

    def followed(self, branch: Branch, temperature: float, chi: int, work: Work) -> Branch:
        """Converge a branch's boundaries at another temperature or χ."""
        cell = self.at(branch.period, temperature)
        state, residual = branch.state.converged(cell, chi, ACCURACY, work)
        reading = self._read(cell, state.boundaries, temperature, residual, work)
        return Branch(reading, branch.period, state)

    def _grown_from(self, start: Support, temperature: float, work: Work) -> Branch:
        cell, rng = self.at(start.period, temperature), np.random.default_rng(self.seed)

        def weights(tensor: SparseTensor, tiles: Mask) -> Array:
            own = np.isin(np.arange(tensor.shape[UP]), tensor.labels[tiles, UP])
            return own * rng.lognormal(0, CONTRAST, len(own)) + STRAY * rng.random(len(own))

        fields = [list(map(weights, view.tensors, start.allowed)) for view in cell.views]
        ctmrg = Ctmrg(self.trial_chi, TRIAL_TOLERANCE, TRIAL_ITERATIONS)
        corners, drift = ctmrg.converge(cell, Corners.enclosing(fields), work)
        reading = self._read(cell, corners.boundaries, temperature, drift, work)
        mismatch = abs(corner_ln_z(cell, corners, work) / self.cell_sites - reading.ln_z)
        residual = max(reading.residual, mismatch)
        return Branch(reading._replace(residual=residual), start.period, corners)

    def _read(
        self, cell: UnitCell, boundaries: Boundaries, T: float, residual: float, work: Work
    ) -> Reading:
        measured = measure(cell, boundaries, work, ACCURACY)
        energy = float(np.mean([self.excess @ shares for shares in measured.probabilities]))
        rate = np.clip(overlap_rates(cell, boundaries, work)[0], 1 / LONGEST, 1 / SHORTEST)
        ln_z, residual, energy = (
            x / self.cell_sites for x in (measured.ln_z, min(residual, 1), energy)
        )
        entanglement = entanglement_entropy(cell, boundaries, work)
        return Reading(T, ln_z, residual, energy, entanglement, float(1 / rate))
