"""All that is known of a tile set before chi grows: its cylinders and its sectors."""

from dataclasses import dataclass

import numpy as np

from spinmodel.store import Tree
from tn.contraction.cell import Site, UnitCell
from tn.contraction.checks import Widths, against_all_cylinders
from tn.contraction.cylinder import cylinders
from tn.contraction.determinism import has_no_entropy
from tn.contraction.effort import SECOND, Effort
from tn.contraction.extrapolation import Bound
from tn.contraction.linalg import Array, Indices
from tn.contraction.quotient import quotient
from tn.contraction.sectors import FAINTEST_ENTROPY, Family, Search, images_of
from tn.contraction.support import Support

BLOCKS_PER_CYLINDER = 24
CYLINDER_BUDGET = 0.6 * SECOND
"""For the widest cylinder."""

USUAL_SEARCH = 2 * SECOND
LONGEST_SEARCH = 20 * SECOND
"""The search goes on this long only while the cylinders show entropy that no sector explains."""

PROOF_REACH = 4


@dataclass(frozen=True)
class Survey:
    frozen: bool
    """Proved to have no entropy."""
    families: list[Family]
    """Richest first."""
    cylinders: Widths
    lively_cylinders: Widths
    """The same without the blocks whose tiles are proved to have no entropy on the plane."""

    def to_tree(self) -> Tree:
        return {
            "frozen": self.frozen,
            "cylinders": widths_to_array(self.cylinders),
            "lively_cylinders": widths_to_array(self.lively_cylinders),
            "families": {
                str(k): {
                    "period": np.array(family.support.period),
                    "allowed": family.support.allowed.astype(np.uint8),
                    "core": family.core.on(family.support.period).astype(np.uint8),
                    "rough_entropy": family.rough_entropy,
                }
                for k, family in enumerate(self.families)
            },
        }

    @staticmethod
    def from_tree(tree: Tree, symmetries: Indices) -> "Survey":
        families = []
        for k in range(len(tree["families"])):
            stored = tree["families"][str(k)]
            width, height, shift = stored["period"].tolist()
            support, core = (
                Support((width, height, shift), stored[key] > 0) for key in ("allowed", "core")
            )
            images = images_of(core, symmetries)
            families.append(Family(support, core, images, stored["rough_entropy"]))
        every, lively = widths_from(tree["cylinders"]), widths_from(tree["lively_cylinders"])
        return Survey(bool(tree["frozen"]), families, every, lively)


def widths_to_array(widths: Widths) -> Array:
    return np.array(list(widths.items()), dtype=float).reshape(-1, 2)


def widths_from(array: Array) -> Widths:
    return {int(width): value for width, value in array.tolist()}


def survey(site: Site, symmetries: Indices, periodic: Support, seed: int, effort: Effort) -> Survey:
    """`periodic` is a known tiling, whose sector may fit no affordable cylinder."""
    if has_no_entropy(site, 2, effort, most=48):
        return Survey(True, [], {}, {})
    divided = quotient(UnitCell.repeating([site], (1, 1, 0)), effort).sites[0]
    solved = list(cylinders(divided, BLOCKS_PER_CYLINDER, CYLINDER_BUDGET, effort))
    search = Search(site, symmetries, solved, np.random.default_rng(seed), effort.afresh())
    search.propose(Support.everything(site), 1.0)
    search.propose(periodic, 1.5)
    every = {blocks[0].width: blocks[0].entropy for blocks in solved}
    lively = {}
    for blocks in solved:
        if block := next((b for b in blocks if not search.is_frozen(b.support)), None):
            lively[block.width] = block.entropy

    def explained() -> bool:
        best = max((family.rough_entropy for family in search.families), default=None)
        return best is not None and not against_all_cylinders(Bound(best, FAINTEST_ENTROPY), lively)

    budget = search.effort.spent + USUAL_SEARCH
    unfinished = search.run(budget)
    if not search.families and has_no_entropy(site, PROOF_REACH, effort):
        return Survey(True, [], every, {})
    while unfinished and not explained() and budget < LONGEST_SEARCH:
        budget = search.effort.spent + USUAL_SEARCH
        unfinished = search.run(budget)
    families = sorted(search.pure_families(), key=lambda family: -family.rough_entropy)
    return Survey(False, families, every, lively)
