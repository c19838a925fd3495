"""The survey of a tile set before χ grows: its exact cylinders, and its sectors."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.store import Tree
from tn.arrays import Array, Indices
from tn.exact.cylinders import Widths, cylinders
from tn.execution.checkpoint import Key
from tn.execution.context import Context
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.scaling.interval import Interval
from tn.sectors.completeness import is_sector_missed
from tn.sectors.families import Family, periodic_support
from tn.sectors.opening import invader
from tn.sectors.search import SectorSearch
from tn.sectors.zero_entropy import has_no_entropy
from tn.thresholds import (
    BLOCKS_PER_CYLINDER,
    CYLINDER_BUDGET,
    LONGEST_SEARCH,
    TRIAL_ERROR,
    USUAL_SEARCH,
)
from tn.tiles.symmetry import tile_permutations
from tn.tiles.tileset import TileSet

STORED_CYLINDERS = ("cylinders", "lively_cylinders", "held_cylinders")


@dataclass(frozen=True)
class SectorSurvey:
    frozen: bool
    """The tiles are proved to have no entropy."""
    families: list[Family]
    """The richest comes first."""
    cylinders: Widths
    non_frozen: Widths
    """These cylinders leave out the blocks that are proved to have no entropy on the plane."""
    in_sector: Widths
    """These have only the blocks that lie in one of the richest families."""
    seeded: bool = True
    """Lines of other tiles were seeded in the families. Earlier releases did not make that test."""

    def to_tree(self) -> Tree:
        widths = map(_as_array, (self.cylinders, self.non_frozen, self.in_sector))
        return {
            "frozen": self.frozen,
            "seeded": self.seeded,
            "families": {str(k): family.to_tree() for k, family in enumerate(self.families)},
            **dict(zip(STORED_CYLINDERS, widths, strict=True)),
        }

    @staticmethod
    def from_tree(tree: Tree, symmetries: Indices) -> "SectorSurvey":
        stored = tree["families"]
        families = [Family.from_tree(stored[str(k)], symmetries) for k in range(len(stored))]
        every, non_frozen, in_sector = (_as_widths(tree[name]) for name in STORED_CYLINDERS)
        return SectorSurvey(
            bool(tree["frozen"]), families, every, non_frozen, in_sector, bool(tree.get("seeded"))
        )


def _as_array(widths: Widths) -> Array:
    return np.array(list(widths.items()), dtype=float).reshape(-1, 2)


def _as_widths(array: Array) -> Widths:
    return {int(width): value for width, value in array.tolist()}


def widths_key(name: str) -> Key[Widths]:
    return Key(name, _as_array, _as_widths, is_cheap=True)


def survey(
    model: Hamiltonian, tile_set: TileSet, context: Context, effort: float = 1.0
) -> SectorSurvey:
    """Return the stored survey, after making it if there is none. `effort` scales its budgets."""
    seed, stored, work = context.settings.seed, context.checkpoint, context.work
    symmetries = tile_permutations(model, tile_set.sites, tile_set.tiles)
    key = Key(
        "survey", SectorSurvey.to_tree, partial(SectorSurvey.from_tree, symmetries=symmetries)
    )
    if stored.has(key) and not (old := stored.read(key)).seeded:
        tensor, rng = SparseTensor.of(tile_tensor(tile_set)), np.random.default_rng(seed)
        if any(invader(family, tensor, rng, work.afresh()) for family in old.families[:1]):
            stored.forget(key.name, "families")
    return stored.run(key, lambda: _survey(tile_set, symmetries, effort, context.afresh()))


def _survey(
    tile_set: TileSet, symmetries: Indices, effort: float, context: Context
) -> SectorSurvey:
    tensor, work = SparseTensor.of(tile_tensor(tile_set)), context.work
    if has_no_entropy(tensor, work):
        return SectorSurvey(True, [], {}, {}, {})
    [divided] = Network.of(tensor, Support.everything(tensor), work).cell.tensors
    solved = list(cylinders(divided, BLOCKS_PER_CYLINDER, effort * CYLINDER_BUDGET, work))
    known = periodic_support(tile_set, tile_set.tiles)
    search = SectorSearch(tensor, symmetries, solved, known, context.afresh())
    every = {blocks[0].width: blocks[0].entropy for blocks in solved}
    non_frozen = {
        block.width: block.entropy
        for blocks in solved
        if (block := next((b for b in blocks if not search.is_frozen(b.support)), None))
    }

    def explained() -> bool:
        if not (families := search.families()) or not families[0].complete:
            return False
        best, own = Interval(families[0].trial_entropy, TRIAL_ERROR), search.in_sector()
        suited = any(width > max(every) / 2 and own[width] >= best.low for width in own)
        return suited and not is_sector_missed(best, [own], non_frozen, every)

    budget = search.work.spent + effort * USUAL_SEARCH
    unfinished = search.run(budget)
    if not search.families() and has_no_entropy(tensor, work, thorough=True):
        return SectorSurvey(True, [], every, {}, {})
    while unfinished and non_frozen and not explained() and budget < effort * LONGEST_SEARCH:
        budget = search.work.spent + effort * USUAL_SEARCH
        unfinished = search.run(budget)
    return SectorSurvey(False, search.families(), every, non_frozen, search.in_sector())
