"""The search for the sectors of a set of tiles, and for the unit cell of each.

Every block of an exact cylinder proposes the tiles that it uses. A proposal is completed by local
rearrangements and given a trial contraction. Where that converges on fewer tiles, those are
proposed in turn, and where it does not converge, larger unit cells are.

A proposal is dropped if it is proved to have no entropy, or only adds walls to a known sector
(`run`). A sector found is dropped if it is part of another, or far poorer (`families`).
"""

import heapq
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from tn import thresholds as limits
from tn.arrays import Array, Indices
from tn.exact.cylinders import Block
from tn.execution.context import Context
from tn.execution.errors import Breakdown
from tn.network.cell import Period
from tn.network.reduced import MAX_LABELS, Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.sectors.closure import closure, is_closed
from tn.sectors.families import Family, fits_in, images_of
from tn.sectors.opening import invader, opened, without_rare_tiles
from tn.sectors.trial import Trial, repeated_by_vumps, trials
from tn.sectors.zero_entropy import has_no_entropy

LARGER_CELLS: tuple[Period, ...] = (
    *((2, 2, 0), (2, 1, 1), (3, 1, 1), (3, 1, 2), (2, 1, 0), (1, 2, 0)),
    *((3, 3, 0), (4, 2, 2), (4, 4, 0)),
)


ALL_TILES, KNOWN_TILING, SOONER, LATER, MUCH_LATER = 0.5, 1.5, -1, 2, 3
"""Proposals are tried by rank, lowest first. The leading block of the widest cylinder has rank 0,
and these are the ranks of two further proposals, and the changes that one passes on to another."""


class SectorSearch:
    """The search holds a queue of proposals, and the sectors that it has found among them.

    `symmetries` are generators, as permutations of the tiles. `known` is one tiling.
    """

    def __init__(
        self,
        tensor: SparseTensor,
        symmetries: Indices,
        cylinders: list[list[Block]],
        known: Support,
        context: Context,
    ) -> None:
        self.tensor, self.symmetries, self.cylinders = tensor, symmetries, cylinders
        self.work, self._rng = context.work, np.random.default_rng(context.settings.seed)
        self._converged: list[Family] = []
        self._unconverged: list[tuple[float, Family]] = []
        self._unrestricted: list[tuple[Period, Array]] = []
        self._queue: list[tuple[float, int, Support, bool]] = []
        self._arrivals = count()
        self._seen: set[tuple[int, frozenset[bytes]]] = set()
        self._frozen: dict[bytes, bool] = {}
        # The wider the cylinder and the higher a block stands on it, the sooner its turn comes.
        for narrowness, blocks in enumerate(reversed(cylinders)):
            drops = np.diff([block.entropy for block in blocks], prepend=blocks[0].entropy)
            for level, block in zip(np.cumsum(drops < -limits.TIE), blocks, strict=True):
                self._propose(block.support.shortest(), level + narrowness / 2)
        self._propose(Support.everything(tensor), ALL_TILES)
        self._propose(known, KNOWN_TILING)  # its sector may fit no affordable cylinder

    def run(self, budget: float) -> bool:
        """Work through proposals until `budget` is spent in all. Say whether any are left."""
        while self._queue and self.work.spent < budget:
            rank, _, support, as_it_is = heapq.heappop(self._queue)
            if as_it_is and any(f.complete and f.holds(support) for f in self._converged):
                continue
            new = support if as_it_is else self._completed(support, rank)
            if new and not (self._only_adds_walls(new) or self.is_frozen(new)):
                with suppress(Breakdown):
                    self._examine(new, rank)
        return bool(self._queue)

    def families(self) -> list[Family]:
        """Return the sectors found, richest first, without mere parts and mere unions of others."""
        best = max((family.trial_entropy for family in self._converged), default=0.0)
        promising = [
            family
            for residual, family in sorted(self._unconverged, key=lambda entry: entry[0])
            if family.trial_entropy - limits.RESIDUALS_IN_ERROR * residual - limits.TRIAL_ERROR
            > best
        ]
        pure = [
            family if family.complete else self._completed_by_unrestricted_trial(family)
            for family in self._converged + promising[: limits.MOST_UNCONVERGED_FAMILIES]
            if not self._only_adds_walls(family.support)
        ]
        whole: list[Family] = []
        for family in sorted(pure, key=lambda family: -family.trial_entropy):
            if not any(other.holds(family.support) for other in whole):
                whole.append(family)
        rich = sum(f.trial_entropy > whole[0].trial_entropy - limits.LARGEST_GAIN for f in whole)
        return whole[: rich + limits.MOST_POOR_FAMILIES]

    def in_sector(self) -> dict[int, float]:
        """Return, for each cylinder, the largest entropy of a block in a richest sector."""
        known = self.families()
        richest = [
            f for f in known if f.trial_entropy > known[0].trial_entropy - limits.TRIAL_ERROR
        ]
        return {
            block.width: block.entropy
            for blocks in self.cylinders
            for block in reversed(blocks)
            if any(family.holds(block.support) for family in richest)
        }

    def is_frozen(self, support: Support) -> bool:
        """Say whether these tiles are proved to have no entropy."""
        if (key := support.tiles.tobytes()) not in self._frozen:
            self._frozen[key] = has_no_entropy(self.tensor.only(support.tiles), self.work)
        return self._frozen[key]

    def _propose(self, support: Support, rank: float, as_it_is: bool = False) -> None:
        """Among proposals of equal rank, few tiles and small cells go first."""
        rank += support.tiles.mean() / 4 + max(len(support) - 4, 0) / 3
        heapq.heappush(self._queue, (rank, next(self._arrivals), support, as_it_is))

    def _propose_cells(self, support: Support, periods: tuple[Period, ...], rank: float) -> None:
        """Propose the same tiles on each larger cell that their own period fits."""
        larger = (each for each in map(support.repeated, periods) if len(each) > len(support))
        for delay, repeated in enumerate(each for each in larger if support.contains(each)):
            self._propose(repeated, rank + MUCH_LATER + delay / 2, True)

    def _completed(self, support: Support, rank: float) -> Support | None:
        """Return the proposal after local rearrangements, or None if it has been seen."""
        support = support.pruned(self.tensor).shortest()
        if not self._is_new(support):
            return None
        whole = self._closure(support, limits.QUICK_HOLE)
        if whole.signature == support.signature:
            return whole
        # Completing a mixture of sectors gives a worse mixture, and a larger cell may unmix it.
        self._propose_cells(support, LARGER_CELLS[:4], rank)
        return whole if self._is_new(whole) else None

    def _is_new(self, support: Support) -> bool:
        if not support.allowed.any() or len(support) > limits.MAX_CELL_PLACES:
            return False
        if (len(support), support.signature) in self._seen:
            return False
        for permutation in images_of(support, self.symmetries):
            self._seen.add((len(support), support.moved(permutation).signature))
        return True

    def _only_adds_walls(self, support: Support) -> bool:
        """Say whether these tiles hold a known sector, and have no more entropy than it has alone.

        That is judged on the widest cylinder that suits the sector, if it is among the wider half:
        a narrow one has no room for a line. The further tiles then only make walls or stacking
        faults, on which truncated boundaries overshoot.
        """
        wide = [b for b in self.cylinders if 2 * b[0].width > self.cylinders[-1][0].width]
        for family in self._converged:
            if not (family.complete and family.lies_within(support)):
                continue
            for blocks in reversed(wide):
                alone = next((b.entropy for b in blocks if family.holds(b.support)), -np.inf)
                if alone >= family.trial_entropy:
                    joined = (b.entropy for b in blocks if fits_in(b.support, support))
                    if max(joined, default=np.inf) <= alone + limits.TIE:
                        return True
                    break
        return False

    def _examine(self, support: Support, rank: float) -> None:
        """Keep the support as a sector if both algorithms converge on all of its tiles."""
        support = self._cheapest_copy(support)
        network = Network.of(self.tensor, support, self.work)
        if network.labels > MAX_LABELS:
            return
        unconverged: list[Trial] = []
        for trial in trials(network, support, self._rng, self.work):
            if trial.converged and support.allowed.all():
                self._unrestricted.append((network.period, np.abs(trial.probabilities)))
            if not self._is_filled(network, trial, rank) or trial.residual > limits.PROMISING_TRIAL:
                continue
            if trial.converged and trial.ln_z < limits.TRIAL_ERROR:
                break
            second = repeated_by_vumps(network, trial, self.work)
            if second and self._is_filled(network, second, rank):
                if trial.converged and second.converged:
                    self._converged += self._if_closed(support, trial, rank)
                    return
                unconverged.append(trial)
        if best := min(unconverged, key=lambda trial: trial.residual, default=None):
            self._unconverged += [(best.residual, f) for f in self._if_closed(support, best, rank)]
        self._propose_cells(support, LARGER_CELLS, rank)

    def _is_filled(self, network: Network, trial: Trial, rank: float) -> bool:
        """Say whether the trial uses the network's whole support. If not, propose what it uses."""
        support, promising = network.support, trial.residual <= limits.PROMISING_TRIAL
        for least in (limits.RARE, limits.ABSENT):
            used = Support(network.period, np.abs(trial.probabilities) > least)
            if not (used := used.pruned(self.tensor).shortest()).contains(support):
                used = self._closure(
                    used, limits.WIDEST_HOLE if trial.converged else limits.QUICK_HOLE
                )
            if used.contains(support):
                return True
            self._propose(used, rank + (SOONER if promising else LATER))
        return False

    def _if_closed(self, support: Support, trial: Trial, rank: float) -> list[Family]:
        """Return the support as a family, unless a larger hole adds tiles and so a new proposal."""
        if not support.contains(whole := self._closure(support, limits.WIDEST_HOLE)):
            self._propose(whole, rank + SOONER)
            return []
        family = Family(support, images_of(support, self.symmetries), trial.ln_z, True)
        best = max((known.trial_entropy for known in self._converged), default=0.0)
        may_lead = trial.converged and trial.ln_z > best - limits.LARGEST_GAIN
        if not self._is_closed(family):
            family = replace(family, complete=False)
            family = opened(family, self.tensor, self._rng, self.work) if may_lead else family
        if may_lead and (richer := invader(family, self.tensor, self._rng, self.work)):
            self._propose(richer, rank + SOONER)
            family = replace(family, complete=False, invaded=True)
        return [family]

    def _is_closed(self, family: Family) -> bool:
        """Say whether a wide cylinder or a large hole shows that rearrangements add no tiles."""
        support, size = family.support, limits.CONVINCING_SIZE
        fills_a_block = any(
            block.width > size
            and block.entropy >= family.trial_entropy
            and family.holds(block.support)
            for blocks in self.cylinders
            for block in blocks
        )
        if support.allowed.all() or fills_a_block:
            return True
        return is_closed(self.tensor, support, size, limits.PROOF_TRANSITIONS, self.work)

    def _completed_by_unrestricted_trial(self, family: Family) -> Family:
        """A family is complete after all if a trial that was offered every tile kept to it."""
        for period, probabilities in () if family.invaded else self._unrestricted:
            if family.holds(Support(period, probabilities > limits.ABSENT)):
                return without_rare_tiles(family, probabilities)
        return family

    def _closure(self, support: Support, hole: int) -> Support:
        return closure(self.tensor, support, hole, limits.HOLE_TRANSITIONS, self.work)

    def _cheapest_copy(self, support: Support) -> Support:
        """A rotated copy is another square network, which may have more symmetry to divide by."""
        copies = [support.moved(p) for p in images_of(support, self.symmetries)]
        if len(support) > 1 or len(copies) == 1:
            return support
        copies = [copy for copy in copies if copy.pruned(self.tensor).contains(copy)]
        return min(copies, key=lambda copy: Network.of(self.tensor, copy, self.work).cost)
