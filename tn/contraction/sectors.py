"""Finding the sectors of a set of tiles, and the unit cell of each.

Every block of an exact cylinder proposes the tiles that it uses. A proposal is completed by local
rearrangements, and then either proved to have no entropy or contracted at small chi. Where the
contraction settles on fewer tiles, those are proposed in turn; where it does not settle, larger
unit cells are.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from tn.contraction.cell import Period, Site
from tn.contraction.closure import closure
from tn.contraction.cylinder import Block
from tn.contraction.determinism import has_no_entropy
from tn.contraction.effort import Effort
from tn.contraction.linalg import Indices
from tn.contraction.network import Network
from tn.contraction.scout import Sighting, scout, second_look
from tn.contraction.support import Support

LARGER_CELLS: tuple[Period, ...] = (
    *((2, 2, 0), (2, 1, 1), (3, 1, 1), (3, 1, 2), (2, 1, 0), (1, 2, 0)),
    *((3, 3, 0), (4, 2, 2), (4, 4, 0)),
)
MAX_CELL_SITES = 18
MAX_SECTORS = 48
MAX_LABELS = 128
"""Of a bond. A first look at a wider one would already take minutes."""

TIE = 1e-7
"""Entropies of blocks that differ by less are equal."""

QUICK_HOLE, WIDEST_HOLE = 3, 6
HOLE_TRANSITIONS = 400_000

ABSENT = 1e-5
"""A tile rarer than this is left out of the next proposal; completion restores it if it belongs."""

FAINTEST_ENTROPY = 1e-3
"""Per tile: about one free spin in 700 cells, and the least that a first look can tell from 0."""


@dataclass(frozen=True)
class Family:
    """A sector and its images under the symmetries of the model."""

    support: Support
    core: Support
    """The tiles from which a boundary starts: all, unless the sector is one of several that
    share their rarest tiles."""
    images: list[Indices]
    """Permutations of the tiles that give each distinct copy, the identity first."""
    rough_entropy: float
    """Per tile, at first sight."""

    def holds(self, support: Support) -> bool:
        """Whether one copy has room, somewhere in its cell, for each site's tiles."""
        return any(_fits_in(support, self.support.moved(p)) for p in self.images)

    def lies_within(self, support: Support) -> bool:
        """Whether `support` has all the tiles of one copy, and more."""
        copies = (self.support.moved(p) for p in self.images)
        return any(_fits_in(copy, support) and not _fits_in(support, copy) for copy in copies)


def _fits_in(inner: Support, outer: Support) -> bool:
    return all((outer.allowed >= tiles).all(axis=1).any() for tiles in inner.allowed)


def images_of(support: Support, symmetries: Indices) -> list[Indices]:
    found = {support.signature: np.arange(support.allowed.shape[1])}
    waiting = list(found.values())
    while waiting and len(found) < MAX_SECTORS:
        known = waiting.pop()
        for permutation in known[symmetries]:
            if (signature := support.moved(permutation).signature) not in found:
                found[signature] = permutation
                waiting.append(permutation)
    return list(found.values())


@dataclass
class Search:
    site: Site
    symmetries: Indices
    """[generator, tile]"""
    cylinders: list[list[Block]]
    rng: np.random.Generator
    effort: Effort
    families: list[Family] = field(default_factory=list)
    _queue: list[tuple[float, int, Support, bool]] = field(default_factory=list)
    _arrivals: count = field(default_factory=count)
    _seen: set[tuple[int, frozenset[bytes]]] = field(default_factory=set)
    _frozen: dict[bytes, bool] = field(default_factory=dict)

    def propose(self, support: Support, rank: float, complete: bool = False) -> None:
        """Low ranks are looked at first. A `complete` support is taken with the cell it has."""
        heapq.heappush(
            self._queue,
            (
                rank + support.tiles.mean() / 4,
                next(self._arrivals),
                support,
                complete,
            ),
        )

    def __post_init__(self) -> None:
        """The wider the cylinder and the higher a block stands on it, the sooner it is looked at;
        among equals, pure sectors come before those joined by walls."""
        for narrowness, blocks in enumerate(reversed(self.cylinders)):
            drops = np.diff([block.entropy for block in blocks], prepend=blocks[0].entropy)
            for level, block in zip(np.cumsum(drops < -TIE), blocks, strict=True):
                self.propose(block.support, level + narrowness / 2)

    def pure_families(self) -> list[Family]:
        return [family for family in self.families if not self._is_idle_union(family.support)]

    def _is_idle_union(self, support: Support) -> bool:
        """Whether these tiles hold a known sector and, on the widest cylinder that suits that
        sector, have no more entropy than it has alone. They then only add walls or stacking
        faults, which count along lines, and on which truncated boundaries overshoot."""
        for family in self.families:
            if not family.lies_within(support):
                continue
            for blocks in reversed(self.cylinders):
                alone = next((b.entropy for b in blocks if family.holds(b.support)), -np.inf)
                if alone >= family.rough_entropy:
                    joined = (b.entropy for b in blocks if _fits_in(b.support, support))
                    if max(joined, default=np.inf) <= alone + TIE:
                        return True
                    break
        return False

    def run(self, budget: float) -> bool:
        """Work through proposals until `budget` is spent in all; False when none is left."""
        while self._queue and self.effort.spent < budget:
            rank, _, support, complete = heapq.heappop(self._queue)
            if not complete:
                support = support.pruned(self.site).shortest()
                if not self._is_new(support):
                    continue
                whole = closure(self.site, support, QUICK_HOLE, HOLE_TRANSITIONS, self.effort)
                if whole.signature != support.signature and not self._is_new(whole):
                    continue
                support = whole
            elif any(family.holds(support.shortest()) for family in self.families):
                continue
            if not (self._is_idle_union(support) or self.is_frozen(support)):
                self._examine(support, rank)
        return bool(self._queue)

    def is_frozen(self, support: Support) -> bool:
        """Whether these tiles are proved to have no entropy."""
        tiles = support.tiles
        if (key := tiles.tobytes()) not in self._frozen:
            self._frozen[key] = has_no_entropy(self.site.only(tiles), 2, self.effort, 48)
        return self._frozen[key]

    def _is_new(self, support: Support) -> bool:
        if not support.allowed.any() or len(support) > MAX_CELL_SITES:
            return False
        if (len(support), support.signature) in self._seen:
            return False
        for permutation in images_of(support, self.symmetries):
            self._seen.add((len(support), support.moved(permutation).signature))
        return True

    def _examine(self, support: Support, rank: float) -> None:
        support = self._cheapest_copy(support)
        network = Network.of(self.site, support, self.effort)
        if max(max(site.shape) for site in network.cell.sites) > MAX_LABELS:
            return
        for sighting in scout(network, support, self.rng, self.effort):
            if self._fills(support, network, sighting, rank) and sighting.settled:
                if sighting.ln_z < FAINTEST_ENTROPY:
                    break
                second = second_look(network, sighting, self.effort)
                if second and self._fills(support, network, second, rank) and second.settled:
                    self._accept(support, sighting, rank)
                    return
        if len(support) == 1:
            for delay, period in enumerate(LARGER_CELLS):
                self.propose(Support(period, support.on(period)), rank + 3 + delay / 2, True)

    def _fills(self, support: Support, network: Network, sighting: Sighting, rank: float) -> bool:
        """Whether the contraction uses the whole support. If not, what it uses is proposed."""
        present = Support(network.period, np.abs(sighting.probabilities) > ABSENT)
        present = present.pruned(self.site).shortest()
        if not present.contains(support):
            present = closure(self.site, present, QUICK_HOLE, HOLE_TRANSITIONS, self.effort)
        if not (fills := present.contains(support)):
            self.propose(present, rank - 1 if sighting.settled else rank + 1)
        return fills

    def _accept(self, support: Support, sighting: Sighting, rank: float) -> None:
        whole = closure(self.site, support, WIDEST_HOLE, HOLE_TRANSITIONS, self.effort)
        if not support.contains(whole):
            self.propose(whole, rank - 1)
        self.families.append(
            Family(support, support, images_of(support, self.symmetries), sighting.ln_z)
        )

    def _cheapest_copy(self, support: Support) -> Support:
        """A rotated copy is another square network, which may have more symmetry to divide by."""
        if len(support) > 1:
            return support
        copies = [support.moved(p) for p in images_of(support, self.symmetries)]
        if len(copies) == 1:
            return support
        return min(copies, key=lambda copy: Network.of(self.site, copy, self.effort).cost)
