"""A branch is the state in which CTMRG comes to rest from one start, at one temperature.

A phase with a gap has a finite entanglement S, which the corners reach exponentially fast, both in
the number of iterations and in χ. So each start is iterated until S stands still, and χ is doubled
until that changes nothing. A critical phase never gets there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from tn import thresholds as limits
from tn.arrays import Array
from tn.boundary.ctmrg import ITERATIONS_PER_CHECK, Corners, Ctmrg, corner_ln_z
from tn.boundary.entanglement import entanglement_entropy
from tn.boundary.spectrum import gap_with_row, spin_modes
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.scaling.central_charge import growth, is_saturated
from tn.scaling.sweep import CHIS
from tn.settings import TnSettings
from tn.thermal.copies import images, lasting_strings
from tn.thermal.network import ThermalNetwork

DISTANCES = np.geomspace(0.5, 1e5, 4000)
"""The peak of a correlation is sought at these, which lie 0.3% apart."""


class Reading(NamedTuple):
    """This is what one branch measures. ln Z and the energy are per site, and both shifted."""

    T: float
    ln_z: float
    energy: float
    entanglement: float
    ln_z_error: float
    energy_error: float
    length: float = 0.0
    """This is a multiple of the correlation length, in cells, which is fixed near a transition."""
    length_change: float = 0.0
    """The last doubling of χ changed the length by this share."""
    reach: float = 0.0
    """This grows as that length does, but is small and smooth where correlations are faint."""
    copies: int = 0
    gapped: bool = False
    """S was seen to converge in χ. If not, the lengths and copies are not measured."""

    @property
    def entropy(self) -> float:
        return self.ln_z + self.energy / self.T


class Branch:
    """The corners from one start, on their way to rest at growing χ."""

    def __init__(
        self, network: ThermalNetwork, start: Support, temperature: float, seed: int, work: Work
    ) -> None:
        self.network, self.period, self.T, self.work = network, start.period, temperature, work
        self.reduced, rng = network.at(start.period, temperature), np.random.default_rng(seed)
        self.cell, self.chi = self.reduced.cell, limits.TRIAL_CHI
        self.corners = self._started(start, rng, 0.0)
        # On a wide cluster no single tensor can leave the pattern, unless the boundary helps.
        inside = sum(
            p[tiles].sum() for p, tiles in zip(self._probabilities(), start.allowed, strict=True)
        )
        if inside > len(start) - limits.ROUNDING and not start.allowed.all():
            self.corners = self._started(start, rng, limits.SEEDED)
        self.history: list[Array] = []
        """These are ln Z, the energy and S at each check."""
        self.at_rest: list[Array] = []
        """These are the same at each χ that was finished."""
        self._began, self._coarser, self._rested = 0, self.corners, self.corners

    def _started(self, start: Support, rng: np.random.Generator, others: float) -> Corners:
        """Grow the corners a little from the start's labels, and the others with this weight."""
        own = self.cell.holding(map(SparseTensor.only, self.cell.tensors, start.allowed))
        corners = Corners.random(own, rng, limits.BRANCH_CONTRAST, others)
        for _ in range(2):
            corners = Ctmrg(self.chi, 0.0).enlarged(self.cell, corners, self.work)
        return corners

    @property
    def gapped(self) -> bool:
        if len(self.at_rest) < 2:
            return False
        return bool(abs(self.at_rest[-1][2] - self.at_rest[-2][2]) < limits.SATURATED)

    def advance(self) -> None:
        """Iterate up to the next check, and double χ if the last quarter has changed nothing."""
        ctmrg = Ctmrg(self.chi, 0.0)
        for _ in range(ITERATIONS_PER_CHECK):
            self.corners = ctmrg.enlarged(self.cell, self.corners, self.work)
        self.history.append(self._local_reading())
        span = 1 + max(1, len(self.history) // 4)
        _, energy, entanglement = np.ptp(self.history[-span:], axis=0)
        moving = energy / self.T + entanglement > limits.AT_REST
        rests = len(self.history) - self._began >= span and not moving
        if rests:
            self.at_rest.append(self.history[-1])
            self._coarser, self._rested = self._rested, self.corners
            if len(self.at_rest) == 1:
                self._gaps(self.corners)  # a sum of states is not worth a larger χ
        # Near a transition the first χ has one of its own, at which it would never come to rest.
        if rests or (
            self.chi == limits.TRIAL_CHI
            and len(self.history) > limits.PATIENCE * 2 * limits.TRIAL_CHI
        ):
            self.chi, self._began = 2 * self.chi, len(self.history) - 1

    def repeats(self, other: "Branch") -> bool:
        """Say whether the other has the same energy and entanglement by now."""
        _, energy, entanglement = np.abs(self.history[-1] - other.history[-1])
        return bool(energy / self.T + entanglement < limits.AT_REST)

    def is_near(self, other: "Branch") -> bool:
        """Say whether the other's energy is too near for a first-order transition between them."""
        return bool(abs(self.history[-1][1] - other.history[-1][1]) < limits.ENTROPY_KINK * self.T)

    def reading(self, settings: TnSettings) -> Reading:
        """Raises `Breakdown` if the corners join different phases, or hide a longer period."""
        gaps = self._gaps(self.corners)
        if self._holds_walls():
            raise Breakdown("the corners join different phases")
        before = self.at_rest[:-1] or self.history[:1]
        ln_z_error, energy_error, _ = np.abs(self.history[-1] - before[-1]).tolist()
        ln_z, energy, entanglement = self.history[-1].tolist()
        found = Reading(self.T, ln_z, energy, entanglement, ln_z_error, energy_error)
        if not self.gapped and (self.chi <= limits.LARGEST_CORNER_CHI or len(self.at_rest) < 2):
            return found
        lengths, reaches = self._correlations(self.corners, gaps)
        strings = self.network.strings(self.period)
        lasting = lasting_strings(self.cell, self.corners, strings, lengths.max(), self.work)
        copies = lasting * len(self.images())
        if not self.gapped:
            # Too small a χ can feign an order but not hide one, so only a single copy is certain.
            if copies > 1 or (saturated := self._saturated_by_vumps(settings)) is None:
                return found
            found = found._replace(entanglement=saturated)
        coarser, _ = self._correlations(self._coarser, self._gaps(self._coarser))
        return found._replace(
            length=float(np.sqrt(lengths.prod())),
            length_change=float(np.abs(np.log(lengths / coarser).mean())),
            reach=float(reaches.max()),
            copies=copies,
            gapped=True,
        )

    def _saturated_by_vumps(self, settings: TnSettings) -> float | None:
        """Return S if it levels off at a larger χ, at which VUMPS is much the faster."""
        cell, work, entanglement = self.cell, self.work, dict[int, float]()
        state, start = VumpsState.around(cell, self.corners, work), work.spent
        for chi in (chi for chi in CHIS if limits.LARGEST_CORNER_CHI // 2 <= chi <= settings.chi):
            state, residual = state.converged(cell, chi, limits.AT_REST**3, work)
            if residual < limits.AT_REST**2:
                entanglement[chi] = entanglement_entropy(cell, state.boundaries, work)
            if is_saturated(entanglement):
                return entanglement[chi]
            hopeless = limits.CRITICAL_GROWTH < growth(entanglement) < np.inf
            if work.spent - start > limits.BRANCHES_BUDGET * settings.budget_factor * (
                0.25 if hopeless else 2
            ):
                break
        return None

    def images(self) -> list[Array]:
        """Return the distinct images of the local means under the symmetries of the model."""
        return images(self.network, self.period, self._probabilities())

    def _probabilities(self) -> list[Array]:
        shares = (t.shares(*self.corners.around_tensor(s)) for s, t in enumerate(self.cell.tensors))
        return [each / each.sum() for each in shares]

    def _gaps(self, corners: Corners) -> list[float]:
        """Return the gaps along rows and columns. Raises `Breakdown` for a sum of states.

        Only such a sum has a mode that reaches much further than the corners have grown.
        """
        gaps = [gap_with_row(self.cell.views[k], corners.facing(k), self.work) for k in (0, 1)]
        if min(gaps) * len(self.history) * ITERATIONS_PER_CHECK < limits.BROKEN:
            raise Breakdown("the corners hold several copies of a phase")
        return gaps

    def _holds_walls(self) -> bool:
        """Say whether two neighbours disagree on the probabilities of the labels between them."""
        labels = self.cell.as_one_tensor().labels
        probabilities = np.concatenate(self._probabilities())
        legs = np.array([np.bincount(leg, probabilities, labels.max() + 1) for leg in labels.T])
        return bool(np.abs(legs[:2] - legs[2:]).max() > limits.BROKEN)

    def _correlations(self, corners: Corners, gaps: list[float]) -> Array:
        """Return the last peak of r² C(r) and the root of its height, along rows and columns.

        That peak lies at a fixed multiple of ξ near a transition. The slowest mode would serve
        less well: it converges slowly in χ, and states of no weight may add slower ones.
        """
        found = []
        for k, gap in enumerate(gaps):
            whole, cell = self.reduced.undivided.views[k], self.cell.views[k]
            turned = replace(self.reduced, undivided=whole, cell=cell)
            rates, weights = spin_modes(turned, corners.facing(k), gap, self.work)
            decays = rates > limits.BROKEN * min(gap, limits.BROKEN)  # the rest is order
            moments = DISTANCES**2 * (weights[decays] @ np.exp(-np.outer(rates[decays], DISTANCES)))
            rising = (np.diff(moments, prepend=-1) > 0) & (moments >= limits.BROKEN * moments.max())
            found.append((DISTANCES[rising][-1], np.sqrt(moments.max())))
        return np.transpose(found)

    def _local_reading(self) -> Array:
        cell, corners, sites = self.cell, self.corners, self.network.model.cell_sites
        energy = entanglement = 0.0
        for s, probabilities in enumerate(self._probabilities()):
            weights = np.abs(np.linalg.eigvals(corners.around_corner(cell, s)))
            energy += float(self.network.excess @ probabilities)
            entanglement += entr(weights / weights.sum()).sum()
        ln_z = corner_ln_z(cell, corners, self.work)
        if not np.isfinite(ln_z + energy + entanglement):
            raise Breakdown("the corners have lost their weight")
        return np.array([ln_z / sites, energy / sites / len(cell), entanglement / len(cell)])
